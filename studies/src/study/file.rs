//! Study files: `Study(title: "..", experiments: [Experiment(model: "..", protocols: [..], ..)])`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use devs_core::{Limits, Semantics, Unit, suggest, unit};
use devs_formats::{Diagnostic, Fields, LoadError, Node, Sources, parse_origin, text};
use devs_mappings::file::{self as mapping_file, COSTS, check_version, choice, count};
use devs_mappings::{Mapping, Protocol};

use super::{Experiment, Labels, Study};

const FIELDS: &[&str] = &[
    "title",
    "about",
    "model",
    "input",
    "until",
    "unit",
    "origin",
    "semantics",
    "set",
    "seeds",
    "mapping",
    "protocols",
    "architectures",
    "processors",
    "placements",
    "grains",
    "costs",
    "against",
];
const MOST_CELLS: usize = 100_000;

impl Study {
    /// Reads a study file, or gives `None` if the file holds something else, such as a model.
    pub fn load(path: &Path) -> Result<Option<Study>, LoadError> {
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("bench")) {
            return Ok(None);
        }
        let study = Study::parse(path, &text::read(path, &Limits::default())?)?;
        Ok(study.map(|mut study| {
            study.files.push(path.into());
            study
        }))
    }

    pub(super) fn parse(path: &Path, text: &str) -> Result<Option<Study>, LoadError> {
        let (mut sources, limits) = (Sources::default(), Limits::default());
        let file = sources.add(path.display().to_string(), text.into(), &limits)?;
        let sources = Arc::new(sources);
        let mut reader =
            Reader { sources: &sources, folder: path.parent().unwrap_or(Path::new("")), files: Vec::new() };
        let study = Node::parse(&sources, file, &limits).and_then(|top| {
            top.name().filter(|name| name.text() == "Study").map(|_| reader.study(top, path)).transpose()
        });
        study.map_err(|fault| sources.explain(fault))
    }
}

struct Reader<'a> {
    sources: &'a Arc<Sources>,
    folder: &'a Path,
    files: Vec<PathBuf>,
}

