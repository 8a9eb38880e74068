//! `mpi`: each rank of an MPI job is a processor. Ranks are processes and not threads, so a live run goes through
//! [`Ranks::run`] and has no transports. Emulated, the machine is `channels` with the costs of a network.

mod launcher;
#[cfg(feature = "mpi")]
mod library;
mod ranks;

use std::task::Waker;

pub use ranks::Ranks;

use crate::channels::Channels;
use crate::machine::{Machine, Network, Transport};

/// The machine of MPI ranks. It has no parameters.
#[derive(Clone, Copy, Debug)]
pub struct Mpi;

impl Machine for Mpi {
    fn name(&self) -> &str {
        "mpi"
    }

    fn connect(&self, _wakers: &[Waker]) -> Result<Vec<Box<dyn Transport>>, String> {
        Err("ranks are processes, not threads".into())
    }

    fn network(&self, processors: usize) -> Result<Box<dyn Network>, String> {
        Channels.network(processors)
    }

    fn is_trusted(&self) -> bool {
        true
    }
}
