//! The text of a cell as a value of its column's type.

use devs_core::schema::{Schema, Schemas};
use devs_core::suggest::hint;
use devs_core::value::{Compound, Name, Type};
use devs_core::{Limits, Settings, Time, Unit, Value, unit};

use super::heading::key;
use super::literal;
use super::number::{self, Marks};
use super::sheet::Row;
use super::times::{Doubt, Times};
use crate::error::{Diagnostic, Span};

/// Takes off the apostrophe that our own tables put before text that a spreadsheet would run as a formula.
pub(super) fn unguarded(cell: &str) -> &str {
    let guarded = |rest: &&str| rest.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r', '\'']);
    cell.strip_prefix('\'').filter(guarded).unwrap_or(cell)
}

/// The type of the items, if `kind` is a list that tells it.
pub(super) fn item_type(kind: &Type) -> Option<Type> {
    let Type::Named(name) = kind else { return None };
    let item = name.strip_prefix("List(")?.strip_suffix(')')?;
    let built_in = [Type::Int, Type::Real, Type::Bool, Type::Time, Type::Text, Type::Distribution, Type::Any];
    Some(built_in.into_iter().find(|kind| kind.to_string() == item).unwrap_or(Type::Named(item.to_owned().into())))
}

/// Cells of one type that share a spelling.
pub(super) struct Column {
    kind: Type,
    times: Times,
    /// The column that has the dates for this one's clock times.
    dates: Option<usize>,
    /// Whether a list or a record is only checked, and is kept as it is written, without its defaults.
    pub as_written: bool,
}

impl Column {
    /// `unit` is the unit of time that the column's heading names.
    pub fn new(kind: Type, unit: Option<Unit>, dates: Option<usize>) -> Column {
        Column { kind, times: Times::new(unit), dates, as_written: false }
    }
}

/// Reads the cells of one table.
pub(super) struct Cells<'a> {
    marks: Marks,
    settings: &'a Settings,
    limits: &'a Limits,
    schemas: &'a Schemas,
    doubts: Vec<(Doubt, Diagnostic)>,
}

impl<'a> Cells<'a> {
    pub fn new(delimiter: u8, settings: &'a Settings, limits: &'a Limits, schemas: &'a Schemas) -> Cells<'a> {
        Cells { marks: Marks::new(delimiter), settings, limits, schemas, doubts: Vec::new() }
    }

    pub fn warnings(self) -> impl Iterator<Item = Diagnostic> {
        self.doubts.into_iter().map(|(_, warning)| warning)
    }

    fn schema(&self, kind: &Type) -> Option<&'a Schema> {
        if let Type::Named(name) = kind { self.schemas.get(&**name) } else { None }
    }

    /// Whether a cell is empty, or has a word that programs write for a missing value and that is no value here.
    pub fn is_blank(&self, column: &Column, cell: &str) -> bool {
        let is_word =
            ["NA", "N/A", "#N/A", "NaN", "NULL", "None", "\\N"].iter().any(|it| it.eq_ignore_ascii_case(cell));
        cell.is_empty()
            || is_word
                && match self.schema(&column.kind) {
                    Some(Schema::Enum(variants)) => variant(variants, cell).is_none(),
                    Some(Schema::Record(..)) => true,
                    None => matches!(column.kind, Type::Int | Type::Real | Type::Bool | Type::Time),
                }
    }

    /// Notes what a cell shows of the table's spelling. Every cell is noted before any is read.
    pub fn note(&mut self, column: &mut Column, cell: &str, row: &Row) {
        match column.kind {
            Type::Int | Type::Real | Type::Time => {
                self.marks.note_number(unit::split_duration(cell).map_or(cell.trim(), |(number, _)| number));
            }
            Type::Text => {}
            _ => self.marks.note(cell),
        }
        if column.kind == Type::Time && self.settings.origin.is_some() {
            column.times.note(cell.trim());
            column.dates.into_iter().for_each(|dates| column.times.note(row.cell(dates)));
        }
    }

    pub fn time(&mut self, column: &mut Column, cell: &str, row: &Row) -> Result<Time, String> {
        let (cell, date, doubts) = (cell.trim(), column.dates.map(|dates| row.cell(dates)), &mut self.doubts);
        let mut warn = |doubt, message| note_doubt(doubts, doubt, row.span, message);
        column
            .times
            .read((cell, date), &self.marks, self.settings, &mut warn)
            .map_err(|error| format!("`{cell}`: {error}"))
    }

