//! The machines. Each carries opaque messages between nodes, in order for each pair, and gives the nodes turns:
//! live on threads, or emulated on one thread against a cost model. This crate is a part of `devs-run`.
//!
//! A module imports only from earlier lines:
//!
//! 1. `machine`, the traits that a machine implements; and `threads`, the thread pool and its idle strategy.
//! 2. `scheduler`, which gives a processor's nodes their turns; and `bus`, which HM²A and the VMEbus share.
//! 3. `live` and `emulator`, the two loops that run any machine.
//! 4. `channels`.
//! 5. `hep`, `hm2a`, `vme`, `mpi` and `work_queue`, each with its live and emulated halves.
//! 6. `launch`, which starts a protocol's nodes on a machine.

mod bus;
mod channels;
mod emulator;
mod hep;
mod hm2a;
mod launch;
mod live;
mod machine;
mod mpi;
mod scheduler;
mod threads;
mod vme;
mod work_queue;

pub use self::mpi::{Mpi, Ranks};
pub use bus::Bus;
pub use channels::Channels;
pub use emulator::{Cost, Costs};
pub use hep::{Cell, Hep};
pub use hm2a::Hm2a;
pub use launch::{emulate, run_live};
pub use machine::{Batch, BusUsage, Machine, Network, Transport, Usage};
pub use scheduler::{Layout, Sharing};
pub use vme::Vme;

/// The MPI bindings, for tests that play a program that uses MPI itself.
#[cfg(feature = "mpi")]
#[doc(hidden)]
pub use ::mpi as rsmpi;
