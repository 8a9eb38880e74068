//! Arithmetic on words. An `Int` is sign-extended, a `Real` is its bits, and a `Time` is a signed count of
//! ticks with [`INF`] and its negative at the ends, so that integers and times compare alike.

use std::cell::Cell;
use std::fmt;

use devs_core::time::TimeError;
use devs_core::{Time, Value};

pub(crate) type Word = i128;
pub(crate) type Checked = Result<Word, &'static str>;
pub(crate) type Intrinsic = fn(Word, Word) -> Checked;

pub(crate) const INF: Word = u64::MAX as Word;
pub(crate) const UNIT: Word = Time::TICKS_PER_UNIT as Word;

pub(super) const OVERFLOW: &str = "the result is too large for an Int";
const BY_ZERO: &str = "division by zero";
const PAST_RANGE: &str = "the result is past the range of time";
const NOT_A_NUMBER: &str = "the result is not a number (NaN), so it is no time";

#[inline]
pub(crate) fn real(word: Word) -> f64 {
    f64::from_bits(word as u64)
}

#[inline]
pub(crate) fn word(real: f64) -> Word {
    real.to_bits().into()
}

#[inline]
pub(crate) fn int(result: Option<i64>) -> Checked {
    result.map(Word::from).ok_or(OVERFLOW)
}

/// `a / b`, rounded down.
#[inline]
pub(crate) fn divide(a: i64, b: i64) -> Checked {
    let quotient = a.checked_div(b).ok_or(if b == 0 { BY_ZERO } else { OVERFLOW })?;
    Ok((quotient - i64::from(a % b != 0 && (a < 0) != (b < 0))).into())
}

/// The remainder of `a / b`, which has the divisor's sign.
#[inline]
pub(crate) fn remainder(a: i64, b: i64) -> Checked {
    if b == 0 {
        return Err(BY_ZERO);
    }
    let rest = a.wrapping_rem(b);
    Ok(if rest != 0 && (rest < 0) != (b < 0) { rest + b } else { rest }.into())
}

pub(crate) fn power(base: Word, exponent: Word) -> Checked {
    match (base, exponent) {
        (_, ..0) => Err("an Int has no negative powers; make the base a Real"),
        (-1..=1, 2..) => Ok(base.pow(2 + (exponent & 1) as u32)),
        _ => int(u32::try_from(exponent).ok().and_then(|exponent| (base as i64).checked_pow(exponent))),
    }
}

/// A real that has been rounded, as an `Int`.
pub(crate) fn whole(rounded: f64) -> Checked {
    match rounded {
        _ if rounded.is_nan() => Err("the result is not a number (NaN), so it is no Int"),
        _ => int(i64::try_from(rounded as i128).ok()),
    }
}

#[inline]
fn is_finite(time: Word) -> bool {
    -INF < time && time < INF
}

#[inline]
fn in_range(time: Word) -> Checked {
    if is_finite(time) { Ok(time) } else { Err(ticks_past_range(time)) }
}

thread_local! {
    /// The last result that was past the range of time. It is kept here so that an error can stay a plain `&str`.
    static LAST_OVERFLOW: Cell<Overflow> = const { Cell::new(Overflow::Result(0.0)) };
}

/// A time that is past the range, in units.
#[derive(Clone, Copy)]
pub(crate) enum Overflow {
    Result(f64),
    /// A draw from the exponential distribution with this mean.
    Draw(f64),
}

impl Overflow {
    /// Notes the overflow for [`overflow`], which reads it only if `error` is the one for a time past the range.
    #[cold]
    pub fn note(self, error: &'static str) -> &'static str {
        LAST_OVERFLOW.set(self);
        error
    }

    /// Whether the time is after the end of the range, and not before its start.
    pub fn is_late(self) -> bool {
        matches!(self, Overflow::Result(0.0..) | Overflow::Draw(_))
    }
}

impl fmt::Display for Overflow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Overflow::Result(units) => write!(f, "the result, {},", Value::Real(units))?,
            Overflow::Draw(mean) => write!(f, "a draw from exponential({})", Value::Real(mean))?,
        }
        write!(f, " is {}", TimeError::PastRange)
    }
}

/// The overflow that an instruction has just failed with, if `message` stands for one.
pub(crate) fn overflow(message: &str) -> Option<Overflow> {
    (message == PAST_RANGE).then(|| LAST_OVERFLOW.get())
}

#[cold]
fn ticks_past_range(ticks: Word) -> &'static str {
    Overflow::Result(ticks as f64 / UNIT as f64).note(PAST_RANGE)
}

/// `word` as a `Time` to be stored, sent or waited for. Fails if it is negative.
#[inline]
pub(crate) fn time(word: Word) -> Result<Time, String> {
    u64::try_from(word).map(Time::from_ticks).map_err(|_| negative(word))
}

#[cold]
fn negative(word: Word) -> String {
    format!("a time cannot be negative, but this is -{}", Time::from_ticks(word.unsigned_abs() as u64))
}

