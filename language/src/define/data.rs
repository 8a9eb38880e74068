//! Types as files write them, and the definitions that are not models: `Enum`, `Record`, `Data` and `Function`.

use std::sync::Arc;

use devs_core::schema::{Field, Schema};
use devs_core::settings::past_limit;
use devs_core::value::{Compound, Name, Type};
use devs_core::{Limits, Settings};
use devs_formats::{Node, Result, Sources};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Entry, Files, table};
use crate::compile::{Compiler, Function, Library};
use crate::syntax::{self, Expr, Fragment, Ident};
use crate::types::{Enum, Record, Ty};

fn type_name(node: Node) -> Result<Ident> {
    let name = node.name().ok_or_else(|| node.span().error("expected a type, such as `Int` or `Real(0.5)`"))?;
    Ok(Ident { text: name.text().to_owned(), span: name.span() })
}

/// `Int`, `Int(3)`, `Job(id: 7)` or `List(Int, [1, 2])`: a type, and the value that it may be given.
pub(super) fn declaration(node: Node, library: &Library) -> Result<(Ty, Option<Expr>)> {
    let (name, arguments) = (type_name(node)?, node.arguments()?);
    let (ty, value) = match (&*name.text, &arguments[..]) {
        ("List", [(None, item), value @ ..]) => (library.list_of(bare_type(*item, library)?, name.span)?, value),
        ("List", _) => return node.span().fail("expected `List(type)` or `List(type, [item, ..])`"),
        (_, value) => (library.named_type(&name)?, value),
    };
    let value = match value {
        [] if name.text == "List" || node.is_bare() => None,
        [(None, value)] => Some(*value),
        _ if matches!(ty, Ty::Record(_)) => Some(node),
        _ => return node.span().fail("expected one value for this type"),
    };
    let value = value.map(|value| syntax::value(value, library.limits)).transpose()?;
    Ok((ty, value.filter(|value| !library.is_absent(value))))
}

pub(super) fn bare_type(node: Node, library: &Library) -> Result<Ty> {
    match declaration(node, library)? {
        (ty, None) => Ok(ty),
        (_, Some(value)) => value.span.fail("only a type belongs here, without a value"),
    }
}

pub(super) fn library<'a>(
    entries: &[Entry],
    files: &Files,
    sources: &Sources,
    settings: &'a Settings,
) -> Result<Library<'a>> {
    let (mut library, limits) = (Library::new(settings), &settings.limits);
    let of_kind = |kind: &'static str| entries.iter().filter(move |entry| entry.kind == kind);
    for Entry { name, .. } in of_kind("Enum").chain(of_kind("Record")) {
        if library.types.contains_key(&name.text) || name.text == "List" {
            return name.span.fail(format!("`{}` is a built-in type", name.text));
        }
    }
    for entry in of_kind("Enum") {
        let choice = enumeration(entry, limits)?;
        library.schemas.insert(entry.name.text.clone(), Schema::Enum(choice.variants.clone()));
        library.types.insert(entry.name.text.clone(), Ty::Enum(choice.into()));
    }
    let records: FxHashMap<_, _> = of_kind("Record").map(|entry| (&*entry.name.text, entry)).collect();
    // Tables come before the records that they do not need, whose defaults can then use them.
    for entry in of_kind("Data") {
        let row = type_name(entry.node.fields(&table::FIELDS)?.require("row")?)?;
        let needed = records.get(&*row.text).map_or_else(Vec::new, |row| vec![*row]);
        // A row of an unknown type needs every record, for the error to name the nearest.
        let is_known = !needed.is_empty() || row.text == "List";
        for entry in if is_known { needed } else { of_kind("Record").collect() } {
            record(entry, &records, &mut library, &mut Vec::new())?;
        }
        table::read(entry, files.table(entry), sources, settings, &mut library)?;
    }
    for entry in of_kind("Record") {
        record(entry, &records, &mut library, &mut Vec::new())?;
    }
    for entry in of_kind("Function") {
        let function = function(entry, &library)?;
        library.functions.insert(entry.name.text.clone(), function);
    }
    for Entry { name, .. } in of_kind("Function") {
        Compiler::new(&library, name.span).check_function(&library.functions[&name.text])?;
    }
    Ok(library)
}

