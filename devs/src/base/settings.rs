//! What a run is asked to do, whatever it is mapped onto.

use serde::{Deserialize, Serialize};

use crate::base::{Origin, Time, Unit};

/// How events that fall at one time are ordered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Semantics {
    /// All ready components fire together.
    #[default]
    Parallel,
    /// Only the lowest-numbered ready component fires in a step.
    Classic,
}

/// The experiment. Two runs of one model with equal settings and inputs are identical.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    /// How events that fall at one time are ordered.
    pub semantics: Semantics,
    /// The last time that runs. With `None` the run goes on until nothing is left to do.
    pub until: Option<Time>,
    /// Picks every component's random stream.
    pub seed: u64,
    /// Statistics ignore everything before this time.
    pub warm_up: Time,
    /// Guards against runaway models.
    pub limits: Limits,
    /// What one unit of model time stands for. Tables, waveforms and plots follow it. Setting it converts none of the
    /// model's times, so a model file's unit is changed through `Loader::unit`.
    #[serde(default)]
    pub unit: Option<Unit>,
    /// The date and time at which model time is 0, from which the dates in tables are counted.
    #[serde(default)]
    pub origin: Option<Origin>,
}

macro_rules! limits {
    ($(#[doc = $doc:literal] $name:ident = $default:expr,)*) => {
        /// Guards against runaway models. Each is far above real use, and can be raised.
        #[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(default)]
        #[non_exhaustive]
        pub struct Limits {
            $(#[doc = $doc] pub $name: u64,)*
        }

        impl Default for Limits {
            fn default() -> Limits {
                Limits { $($name: $default,)* }
            }
        }

        impl Limits {
            /// Each limit's name, meaning and value.
            #[doc(hidden)]
            pub fn entries(&mut self) -> Vec<(&'static str, &'static str, &mut u64)> {
                vec![$((stringify!($name), $doc.trim_ascii(), &mut self.$name),)*]
            }
        }
    };
}

limits! {
    /// Bytes in one model file, netlist or input table.
    file_size = 1 << 30,
    /// Brackets or operators nested in one value or action.
    nesting = 200,
    /// Coupled models nested inside each other.
    depth = 100_000,
    /// Files included by one model.
    includes = 1_000,
    /// Components in one model, coupled ones included.
    components = 10_000_000,
    /// Couplings in one model, as written and once flattened.
    couplings = 50_000_000,
    /// Items in one list or bag, and bytes in one text.
    list_size = 10_000_000,
    /// Lists and records nested in one value that a model makes.
    value_depth = 200,
    /// Items and bytes of text in one value, with those of all the lists and records inside it.
    value_size = 100_000_000,
    /// Rounds of loops in one action.
    action_steps = 100_000_000,
    /// Transitions of one component at one instant; more is a livelock.
    instant_transitions = 1_000_000,
    /// Bytes of memory that the process may hold during a run; 0 for most of what the system allows it.
    memory = 0,
}

/// The end of every message about a limit.
pub fn past_limit(name: &str, value: u64) -> String {
    format!("the limit `{name}` is {value} (raise it with --limit {name}=N)")
}
