//! The DEVS formalism: time, values, atomic and coupled models, flattening, and the transition kernel
//! that every protocol shares. This crate is a part of `devs-run`, whose facade is the stable API.
//!
//! Each folder imports only those before it: `base`, `structure`, `kernel`, `model`, `trace`.

mod base;
pub mod kernel;
pub mod model;
pub mod structure;
pub mod trace;

pub use base::*;
pub use model::{Atomic, Bag, Child, Context, Coupled, Model, Outputs, Row};