fn enumeration(entry: &Entry, limits: &Limits) -> Result<Enum> {
    let list = entry.node.fields(&["variants"])?.require("variants")?;
    let (mut variants, mut seen) = (Vec::<Name>::new(), FxHashSet::default());
    for node in list.list()? {
        let Ident { text, span } = syntax::name(node, limits)?;
        variants.push((*text).into());
        if let Some(text) = seen.replace(text) {
            return span.fail(format!("duplicate variant `{text}`"));
        }
    }
    if variants.is_empty() {
        return list.span().fail("an enum needs at least one variant");
    }
    let values = variants.iter().map(|name| Compound::Variant(name.clone(), Vec::new()).into()).collect();
    Ok(Enum { name: (*entry.name.text).into(), variants, values })
}

/// Defines a record, after the records that it holds. `open` lists the records that are waiting for this one.
fn record<'e>(
    entry: &'e Entry,
    records: &FxHashMap<&str, &'e Entry>,
    library: &mut Library,
    open: &mut Vec<&'e str>,
) -> Result<()> {
    let Ident { text: name, span } = &entry.name;
    if library.types.contains_key(name) {
        return Ok(());
    }
    open.push(name);
    library.check_depth(open.len() as u64, *span)?;
    let (mut fields, mut defaults, mut size) = (Vec::<(Name, Ty)>::new(), Vec::new(), 0u64);
    let mut schema = Vec::new();
    for (key, node) in entry.node.fields(&["fields"])?.require("fields")?.map()? {
        let mut innermost = node;
        while let ("List", Some((_, item))) = (&*type_name(innermost)?.text, innermost.arguments()?.first()) {
            innermost = *item;
        }
        let inner = type_name(innermost)?;
        if open.contains(&&*inner.text) {
            return inner.span.fail(format!("the record `{}` cannot hold itself", inner.text));
        } else if let Some(inner) = records.get(&*inner.text) {
            record(inner, records, library, open)?;
        }
        let (field, (ty, value)) = (syntax::name(key, library.limits)?, declaration(node, library)?);
        if fields.iter().any(|(other, _)| **other == field.text) {
            return field.span.fail(format!("duplicate field `{}`", field.text));
        }
        let default = match &value {
            Some(value) => {
                Compiler::new(library, value.span).now(value.span, |compiler| compiler.expect(value, &ty))?.0
            }
            None => ty.zero(),
        };
        size = size.saturating_add(if let Ty::Record(inner) = &ty { inner.size } else { 0 }).saturating_add(1);
        let field = Name::from(&*field.text);
        let kind = if let Ty::List(_) = ty { Type::Named(ty.to_string().into()) } else { ty.port_type() };
        schema.push(Field { name: field.clone(), kind, default: default.clone(), optional: value.is_some() });
        defaults.push((field.clone(), default));
        fields.push((field, ty));
    }
    open.pop();
    if size > library.limits.list_size {
        return span.fail(format!("this record is too large: {}", past_limit("list_size", library.limits.list_size)));
    }
    let depth = 1 + fields.iter().map(|(_, ty)| ty.depth()).max().unwrap_or(0);
    library.check_depth(depth, *span)?;
    let (shared, holds_any) = (Name::from(&**name), fields.iter().any(|(_, ty)| ty.holds_any()));
    let default = Compound::Record(shared.clone(), defaults).into();
    library.schemas.insert(name.clone(), Schema::Record(shared.clone(), schema));
    let record = Record { name: shared, fields, default, size, depth, holds_any };
    library.types.insert(name.clone(), Ty::Record(Arc::new(record)));
    Ok(())
}

fn function(entry: &Entry, library: &Library) -> Result<Function> {
    let (fields, limits) = (entry.node.fields(&["params", "returns", "body"])?, library.limits);
    let param = |(key, node)| Ok((syntax::name(key, limits)?.text, bare_type(node, library)?));
    Ok(Function {
        name: entry.name.clone(),
        params: fields.map("params")?.into_iter().map(param).collect::<Result<_>>()?,
        returns: fields.get("returns").map(|node| bare_type(node, library)).transpose()?,
        body: syntax::action(&Fragment::of(fields.require("body")?)?, limits)?,
    })
}
