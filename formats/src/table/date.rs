//! Dates and clock times in the spellings that spreadsheets and databases export. This file finds their parts; what
//! the parts mean depends on the rest of the column.

pub(super) const SECOND: i128 = 1_000_000_000;
pub(super) const DAY: i128 = 86_400 * SECOND;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// No date is longer, even with the name of its time zone.
const LONGEST: usize = 100;

/// A date as it is written. It may not exist.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Day {
    /// The year, which is below 100 if its century was left out.
    pub year: i16,
    pub month: i8,
    pub day: i8,
    /// Whether the spelling is `day/month/year`, which some write as `month/day/year`.
    pub swappable: bool,
}

/// A date, a clock time or both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Moment {
    pub day: Option<Day>,
    /// Nanoseconds since midnight. Without a date they may pass 24 hours, as in a timetable.
    pub clock: Option<i128>,
    /// Seconds east of UTC.
    pub offset: Option<i32>,
}

/// The text that is still to be read, in lower case.
#[derive(Clone, Copy)]
struct Scanner<'a>(&'a str);

/// One of the three parts of a date.
#[derive(Clone, Copy)]
enum Part<'a> {
    Digits(&'a str),
    Month(i8),
}

/// The place among `names` of the one that `word` is, or is short for.
fn abbreviated(names: &[&str], word: &str) -> Option<usize> {
    names.iter().position(|name| word.len() >= 3 && name.starts_with(word))
}

