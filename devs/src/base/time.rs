//! Exact model time: a count of 10⁻⁹ model units, or infinity.

use std::fmt;
use std::ops::{Add, Mul, Sub};
use std::str::FromStr;

use num_traits::{Bounded, CheckedAdd, CheckedSub, ToPrimitive, Zero};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A point in model time, or a delay. It has nine decimals, and sums are exact: `0.1 + 0.2` is `0.3`.
///
/// The operators panic on a negative result or one past the range. Inside a model that panic becomes a run
/// error that names the component.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(u64);

/// Why a number or a text is not a [`Time`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TimeError {
    /// The number is below zero.
    #[error("a time cannot be negative")]
    Negative,
    /// The number is NaN, or the text is no number.
    #[error("not a number, so not a time")]
    NotANumber,
    /// The number is finite, but above [`Time::MAX`].
    #[error("past the range of time, which ends at {}", Time::MAX)]
    PastRange,
}

/// The name under which a time passes through serde, so that it stays a time in a `Value`.
pub(crate) const SERDE_NAME: &str = "$Time";

impl Time {
    /// The start of every run.
    pub const ZERO: Time = Time(0);
    /// Never: the time advance of a passive model.
    pub const INF: Time = Time(u64::MAX);
    /// The last finite time, about 1.8 × 10¹⁰ units.
    pub const MAX: Time = Time(u64::MAX - 1);
    /// Ticks in one model unit.
    pub const TICKS_PER_UNIT: u64 = 1_000_000_000;

    /// A whole number of model units.
    pub const fn units(units: u32) -> Time {
        Time(units as u64 * Self::TICKS_PER_UNIT)
    }

    /// A count of 10⁻⁹ units. `u64::MAX` is infinity.
    pub const fn from_ticks(ticks: u64) -> Time {
        Time(ticks)
    }

    /// The count of 10⁻⁹ units.
    pub const fn ticks(self) -> u64 {
        self.0
    }

    /// The time nearest to `units`.
    ///
    /// # Panics
    /// If `units` is negative, NaN or past the range; `Time::try_from` reports those instead.
    #[inline]
    #[track_caller]
    pub fn new(units: f64) -> Time {
        match Time::try_from(units) {
            Ok(time) => time,
            Err(error) => panic!("{units}: {error}"),
        }
    }

    /// The nearest real number of units.
    #[inline]
    pub fn as_f64(self) -> f64 {
        if self == Time::INF { f64::INFINITY } else { self.0 as f64 / 1e9 }
    }

    /// The next tick, or infinity.
    #[doc(hidden)]
    #[inline]
    pub const fn next_tick(self) -> Time {
        Time(self.0.saturating_add(1))
    }

    /// The sum, or infinity where that is past the range.
    #[inline]
    pub const fn saturating_add(self, other: Time) -> Time {
        Time(self.0.saturating_add(other.0))
    }
}

impl TryFrom<f64> for Time {
    type Error = TimeError;

    #[inline]
    fn try_from(units: f64) -> Result<Time, TimeError> {
        // From +0 up, reals are in the order of their bits.
        if units.to_bits() < 1024f64.to_bits() {
            return Ok(Time((units * 1e9 + 0.5) as i64 as u64));
        }
        // The whole part is split off so that large times lose nothing in the scaling.
        if (0.0..1.8e10).contains(&units) {
            let whole = units as i64;
            let fraction = ((units - whole as f64) * 1e9 + 0.5) as i64;
            return Ok(Time(whole as u64 * Time::TICKS_PER_UNIT + fraction as u64));
        }
        unusual(units)
    }
}

#[cold]
fn unusual(units: f64) -> Result<Time, TimeError> {
    match units {
        f64::INFINITY => Ok(Time::INF),
        _ if units.is_nan() => Err(TimeError::NotANumber),
        _ if units < 0.0 => Err(TimeError::Negative),
        _ => format!("{units:.9}").parse(),
    }
}

impl FromStr for Time {
    type Err = TimeError;

    /// Reads `inf` or a decimal with an optional exponent, without passing through a float.
    fn from_str(text: &str) -> Result<Time, TimeError> {
        let text = text.trim();
        let negative = text.starts_with('-');
        let text = text.strip_prefix(['-', '+']).unwrap_or(text);
        if text.eq_ignore_ascii_case("inf") {
            return if negative { Err(TimeError::Negative) } else { Ok(Time::INF) };
        }
        let (mantissa, exponent) = match text.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, exponent.parse::<i32>().map_err(|_| TimeError::NotANumber)?),
            None => (text, 0),
        };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let mut digits = whole.bytes().chain(fraction.bytes());
        if whole.len() + fraction.len() == 0 || !digits.clone().all(|digit| digit.is_ascii_digit()) {
            return Err(TimeError::NotANumber);
        }
        if digits.clone().all(|digit| digit == b'0') {
            return Ok(Time::ZERO);
        }
        if negative {
            return Err(TimeError::Negative);
        }
        let places = whole.len() as i64 + i64::from(exponent) + 9;
        let mut ticks = 0u64;
        for _ in 0..places {
            let digit = digits.next().map_or(0, |digit| u64::from(digit - b'0'));
            ticks = ticks.checked_mul(10).and_then(|tens| tens.checked_add(digit)).ok_or(TimeError::PastRange)?;
        }
        let round_up = places >= 0 && digits.next().is_some_and(|digit| digit >= b'5');
        Some(Time(ticks.saturating_add(round_up.into()))).filter(|time| *time != Time::INF).ok_or(TimeError::PastRange)
    }
}

