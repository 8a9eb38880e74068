//! What every other part is written in: time, values, ports, events, random streams, statistics and stamps.

pub(crate) mod digest;
pub mod distribution;
mod error;
pub mod event;
pub mod memory;
pub mod port;
pub mod random;
pub mod schema;
pub mod settings;
pub mod shape;
pub mod stamp;
pub mod statistics;
pub mod suggest;
pub mod time;
pub mod unit;
pub mod value;

pub use distribution::Distribution;
pub use error::{BuildError, Fault, RunError};
pub use port::{Input, Output, Port};
pub use random::Random;
pub use settings::{Limits, Semantics, Settings};
pub use statistics::{Level, Statistic, Tally};
pub use time::Time;
pub use unit::{Origin, Unit};
pub use value::Value;
