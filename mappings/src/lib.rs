//! Joins protocols to machines: `Mapping = protocol × architecture × placement`, and the runs and replications that
//! use a mapping. This crate is a part of `devs-run`, whose facade is the stable API.
//!
//! A module imports only from earlier lines:
//!
//! 1. `choices` and `origin`: the names that a user picks from, and where in a file a pick was made.
//! 2. `mapping`, what the user asked for; and `placement`, the algorithms that give each component a processor.
//! 3. `auto`, which chooses a protocol; and `ranks`, which runs one across MPI ranks.
//! 4. `plan`, which settles all that a mapping left open.
//! 5. `memory`, `oscillation` and `unreached`, which watch for what would spoil a run; and then `run`.
//! 6. `replications`.

mod auto;
mod choices;
mod mapping;
mod memory;
mod origin;
mod oscillation;
mod placement;
mod plan;
mod ranks;
mod replications;
mod run;
mod unreached;

pub use choices::{Architecture, Grain, Placement, Protocol};
pub use mapping::{Mapping, file};
pub use placement::cut_couplings;
pub use ranks::hash;
pub use replications::{Estimate, Replications};
pub use run::{Execution, Results, Run, TraceFormat};
pub use unreached::unreached;
