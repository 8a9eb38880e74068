//! What model time stands for: the [`Unit`] that it counts, and the [`Origin`] that it counts from.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::base::time::{Time, TimeError};

/// The length of one unit of model time. Units are ordered from short to long.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Unit {
    /// `ps`
    Picoseconds,
    /// `ns`
    Nanoseconds,
    /// `us` or `µs`
    Microseconds,
    /// `ms`
    Milliseconds,
    /// `s`
    Seconds,
    /// `min`
    Minutes,
    /// `h`
    Hours,
    /// `d`, always of 24 hours
    Days,
}

/// For each unit: its name, its suffix, and its length in seconds as a factor and a power of ten.
const UNITS: [(&str, &str, u128, i64); 8] = [
    ("Picoseconds", "ps", 1, -12),
    ("Nanoseconds", "ns", 1, -9),
    ("Microseconds", "us", 1, -6),
    ("Milliseconds", "ms", 1, -3),
    ("Seconds", "s", 1, 0),
    ("Minutes", "min", 6, 1),
    ("Hours", "h", 36, 2),
    ("Days", "d", 864, 2),
];

/// The significant digits that a conversion keeps. A time has at most 20, and a `u128` has room for 30 and a factor.
const DIGITS: usize = 30;

/// The end of every message about a time that needs a unit.
#[doc(hidden)]
pub const GIVE_A_UNIT: &str = "give the model one, as with `unit: Minutes` in its file or `--unit min`";

impl Unit {
    /// Every unit, from short to long.
    pub const ALL: &[Unit] = &[
        Unit::Picoseconds,
        Unit::Nanoseconds,
        Unit::Microseconds,
        Unit::Milliseconds,
        Unit::Seconds,
        Unit::Minutes,
        Unit::Hours,
        Unit::Days,
    ];

    /// The name in a model file, such as `Minutes`.
    pub fn name(self) -> &'static str {
        UNITS[self as usize].0
    }

    /// The suffix of a duration, such as `min`.
    pub fn suffix(self) -> &'static str {
        UNITS[self as usize].1
    }

    /// The unit that has exactly this suffix.
    #[doc(hidden)]
    pub fn from_suffix(suffix: &str) -> Option<Unit> {
        // The micro sign and the Greek letter look alike, and keyboards give either.
        let suffix = if matches!(suffix, "\u{b5}s" | "\u{3bc}s") { "us" } else { suffix };
        Unit::ALL.iter().copied().find(|unit| unit.suffix() == suffix)
    }

    /// The unit that a word means, in any case: a suffix, a name in the singular or plural, `sec` or `hr`.
    #[doc(hidden)]
    pub fn from_word(word: &str) -> Option<Unit> {
        let word = word.trim().to_lowercase();
        Unit::from_suffix(&word).or_else(|| match word.strip_suffix('s').unwrap_or(&word) {
            "sec" => Some(Unit::Seconds),
            "min" => Some(Unit::Minutes),
            "hr" => Some(Unit::Hours),
            one => Unit::ALL.iter().copied().find(|unit| unit.name().trim_end_matches('s').eq_ignore_ascii_case(one)),
        })
    }

    /// The length of the unit in seconds, as a factor and a power of ten.
    pub(crate) fn length(self) -> (u128, i64) {
        (UNITS[self as usize].2, UNITS[self as usize].3)
    }

    /// A real `number` of `written` units, in this unit.
    #[doc(hidden)]
    pub fn real(self, number: f64, written: Unit) -> f64 {
        let ((from, from_power), (to, to_power)) = (written.length(), self.length());
        let scaled = |factor: u128, power: i64| (factor * 10u128.pow(power.max(0) as u32)) as f64;
        number * scaled(from, from_power - to_power) / scaled(to, to_power - from_power)
    }

    /// A decimal `number` of `written` units, as a time in this unit. It does not pass through a float.
    #[doc(hidden)]
    pub fn convert(self, number: &str, written: Unit) -> Result<Rounded, TimeError> {
        let number = number.trim();
        let negative = number.starts_with('-');
        let number = number.strip_prefix(['-', '+']).unwrap_or(number);
        let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
        let exponent: i32 = exponent.replace('_', "").parse().map_err(|_| TimeError::NotANumber)?;
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let [whole, fraction] = [whole, fraction].map(|part| part.bytes().filter(|byte| *byte != b'_'));
        let digits = whole.chain(fraction.clone());
        if digits.clone().next().is_none() || !digits.clone().all(|digit| digit.is_ascii_digit()) {
            return Err(TimeError::NotANumber);
        }
        let mut digits = digits.skip_while(|digit| *digit == b'0');
        let kept = digits.by_ref().take(DIGITS).fold(0, |sum, digit| sum * 10 + u128::from(digit - b'0'));
        if kept == 0 {
            return Ok(Rounded { time: Time::ZERO, change: 0.0 });
        } else if negative {
            return Err(TimeError::Negative);
        }
        let ((from, from_power), (to, to_power)) = (written.length(), self.length());
        let power = i64::from(exponent) + digits.count() as i64 - fraction.count() as i64 + from_power - to_power + 9;
        let scaled = |n: u128, power: i64| 10u128.checked_pow(u32::try_from(power.max(0)).ok()?)?.checked_mul(n);
        let above = scaled(kept * from, power).ok_or(TimeError::PastRange)?;
        let Some(below) = scaled(to, -power) else { return Ok(Rounded { time: Time::ZERO, change: 1.0 }) };
        let (down, up) = (above % below, below - above % below);
        let ticks = u64::try_from(above / below + u128::from(down >= up)).ok().filter(|ticks| *ticks != u64::MAX);
        let time = Time::from_ticks(ticks.ok_or(TimeError::PastRange)?);
        Ok(Rounded { time, change: down.min(up) as f64 / above as f64 })
    }
}

