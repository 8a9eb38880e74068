//! The outer `Model(..)` of each file, and the files that it includes or takes data from.

use std::path::{Path, PathBuf};

use devs_core::settings::past_limit;
use devs_core::suggest::hint;
use devs_core::{Limits, Semantics, Settings, Unit, Value};
use devs_formats::{Fields, LoadError, Node, Result, Sources, Span, parse_origin, text};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Entry, KINDS, table};
use crate::compile::{Compiler, Library};
use crate::syntax::{self, Ident};
use crate::types::Ty;

const FIELDS: [&str; 9] = ["version", "semantics", "unit", "origin", "until", "seed", "include", "top", "define"];
const VERSION: u64 = 1;

/// The files of one model.
#[derive(Default)]
pub(crate) struct Files {
    /// The `Model(..)` of each included file, and lastly of the including one.
    models: Vec<Span>,
    /// The text of each table, under the span of its `Data(..)`.
    tables: FxHashMap<Span, Span>,
    pub paths: Vec<PathBuf>,
}

/// A file whose includes are being read.
struct Open {
    path: PathBuf,
    identity: PathBuf,
    model: Span,
    includes: std::vec::IntoIter<(String, Span)>,
}

fn fields(model: Node) -> Result<Fields> {
    match model.name() {
        Some(name) if name.text() == "Model" => {}
        Some(name) if name.text() == "Study" => {
            return name.span().fail("this is a study, not a model: use `devs-run study`");
        }
        Some(name) if name.text() == "Mapping" => {
            return name.span().fail("this is a mapping, not a model: give it after --mapping");
        }
        None if model.text().starts_with('(') => {}
        _ => return model.span().fail("expected `Model(top: .., define: {..})`"),
    }
    // A later version may have fields that this one lacks, so the version is looked at first.
    let is_version = |key: &Option<Node>| key.is_some_and(|key| key.text() == "version");
    if let Some((_, version)) = model.arguments()?.iter().find(|(key, _)| is_version(key))
        && !matches!(version.get(), Ok(None | Some(VERSION)))
    {
        return version.span().fail(format!("this program reads only version {VERSION} of model files"));
    }
    model.fields(&FIELDS)
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// The text of a file that a model names.
fn read_named(path: &Path, limits: &Limits) -> Result<String, String> {
    if path.exists() && !path.is_file() {
        return Err(format!("{} is not an ordinary file", path.display()));
    }
    text::read(path, limits).map_err(|error| error.message().to_owned())
}

fn unit(fields: &Fields) -> Result<Option<(Unit, Span)>> {
    let read = |node: Node| {
        let word = node.word().unwrap_or_else(|_| node.text().to_owned());
        word.parse().map(|unit| (unit, node.span())).map_err(|message: String| node.span().error(message))
    };
    fields.get("unit").map(read).transpose()
}

impl Open {
    /// The span of each `Data(..)` in this file, with the path that it names and the span of that.
    fn tables(&self, sources: &Sources) -> Result<Vec<(Span, PathBuf, Span)>> {
        let entries = Node::at(sources, self.model).fields(&FIELDS)?.map("define")?.into_iter().map(|(_, node)| node);
        let table = |node: Node| {
            let file = node.fields(&table::FIELDS)?.require("file")?;
            Ok((node.span(), self.beside(&file.string()?), file.span()))
        };
        entries.filter(|node| node.name().is_some_and(|kind| kind.text() == "Data")).map(table).collect()
    }

    fn beside(&self, name: &str) -> PathBuf {
        self.path.parent().unwrap_or(Path::new("")).join(name)
    }

    fn new(sources: &Sources, path: PathBuf, file: Span, limits: &Limits) -> Result<Open> {
        let model = Node::parse(sources, file, limits)?;
        let includes = fields(model)?.list("include")?.into_iter().map(|one| Ok((one.string()?, one.span())));
        let includes = includes.collect::<Result<Vec<_>>>()?.into_iter();
        Ok(Open { identity: identity(&path), path, model: model.span(), includes })
    }
}

impl Files {
    /// Reads what `file` includes, depth first, and the files' tables. A file that is reached twice counts once.
    pub fn read(sources: &mut Sources, path: &Path, file: Span, limits: &Limits) -> Result<Files, LoadError> {
        let first =
            Open::new(sources, path.to_owned(), file, limits).map_err(|diagnostic| sources.explain(diagnostic))?;
        let (mut stack, mut done, mut files) = (vec![first], FxHashSet::default(), Files::default());
        let mut tables = FxHashMap::default();
        while let Some(open) = stack.last_mut() {
            let Some((name, span)) = open.includes.next() else {
                done.insert(open.identity.clone());
                files.models.push(open.model);
                for (data, path, span) in open.tables(sources).map_err(|diagnostic| sources.explain(diagnostic))? {
                    let identity = identity(&path);
                    if !tables.contains_key(&identity) {
                        let text = read_named(&path, limits).map_err(|message| sources.explain(span.error(message)))?;
                        tables.insert(identity.clone(), sources.add(path.display().to_string(), text, limits)?);
                    }
                    files.tables.insert(data, tables[&identity]);
                }
                stack.pop();
                continue;
            };
            let path = open.beside(&name);
            let identity = identity(&path);
            if done.contains(&identity) {
                continue;
            }
            let text = if let Some(start) = stack.iter().position(|open| open.identity == identity) {
                let chain: Vec<String> = stack[start..].iter().map(|open| open.path.display().to_string()).collect();
                Err(format!("the includes form a cycle: {} -> {}", chain.join(" -> "), chain[0]))
            } else if (stack.len() + done.len()) as u64 > limits.includes {
                Err(format!("too many files are included: {}", past_limit("includes", limits.includes)))
            } else {
                read_named(&path, limits)
            };
            let text = text.map_err(|message| sources.explain(span.error(message)))?;
            let file = sources.add(path.display().to_string(), text, limits)?;
            stack.push(Open::new(sources, path, file, limits).map_err(|diagnostic| sources.explain(diagnostic))?);
        }
        Ok(Files { paths: done.into_iter().chain(tables.into_keys()).collect(), ..files })
    }

    /// The text of the table that a `Data` entry names.
    pub(super) fn table(&self, entry: &Entry) -> Span {
        self.tables[&entry.node.span()]
    }

    fn outermost<'a>(&self, sources: &'a Sources) -> Result<Fields<'a>> {
        Node::at(sources, self.models[self.models.len() - 1]).fields(&FIELDS)
    }

    /// `given`, with the model's own unit and origin where it has none.
    pub(super) fn calendar(&self, sources: &Sources, given: &Settings) -> Result<Settings> {
        let (fields, mut settings) = (self.outermost(sources)?, given.clone());
        settings.unit = given.unit.or(unit(&fields)?.map(|(unit, _)| unit));
        if let Some(node) = fields.get("origin") {
            let written = if node.is_string() { node.string()? } else { node.text().to_owned() };
            settings.origin.get_or_insert(parse_origin(&written).map_err(|message| node.span().error(message))?);
        }
        Ok(settings)
    }

    /// Warns of each included file whose plain numbers were written for another unit than the model's.
    pub(super) fn compare_units(&self, sources: &Sources, library: &Library) -> Result<()> {
        let Some(outer) = unit(&self.outermost(sources)?)?.map(|(unit, _)| unit).or(library.unit) else {
            return Ok(());
        };
        for model in &self.models {
            if let Some((own, span)) = unit(&Node::at(sources, *model).fields(&FIELDS)?)?.filter(|own| own.0 != outer) {
                let what = format!("an included file's unit is ignored, so its plain numbers are not taken as {own}");
                let advice =
                    format!("write its times as durations, such as `3{}`, and leave out its `unit`", own.suffix());
                library.warnings.add(span, format!("{what}; {advice}"));
            }
        }
        Ok(())
    }

    pub(super) fn entries<'a>(&self, sources: &'a Sources, limits: &Limits) -> Result<Vec<Entry<'a>>> {
        let (mut entries, mut seen) = (Vec::new(), FxHashMap::default());
        for model in &self.models {
            for (key, node) in Node::at(sources, *model).fields(&FIELDS)?.map("define")? {
                let name = syntax::name(key, limits)?;
                if let Some(first) = seen.insert(name.text.clone(), name.span) {
                    return name.span.fail(format!("`{}` is already defined at {}", name.text, sources.place(first)));
                }
                let kind = node.name().map_or("", Node::text);
                if !KINDS.contains(&kind) {
                    let place = node.name().unwrap_or(node).span();
                    return place.fail(format!("this is no kind of definition{}", hint(kind, KINDS)));
                }
                entries.push(Entry { name, kind, node });
            }
        }
        Ok(entries)
    }

    /// The name of the top model, and `settings` with the rest of the file's. Those of included files are ignored.
    pub(super) fn top(
        &self,
        sources: &Sources,
        library: &Library,
        mut settings: Settings,
    ) -> Result<(Ident, Settings)> {
        let fields = self.outermost(sources)?;
        let constant = |node: Node, ty: Ty| {
            let value = syntax::value(node, library.limits)?;
            Compiler::new(library, value.span)
                .now(value.span, |compiler| compiler.expect(&value, &ty))
                .map(|(value, _)| value)
        };
        if let Some(node) = fields.get("semantics") {
            settings.semantics = match node.word().unwrap_or_default().as_str() {
                "Parallel" => Semantics::Parallel,
                "Classic" => Semantics::Classic,
                other => return node.span().fail(format!("unknown semantics{}", hint(other, ["Parallel", "Classic"]))),
            };
        }
        if let Some(node) = fields.get("until")
            && let Value::Time(until) = constant(node, Ty::Time)?
        {
            settings.until = Some(until).filter(|until| *until != devs_core::Time::INF);
        }
        if let Some(node) = fields.get("seed") {
            let seed = if node.is_string() { constant(node, Ty::Int)?.get().ok() } else { node.get().ok() };
            settings.seed = seed.ok_or_else(|| node.span().error("a seed is a whole number from 0 to 2^64 - 1"))?;
        }
        Ok((syntax::name(fields.require("top")?, library.limits)?, settings))
    }
}
