//! Input tables: `time,port,value`, as programs write them and as spreadsheets save them.

mod cell;
mod literal;

use std::path::Path;

use cell::{Marks, unguarded, value};
use csv::{ReaderBuilder, StringRecord};
use devs_core::model::InputRow;
use devs_core::suggest::hint;
use devs_core::value::Type;
use devs_core::{Limits, Model, Time};
use rustc_hash::FxHashMap;

use crate::error::{LoadError, Result, Span};
use crate::source::Sources;
use crate::text;

const COLUMNS: [&str; 3] = ["time", "port", "value"];
const DELIMITERS: [u8; 4] = *b",;\t|";

/// Reads the rows of a CSV file as inputs for `model`, sorted by time and otherwise in file order.
pub fn read_inputs(path: impl AsRef<Path>, model: &Model, limits: &Limits) -> Result<Vec<InputRow>, LoadError> {
    rows_of(&path.as_ref().display().to_string(), text::read(path.as_ref(), limits)?, model, limits)
}

/// Reads the rows of CSV `text` as inputs for `model`, sorted as [`read_inputs`] sorts them. Errors call the text
/// `name`.
pub fn parse_inputs(name: &str, text: &str, model: &Model, limits: &Limits) -> Result<Vec<InputRow>, LoadError> {
    rows_of(name, text::tidy(text), model, limits)
}

fn rows_of(name: &str, text: String, model: &Model, limits: &Limits) -> Result<Vec<InputRow>, LoadError> {
    let mut sources = Sources::default();
    let file = sources.add(name, text, limits)?;
    let rows = Table::find(sources.text(file), file).and_then(|table| table.rows(model, limits));
    rows.map_err(|diagnostic| sources.explain(diagnostic))
}

struct Table<'a> {
    /// The text after the header.
    body: &'a str,
    span: Span,
    delimiter: u8,
    /// The positions of [`COLUMNS`].
    columns: [usize; 3],
    /// How many cells the header has, up to the last that has a name.
    width: usize,
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes())
}

impl<'a> Table<'a> {
    /// The table under the first line that names all three columns.
    fn find(text: &'a str, file: Span) -> Result<Table<'a>> {
        let mut end = 0;
        for line in text.split_inclusive('\n') {
            end += line.len();
            let lower = line.to_lowercase();
            for delimiter in DELIMITERS.into_iter().filter(|_| COLUMNS.iter().all(|name| lower.contains(name))) {
                let header = reader(&lower, delimiter).into_records().next().and_then(Result::ok).unwrap_or_default();
                let names: Vec<&str> = header.iter().map(|name| name.trim().trim_matches('"')).collect();
                let [Some(time), Some(port), Some(value)] =
                    COLUMNS.map(|one| names.iter().position(|name| *name == one))
                else {
                    continue;
                };
                if names.iter().filter(|name| COLUMNS.contains(name)).count() > COLUMNS.len() {
                    return file.part(end - line.len(), end).fail("this header names a column twice");
                }
                let width = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
                let (body, span) = (&text[end..], file.part(end, text.len()));
                return Ok(Table { body, span, delimiter, columns: [time, port, value], width });
            }
        }
        file.part(0, 0).fail("no line names the columns `time`, `port` and `value`, as in `time,port,value`")
    }

    /// Shows `visit` the time, port and value of each row that has any, with the row's place.
    fn each(&self, mut visit: impl FnMut([&str; 3], Span) -> Result<()>) -> Result<()> {
        let (mut reader, mut record) = (reader(self.body, self.delimiter), StringRecord::new());
        loop {
            let rest = &self.body[self.body.floor_char_boundary(reader.position().byte() as usize)..];
            let start = self.body.len() - rest.trim_start_matches('\n').len();
            if !reader
                .read_record(&mut record)
                .map_err(|error| self.span.part(start, start).error(error.to_string()))?
            {
                return Ok(());
            }
            let end = self.body.floor_char_boundary(reader.position().byte() as usize).max(start);
            let (written, span) = (&self.body[start..end], self.span.part(start, end));
            // Spaces around a cell count only inside quotes.
            let quoted = |cell: &str| written.contains(&format!("\"{}\"", cell.replace('"', "\"\"")));
            let cells = self.columns.map(|column| record.get(column).unwrap_or(""));
            let cells = cells.map(|cell| if cell.trim() != cell && quoted(cell) { cell } else { cell.trim() });
            let is_header = cells.iter().zip(COLUMNS).all(|(cell, name)| cell.trim().eq_ignore_ascii_case(name));
            if record.iter().all(|cell| cell.trim().is_empty()) || is_header {
                continue;
            } else if written.trim_end().contains('\n') && written.matches('"').count() % 2 == 1 {
                return span.fail("a quotation mark in this row is never closed");
            } else if record.iter().skip(self.width).any(|cell| !cell.trim().is_empty()) {
                return span
                    .fail("this row has more cells than the header; a value that holds the separator needs quotes");
            } else if let Some((_, name)) =
                self.columns.iter().zip(COLUMNS).find(|(column, _)| **column >= record.len())
            {
                return span.fail(format!("this row has no `{name}`"));
            }
            visit(cells, span)?;
        }
    }

    fn rows(&self, model: &Model, limits: &Limits) -> Result<Vec<InputRow>> {
        let inputs = &model.structure.top().inputs;
        let ports: FxHashMap<String, _> =
            inputs.iter().map(|(number, port)| (port.to_string(), (number, &port.kind))).collect();
        let mut marks = Marks::new(self.delimiter);
        self.each(|[time, port, value], _| {
            marks.note(time);
            if ports.get(port.trim()).is_some_and(|(_, kind)| **kind != Type::Text) {
                marks.note(value);
            }
            Ok(())
        })?;
        let mut rows = Vec::new();
        let mut row = |[time, port, text]: [&str; 3]| {
            let (time, name) = (time.trim(), unguarded(port.trim()));
            let time: Time = marks.number(time)?.parse().map_err(|error| format!("time `{time}`: {error}"))?;
            let Some(&(port, kind)) = ports.get(name) else {
                return Err(format!("{} has no input `{name}`{}", model.name(), hint(name, inputs.names())));
            };
            let value = value(text, kind, &marks, limits).map_err(|error| format!("input `{name}`: {error}"))?;
            model.check_input(time, port).map(|()| rows.push(InputRow { time, port, value }))
        };
        self.each(|cells, span| row(cells).map_err(|message| span.error(message)))?;
        rows.sort_by_key(|row| row.time);
        Ok(rows)
    }
}
