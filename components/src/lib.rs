//! The standard components: queueing networks, logic, and the atomic models of two benchmarks. They use only the
//! public modelling API, and know no file format. A [`Component`] gives a model a name and parameters, by which a
//! file can ask for it. This crate is a part of `devs-run`, whose facade is the stable API.
//!
//! ```
//! let server = devs_components::standard().into_iter().find(|component| component.name() == "Server").unwrap();
//! assert!(server.params().iter().any(|param| param.name() == "service"));
//! ```

mod check;
mod component;
mod devstone;
mod duration;
mod logic;
mod phold;
mod queueing;

pub use component::{Arguments, Component, Parameter};
pub use logic::{FlipFlop, Gate, Logic, Lut, WideGate};

/// Every standard component.
pub fn standard() -> Vec<Component> {
    let benchmarks = devstone::components().into_iter().chain([phold::component()]);
    queueing::components().into_iter().chain(logic::components()).chain(benchmarks).collect()
}
