//! "Did you mean" for error messages.

/// The tail of a message about the unknown `name`: the nearest of `known`, or else a short list of them.
pub fn hint<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> String {
    let known: Vec<S> = known.into_iter().collect();
    let known = || known.iter().map(AsRef::as_ref);
    let lower = name.to_lowercase();
    let nearest = known()
        .filter(|other| other.len().abs_diff(name.len()) < 16 && other.len() < 256)
        .map(|other| (strsim::damerau_levenshtein(&lower, &other.to_lowercase()), other))
        .min_by_key(|(distance, _)| *distance);
    match nearest {
        Some((distance, other)) if distance <= name.len().div_ceil(3) => format!("; did you mean `{other}`?"),
        _ if (1..=16).contains(&known().count()) => {
            format!("; expected {}", known().map(|other| format!("`{other}`")).collect::<Vec<_>>().join(", "))
        }
        _ => String::new(),
    }
}
