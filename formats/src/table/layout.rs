//! Which columns of an input table hold the time, the ports and the values.

use devs_core::Model;
use devs_core::suggest::hint;
use rustc_hash::FxHashMap;

use super::cell::unguarded;
use super::date;
use super::heading::{self, Heading, key};
use super::sheet::{Sheet, lines};
use crate::error::{Diagnostic, Result, Span};

/// Where an input table has its values.
pub(super) enum Values {
    /// Each row has one value, and names its port.
    Long { port: usize, value: usize },
    /// Each of these columns has the values of one port. They are in the order of the ports.
    Wide(Vec<(usize, u32)>),
}

pub(super) struct Layout<'a> {
    pub sheet: Sheet<'a>,
    pub time: usize,
    /// The column that has the dates for clock times.
    pub dates: Option<usize>,
    pub values: Values,
    pub warnings: Vec<Diagnostic>,
}

/// The input ports of a model, by name.
pub(super) struct PortNames {
    pub exact: FxHashMap<String, u32>,
    /// `None` stands for a key that several ports share.
    by_key: FxHashMap<String, Option<u32>>,
}

impl PortNames {
    pub fn new(model: &Model) -> PortNames {
        let mut names = PortNames { exact: FxHashMap::default(), by_key: FxHashMap::default() };
        for (number, port) in model.structure.top().inputs.iter() {
            let name = port.to_string();
            names.by_key.entry(key(&name)).and_modify(|port| *port = None).or_insert(Some(number));
            names.exact.insert(name, number);
        }
        names.by_key.remove("");
        names
    }

    fn of(&self, heading: &Heading) -> Option<u32> {
        let alike = || *self.by_key.get(&heading.key).or_else(|| self.by_key.get(&heading.stem))?;
        self.exact.get(unguarded(&heading.text)).copied().or_else(alike)
    }
}

fn is_time(heading: &Heading) -> bool {
    ["time", "t", "timestamp", "datetime"].contains(&&*heading.stem)
}

/// The first sheet that has the columns `time`, `port` and `value`, or else the first whose time has another heading,
/// with the positions of its ports and values.
fn long_sheet(text: &str, file: Span) -> Option<(Sheet<'_>, usize, usize)> {
    let may_be_long = |(_, line): &(usize, &str)| {
        let lower = line.to_lowercase();
        lower.contains("port") && lower.contains("value")
    };
    let mut first = None;
    for sheet in lines(text).filter(may_be_long).flat_map(|line| Sheet::under(text, file, line)) {
        let position = |name: &str| {
            let headings = || sheet.headings.iter();
            headings().position(|it| it.key == name).or_else(|| headings().position(|it| it.stem == name))
        };
        if let (Some(port), Some(value), 3..) = (position("port"), position("value"), sheet.headings.len()) {
            if position("time").is_some() {
                return Some((sheet, port, value));
            }
            first = first.or(Some((sheet, port, value)));
        }
    }
    first
}

