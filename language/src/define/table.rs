//! `Data` definitions: tables that are read when the model loads, each into one constant list.

use devs_core::Settings;
use devs_core::suggest::hint;
use devs_core::value::{Compound, Type};
use devs_formats::{Node, Result, Sources, Span, read_data};

use super::Entry;
use super::data::bare_type;
use crate::compile::Library;
use crate::types::Ty;

pub(super) const FIELDS: [&str; 3] = ["file", "row", "columns"];

/// Reads the table of `entry`, whose text is `file`, into `library`.
pub(super) fn read(
    entry: &Entry,
    file: Span,
    sources: &Sources,
    settings: &Settings,
    library: &mut Library,
) -> Result<()> {
    let fields = entry.node.fields(&FIELDS)?;
    let written = fields.require("row")?;
    let row = bare_type(written, library)?;
    let names: Vec<&str> = match &row {
        Ty::Record(record) => record.field_names().collect(),
        Ty::List(_) => Vec::new(),
        _ => {
            return written
                .span()
                .fail("a row is a record, whose fields name the columns, or a list such as `List(Real)` for a grid");
        }
    };
    let column = |(key, heading): (Node, Node)| match key.word()? {
        field if names.contains(&&*field) => Ok((field, heading.word()?)),
        field => key.span().fail(format!("{row} has no field `{field}`{}", hint(&field, &names))),
    };
    let columns = fields.map("columns")?.into_iter().map(column).collect::<Result<Vec<_>>>()?;
    let (rows, warnings) =
        read_data(sources, file, &Type::Named(row.to_string().into()), &columns, &library.schemas, settings)?;
    warnings.into_iter().for_each(|warning| library.warnings.add(warning.span, warning.message));
    let table = (library.list_of(row, written.span())?, Compound::List(rows.into()).into());
    library.tables.insert(entry.name.text.clone(), table);
    Ok(())
}
