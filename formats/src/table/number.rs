//! Numbers in cells. `1,234` is read only where the file shows what it means.

use std::borrow::Cow;

/// The minus sign of typesetting, which spreadsheets in some languages export.
const MINUS: char = '\u{2212}';

/// The decimal marks that a file is seen to use.
pub(super) struct Marks {
    /// The decimal mark that usually goes with the file's delimiter.
    usual: char,
    point: bool,
    comma: bool,
    /// The mark that is seen to separate thousands, as the comma does in `1,234.5`.
    thousands: Option<char>,
}

/// The one mark in a number, and whether it could as well be separating thousands.
fn mark(text: &str) -> Option<(char, bool)> {
    let text = text.trim().trim_start_matches(['+', '-']);
    let (whole, fraction) = text.split_once(['.', ','])?;
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let numeric = digits(whole) && fraction.starts_with(|c: char| c.is_ascii_digit()) && !fraction.contains(['.', ',']);
    let grouped = (1..=3).contains(&whole.len()) && !whole.starts_with('0') && fraction.len() == 3 && digits(fraction);
    numeric.then(|| (text.as_bytes()[whole.len()].into(), grouped))
}

/// A number whose thousands are separated beyond doubt, as in `1,234.5`, `1.234.567` or `1 234`: its plain spelling
/// with a decimal point, and the separator.
fn ungrouped(text: &str) -> Option<(String, char)> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let separator =
        unsigned.chars().find(|c| !c.is_ascii_digit()).filter(|c| ".,' \u{a0}\u{202f}\u{2019}".contains(*c))?;
    let decimal = unsigned.split_once(|c| c != separator && matches!(c, '.' | ','));
    let (whole, fraction) = decimal.unwrap_or((unsigned, "0"));
    let (first, rest) = whole.split_once(separator)?;
    let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_certain = decimal.is_some() || rest.contains(separator) || !matches!(separator, '.' | ',');
    let leads = first.len() <= 3 && !first.starts_with('0') && digits(first);
    let plain = || format!("{}{}.{fraction}", &text[..text.len() - unsigned.len()], whole.replace(separator, ""));
    let is_grouped = is_certain && leads && rest.split(separator).all(|group| group.len() == 3 && digits(group));
    (is_grouped && digits(fraction)).then(|| (plain(), separator))
}

impl Marks {
    pub fn new(delimiter: u8) -> Marks {
        Marks { usual: if delimiter == b';' { ',' } else { '.' }, point: false, comma: false, thousands: None }
    }

    pub fn note(&mut self, cell: &str) {
        match mark(cell) {
            Some(('.', false)) => self.point = true,
            Some((_, false)) => self.comma = true,
            _ => {}
        }
    }

    /// Notes a cell that must hold a number, so that its separators of thousands count too.
    pub fn note_number(&mut self, cell: &str) {
        match ungrouped(cell.trim_start_matches(MINUS)) {
            Some((_, ',')) => (self.thousands, self.point) = (Some(','), true),
            Some((_, '.')) => (self.thousands, self.comma) = (Some('.'), true),
            _ => self.note(cell.trim_start_matches(MINUS)),
        }
    }

    /// A number as Rust spells it: without separators of thousands, and with a point as its decimal mark.
    pub fn number<'a>(&self, text: &'a str) -> Result<Cow<'a, str>, String> {
        if let Some(unsigned) = text.strip_prefix(MINUS).filter(|rest| !rest.starts_with(MINUS)) {
            return Ok(format!("-{}", self.number(unsigned)?).into());
        }
        ungrouped(text).map_or_else(|| self.decimal(text), |(plain, _)| Ok(plain.into()))
    }

    /// `text` with a point as its decimal mark. Fails if its one mark could as well be separating thousands.
    pub fn decimal<'a>(&self, text: &'a str) -> Result<Cow<'a, str>, String> {
        let Some((mark, grouped)) = mark(text) else { return Ok(text.into()) };
        let (same, other) = if mark == '.' { (self.point, self.comma) } else { (self.comma, self.point) };
        if grouped && !same && self.thousands == Some(mark) {
            return Ok(text.replace(mark, "").into());
        } else if grouped && (other || !same && mark != self.usual) {
            let thousands = text.replace(mark, "");
            return Err(format!(
                "`{text}` is ambiguous; write `{thousands}`, or `{text}0` if `{mark}` is the decimal mark"
            ));
        }
        Ok(if mark == ',' { text.replace(',', ".").into() } else { text.into() })
    }
}

/// A decimal number times 10 to the `power`, without passing through a float: the whole part, and whether that is all.
pub(super) fn scaled(text: &str, power: i32) -> Option<(i128, bool)> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (before, after) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let after = after.trim_end_matches('0');
    let shift = exponent.parse::<i32>().ok()?.checked_add(power)?.checked_sub(i32::try_from(after.len()).ok()?)?;
    let (digits, scale) = (format!("{before}{after}").parse::<i128>().ok()?, 10i128.checked_pow(shift.unsigned_abs())?);
    if shift >= 0 { Some((digits.checked_mul(scale)?, true)) } else { Some((digits / scale, digits % scale == 0)) }
}

/// A whole number, also as `3.0` or `1e3`.
pub(super) fn whole(text: &str) -> Option<i64> {
    text.parse().ok().or_else(|| scaled(text, 0).filter(|(_, exact)| *exact)?.0.try_into().ok())
}
