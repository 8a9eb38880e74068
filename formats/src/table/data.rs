//! `Data` tables: a record for each row under a header, or a list for each row of a grid.

use devs_core::schema::{Field, Schema, Schemas};
use devs_core::settings::past_limit;
use devs_core::suggest::hint;
use devs_core::value::{Compound, Name, Type};
use devs_core::{Settings, Value};

use super::cell::{Cells, Column, item_type};
use super::heading::{self, Heading};
use super::sheet::{Row, Sheet};
use crate::error::{Diagnostic, Result, Span};
use crate::source::Sources;

/// Reads the table in `file` as values of type `row`, which is a record or a list, and gives them with any warnings.
/// `columns` pairs a field with the heading of its column, where that is not the field's name.
pub fn read_data(
    sources: &Sources,
    file: Span,
    row: &Type,
    columns: &[(String, String)],
    schemas: &Schemas,
    settings: &Settings,
) -> Result<(Vec<Value>, Vec<Diagnostic>)> {
    let mut data = Data { text: sources.text(file), file, settings, schemas, rows: Vec::new(), warnings: Vec::new() };
    match (item_type(row), schemas.get(&row.to_string())) {
        (Some(item), _) => data.grid(item)?,
        (_, Some(Schema::Record(name, fields))) => data.records(name, fields, columns)?,
        _ => return file.part(0, 0).fail(format!("a row of a table is a record or a list, and not {row}")),
    }
    if data.rows.is_empty() {
        data.warnings.push(file.part(0, 0).error("this table has no rows"));
    }
    Ok((data.rows, data.warnings))
}

struct Data<'a> {
    text: &'a str,
    file: Span,
    settings: &'a Settings,
    schemas: &'a Schemas,
    rows: Vec<Value>,
    warnings: Vec<Diagnostic>,
}

/// The cells of a grid's row. Where spaces separate them, several spaces are one.
fn grid_cells<'r>(row: &'r Row, delimiter: u8) -> impl Iterator<Item = &'r str> {
    (0..row.width()).map(|at| row.cell(at)).filter(move |cell| delimiter != b' ' || !cell.is_empty())
}

