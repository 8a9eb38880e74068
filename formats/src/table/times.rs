//! Times in cells: numbers and durations and, counted from an origin, dates, clock times and Unix time.

use devs_core::time::TimeError;
use devs_core::unit::{self, GIVE_A_UNIT, Rounded};
use devs_core::{Origin, Settings, Time, Unit};
use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

use super::date::{self, DAY, Day, Moment, SECOND};
use super::number::{self, Marks};

const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
/// The number by which spreadsheets know the first day of 1970.
const EPOCH_SERIAL: f64 = 25_569.0;
const YEAR: i128 = 366 * DAY;

/// The end of every message about a time that needs an origin.
pub(super) const GIVE_AN_ORIGIN: &str = "give the model the date and time at which it starts, and a unit, as with \
    `origin: \"2026-03-02 08:00\", unit: Seconds` in its file or `--origin` and `--unit`";

/// What may be misread in a table. Each is told once, at the first row that shows it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Doubt {
    Rounding,
    Zone,
    NoUnit,
    Midnight,
}

/// Told of a doubt, with the warning's text.
pub(super) type Warn<'a> = &'a mut dyn FnMut(Doubt, String);

/// What one column of times shows of its spelling.
pub(super) struct Times {
    /// The unit that the column's heading names.
    unit: Option<Unit>,
    day_first: bool,
    month_first: bool,
    /// The least and the greatest `day` of the dates that have no century.
    short_days: (i8, i8),
    /// The least and the greatest of the plain numbers.
    least: f64,
    greatest: f64,
    /// The latest clock time without a date that has been read.
    last_clock: i128,
}

/// A number as Unix time in nanoseconds. Its size tells seconds from milli-, micro- and nanoseconds.
fn unix(number: &str) -> Option<i128> {
    let size: f64 = number.parse().ok().filter(|size| (1e8..1e20).contains(size))?;
    let power = 9 - 3 * [1e11, 1e14, 1e17].iter().filter(|bound| size >= **bound).count() as i32;
    Some(number::scaled(number, power)?.0)
}

fn civil(clock: i128) -> Option<DateTime> {
    let seconds = i64::try_from(clock.div_euclid(SECOND)).ok()?;
    EPOCH.checked_add(SignedDuration::new(seconds, clock.rem_euclid(SECOND) as i32)).ok()
}

/// The origin as Unix time in nanoseconds. An origin without an offset is in UTC.
fn utc(origin: &Origin) -> i128 {
    origin.clock() - i128::from(origin.offset().unwrap_or(0)) * SECOND
}

/// Reads a date, a date and time, or Unix time as an origin: `2026-03-02`, `2026-03-02 08:00+01:00`, `1772438400`.
pub fn parse_origin(text: &str) -> Result<Origin, String> {
    let (text, mut alone) = (text.trim(), Times::new(None));
    alone.note(text);
    let moment = date::read(text).and_then(|moment| Some((moment.day?, moment)));
    let dated = moment.map(|(day, it)| Ok((alone.midnight(day, 2020)? + it.clock.unwrap_or(0), it.offset)));
    let (clock, offset) = match (dated, if text == "0" { Some(0) } else { unix(text) }) {
        (Some(Ok(dated)), _) => dated,
        (_, Some(unix)) => (unix, Some(0)),
        (Some(Err::<_, String>(error)), None) => return Err(format!("origin `{text}`: {error}")),
        (None, None) => {
            return Err(format!("origin `{text}`: expected a date and time such as `2026-03-02 08:00`, or Unix time"));
        }
    };
    let civil = civil(clock).ok_or_else(|| format!("origin `{text}`: there is no such date"))?;
    let zone = match offset {
        None => String::new(),
        Some(0) => "Z".into(),
        Some(east) => {
            format!("{}{:02}:{:02}", if east < 0 { '-' } else { '+' }, east.abs() / 3600, east.abs() / 60 % 60)
        }
    };
    Ok(Origin::new(format!("{} {}{zone}", civil.date(), civil.time()), clock, offset))
}

impl Times {
    pub fn new(unit: Option<Unit>) -> Times {
        Times {
            unit,
            day_first: false,
            month_first: false,
            short_days: (i8::MAX, 0),
            least: f64::INFINITY,
            greatest: 0.0,
            last_clock: 0,
        }
    }