/// A list's items, or a single value as a list of one.
fn values(node: Node<'_>) -> Result<Vec<Node<'_>>, Diagnostic> {
    match node.is_list().then(|| node.list()).transpose()? {
        Some(items) if items.is_empty() => node.span().fail("an empty list would leave nothing to run"),
        items => Ok(items.unwrap_or(vec![node])),
    }
}

/// The cross product: applies every value of `node` to every item of `so_far`.
fn cross<'a, T: Clone>(
    so_far: Vec<T>,
    node: Option<Node<'a>>,
    apply: impl Fn(T, Node<'a>) -> Result<T, Diagnostic>,
) -> Result<Vec<T>, Diagnostic> {
    let Some(node) = node else { return Ok(so_far) };
    let values = values(node)?;
    if so_far.len() * values.len() > MOST_CELLS {
        return node.span().fail(format!("this makes more than {MOST_CELLS} cells"));
    }
    so_far.iter().flat_map(|one| values.iter().map(|&value| apply(one.clone(), value))).collect()
}

/// A value's text as an expression. As in a model file, a string holds an expression and anything else is a literal.
fn expression(node: Node<'_>) -> Result<String, Diagnostic> {
    if node.is_string() { node.string() } else { Ok(node.text().into()) }
}

fn text(fields: &Fields<'_>, name: &str) -> Result<Option<String>, Diagnostic> {
    fields.get(name).map(Node::string).transpose()
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

impl Reader<'_> {
    fn study(&mut self, top: Node<'_>, path: &Path) -> Result<Study, Diagnostic> {
        let fields = top.fields(&["version", "title", "about", "experiments"])?;
        check_version(&fields)?;
        let experiments = values(fields.require("experiments")?)?.into_iter().map(|node| self.experiment(node));
        Ok(Study {
            experiments: experiments.collect::<Result<_, _>>()?,
            title: text(&fields, "title")?.unwrap_or(stem(path)),
            about: text(&fields, "about")?.unwrap_or_default(),
            files: std::mem::take(&mut self.files),
            generated: None,
        })
    }

    fn path(&self, node: Node<'_>) -> Result<PathBuf, Diagnostic> {
        let path = self.folder.join(node.string()?);
        if path.is_file() { Ok(path) } else { node.span().fail(format!("there is no file {}", path.display())) }
    }

    fn experiment(&mut self, node: Node<'_>) -> Result<Experiment, Diagnostic> {
        let fields = node.fields(FIELDS)?;
        let (mut cases, mut axes) = (vec![(Labels::new(), None)], vec!["processors".to_string()]);
        for (name, list) in fields.map("set")? {
            let name = name.word()?;
            cases = cross(cases, Some(list), |(labels, seed), value| {
                Ok(([labels, vec![(name.clone(), expression(value)?)]].concat(), seed))
            })?;
            axes.push(name);
        }
        cases = cross(cases, fields.get("seeds"), |(labels, _), seed| Ok((labels, Some(seed.get()?))))?;
        let setups = self.setups(&fields, &mut axes)?;
        if cases.len() * setups.len() > MOST_CELLS {
            return node.span().fail(format!("this makes more than {MOST_CELLS} cells"));
        }
        let against = fields.get("against").map(|node| match node.word()? {
            name if axes.contains(&name) => Ok(name),
            name => node
                .span()
                .fail(format!("`{name}` is not something that this experiment sets{}", suggest::hint(&name, &axes))),
        });
        let until = fields.get("until").map(|node| {
            // Only the spelling is checked here, in the unit that holds the longest durations.
            let text = expression(node)?.replace('_', "");
            unit::duration(&text, Some(Unit::Days)).map(|_| text).map_err(|message| node.span().error(message))
        });
        let origin = fields
            .get("origin")
            .map(|node| parse_origin(&expression(node)?).map_err(|message| node.span().error(message)));
        let model = self.path(fields.require("model")?)?;
        Ok(Experiment {
            title: text(&fields, "title")?.unwrap_or(stem(&model)),
            about: text(&fields, "about")?.unwrap_or_default(),
            model,
            input: fields.get("input").map(|node| self.path(node)).transpose()?,
            until: until.transpose()?,
            unit: fields.get("unit").map(choice).transpose()?,
            origin: origin.transpose()?,
            semantics: fields.get("semantics").map(Node::get::<Semantics>).transpose()?,
            cases,
            setups,
            against: against.transpose()?.unwrap_or("processors".into()),
        })
    }

    fn setups(&mut self, fields: &Fields<'_>, axes: &mut Vec<String>) -> Result<Vec<(Labels, Mapping)>, Diagnostic> {
        let base = match fields.get("mapping") {
            Some(node) if node.is_string() => {
                self.files.push(self.path(node)?);
                Mapping::load(self.path(node)?)
                    .map_err(|error| node.span().error(format!("this mapping cannot be read: {error}")))?
            }
            Some(node) => mapping_file::read(node, self.sources)?,
            None => Mapping::new().emulate(true),
        };
        let mut setups = vec![(Labels::new(), base)];
        for (key, list) in fields.map("costs")? {
            let name = key.word()?;
            if !COSTS.contains(&&*name) {
                return key.span().fail(format!("unknown cost `{name}`{}", suggest::hint(&name, COSTS)));
            }
            setups = cross(setups, Some(list), |(labels, mut mapping), value| {
                mapping_file::set_cost(&mut mapping.costs, &name, value)?;
                Ok(([labels, vec![(name.clone(), value.text().into())]].concat(), mapping))
            })?;
            axes.push(name);
        }
        let mut each = |name, apply: &dyn Fn(Mapping, Node<'_>) -> Result<Mapping, Diagnostic>| {
            let crossed = cross(std::mem::take(&mut setups), fields.get(name), |(labels, mapping), node| {
                Ok((labels, apply(mapping, node)?))
            });
            crossed.map(|crossed| setups = crossed)
        };
        each("protocols", &|mapping, node| Ok(mapping.protocol(choice(node)?)))?;
        each("architectures", &|mut mapping, node| match node.is_string() {
            true => Ok(mapping.architecture(choice(node)?)),
            false => {
                mapping.machine = mapping_file::machine(node)?;
                Ok(mapping)
            }
        })?;
        each("grains", &|mapping, node| Ok(mapping.grain(choice(node)?)))?;
        each("placements", &|mapping, node| {
            let mut mapping = mapping_file::set_placement(mapping, node, self.sources)?;
            mapping.processors = mapping.processors.filter(|_| mapping.bits.is_none());
            Ok(mapping)
        })?;
        each("processors", &|mapping, node| Ok(mapping.processors(count(node)?)))?;
        // The event list has one processor and nothing to place, however it is crossed.
        for (_, mapping) in setups.iter_mut().filter(|setup| setup.1.protocol == Some(Protocol::EventList)) {
            *mapping = sequential(mapping);
        }
        let mut seen = std::collections::HashSet::new();
        setups.retain(|setup| seen.insert(setup.1.to_ron()));
        Ok(setups)
    }
}

/// The event list, with the costs of `mapping`.
pub(super) fn sequential(mapping: &Mapping) -> Mapping {
    let mut sequential = Mapping::new().protocol(Protocol::EventList).processors(1).emulate(mapping.emulate);
    sequential.costs.work = mapping.costs.work;
    sequential
}
