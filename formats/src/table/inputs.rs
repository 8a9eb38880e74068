//! Input tables: a row for each value, as `time,port,value`, or a row for each time with a column for each port.

use std::path::Path;

use devs_core::event::OUTSIDE;
use devs_core::model::InputRow;
use devs_core::suggest::hint;
use devs_core::value::Type;
use devs_core::{Limits, Model, Time, Unit};
use rustc_hash::FxHashMap;

use super::cell::{Cells, Column, unguarded};
use super::layout::{Layout, PortNames, Values};
use super::sheet::Row;
use super::times::GIVE_AN_ORIGIN;
use crate::error::{Diagnostic, LoadError, Result, Span};
use crate::source::Sources;
use crate::{netlist, text};

/// The rows of an input table, and what may be amiss with them.
#[derive(Default)]
pub struct InputTable {
    /// The rows, sorted by time and otherwise in file order.
    pub rows: Vec<InputRow>,
    /// The warnings, each with its place. They take the model's `until` into account.
    pub warnings: Vec<String>,
}

/// Reads the rows of a CSV file as inputs for `model`, sorted by time and otherwise in file order.
pub fn read_inputs(path: impl AsRef<Path>, model: &Model, limits: &Limits) -> Result<Vec<InputRow>, LoadError> {
    InputTable::read(path.as_ref(), model, limits).map(|table| table.rows)
}

/// Reads the rows of CSV `text` as inputs for `model`, sorted as [`read_inputs`] sorts them. Errors call the text
/// `name`.
pub fn parse_inputs(name: &str, text: &str, model: &Model, limits: &Limits) -> Result<Vec<InputRow>, LoadError> {
    InputTable::parse(name, text, model, limits).map(|table| table.rows)
}

impl InputTable {
    /// As [`read_inputs`], with the warnings.
    pub fn read(path: &Path, model: &Model, limits: &Limits) -> Result<InputTable, LoadError> {
        InputTable::of(&path.display().to_string(), text::read(path, limits)?, model, limits)
    }

    /// As [`parse_inputs`], with the warnings.
    pub fn parse(name: &str, text: &str, model: &Model, limits: &Limits) -> Result<InputTable, LoadError> {
        InputTable::of(name, text::tidy(text), model, limits)
    }

    fn of(name: &str, text: String, model: &Model, limits: &Limits) -> Result<InputTable, LoadError> {
        let mut sources = Sources::default();
        let file = sources.add(name, text, limits)?;
        let (rows, warnings) = rows(sources.text(file), file, model, limits).map_err(|it| sources.explain(it))?;
        Ok(InputTable { rows, warnings: warnings.into_iter().map(|it| sources.explain(it).to_string()).collect() })
    }
}