/// The unit in a sentence, such as `minutes`.
impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name().to_ascii_lowercase())
    }
}

impl FromStr for Unit {
    type Err = String;

    /// Reads a name or a suffix, in any case.
    fn from_str(text: &str) -> Result<Unit, String> {
        Unit::from_word(text).ok_or_else(|| {
            let units: Vec<_> = UNITS.iter().map(|(name, suffix, ..)| format!("{name} ({suffix})")).collect();
            format!("unknown unit `{text}`; the units are {}", units.join(", "))
        })
    }
}

/// A duration, rounded to the nearest tick.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rounded {
    pub time: Time,
    /// The share of the duration by which rounding changed it, which is 0 if the time is exact.
    pub change: f64,
}

impl Rounded {
    /// A warning, if rounding has changed the duration `written` by more than 0.1%.
    pub fn warning(self, written: &str) -> Option<String> {
        let (time, percent) = (self.time, self.change * 100.0);
        (percent > 0.1).then(|| {
            format!(
                "`{written}` is rounded to {time}, a change of {percent:.1}%, since time has nine decimal places; \
                 count time in a smaller `unit`"
            )
        })
    }
}

/// The number and the unit of a duration such as `15min` or `2.5 hours`.
#[doc(hidden)]
pub fn split_duration(text: &str) -> Option<(&str, Unit)> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let word = Some(&text[number.len()..]).filter(|word| !word.is_empty() && !number.is_empty())?;
    Some((number.trim_end(), Unit::from_word(word)?))
}

/// A number, `inf` or a duration such as `15min`, as a time of a model that has this `unit`.
#[doc(hidden)]
pub fn duration(text: &str, unit: Option<Unit>) -> Result<Rounded, String> {
    let rounded = match (split_duration(text.trim()), unit) {
        (Some((number, written)), Some(unit)) => unit.convert(number, written),
        (Some((number, written)), None) => match written.convert(number, written) {
            Ok(_) => return Err(format!("a duration needs a unit of time; {GIVE_A_UNIT}")),
            Err(error) => Err(error),
        },
        (None, _) => match text.parse::<Time>() {
            // Rounding by half a tick changes a longer time too little to matter.
            Ok(time) if time.ticks() > 1_000_000 => Ok(Rounded { time, change: 0.0 }),
            Ok(_) => Unit::Seconds.convert(text, Unit::Seconds),
            Err(error) => Err(error),
        },
    };
    rounded.map_err(|error| error.to_string())
}