impl<'a> Layout<'a> {
    /// The table under the first line that has the headings `port` and `value`, or else under the line that names
    /// the most ports.
    pub fn find(text: &'a str, file: Span, model: &Model, ports: &PortNames) -> Result<Layout<'a>> {
        match long_sheet(text, file) {
            Some((sheet, port, value)) => {
                let columns = 0..sheet.headings.len();
                let twice = |at: usize| sheet.headings.iter().filter(|it| it.key == sheet.headings[at].key).count() > 1;
                if twice(port) || twice(value) {
                    return sheet.header.fail("this header names a column twice");
                }
                let others: Vec<usize> = columns.filter(|at| ![port, value].contains(at)).collect();
                Layout::new(sheet, &others, Values::Long { port, value })
            }
            None => Layout::wide(text, file, model, ports),
        }
    }

    fn wide(text: &'a str, file: Span, model: &Model, ports: &PortNames) -> Result<Layout<'a>> {
        let score = |headings: &[Heading]| {
            let is_value = |it: &Heading| it.text.parse::<f64>().is_ok() || date::read(&it.text).is_some();
            let named = headings.iter().filter(|heading| ports.of(heading).is_some()).count();
            let is_row = headings.len() < 2 || ports.of(&headings[0]).is_none() && is_value(&headings[0]);
            if named == 0 || is_row { 0 } else { named + usize::from(headings.iter().any(is_time)) }
        };
        let Some((sheet, 1..)) = Sheet::best(text, file, score) else {
            let example: String = model.structure.top().inputs.names().take(3).map(|name| format!(",{name}")).collect();
            let wide =
                if example.is_empty() { example } else { format!(", or a time and inputs, as in `time{example}`") };
            let message =
                format!("no line names the columns `time`, `port` and `value`, as in `time,port,value`{wide}");
            return file.part(0, 0).fail(message);
        };
        let (mut columns, mut others, mut seen) = (Vec::new(), Vec::new(), FxHashMap::default());
        let own_time = heading::find(&sheet.headings, "time").map_err(|message| sheet.header.error(message))?;
        for (at, heading) in sheet.headings.iter().enumerate() {
            match ports.of(heading).filter(|_| Some(at) != own_time) {
                Some(port) if seen.insert(port, at).is_some() => {
                    let name = model.structure.top().inputs.name(port);
                    return sheet.header.fail(format!("this header names the input `{name}` twice"));
                }
                Some(port) => columns.push((at, port)),
                None => others.push(at),
            }
        }
        // Moving a column in a spreadsheet must not change the run.
        columns.sort_by_key(|(_, port)| *port);
        let mut layout = Layout::new(sheet, &others, Values::Wide(columns))?;
        let unread = others.into_iter().filter(|at| *at != layout.time && Some(*at) != layout.dates);
        let unread: Vec<&str> = unread.map(|at| &*layout.sheet.headings[at].text).filter(|it| !it.is_empty()).collect();
        if let [first, more @ ..] = &unread[..] {
            let more = if more.is_empty() { "is".into() } else { format!("and {} more are", more.len()) };
            let hint = hint(first, model.structure.top().inputs.names());
            let warning =
                format!("the column `{first}` {more} ignored, since {} has no such input{hint}", model.name());
            layout.warnings.push(layout.sheet.header.error(warning));
        }
        Ok(layout)
    }

    /// Picks the time among the columns `others`, which hold no values.
    fn new(sheet: Sheet<'a>, others: &[usize], values: Values) -> Result<Layout<'a>> {
        let (headings, first_row, mut warnings) = (&sheet.headings, sheet.first_row(), Vec::new());
        let moment = |at: usize| first_row.get(at).and_then(|cell| date::read(cell));
        let tests: [&dyn Fn(usize) -> bool; 6] = [
            &|at| headings[at].key == "time",
            &|at| is_time(&headings[at]),
            &|at| moment(at).is_some_and(|moment| moment.clock.is_some()),
            &|at| moment(at).is_some(),
            &|at| headings[at].stem.contains("time") || headings[at].unit.is_some(),
            &|at| !headings[at].text.is_empty(),
        ];
        let passing = |test: &dyn Fn(usize) -> bool| others.iter().copied().filter(|at| test(*at)).collect::<Vec<_>>();
        let found = tests.iter().map(|test| passing(test)).enumerate().find(|(_, found)| !found.is_empty());
        let time = match found.as_ref().map(|(test, found)| (test + 1 == tests.len(), &found[..])) {
            Some((is_a_guess, &[time])) => {
                let warning = format!("the column `{}` is taken for the time; head it `time`", headings[time].text);
                warnings.extend(is_a_guess.then(|| sheet.header.error(warning)));
                time
            }
            Some((_, &[one, other, ..])) if headings[one].key == headings[other].key => {
                return sheet.header.fail("this header names a column twice");
            }
            Some((_, &[one, other, ..])) => {
                let (one, other) = (&headings[one].text, &headings[other].text);
                return sheet.header.fail(format!("the time could be `{one}` or `{other}`; head its column `time`"));
            }
            _ => return sheet.header.fail("this header has no column for the time; head one `time`"),
        };
        Ok(Layout { dates: sheet.dates_for(time, &first_row), sheet, time, values, warnings })
    }
}