#[inline]
pub(crate) fn int_to_time(units: Word) -> Checked {
    in_range(Word::from(units as i64) * UNIT)
}

#[inline]
pub(crate) fn real_to_time(units: f64) -> Checked {
    signed(Time::try_from(units.abs()), units < 0.0).map_err(|error| Overflow::Result(units).note(error))
}

pub(crate) fn decimal_to_time(text: &str) -> Checked {
    signed(text.trim_start_matches('-').parse(), text.starts_with('-'))
}

#[inline]
pub(crate) fn signed(size: Result<Time, TimeError>, negative: bool) -> Checked {
    match size {
        Ok(size) if negative => Ok(-Word::from(size.ticks())),
        Ok(size) => Ok(size.ticks().into()),
        Err(TimeError::NotANumber) => Err(NOT_A_NUMBER),
        Err(_) => Err(PAST_RANGE),
    }
}

#[inline]
pub(crate) fn time_to_real(time: Word) -> f64 {
    let size = Time::from_ticks(time.unsigned_abs() as u64).as_f64();
    if time < 0 { -size } else { size }
}

/// Whole units of a time, after `bias` ticks are added.
pub(crate) fn time_to_int(time: Word, bias: Word) -> Checked {
    if is_finite(time) { Ok((time + bias).div_euclid(UNIT)) } else { Err(OVERFLOW) }
}

/// The sum of two times. An infinity on the left wins, so `inf - inf` is `inf`.
#[inline]
pub(crate) fn add_times(a: Word, b: Word) -> Checked {
    match (is_finite(a), is_finite(b)) {
        (true, true) => in_range(a + b),
        (true, false) => Ok(b),
        (false, _) => Ok(a),
    }
}

/// `a / b` to the nearest, with halves away from zero.
fn nearest(a: Word, b: Word) -> Word {
    (a.abs() + b.abs() / 2) / b.abs() * a.signum() * b.signum()
}

pub(crate) fn time_times_int(time: Word, factor: Word) -> Checked {
    match factor {
        _ if is_finite(time) => in_range(time * factor),
        0 => Err(NOT_A_NUMBER),
        _ => Ok(time * factor.signum()),
    }
}

/// A finite real as `mantissa × 2^exponent`, so that a time can be scaled exactly. A late time has more digits than a
/// real.
fn parts(real: f64) -> (Word, i32) {
    let (fraction, exponent) = libm::frexp(real);
    ((fraction * (1u64 << 53) as f64) as i64 as Word, exponent - 53)
}

pub(crate) fn time_times_real(time: Word, factor: Word) -> Checked {
    if !is_finite(time) || !real(factor).is_finite() {
        return real_to_time(time_to_real(time) * real(factor));
    }
    match parts(real(factor)) {
        (mantissa, exponent @ ..0) => {
            let (product, shift) = (time * mantissa, exponent.unsigned_abs().min(120));
            in_range(((product.abs() + (1 << (shift - 1))) >> shift) * product.signum())
        }
        (mantissa, exponent) => in_range((time * mantissa).saturating_mul(1 << exponent.min(64)))
            .map_err(|error| Overflow::Result(time_to_real(time) * real(factor)).note(error)),
    }
}

pub(crate) fn time_over_int(time: Word, divisor: Word) -> Checked {
    match divisor {
        0 => Err(BY_ZERO),
        _ if is_finite(time) => Ok(nearest(time, divisor)),
        _ => Ok(time * divisor.signum()),
    }
}

pub(crate) fn time_over_real(time: Word, divisor: Word) -> Checked {
    match (real(divisor), parts(real(divisor))) {
        (0.0, _) => Err(BY_ZERO),
        (divisor, (mantissa, exponent @ -62..=0)) if divisor.is_finite() && is_finite(time) => {
            in_range(nearest(time << -exponent, mantissa))
        }
        (divisor, _) => real_to_time(time_to_real(time) / divisor),
    }
}

/// The ratio of two times, as a real. The ticks are divided, so that `0.3 / 0.1` is 3.
pub(crate) fn time_over_time(a: Word, b: Word) -> Checked {
    Ok(word(if is_finite(a) && is_finite(b) { a as f64 / b as f64 } else { time_to_real(a) / time_to_real(b) }))
}

pub(crate) fn time_remainder(a: Word, b: Word) -> Checked {
    match b {
        0 => Err(BY_ZERO),
        _ if !is_finite(a) => Err(NOT_A_NUMBER),
        _ if a % b != 0 && (a < 0) != (b < 0) => add_times(a % b, b),
        _ => Ok(a % b),
    }
}

pub(crate) fn real_remainder(a: Word, b: Word) -> Checked {
    let rest = libm::fmod(real(a), real(b));
    Ok(word(if rest != 0.0 && (rest < 0.0) != (real(b) < 0.0) { rest + real(b) } else { rest }))
}
