//! Headings of columns, which match a name whatever their case, spaces and punctuation.

use devs_core::Unit;

/// The heading of one column.
pub(super) struct Heading {
    pub text: String,
    pub key: String,
    /// The key without a closing remark, such as the unit in `Service time (min)`.
    pub stem: String,
    /// The unit of time that the remark names.
    pub unit: Option<Unit>,
}

/// The letters and digits of `name`, in lower case.
pub(super) fn key(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// A heading without its closing remark, and the remark. An index, as in `in[0]`, is a part of the name.
fn split_remark(text: &str) -> Option<(&str, &str)> {
    let bracketed = text.strip_suffix([')', ']']).and_then(|text| text.rsplit_once(['(', '[']));
    let is_unit = |(_, word): &(&str, &str)| Unit::from_word(word).is_some();
    // After any other name than `time`, `_min` might as well mean the minimum.
    let after_time = || text.split_once(['_', ' ', '/']).filter(|(name, _)| name.eq_ignore_ascii_case("time"));
    let bracketed = bracketed.filter(|(_, remark)| remark.trim().parse::<u32>().is_err());
    bracketed.or_else(|| text.rsplit_once(" in ").filter(is_unit)).or_else(|| after_time().filter(is_unit))
}

impl Heading {
    pub fn new(cell: &str) -> Heading {
        let text = cell.trim().trim_matches('"');
        let (stem, remark) = split_remark(text).unwrap_or((text, ""));
        let unit = Unit::from_word(remark.trim().trim_start_matches("in ").trim_end_matches('.'));
        Heading { text: text.into(), key: key(text), stem: key(stem), unit }
    }
}

/// The column that is headed `name`. The closest spelling wins, and two that are equally close are an error.
pub(super) fn find(headings: &[Heading], name: &str) -> Result<Option<usize>, String> {
    let key = key(name);
    let tests: [&dyn Fn(&Heading) -> bool; 3] =
        [&|heading| heading.text == name, &|heading| !key.is_empty() && heading.key == key, &|heading| {
            !key.is_empty() && heading.stem == key
        }];
    for test in tests {
        let mut found = (0..headings.len()).filter(|at| test(&headings[*at]));
        match (found.next(), found.next()) {
            (Some(_), Some(_)) => return Err(format!("this header names the column `{name}` twice")),
            (Some(column), None) => return Ok(Some(column)),
            _ => {}
        }
    }
    Ok(None)
}
