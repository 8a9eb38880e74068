//! What can go wrong in building a model and in running it.

use serde::{Deserialize, Serialize};

use super::Time;

/// Why a component failed. Of two faults in one phase of a step, the lesser is the one reported.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Fault {
    pub component: u32,
    /// The port of a false hint, which is found before δ runs; `u32::MAX` for any other fault.
    pub rank: u32,
    pub message: String,
}

/// A model that cannot be built: a port that does not exist, a name used twice, a limit passed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct BuildError(pub(crate) String);

/// Why a run did not finish.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// A component failed: a livelock, a bad delay, a broken promise or a panic.
    #[error("{component} failed at time {time}: {message}")]
    #[non_exhaustive]
    Model {
        /// The component's path.
        component: String,
        /// The model time of the failing step.
        time: Time,
        /// What went wrong.
        message: String,
    },
    /// The run was asked for something that cannot be: an unknown port, an impossible mapping.
    #[error("{0}")]
    Refused(String),
    /// A trace or output file could not be written.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl RunError {
    #[doc(hidden)]
    pub fn model(component: String, time: Time, message: String) -> RunError {
        RunError::Model { component, time, message }
    }

    /// Adds the seed that repeats a model's failure.
    #[doc(hidden)]
    pub fn in_replication(mut self, number: usize, seed: u64) -> RunError {
        if let RunError::Model { message, .. } = &mut self {
            message.push_str(&format!(" (in replication {number}, whose seed is {seed})"));
        }
        self
    }
}