/// The date and time of day at which model time is 0. It displays as in `2026-03-02 08:00:00`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Origin {
    text: String,
    /// The reading of the origin's own clock, counted from the start of 1970 on that clock.
    seconds: i64,
    nanoseconds: u32,
    /// Seconds east of UTC, if they were given.
    offset: Option<i32>,
}

impl Origin {
    /// An origin that displays as `text`. [`Origin::clock`] and [`Origin::offset`] give the other two back.
    #[doc(hidden)]
    pub fn new(text: String, clock: i128, offset: Option<i32>) -> Origin {
        let (seconds, nanoseconds) = (clock.div_euclid(1_000_000_000) as i64, clock.rem_euclid(1_000_000_000) as u32);
        Origin { text, seconds, nanoseconds, offset }
    }

    /// The reading of the origin's own clock, in nanoseconds from the start of 1970 on that clock.
    #[doc(hidden)]
    pub fn clock(&self) -> i128 {
        i128::from(self.seconds) * 1_000_000_000 + i128::from(self.nanoseconds)
    }

    /// How many seconds the origin's clock is ahead of UTC, if that was given.
    #[doc(hidden)]
    pub fn offset(&self) -> Option<i32> {
        self.offset
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, unit: Unit) -> (String, bool) {
        let rounded = duration(text, Some(unit)).unwrap();
        (rounded.time.to_string(), rounded.change == 0.0)
    }

    #[test]
    fn durations_convert_exactly_between_units() {
        for (text, unit, time) in [
            ("2.5ns", Unit::Nanoseconds, "2.5"),
            ("2.5ns", Unit::Picoseconds, "2500"),
            ("90s", Unit::Minutes, "1.5"),
            ("15 Minutes", Unit::Hours, "0.25"),
            ("3d", Unit::Seconds, "259200"),
            ("1_000\u{b5}s", Unit::Milliseconds, "1"),
            ("1e-3h", Unit::Seconds, "3.6"),
            ("18446744073709551614ns", Unit::Seconds, "18446744073.709551614"),
            ("0.100000000000000000000000000000000000000000d", Unit::Hours, "2.4"),
            ("7", Unit::Days, "7"),
            ("inf", Unit::Days, "inf"),
        ] {
            assert_eq!(read(text, unit), (time.into(), true), "{text}");
        }
    }

    #[test]
    fn rounding_is_to_the_nearest_tick_and_warns_past_a_thousandth() {
        assert_eq!(read("1s", Unit::Minutes), ("0.016666667".into(), false));
        assert_eq!(read("1e-99ps", Unit::Days), ("0".into(), false));
        let warning = |text| duration(text, Some(Unit::Seconds)).unwrap().warning(text);
        assert!(warning("2.5ns").unwrap().contains("rounded to 0.000000003, a change of 20.0%"));
        assert!(warning("4e-10").unwrap().contains("rounded to 0, a change of 100.0%"));
        assert_eq!(warning("1000.5ns"), None);
    }

    #[test]
    fn what_is_no_duration_is_refused() {
        for (text, message) in [("-1s", "negative"), ("1d", "past the range"), ("5m", "not a number"), ("x s", "not a")]
        {
            assert!(duration(text, Some(Unit::Nanoseconds)).unwrap_err().contains(message), "{text}");
        }
        assert!(duration("5s", None).unwrap_err().contains("--unit"));
    }

    #[test]
    fn a_unit_is_read_from_its_name_or_suffix() {
        for &unit in Unit::ALL {
            assert_eq!([unit.name().parse(), unit.suffix().parse()], [Ok(unit), Ok(unit)]);
        }
        assert!("m".parse::<Unit>().is_err());
    }
}