impl<'a> Scanner<'a> {
    fn run(&mut self, of: impl Fn(char) -> bool) -> &'a str {
        let (run, rest) = self.0.split_at(self.0.find(|letter| !of(letter)).unwrap_or(self.0.len()));
        self.0 = rest;
        run
    }

    fn digits(&mut self) -> &'a str {
        self.run(|letter| letter.is_ascii_digit())
    }

    fn word(&mut self) -> &'a str {
        self.run(|letter| letter.is_ascii_alphabetic())
    }

    /// Skips spaces and `marks`, and gives what it skipped.
    fn skip(&mut self, marks: &str) -> &'a str {
        self.run(|letter| letter.is_whitespace() || marks.contains(letter))
    }

    /// Takes the first of `options` that comes next.
    fn eat(&mut self, options: &[&'static str]) -> Option<&'static str> {
        let found = options.iter().find(|option| self.0.starts_with(**option))?;
        self.0 = &self.0[found.len()..];
        Some(found)
    }

    /// Reads with `read`, and takes nothing if that fails.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    /// Minutes or seconds: two digits, below 60.
    fn sixtieths(&mut self) -> Option<i128> {
        let digits = self.0.get(..2).filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
        self.0 = &self.0[2..];
        digits.parse().ok().filter(|count| *count < 60)
    }

    /// `8:15`, `08:15:30.25` or `8 pm`, with one of `marks` between the parts, as nanoseconds since midnight.
    fn clock(&mut self, marks: &[&'static str]) -> Option<i128> {
        let hours = if marks == [""] { self.sixtieths()? } else { self.digits().parse::<u32>().ok()?.into() };
        let next = |scanner: &mut Self| scanner.eat(marks).and_then(|_| scanner.sixtieths());
        let minutes = self.attempt(next);
        let seconds = minutes.and_then(|_| self.attempt(next));
        let mut nanoseconds = 0;
        if seconds.is_some()
            && let Some(digits) =
                self.attempt(|it| it.eat(&[".", ","]).map(|_| it.digits()).filter(|it| !it.is_empty()))
        {
            nanoseconds = format!("{digits:0<9.9}").parse().ok()?;
        }
        self.skip("");
        let hours = match self.eat(&["am", "a.m.", "a. m.", "pm", "p.m.", "p. m."]) {
            Some(half) if hours <= 12 => hours % 12 + if half.starts_with('p') { 12 } else { 0 },
            None if minutes.is_some() => hours,
            _ => return None,
        };
        Some(((hours * 60 + minutes.unwrap_or(0)) * 60 + seconds.unwrap_or(0)) * SECOND + nanoseconds)
    }

    /// `Z`, `UTC`, `+01`, `-05:00` or `GMT+0100`, as seconds east of UTC. A zone's name in brackets may follow.
    fn offset(&mut self) -> Option<i32> {
        self.skip("");
        let named = self.eat(&["z", "utc", "gmt"]).map(|_| 0);
        let offset = self.attempt(|it| {
            it.skip("");
            let sign = if it.eat(&["+", "-", "\u{2212}"])? == "+" { 1 } else { -1 };
            let hours = it.attempt(Self::sixtieths).or_else(|| it.digits().parse::<u8>().ok().map(i128::from))?;
            let minutes = it.attempt(|it| it.eat(&[":", ""]).and_then(|_| it.sixtieths())).unwrap_or(0);
            it.skip("");
            it.eat(&["utc"]);
            (hours < 24).then_some(sign * (hours * 60 + minutes) as i32 * 60)
        });
        let offset = offset.or(named)?;
        if self.0.trim_start().starts_with(['(', '[']) && self.0.ends_with([')', ']']) {
            self.0 = "";
        }
        Some(offset)
    }

    fn part(&mut self) -> Option<Part<'a>> {
        match self.digits() {
            "" => abbreviated(&MONTHS, self.word()).map(|at| Part::Month(at as i8 + 1)),
            digits => {
                self.eat(&["st", "nd", "rd", "th"]);
                Some(Part::Digits(digits))
            }
        }
    }

    /// `20260302`, `20260302T0815` or `20260302081500`.
    fn compact(&mut self) -> Option<Moment> {
        let digits = self.0.get(..8).filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
        self.0 = &self.0[8..];
        let day = day([&digits[..4], &digits[4..6], &digits[6..]].map(Part::Digits), false)?;
        self.skip("t_");
        let clock = self.attempt(|it| it.clock(&[""])).or_else(|| self.attempt(|it| it.clock(&[":"])));
        Some(Moment { day: Some(day), clock, offset: self.offset() })
    }

    /// A date in three parts, and perhaps a clock time.
    fn dated(&mut self) -> Option<Moment> {
        self.attempt(|it| abbreviated(&WEEKDAYS, it.word()).map(|_| it.skip(",.")));
        let first = self.part()?;
        let dotted = self.skip("-/.,年").starts_with('.');
        let second = self.part()?;
        self.skip("-/.,月");
        // C's `ctime` puts the year last: `Mon Mar  2 08:15:00 2026`.
        if let Some(clock) = self.attempt(|it| it.clock(&[":"]).filter(|_| matches!(first, Part::Month(_)))) {
            let offset = self.offset();
            self.skip("");
            return Some(Moment { day: Some(day([first, second, self.part()?], dotted)?), clock: Some(clock), offset });
        }
        let day = day([first, second, self.part()?], dotted)?;
        let clock = self.attempt(|it| {
            it.skip(",.-:_日");
            it.eat(&["t", "at "]);
            it.clock(&[":", "."])
        });
        self.skip(".日");
        Some(Moment { day: Some(day), clock, offset: clock.and_then(|_| self.offset()) })
    }
}

/// The date that three parts spell. Those who write dates with dots put the day before the month.
fn day(parts: [Part; 3], dotted: bool) -> Option<Day> {
    use Part::{Digits, Month};
    let small = |digits: &str| digits.parse::<i8>().ok().filter(|_| digits.len() <= 2);
    let (year, month, day, swappable) = match parts {
        [Digits(year), Digits(month), Digits(day)] if year.len() == 4 => (year, small(month)?, day, false),
        [Digits(year), Month(month), Digits(day)] if year.len() == 4 => (year, month, day, false),
        [Digits(day), Month(month), Digits(year)] | [Month(month), Digits(day), Digits(year)] => {
            (year, month, day, false)
        }
        [Digits(day), Digits(month), Digits(year)] => (year, small(month)?, day, !dotted),
        _ => return None,
    };
    let year = year.parse().ok().filter(|number| year.len() == 2 || year.len() == 4 && *number >= 100)?;
    Some(Day { year, month, day: small(day)?, swappable })
}

/// The date or clock time that all of `text` spells.
pub(super) fn read(text: &str) -> Option<Moment> {
    let text = Some(text.trim()).filter(|text| text.len() <= LONGEST)?.to_lowercase();
    let ways: [fn(&mut Scanner) -> Option<Moment>; 3] = [
        |it| Some(Moment { day: None, clock: Some(it.clock(&[":"])?), offset: it.offset() }),
        |it| it.compact(),
        |it| it.dated(),
    ];
    let moment = ways.into_iter().find_map(|way| {
        let mut scanner = Scanner(&text);
        way(&mut scanner).filter(|_| scanner.0.is_empty())
    })?;
    (moment.day.is_none() || moment.clock.unwrap_or(0) <= DAY).then_some(moment)
}
