//! The text of a cell as a value of its port's type. `1,234` is read only where the file shows what it means.

use std::borrow::Cow;

use devs_core::value::{Compound, Type};
use devs_core::{Limits, Value};

use super::literal;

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

/// Takes off the apostrophe that our own tables put before text that a spreadsheet would run as a formula.
pub(super) fn unguarded(cell: &str) -> &str {
    let guarded = |rest: &&str| rest.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r', '\'']);
    cell.strip_prefix('\'').filter(guarded).unwrap_or(cell)
}

/// A whole number, also as `3.0` or `1e3`, without passing through a float.
fn whole(text: &str) -> Option<i64> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (before, after) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let after = after.trim_end_matches('0');
    let shift = exponent.parse::<i32>().ok()?.checked_sub(i32::try_from(after.len()).ok()?)?;
    let (digits, scale) = (format!("{before}{after}").parse::<i128>().ok()?, 10i128.checked_pow(shift.unsigned_abs())?);
    let scaled = if shift >= 0 { digits.checked_mul(scale) } else { (digits % scale == 0).then(|| digits / scale) };
    scaled?.try_into().ok()
}

pub(super) fn value(cell: &str, kind: &Type, marks: &Marks, limits: &Limits) -> Result<Value, String> {
    if *kind == Type::Text {
        return Ok(Compound::Text(unguarded(cell).to_owned()).into());
    }
    let written = cell.trim();
    let text = &*marks.number(written)?;
    let as_written = || literal::parse(text, limits);
    let value = match kind {
        _ if text.is_empty() => return Err("the value is missing".into()),
        Type::Int => text.parse().ok().or_else(|| whole(text)).map(Value::Int),
        Type::Real => text.parse().ok().map(Value::Real),
        Type::Time => return text.parse().map(Value::Time).map_err(|error| format!("`{written}`: {error}")),
        Type::Bool if text == "1" || text == "0" => Some(Value::Bool(text == "1")),
        Type::Bool => text.to_ascii_lowercase().parse().ok().map(Value::Bool),
        Type::Any => as_written().or_else(|| Some(Compound::Text(unguarded(cell).to_owned()).into())),
        _ => as_written().and_then(|value| kind.admit(value).ok()),
    };
    value.ok_or_else(|| format!("expected {kind}, found `{written}`"))
}