impl fmt::Display for Time {
    /// The shortest exact decimal.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Time::INF {
            return f.write_str("inf");
        }
        let (whole, mut fraction) = (self.0 / Self::TICKS_PER_UNIT, self.0 % Self::TICKS_PER_UNIT);
        if fraction == 0 {
            return write!(f, "{whole}");
        }
        let mut width = 9;
        while fraction % 10 == 0 {
            fraction /= 10;
            width -= 1;
        }
        write!(f, "{whole}.{fraction:0width$}")
    }
}

impl fmt::Debug for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl CheckedAdd for Time {
    #[inline]
    fn checked_add(&self, other: &Time) -> Option<Time> {
        let sum = self.saturating_add(*other);
        (sum != Time::INF || *self == Time::INF || *other == Time::INF).then_some(sum)
    }
}

impl CheckedSub for Time {
    /// Infinity less any time is infinity.
    #[inline]
    fn checked_sub(&self, other: &Time) -> Option<Time> {
        if *self == Time::INF { Some(Time::INF) } else { self.0.checked_sub(other.0).map(Time) }
    }
}

impl Add for Time {
    type Output = Time;

    #[inline]
    #[track_caller]
    fn add(self, other: Time) -> Time {
        let Some(sum) = self.checked_add(&other) else { panic!("{self} + {other} is {}", TimeError::PastRange) };
        sum
    }
}

impl Sub for Time {
    type Output = Time;

    #[inline]
    #[track_caller]
    fn sub(self, other: Time) -> Time {
        let Some(difference) = self.checked_sub(&other) else { panic!("{self} - {other}: {}", TimeError::Negative) };
        difference
    }
}

impl Mul<u64> for Time {
    type Output = Time;

    #[track_caller]
    fn mul(self, factor: u64) -> Time {
        let product = Time(self.0.saturating_mul(factor));
        assert!(product != Time::INF || self == Time::INF, "{self} * {factor} is {}", TimeError::PastRange);
        if self == Time::INF { self } else { product }
    }
}

impl Zero for Time {
    fn zero() -> Time {
        Time::ZERO
    }

    fn is_zero(&self) -> bool {
        self.0 == 0
    }
}

impl Bounded for Time {
    fn min_value() -> Time {
        Time::ZERO
    }

    fn max_value() -> Time {
        Time::INF
    }
}

impl ToPrimitive for Time {
    fn to_i64(&self) -> Option<i64> {
        self.to_u64().map(|units| units as i64)
    }

    fn to_u64(&self) -> Option<u64> {
        (*self != Time::INF).then_some(self.0 / Self::TICKS_PER_UNIT)
    }

    fn to_f64(&self) -> Option<f64> {
        Some(self.as_f64())
    }
}

/// Text formats get the exact decimal as a string; binary ones get the ticks.
impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.collect_str(self)
        } else {
            serializer.serialize_newtype_struct(SERDE_NAME, &self.0)
        }
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Time, D::Error> {
        if deserializer.is_human_readable() {
            deserializer.deserialize_any(TimeVisitor)
        } else {
            deserializer.deserialize_newtype_struct(SERDE_NAME, TimeVisitor)
        }
    }
}

struct TimeVisitor;

impl<'de> de::Visitor<'de> for TimeVisitor {
    type Value = Time;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a time")
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, ticks: D) -> Result<Time, D::Error> {
        u64::deserialize(ticks).map(Time)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Time, E> {
        text.parse().map_err(E::custom)
    }

    fn visit_i64<E: de::Error>(self, units: i64) -> Result<Time, E> {
        self.visit_str(&units.to_string())
    }

    fn visit_u64<E: de::Error>(self, units: u64) -> Result<Time, E> {
        self.visit_str(&units.to_string())
    }

    fn visit_f64<E: de::Error>(self, units: f64) -> Result<Time, E> {
        self.visit_str(&units.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn time(text: &str) -> Time {
        text.parse().unwrap()
    }

    #[test]
    fn decimals_convert_exactly_and_print_shortest() {
        assert_eq!(Time::new(0.1) + Time::new(0.2), time("0.3"));
        for text in ["0", "6", "0.75", "0.000000001", "18446744073.709551614", "inf"] {
            assert_eq!(time(text).to_string(), text);
        }
        assert_eq!(time("1.5e3"), Time::units(1500));
        assert_eq!(time("25E-10").ticks(), 3);
        assert_eq!(time("4e-11"), Time::ZERO);
        assert_eq!(Time::new(18_400_000_000.5).ticks(), 18_400_000_000_500_000_000);
    }

    #[test]
    fn what_is_no_time_is_refused() {
        assert_eq!("-1".parse::<Time>(), Err(TimeError::Negative));
        assert_eq!("18446744073.709551615".parse::<Time>(), Err(TimeError::PastRange));
        assert_eq!("1e2000000000".parse::<Time>(), Err(TimeError::PastRange));
        for text in ["", ".", "1e", "1,5", "NaN", "0x10"] {
            assert_eq!(text.parse::<Time>(), Err(TimeError::NotANumber), "{text}");
        }
        assert_eq!(Time::try_from(f64::NAN), Err(TimeError::NotANumber));
        assert_eq!(Time::try_from(1e11), Err(TimeError::PastRange));
        assert_eq!(Time::MAX.checked_add(&Time::from_ticks(1)), None);
        assert_eq!(Time::INF - Time::units(3), Time::INF);
    }
}