    /// Notes what a cell shows of the column's spelling.
    pub fn note(&mut self, cell: &str) {
        if let Ok(number) = cell.parse::<f64>().or_else(|_| cell.replace(',', ".").parse()) {
            (self.least, self.greatest) = (self.least.min(number), self.greatest.max(number));
        } else if let Some(Moment { day: Some(Day { year, month, day, swappable }), .. }) = date::read(cell) {
            self.day_first |= swappable && day > 12 && month <= 12;
            self.month_first |= swappable && month > 12 && day <= 12;
            if year < 100 {
                self.short_days = (self.short_days.0.min(day), self.short_days.1.max(day));
            }
        }
    }

    /// The start of `day`, in nanoseconds from 1970. A year of two digits is the nearest such year to `near`.
    fn midnight(&self, Day { year, month, day, swappable }: Day, near: i16) -> Result<i128, String> {
        if year <= 31 && year != near % 100 && self.short_days == (day, day) && i16::from(day) == near % 100 {
            return Err("day and year could be swapped, so the date is ambiguous; write years with four digits".into());
        }
        let year = if year < 100 { near + (year - near + 50).rem_euclid(100) - 50 } else { year };
        let (month, day) = match (self.day_first, self.month_first) {
            _ if !swappable || day == month => (month, day),
            (true, true) => return Err("some dates in this column have the day first, and some the month".into()),
            (false, true) => (day, month),
            (false, false) if (1..=12).contains(&day) && (1..=12).contains(&month) => {
                return Err(format!(
                    "day and month could be swapped, so the date is ambiguous; write dates with the year first, as \
                     `{year}-{month:02}-{day:02}` or `{year}-{day:02}-{month:02}`, or with the month's name"
                ));
            }
            _ => (month, day),
        };
        let date = Date::new(year, month, day).map_err(|_| "there is no such date")?;
        Ok(date.duration_since(EPOCH.date()).as_nanos())
    }

    /// A cell as a time. `date` is the cell of the same row that has the date for a clock time.
    pub fn read(
        &mut self,
        (cell, date): (&str, Option<&str>),
        marks: &Marks,
        settings: &Settings,
        warn: Warn,
    ) -> Result<Time, String> {
        let number = marks.number(unit::split_duration(cell).map_or(cell, |(number, _)| number))?;
        let rounded = if let Some((_, written)) = unit::split_duration(cell) {
            unit::duration(&format!("{number}{}", written.suffix()), settings.unit)?
        } else if number.parse::<f64>().is_ok() {
            self.number(&number, settings, warn)?
        } else if let Some(moment) = date::read(cell) {
            self.moment(moment, date, settings, warn)?
        } else if cell.is_empty() {
            return Err("the time is missing".into());
        } else {
            return Err("not a number, a duration such as `15min` or a date such as `2026-03-02 08:15`".into());
        };
        rounded.warning(cell).into_iter().for_each(|warning| warn(Doubt::Rounding, warning));
        Ok(rounded.time)
    }

    /// A plain number, which counts units unless there is an origin and it has the size of a date.
    fn number(&mut self, number: &str, settings: &Settings, warn: Warn) -> Result<Rounded, String> {
        if let Some(origin) = &settings.origin {
            let near = |clock: i128, years: i128| (clock - origin.clock()).abs() < years * YEAR;
            let is_near = |it: &Moment| it.day.is_some_and(|day| self.midnight(day, 0).is_ok_and(|at| near(at, 20)));
            if let Some(compact) = date::read(number).filter(is_near)
                && self.least >= 1e7
            {
                return self.moment(compact, None, settings, warn);
            }
            // 10⁸ seconds are three years, but 10⁸ nanoseconds are an ordinary time.
            let is_long = self.unit.or(settings.unit).is_none_or(|unit| unit >= Unit::Seconds);
            if let Some(clock) = unix(number)
                && (is_long || unix(&self.least.to_string()).is_some_and(|least| near(least, 1)))
            {
                if settings.unit.is_none() {
                    let warning = "the model has no unit, so it is taken to count seconds; say what it counts, as with \
                                   `unit: Seconds` in its file or `--unit s`";
                    warn(Doubt::NoUnit, warning.into());
                }
                return since(origin, clock - utc(origin), settings.unit.unwrap_or(Unit::Seconds));
            }
            let numbers = [self.least, self.greatest];
            let serial = EPOCH_SERIAL + (origin.clock() / DAY) as f64;
            if self.unit.is_none() && numbers.iter().all(|number| (serial - 31.0..serial + 366.0).contains(number)) {
                let suffix = settings.unit.map_or("s", Unit::suffix);
                return Err(format!(
                    "this column seems to hold a spreadsheet's day numbers; format it as dates and export it again \
                     or, if these are model times, end its heading with `({suffix})`"
                ));
            }
        }
        let rounded = match (self.unit, settings.unit) {
            (Some(written), Some(unit)) if number.parse() != Ok(Time::INF) => {
                unit.convert(number, written).map_err(|error| error.to_string())
            }
            _ => unit::duration(number, None),
        };
        rounded.map_err(|error| match number.parse::<Time>() {
            Err(TimeError::PastRange) if settings.origin.is_none() && unix(number).is_some() => {
                format!("{error}; if it is Unix time, {GIVE_AN_ORIGIN}")
            }
            _ => error,
        })
    }