impl Data<'_> {
    fn check_size(&self, size: usize, span: Span) -> Result<()> {
        match self.settings.limits.list_size {
            most if size as u64 > most => {
                span.fail(format!("this table is too large: {}", past_limit("list_size", most)))
            }
            _ => Ok(()),
        }
    }

    fn records(&mut self, name: &Name, fields: &[Field], renamed: &[(String, String)]) -> Result<()> {
        let heading_of =
            |field: &Field| renamed.iter().find(|(name, _)| *name == *field.name).map(|pair| pair.1.clone());
        let wanted: Vec<String> = fields.iter().map(|it| heading_of(it).unwrap_or(it.name.to_string())).collect();
        let score = |all: &[Heading]| wanted.iter().filter(|name| heading::find(all, name) != Ok(None)).count();
        let sheet = match Sheet::best(self.text, self.file, score) {
            Some((sheet, score)) if score > 0 => sheet,
            _ => {
                return self.file.part(0, 0).fail(format!(
                    "no line names the columns of {}, as in `{}`; for other headings, give the `Data` a map such as \
                     `columns: {{\"{}\": \"Its heading\"}}`",
                    &**name,
                    wanted.join(","),
                    fields.first().map_or("field", |field| &field.name),
                ));
            }
        };
        let (first_row, mut columns) = (sheet.first_row(), Vec::new());
        for (field, wanted) in fields.iter().zip(&wanted) {
            let found = heading::find(&sheet.headings, wanted).map_err(|message| sheet.header.error(message))?;
            if found.is_none() {
                let (field_name, headings) = (&*field.name, sheet.headings.iter().map(|heading| &heading.text));
                let missing = format!("this table has no column `{wanted}`{}", hint(wanted, headings));
                if !field.optional || heading_of(field).is_some() {
                    return sheet.header.fail(format!(
                        "{missing}\nName the field as its column, or give the `Data` the map \
                         `columns: {{\"{field_name}\": \"Its heading\"}}`."
                    ));
                }
                // A field that no table fills is normal, so only a column that is left over raises a doubt.
                let is_used = |it: &Heading| wanted_by(it, fields, renamed);
                if let Some(spare) = sheet.headings.iter().find(|it| !it.text.is_empty() && !is_used(it)) {
                    self.warnings.push(sheet.header.error(format!(
                        "the field `{field_name}` has no column, so it is {} in every row, and the column `{}` is not \
                         read",
                        field.default, spare.text
                    )));
                }
            }
            let column = |at: usize| {
                let dates = sheet.dates_for(at, &first_row).filter(|_| field.kind == Type::Time);
                (at, Column::new(field.kind.clone(), sheet.headings[at].unit, dates))
            };
            columns.push(found.map(column));
        }
        let mut cells = Cells::new(sheet.delimiter, self.settings, &self.settings.limits, self.schemas);
        sheet.each(|row| {
            columns.iter_mut().flatten().for_each(|(at, column)| cells.note(column, row.cell(*at), row));
            Ok(())
        })?;
        let mut total = None;
        sheet.each(|row| {
            self.check_size(self.rows.len() + 1, row.span)?;
            total = ["total", "totals", "grandtotal", "sum"].contains(&&*heading::key(row.cell(0))).then_some(row.span);
            let values = fields.iter().zip(&mut columns).map(|(field, column)| {
                let Some((at, column)) = column else { return Ok((field.name.clone(), field.default.clone())) };
                let (cell, heading) = (row.cell(*at), &sheet.headings[*at].text);
                let value = match row.get(*at) {
                    _ if !cells.is_blank(column, cell) => cells.value(column, cell, row),
                    _ if field.optional => Ok(field.default.clone()),
                    Some(_) if field.kind == Type::Text => cells.value(column, cell, row),
                    _ => {
                        Err(format!("the value is missing; fill it in, or give the field `{}` a default", &*field.name))
                    }
                };
                let value = value.map_err(|error| row.span.error(format!("column `{heading}`: {error}")))?;
                Ok((field.name.clone(), value))
            });
            let record = Compound::Record(name.clone(), values.collect::<Result<_>>()?);
            self.rows.push(record.into());
            Ok(())
        })?;
        self.warnings.extend(total.map(|row| row.error("the last row is read as data; delete it if it holds totals")));
        self.warnings.extend(cells.warnings());
        Ok(())
    }

    fn grid(&mut self, item: Type) -> Result<()> {
        let is_text = item == Type::Text;
        let spaced = matches!(item, Type::Int | Type::Real | Type::Bool);
        let sheet = Sheet::grid(self.text, self.file, if spaced { b' ' } else { b',' });
        let mut column = Column::new(item, None, None);
        let mut cells = Cells::new(sheet.delimiter, self.settings, &self.settings.limits, self.schemas);
        sheet.each(|row| {
            grid_cells(row, sheet.delimiter).for_each(|cell| cells.note(&mut column, cell, row));
            Ok(())
        })?;
        let (mut width, mut ragged) = (None, None);
        sheet.each(|row| {
            self.check_size(row.width().max(self.rows.len() + 1), row.span)?;
            let is_heading = |cell: &str| width.is_none() && cell.contains(char::is_alphabetic);
            let advice = |cell| if is_heading(cell) { "; a table of lists has no title or header" } else { "" };
            let values = grid_cells(row, sheet.delimiter).enumerate().map(|(at, cell)| {
                let value = match cells.is_blank(&column, cell) && !is_text {
                    true => Err("the value is missing".into()),
                    false => cells.value(&mut column, cell, row),
                };
                value.map_err(|error| row.span.error(format!("column {}: {error}{}", at + 1, advice(cell))))
            });
            let values = values.collect::<Result<Vec<_>>>()?;
            let (first, own) = (*width.get_or_insert(values.len()), values.len());
            if own != first && ragged.is_none() {
                ragged = Some(row.span.error(format!("this row's length is {own}, and the first row's is {first}")));
            }
            self.rows.push(Compound::List(values.into_iter().collect()).into());
            Ok(())
        })?;
        self.warnings.extend(ragged.into_iter().chain(cells.warnings()));
        Ok(())
    }
}

/// Whether some field reads the column that has this heading.
fn wanted_by(column: &Heading, fields: &[Field], renamed: &[(String, String)]) -> bool {
    let mut names = fields.iter().map(|field| &*field.name).chain(renamed.iter().map(|(_, heading)| &**heading));
    names.any(|name| heading::find(std::slice::from_ref(column), name) != Ok(None))
}
