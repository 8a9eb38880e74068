//! Building a model: atomic and coupled models as users write them, and the finished [`Model`].

mod atomic;
mod coupled;
mod finalise;
mod initial;
mod numbering;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

pub use atomic::{Atomic, Bag, Context, Outputs};
pub use coupled::{Child, Coupled, Row, Submodel};
pub use finalise::Finaliser;
use initial::InitialStates;
pub use initial::Maker;

use crate::base::schema::Schemas;
use crate::base::{BuildError, Limits, Settings, Time, Value, suggest};
use crate::kernel::{Interest, Kernel};
use crate::structure::{self, Component, Structure};

/// A model that is ready to run, any number of times and on any mapping. Clones share it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Model {
    #[doc(hidden)]
    pub structure: Arc<Structure>,
    states: Arc<InitialStates>,
    /// The settings that runs of the model use.
    pub settings: Settings,
    /// The files that the model was read from.
    #[doc(hidden)]
    pub files: Vec<std::path::PathBuf>,
    /// A hash of the files' text, and of the parameters that were set.
    #[doc(hidden)]
    pub source_hash: Option<u64>,
    /// What the files have that is allowed but is seldom meant, each with its place.
    #[doc(hidden)]
    pub warnings: Vec<String>,
    /// The enums and records of the files, by which an input table's values are checked.
    #[doc(hidden)]
    pub schemas: Schemas,
}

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

    /// With a `maker`, `top` has no initial states, and each kernel has the maker make the states that it needs.
    #[doc(hidden)]
    pub fn deferring(top: Coupled, limits: Limits, maker: Option<Maker>) -> Result<Model, BuildError> {
        let (mut structure, states) = numbering::number(top, &limits, maker).map_err(BuildError)?;
        structure.routes = structure::flatten(&structure, &limits).map_err(BuildError)?.into();
        Ok(Model {
            structure: Arc::new(structure),
            states: Arc::new(states),
            settings: Settings { limits, ..Settings::default() },
            files: Vec::new(),
            source_hash: None,
            warnings: Vec::new(),
            schemas: Schemas::new(),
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

    /// How many atomic components the model has.
    pub fn component_count(&self) -> usize {
        self.structure.components.len()
    }

    /// Whether the components that have shape number `shape` are of the Rust type `A`.
    #[doc(hidden)]
    pub fn shape_is<A: Atomic>(&self, shape: usize) -> bool {
        self.states.groups[self.structure.shape_groups[shape] as usize].key().0 == std::any::TypeId::of::<Vec<A>>()
    }

    /// A kernel that has `components`, given in rising order, in their initial states.
    #[doc(hidden)]
    pub fn kernel(&self, interest: Interest, components: impl ExactSizeIterator<Item = u32> + Clone) -> Kernel {
        let made = self.states.make(&self.structure, components.clone());
        let state = |local, id| self.states.get(&self.structure, made.as_ref(), local, id);
        Kernel::new(&self.structure, &self.settings, interest, components, state)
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
                let state = self.states.groups[structure.shape_groups[*shape as usize] as usize].describe(*slot);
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
