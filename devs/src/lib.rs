//! The DEVS formalism: time, values, atomic and coupled models, flattening, and the transition kernel
//! that every protocol shares. This crate is a part of `devs-run`, whose facade is the stable API.

pub mod atomic;
pub mod coupled;
pub mod distribution;
pub mod error;
pub mod kernel;
pub mod model;
pub mod port;
pub mod random;
pub mod seal;
pub mod settings;
pub mod shape;
pub mod stamp;
pub mod statistics;
pub mod suggest;
pub mod time;
pub mod trace;
pub mod value;

pub use atomic::{Atomic, Bag, Context, Outputs};
pub use coupled::{Child, Coupled, Row};
pub use distribution::Distribution;
pub use error::{BuildError, RunError};
pub use model::Model;
pub use port::{Input, Output, Port};
pub use random::Random;
pub use settings::{Limits, Semantics, Settings};
pub use statistics::{Level, Statistic, Tally};
pub use time::Time;
pub use value::Value;