fn rows(text: &str, file: Span, model: &Model, limits: &Limits) -> Result<(Vec<InputRow>, Vec<Diagnostic>)> {
    let (names, ports) = (PortNames::new(model), &model.structure.top().inputs);
    let Layout { sheet, time, dates, values, mut warnings } = Layout::find(text, file, model, &names)?;
    let mut cells = Cells::new(sheet.delimiter, &model.settings, limits, &model.schemas);
    let (mut times, mut inputs) = (Column::new(Type::Time, sheet.headings[time].unit, dates), FxHashMap::default());
    let port_of = |row: &Row, column| {
        let name = unguarded(row.cell(column).trim());
        let unknown = || format!("{} has no input `{name}`{}", model.name(), hint(name, ports.names()));
        names.exact.get(name).copied().ok_or_else(unknown)
    };
    let input = |column: usize, port| {
        let kind = ports.get(port).map_or(Type::Any, |port| port.kind.clone());
        let (mut column, routes) = (Column::new(kind, sheet.headings[column].unit, None), &model.structure.routes);
        // A component fills in the defaults of a record that it receives, and an output of the model does not.
        column.as_written = routes.targets(routes.input(port)).iter().all(|target| target.component != OUTSIDE);
        column
    };

    sheet.each(|row| {
        cells.note(&mut times, row.cell(time), row);
        let mut note = |(column, port)| {
            let input = inputs.entry(port).or_insert_with(|| input(column, port));
            cells.note(input, row.cell(column), row);
        };
        match values {
            Values::Wide(ref columns) => columns.iter().copied().for_each(note),
            Values::Long { port, value } => {
                let mut needed = [(time, "time"), (port, "port"), (value, "value")].into_iter();
                if let Some((_, name)) = needed.find(|(column, _)| row.get(*column).is_none()) {
                    return row.span.fail(format!("this row has no `{name}`"));
                }
                note((value, port_of(row, port).map_err(|message| row.span.error(message))?));
            }
        }
        Ok(())
    })?;

    let (mut rows, mut extent) = (Vec::new(), Extent::default());
    let mut read = |row: &Row| -> Result<(), String> {
        let time = cells.time(&mut times, row.cell(time), row).map_err(|error| format!("time {error}"))?;
        extent.add(time, row.span, model.settings.until);
        let (columns, is_wide) = match values {
            Values::Wide(ref columns) => (&columns[..], true),
            Values::Long { port, value } => (&[(value, port_of(row, port)?)][..], false),
        };
        for &(column, port) in columns {
            let (input, cell) = (inputs.entry(port).or_insert_with(|| input(column, port)), row.cell(column));
            if !(is_wide && cells.is_blank(input, cell)) {
                let value = cells.value(input, cell, row);
                let value = value.map_err(|error| format!("input `{}`: {error}", ports.name(port)))?;
                model.check_input(time, port)?;
                netlist::check_level(model, port, &value)?;
                rows.push(InputRow { time, port, value });
            }
        }
        Ok(())
    };
    sheet.each(|row| read(row).map_err(|message| row.span.error(message)))?;
    rows.sort_by_key(|row| row.time);
    warnings.extend((extent.count == 0).then(|| sheet.header.error("this table has no rows")));
    warnings.extend(cells.warnings().chain(extent.warning(model)));
    Ok((rows, warnings))
}

/// How the rows of a table lie in the time of a run.
#[derive(Default)]
struct Extent {
    count: usize,
    earliest: Option<(Time, Span)>,
    latest: Time,
    /// How many rows are after `until`, and the first such row in the file.
    ignored: Option<(usize, Span)>,
}

impl Extent {
    fn add(&mut self, time: Time, row: Span, until: Option<Time>) {
        (self.count, self.latest) = (self.count + 1, self.latest.max(time));
        if self.earliest.is_none_or(|(earliest, _)| time < earliest) {
            self.earliest = Some((time, row));
        }
        if until.is_some_and(|until| time > until) {
            self.ignored.get_or_insert((0, row)).0 += 1;
        }
    }

    /// A warning if the run ends before some rows, or would spend nearly all its time before the first.
    fn warning(&self, model: &Model) -> Option<Diagnostic> {
        let (settings, (earliest, first_row)) = (&model.settings, self.earliest?);
        let (start, length) = (earliest.as_f64(), self.latest.as_f64() - earliest.as_f64());
        let is_short = settings.unit.is_some_and(|unit| unit < Unit::Seconds);
        let is_far = start >= 1e9 && start > length || start >= 1e7 && start > 100.0 * length && !is_short;
        let advice = match &settings.origin {
            Some(origin) => format!("; check the `origin`, which is {origin}"),
            None if is_far => format!("; if these are Unix times or dates, {GIVE_AN_ORIGIN}"),
            None => "; times count from 0, unless they are dates and the model has an `origin`".into(),
        };
        match self.ignored.zip(settings.until) {
            Some(((ignored, row), until)) if ignored == self.count => {
                Some(row.error(format!("every row is ignored, since the run ends at {until}{advice}")))
            }
            _ if is_far => Some(first_row.error(format!(
                "the first row is at time {earliest}, and statistics count all the idle time before it{advice}"
            ))),
            Some(((ignored, row), until)) => {
                let (count, verb) = (self.count, if ignored == 1 { "is" } else { "are" });
                Some(row.error(format!("{ignored} of {count} rows {verb} ignored, since the run ends at {until}")))
            }
            None => None,
        }
    }
}
