//! A finished model: its hierarchy, its numbered components in their initial states, and its flat routes.

mod graph;
mod numbering;
mod resolve;
pub mod routes;

use std::fmt::Write;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

pub use graph::{CouplingGraph, Vertex};
use routes::{Routes, Target};

use crate::coupled::{End, Fan, NO_INDEX};
use crate::kernel::{Fault, Group};
use crate::random::PathHash;
use crate::shape::Shape;
use crate::{Atomic, BuildError, Coupled, Limits, RunError, Settings, Time, Value, suggest};

/// A model that is ready to run, any number of times and on any mapping. Clones share it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Model {
    #[doc(hidden)]
    pub structure: Arc<Structure>,
    /// The settings that runs of it use.
    pub settings: Settings,
    /// The files that it was read from.
    #[doc(hidden)]
    pub files: Vec<std::path::PathBuf>,
    /// A hash of their text, and of the parameters that were set.
    #[doc(hidden)]
    pub source_hash: Option<u64>,
    /// What its files have that is allowed but is seldom meant, each with its place.
    #[doc(hidden)]
    pub warnings: Vec<String>,
}

/// Given serial numbers in rising order, makes a model with just those atomic components as its children.
pub type Maker = Box<dyn Fn(&[u32]) -> Coupled + Send + Sync>;

/// A value for an input port of the top model.
#[derive(Clone, Debug, PartialEq)]
pub struct InputRow {
    pub time: Time,
    pub port: u32,
    pub value: Value,
}

impl Model {
    /// Checks and flattens `top`.
    pub fn new(top: Coupled) -> Result<Model, BuildError> {
        Model::with_limits(top, Limits::default())
    }

    /// As [`Model::new`], for a model that needs other limits.
    pub fn with_limits(top: Coupled, limits: Limits) -> Result<Model, BuildError> {
        Model::deferring(top, limits, None)
    }

    /// With a `maker`, `top` has no initial states, and each run has those made that it needs.
    #[doc(hidden)]
    pub fn deferring(top: Coupled, limits: Limits, maker: Option<Maker>) -> Result<Model, BuildError> {
        let mut structure = numbering::number(top, &limits, maker).map_err(BuildError)?;
        structure.routes = resolve::resolve(&structure, &limits).map_err(BuildError)?.into();
        Ok(Model {
            structure: Arc::new(structure),
            settings: Settings { limits, ..Settings::default() },
            files: Vec::new(),
            source_hash: None,
            warnings: Vec::new(),
        })
    }

    /// A lone atomic model, with `name` as its path and its ports as the model's.
    pub fn atomic(name: &str, atomic: impl Atomic) -> Result<Model, BuildError> {
        let mut top = Coupled::new(name);
        top.add(name, atomic);
        top.expose_only_child();
        Model::new(top)
    }

    /// The name of the top model.
    pub fn name(&self) -> &str {
        &self.structure.top().definition
    }

    /// How many atomic components it has.
    pub fn component_count(&self) -> usize {
        self.structure.components.len()
    }

    #[doc(hidden)]
    pub fn input_row(&self, time: Time, port: &str, value: Value) -> Result<InputRow, String> {
        let inputs = &self.structure.top().inputs;
        let Some((number, info)) = inputs.find_text(port).and_then(|number| Some((number, inputs.get(number)?))) else {
            return Err(format!("{} has no input `{port}`{}", self.name(), suggest::hint(port, inputs.names())));
        };
        let value = info.kind.admit(value).map_err(|error| format!("input `{port}`: {error}"))?;
        self.check_input(time, number).map(|()| InputRow { time, port: number, value })
    }

    /// Tells this model from any other that the same program could hold.
    #[doc(hidden)]
    pub fn fingerprint(&self) -> u64 {
        let (structure, mut hasher) = (&self.structure, DefaultHasher::new());
        (self.source_hash, &structure.shapes, structure.components.len()).hash(&mut hasher);
        if self.source_hash.is_none() {
            structure
                .levels
                .iter()
                .for_each(|level| (&level.couplings, &level.fans, &level.components).hash(&mut hasher));
            for Component { name, shape, slot } in &structure.components {
                let state = structure.groups[structure.shape_groups[*shape as usize] as usize].describe(*slot);
                (structure.path_hash(*name), shape, state.to_string()).hash(&mut hasher);
            }
        }
        hasher.finish()
    }

    /// Whether a row may arrive on input number `port` at `time`.
    #[doc(hidden)]
    pub fn check_input(&self, time: Time, port: u32) -> Result<(), String> {
        if time == Time::INF {
            Err("an input needs a finite time".into())
        } else if !self.structure.routes.admits(self.structure.routes.input(port), None) {
            let name = self.structure.top().inputs.name(port);
            Err(format!("input `{name}` feeds a `[*]` coupling, and a value from outside has no index"))
        } else {
            Ok(())
        }
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Model({}, {} components)", self.name(), self.component_count())
    }
}

/// A child's name and place.
#[derive(Clone, Copy, Debug)]
pub struct Label {
    /// The level that it is a child of.
    pub parent: u32,
    pub position: u32,
    name: u32,
    index: u32,
}