    fn moment(
        &mut self,
        mut moment: Moment,
        date: Option<&str>,
        settings: &Settings,
        warn: Warn,
    ) -> Result<Rounded, String> {
        let what = if moment.day.is_some() { "a date" } else { "a clock time" };
        let origin = settings.origin.as_ref().ok_or_else(|| format!("{what} needs an origin; {GIVE_AN_ORIGIN}"))?;
        let unit = settings.unit.ok_or_else(|| format!("{what} needs a unit of time; {GIVE_A_UNIT}"))?;
        if let Some(date) = date.filter(|_| moment.day.is_none()) {
            let day = date::read(date).and_then(|date| date.day);
            moment.day = Some(day.ok_or_else(|| format!("expected its date in the same row, found `{date}`"))?);
        }
        let clock = moment.clock.unwrap_or(0);
        let midnight = match moment.day {
            Some(day) => self.midnight(day, civil(origin.clock()).map_or(2020, |origin| origin.year()))?,
            None => {
                if std::mem::replace(&mut self.last_clock, clock) - clock > DAY / 2 {
                    let warning = "this clock time is over 12 hours before the one above it, and both are read as on \
                                   the origin's day; for a later day, add a column `date`";
                    warn(Doubt::Midnight, warning.into());
                }
                origin.clock().div_euclid(DAY) * DAY
            }
        };
        let elapsed = match moment.offset {
            Some(east) => {
                if east != 0 && origin.offset().is_none() {
                    let warning = "this time has an offset from UTC and the origin has none, so the origin is taken \
                                   to be in UTC; end the origin with its own offset, such as `+01:00` or `Z`";
                    warn(Doubt::Zone, warning.into());
                }
                midnight + clock - i128::from(east) * SECOND - utc(origin)
            }
            None => midnight + clock - origin.clock(),
        };
        since(origin, elapsed, unit)
    }

    /// A length of time such as `90s` or `1:30:00` as a number of the column's units, if `cell` is one.
    pub fn length(&self, cell: &str, marks: &Marks, settings: &Settings) -> Option<Result<f64, String>> {
        let (number, written) = match (unit::split_duration(cell), date::read(cell)) {
            (Some((number, written)), _) => (marks.number(number).map(String::from), written),
            (_, Some(Moment { day: None, clock: Some(clock), offset: None }))
                if !cell.contains(char::is_alphabetic) =>
            {
                let ambiguous = "this could be hours and minutes, or minutes and seconds; write it as `h:mm:ss`";
                let has_seconds = cell.matches(':').count() == 2;
                (if has_seconds { Ok(clock.to_string()) } else { Err(ambiguous.into()) }, Unit::Nanoseconds)
            }
            _ => return None,
        };
        Some(number.and_then(|number| {
            let number: f64 = number.parse().map_err(|_| "not a number or a duration")?;
            let unit = self.unit.or(settings.unit);
            let unit = unit.ok_or_else(|| format!("a duration needs a unit of time; {GIVE_A_UNIT}"))?;
            Ok(unit.real(number, written))
        }))
    }
}

/// The time that is `elapsed` nanoseconds after the origin.
fn since(origin: &Origin, elapsed: i128, unit: Unit) -> Result<Rounded, String> {
    unit.convert(&elapsed.to_string(), Unit::Nanoseconds).map_err(|error| match error {
        TimeError::Negative => format!("this is before the origin, which is {origin}"),
        _ => format!("{error} {unit} after the origin; count time in a larger `unit`"),
    })
}
