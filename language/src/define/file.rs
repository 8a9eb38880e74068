//! The outer `Model(..)` of each file, and the files that it includes.

use std::path::{Path, PathBuf};

use devs_core::settings::past_limit;
use devs_core::suggest::hint;
use devs_core::{Limits, Semantics, Settings, Value};
use devs_formats::{Fields, LoadError, Node, Result, Sources, Span, text};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Entry, KINDS};
use crate::compile::{Compiler, Library};
use crate::syntax::{self, Ident};
use crate::types::Ty;

const FIELDS: [&str; 7] = ["version", "semantics", "until", "seed", "include", "top", "define"];
const VERSION: u64 = 1;

/// The `Model(..)` of each included file and lastly of the including one, and the paths of all those files.
pub(crate) struct Files(Vec<Span>, pub Vec<PathBuf>);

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
        && version.get::<Option<u64>>()?.is_some_and(|version| version != VERSION)
    {
        return version.span().fail(format!("this program reads only version {VERSION} of model files"));
    }
    model.fields(&FIELDS)
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

impl Open {
    fn new(sources: &Sources, path: PathBuf, file: Span, limits: &Limits) -> Result<Open> {
        let model = Node::parse(sources, file, limits)?;
        let includes = fields(model)?.list("include")?.into_iter().map(|one| Ok((one.string()?, one.span())));
        let includes = includes.collect::<Result<Vec<_>>>()?.into_iter();
        Ok(Open { identity: identity(&path), path, model: model.span(), includes })
    }
}

impl Files {
    /// Reads what `file` includes, depth first. A file that is reached twice counts once.
    pub fn read(sources: &mut Sources, path: &Path, file: Span, limits: &Limits) -> Result<Files, LoadError> {
        let first =
            Open::new(sources, path.to_owned(), file, limits).map_err(|diagnostic| sources.explain(diagnostic))?;
        let (mut stack, mut done, mut models) = (vec![first], FxHashSet::default(), Vec::new());
        while let Some(open) = stack.last_mut() {
            let Some((name, span)) = open.includes.next() else {
                done.insert(open.identity.clone());
                models.push(open.model);
                stack.pop();
                continue;
            };
            let path = open.path.parent().unwrap_or(Path::new("")).join(&name);
            let identity = identity(&path);
            if done.contains(&identity) {
                continue;
            }
            let text = if let Some(start) = stack.iter().position(|open| open.identity == identity) {
                let chain: Vec<String> = stack[start..].iter().map(|open| open.path.display().to_string()).collect();
                Err(format!("the includes form a cycle: {} -> {}", chain.join(" -> "), chain[0]))
            } else if (stack.len() + done.len()) as u64 > limits.includes {
                Err(format!("too many files are included: {}", past_limit("includes", limits.includes)))
            } else if path.exists() && !path.is_file() {
                Err(format!("{} is not an ordinary file", path.display()))
            } else {
                text::read(&path, limits).map_err(|error| error.message().to_owned())
            };
            let text = text.map_err(|message| sources.explain(span.error(message)))?;
            let file = sources.add(path.display().to_string(), text, limits)?;
            stack.push(Open::new(sources, path, file, limits).map_err(|diagnostic| sources.explain(diagnostic))?);
        }
        Ok(Files(models, done.into_iter().collect()))
    }

    pub(super) fn entries<'a>(&self, sources: &'a Sources, limits: &Limits) -> Result<Vec<Entry<'a>>> {
        let (mut entries, mut seen) = (Vec::new(), FxHashMap::default());
        for model in &self.0 {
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

    /// The name of the top model, and the settings for running it. The settings in included files are ignored.
    pub(super) fn top(&self, sources: &Sources, library: &Library) -> Result<(Ident, Settings)> {
        let fields = Node::at(sources, self.0[self.0.len() - 1]).fields(&FIELDS)?;
        let constant = |node: Node, ty: Ty| {
            let value = syntax::value(node, library.limits)?;
            Compiler::new(library, value.span).now(value.span, |compiler| compiler.expect(&value, &ty))
        };
        let mut settings = Settings::default();
        settings.limits = library.limits.clone();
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
