//! Numbers in cells. `1,234` is read only where the file shows what it means.

use std::borrow::Cow;

/// The decimal marks that a file is seen to use.
pub(super) struct Marks {
    /// The decimal mark that usually goes with the file's delimiter.
    usual: char,
    point: bool,
    comma: bool,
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

impl Marks {
    pub fn new(delimiter: u8) -> Marks {
        Marks { usual: if delimiter == b';' { ',' } else { '.' }, point: false, comma: false }
    }

    pub fn note(&mut self, cell: &str) {
        match mark(cell) {
            Some(('.', false)) => self.point = true,
            Some((_, false)) => self.comma = true,
            _ => {}
        }
    }

    /// `text` with a point as its decimal mark. Fails if its mark could as well be separating thousands.
    pub fn number<'a>(&self, text: &'a str) -> Result<Cow<'a, str>, String> {
        let Some((mark, grouped)) = mark(text) else { return Ok(text.into()) };
        let (same, other) = if mark == '.' { (self.point, self.comma) } else { (self.comma, self.point) };
        if grouped && (other || !same && mark != self.usual) {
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
