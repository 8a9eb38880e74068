//! The standard components: queueing networks, logic, and the atomic models of two benchmarks. They use only the
//! public modelling API. This crate is a part of `devs-run`, whose facade is the stable API.
//!
//! ```
//! use devs_language::Loader;
//!
//! let loader = devs_components::standard().into_iter().fold(Loader::new(), Loader::register);
//! let model = loader.load_str("queue.ron", r#"Model(until: 100, top: "Queue", define: {
//!     "Queue": Coupled(
//!         components: {"door": Source, "desk": Server(service: "uniform(0.5, 1)"), "exit": Sink},
//!         couplings: ["door.out -> desk.in", "desk.out -> exit.in"],
//!     ),
//! })"#)?;
//! assert_eq!(model.component_count(), 3);
//! # Ok::<(), devs_language::LoadError>(())
//! ```

mod check;
mod devstone;
mod duration;
mod logic;
mod phold;
mod queueing;

use devs_language::Component;

/// Every standard component, for [`Loader::register`](devs_language::Loader::register).
pub fn standard() -> Vec<Component> {
    let benchmarks = devstone::components().into_iter().chain([phold::component()]);
    queueing::components().into_iter().chain(logic::components()).chain(benchmarks).collect()
}