    pub fn value(&mut self, column: &mut Column, cell: &str, row: &Row) -> Result<Value, String> {
        let (written, as_text) = (cell.trim(), || Value::from(Compound::Text(unguarded(cell).to_owned())));
        match column.kind {
            Type::Text => return Ok(as_text()),
            _ if written.is_empty() => return Err("the value is missing".into()),
            Type::Time => return self.time(column, cell, row).map(Value::Time),
            _ => {}
        }
        let kind = &column.kind;
        // In a cell of any type, `1 234` may be meant as text.
        let text = &*if *kind == Type::Any { self.marks.decimal(written) } else { self.marks.number(written) }?;
        let value = match (kind, self.schema(kind)) {
            (Type::Int, _) => number::whole(text).map(Value::Int),
            (Type::Real, _) => {
                let real =
                    text.parse().ok().map(Ok).or_else(|| column.times.length(written, &self.marks, self.settings));
                real.transpose().map_err(|error| format!("`{written}`: {error}"))?.map(Value::Real)
            }
            (Type::Bool, _) => match &*text.to_ascii_lowercase() {
                "1" | "true" | "yes" | "y" | "t" => Some(Value::Bool(true)),
                "0" | "false" | "no" | "n" | "f" => Some(Value::Bool(false)),
                _ => None,
            },
            (Type::Any, _) => literal::parse(text, self.limits).or_else(|| Some(as_text())),
            (_, Some(Schema::Enum(variants))) => {
                let unknown =
                    || format!("{kind} has no variant `{written}`{}", hint(written, variants.iter().map(|it| &**it)));
                Some(Compound::Variant(variant(variants, written).ok_or_else(unknown)?.clone(), Vec::new()).into())
            }
            _ => match literal::parse(text, self.limits) {
                Some(value) if column.as_written => self.admit(kind, value.clone()).map(|_| Some(value))?,
                value => value.map(|value| self.admit(kind, value)).transpose()?,
            },
        };
        value.ok_or_else(|| format!("expected {kind}, found `{written}`"))
    }

    /// A literal as a value of type `kind`, with each record's fields in order and its defaults filled in.
    fn admit(&self, kind: &Type, value: Value) -> Result<Value, String> {
        match (self.schema(kind), item_type(kind), value.compound()) {
            (None, None, _) => kind.admit(value),
            (_, Some(item), Some(Compound::List(items))) => {
                let items = items.iter().map(|value| self.admit(&item, value.clone()));
                Ok(Compound::List(items.collect::<Result<_, _>>()?).into())
            }
            (Some(Schema::Enum(variants)), _, Some(Compound::Variant(name, fields)))
                if fields.is_empty() && variants.contains(name) =>
            {
                Ok(value)
            }
            (Some(Schema::Record(name, fields)), _, Some(Compound::Record(written, given))) if name == written => {
                let mut values: Vec<_> = fields.iter().map(|it| (it.name.clone(), it.default.clone())).collect();
                for (position, (label, value)) in given.iter().enumerate() {
                    let Some(at) = fields.iter().position(|field| field.name == *label) else {
                        let hint = hint(label, fields.iter().map(|field| &*field.name));
                        return Err(format!("{kind} has no field `{}`{hint}", &**label));
                    };
                    if given[..position].iter().any(|(earlier, _)| earlier == label) {
                        return Err(format!("the field `{}` is given twice", &**label));
                    }
                    values[at].1 = self.admit(&fields[at].kind, value.clone())?;
                }
                Ok(Compound::Record(name.clone(), values).into())
            }
            _ => Err(format!("expected {kind}, found `{value}`")),
        }
    }
}

fn note_doubt(doubts: &mut Vec<(Doubt, Diagnostic)>, doubt: Doubt, row: Span, message: String) {
    if doubts.iter().all(|(known, _)| *known != doubt) {
        doubts.push((doubt, row.error(message)));
    }
}

/// The variant that is spelt as `cell`, or else the only one that differs from it in just case and punctuation.
fn variant<'v>(variants: &'v [Name], cell: &str) -> Option<&'v Name> {
    variants.iter().find(|name| ***name == *cell).or_else(|| {
        let wanted = key(cell);
        let mut alike = variants.iter().filter(|name| key(name) == wanted);
        alike.next().filter(|_| alike.next().is_none())
    })
}
