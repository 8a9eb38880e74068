//! The machines. Each carries opaque messages between nodes, in order for each pair, and gives the nodes turns:
//! live on threads, or emulated on one thread against a cost model. This crate is a part of `devs-run`.

mod emulated;
mod live;
mod machine;
#[cfg(feature = "mpi")]
mod mpi;
mod patience;
mod processor;
mod ranks;
mod topology;

pub use emulated::emulate;
pub use live::{Cell, run_live};
pub use machine::{Bus, BusUsage, Cost, Costs, Hep, Hm2a, Layout, Machine, Sharing, Usage, Vme};
pub use ranks::Ranks;
pub use topology::Topology;
