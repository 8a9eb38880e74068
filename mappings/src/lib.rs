//! Joins protocols to machines: `Mapping = protocol × architecture × placement`, and the runs, replications and
//! comparisons that use one. This crate is a part of `devs-run`, whose facade is the stable API.

mod auto;
mod choices;
mod file;
mod mapping;
mod placement;
mod plan;
mod ranks;
mod replications;
mod run;
mod study;
mod verify;

pub use choices::{Architecture, Grain, Placement, Protocol};
pub use mapping::Mapping;
pub use placement::cut_couplings;
pub use replications::{Estimate, Replications};
pub use run::{Execution, Results, Run, TraceFormat};
pub use study::{Conclusion, Study};
pub use verify::{Reference, covering_mappings};
