//! Text and numbers as pictures and summaries show them.

/// `text` as the content or quoted attribute of an HTML or XML element. What XML cannot hold becomes U+FFFD.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\n' | '\t' => escaped.push(letter),
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => escaped.push('\u{fffd}'),
            _ => escaped.push(letter),
        }
    }
    escaped
}

/// `value` to about four significant digits.
pub fn number(value: f64) -> String {
    match value.abs() {
        size if size != 0.0 && !(1e-4..1e12).contains(&size) => format!("{value:.3e}"),
        size if size.fract() == 0.0 => format!("{}", value + 0.0),
        size => format!("{value:.*}", (3.0 - size.log10().floor()).max(0.0) as usize),
    }
}

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", grouped(number / 1000), number % 1000) }
}

/// `number` and `noun`, as in `1 port` or `1,200 ports`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// `text` cut to at most `most` characters. The middle is dropped, since paths differ at their ends.
pub(crate) fn shorten(text: &str, most: usize) -> String {
    let count = text.chars().count();
    if count <= most {
        return text.into();
    }
    let head = most / 3;
    text.chars().take(head).chain(['…']).chain(text.chars().skip(count + head + 1 - most)).collect()
}

/// A generous guess at the width of `text` in a sans-serif font of `size` pixels.
pub(crate) fn width(text: &str, size: f64) -> f64 {
    let em = |letter| match letter {
        'i' | 'j' | 'l' | '.' | ',' | ':' | ' ' | '[' | ']' | '(' | ')' => 0.33,
        'm' | 'w' | 'M' | 'W' | '%' | '@' => 0.92,
        'A'..='Z' => 0.72,
        '\0'..='\u{24f}' => 0.59,
        _ => 1.0,
    };
    text.chars().map(em).sum::<f64>() * size
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_and_control_characters_are_escaped() {
        assert_eq!(escape("<a b=\"c\">&'\0"), "&lt;a b=&quot;c&quot;&gt;&amp;&#39;\u{fffd}");
    }

    #[test]
    fn a_long_text_keeps_both_ends() {
        assert_eq!([shorten("abcdefghij", 6), shorten("abcdef", 6)], ["ab…hij", "abcdef"]);
    }
}