/// An atomic component.
pub struct Component {
    pub name: Label,
    pub shape: u32,
    /// Its place in its group, or else its serial number for the maker.
    pub(crate) slot: u32,
}

/// A child of a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Atomic(u32),
    Coupled(u32),
}

/// A coupled model. Levels are numbered depth-first, the top one 0.
pub struct Level {
    /// `None` for the top.
    pub name: Option<Label>,
    pub shape: Shape,
    /// In numbering order.
    pub children: Vec<Part>,
    /// Sorted by source, and otherwise as written.
    pub couplings: Arc<Vec<(End, End)>>,
    pub fans: Vec<Fan>,
    /// The components inside it, at any depth.
    pub components: std::ops::Range<u32>,
    /// Of its path and the dot that follows.
    hash: PathHash,
}

impl Level {
    /// The couplings that start at `from`, as written.
    pub fn couplings_from(&self, from: End) -> &[(End, End)] {
        let rest = &self.couplings[self.couplings.partition_point(|coupling| coupling.0 < from)..];
        &rest[..rest.partition_point(|coupling| coupling.0 == from)]
    }

    /// The input port that `address` picks from fan number `fan`.
    pub fn pick(&self, fan: u32, address: u32) -> Option<End> {
        let fan = &self.fans[fan as usize];
        fan.binary_search_by_key(&address, |member| member.0).ok().map(|at| fan[at].1)
    }
}

/// All that runs of a model share.
#[derive(Default)]
pub struct Structure {
    pub components: Vec<Component>,
    pub levels: Vec<Level>,
    pub shapes: Vec<Shape>,
    pub routes: Arc<Routes>,
    pub(crate) shape_groups: Vec<u32>,
    pub(crate) groups: Vec<Box<dyn Group>>,
    pub(crate) maker: Option<Maker>,
    names: Vec<Arc<str>>,
}

impl Structure {
    pub fn top(&self) -> &Shape {
        &self.levels[0].shape
    }

    /// What all the outputs of a component are coupled to. An addressed coupling is given as its table.
    #[inline]
    pub fn targets_of(&self, sender: u32) -> impl Iterator<Item = &Target> {
        self.routes.outputs(sender).flatten()
    }

    pub fn shape(&self, component: u32) -> &Shape {
        &self.shapes[self.components[component as usize].shape as usize]
    }

    pub(crate) fn group(&self, component: u32) -> usize {
        self.shape_groups[self.components[component as usize].shape as usize] as usize
    }

    pub fn part_shape(&self, part: Part) -> &Shape {
        match part {
            Part::Atomic(component) => self.shape(component),
            Part::Coupled(level) => &self.levels[level as usize].shape,
        }
    }

    /// `None` for the top.
    pub fn label(&self, part: Part) -> Option<Label> {
        match part {
            Part::Atomic(component) => Some(self.components[component as usize].name),
            Part::Coupled(level) => self.levels[level as usize].name,
        }
    }

    /// A name without its last index, and that index.
    pub fn stem(&self, label: Label) -> (&str, Option<u32>) {
        (&self.names[label.name as usize], (label.index != NO_INDEX).then_some(label.index))
    }

    /// The last part of a path.
    pub fn leaf_name(&self, label: Label) -> String {
        match self.stem(label) {
            (stem, Some(index)) => format!("{stem}[{index}]"),
            (stem, None) => stem.to_string(),
        }
    }

    /// The child names from the top down, joined by dots. The top's own path is empty.
    pub fn part_path(&self, part: Part) -> String {
        let labels = std::iter::successors(self.label(part), |label| self.levels[label.parent as usize].name);
        let mut path = String::new();
        for (depth, label) in labels.collect::<Vec<_>>().into_iter().rev().enumerate() {
            let _ = write!(path, "{}{}", if depth > 0 { "." } else { "" }, self.leaf_name(label));
        }
        path
    }

    pub fn path(&self, component: u32) -> String {
        self.part_path(Part::Atomic(component))
    }

    pub fn path_hash(&self, label: Label) -> PathHash {
        let (stem, index) = self.stem(label);
        let hash = self.levels[label.parent as usize].hash.then(stem.as_bytes());
        let Some(mut index) = index else { return hash };
        let (mut digits, mut first) = ([b'0'; 10], 10);
        while first == 10 || index > 0 {
            first -= 1;
            digits[first] += (index % 10) as u8;
            index /= 10;
        }
        hash.then(b"[").then(&digits[first..]).then(b"]")
    }

    /// The fault of a value that arrives on a port that was promised to be quiet.
    pub fn false_hint(&self, component: u32, port: u32) -> Fault {
        let name = self.shape(component).inputs.name(port);
        let message = format!("false hint: a value arrived on port `{name}` while it was ignored or deactivated");
        Fault { component, rank: port, message }
    }

    pub fn error(&self, time: Time, fault: &Fault) -> RunError {
        RunError::Model { component: self.path(fault.component), time, message: fault.message.clone() }
    }
}
