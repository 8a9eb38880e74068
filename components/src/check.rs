//! Checks of parameters, so that a wrong one is refused by name when the model is built.

use std::ops::RangeInclusive;

use crate::component::Arguments;

/// The most jobs or tokens that one component starts with. They are all made in one call, and held in memory.
pub(crate) const MAX_POPULATION: u32 = 10_000_000;

#[inline(always)]
pub(crate) fn count(args: &Arguments, name: &str, allowed: RangeInclusive<u32>) -> Result<u32, String> {
    let value: i64 = args.get(name)?;
    let count = u32::try_from(value).ok().filter(|count| allowed.contains(count));
    count.ok_or_else(|| format!("`{name}` must be from {} to {}, but is {value}", allowed.start(), allowed.end()))
}

/// A count that may be `inf`, which gives `None`.
pub(crate) fn bound(args: &Arguments, name: &str) -> Result<Option<u64>, String> {
    let value: f64 = args.get(name)?;
    match value {
        f64::INFINITY => Ok(None),
        _ if value >= 0.0 && value.fract() == 0.0 => Ok(Some(value as u64)),
        _ => Err(format!("`{name}` must be a whole number from 0 up, or inf, but is {value}")),
    }
}
