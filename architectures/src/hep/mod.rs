//! `hep`: the Denelcor HEP, on which messages pass through full/empty cells in shared memory.

mod cell;
mod emulated;
mod handshake;
mod live;

/// What `cell` and `handshake` synchronise with. The tests compile those two files against a model checker's instead.
mod sync {
    pub(super) use std::sync::{Condvar, Mutex, MutexGuard};

    pub(super) use crate::threads::Mailbox;
}

use std::task::Waker;

pub use cell::Cell;

use crate::machine::{Machine, Network, Transport};

/// The Denelcor HEP. A processor is an instruction stream in a process execution module.
#[derive(Clone, Debug, PartialEq)]
pub struct Hep {
    /// `None` for as few as hold the processors.
    pub modules: Option<usize>,
    /// The most streams in one module.
    pub streams: usize,
    /// Up to this many streams of a module run at full speed; more share that rate.
    pub pipeline: usize,
    /// The time of one access to a cell, through the packet switch.
    pub switch_latency: f64,
}

impl Default for Hep {
    fn default() -> Hep {
        Hep { modules: None, streams: 50, pipeline: 8, switch_latency: 0.02 }
    }
}

impl Machine for Hep {
    fn name(&self) -> &str {
        "hep"
    }

    fn connect(&self, wakers: &[Waker]) -> Result<Vec<Box<dyn Transport>>, String> {
        // Told of no nodes, the HEP has a process for each processor.
        self.connect_nodes(&Vec::from_iter(0..wakers.len() as u32), wakers)
    }

    fn network(&self, processors: usize) -> Result<Box<dyn Network>, String> {
        Ok(Box::new(emulated::Modules::new(self, processors)))
    }

    fn connect_nodes(&self, hosts: &[u32], wakers: &[Waker]) -> Result<Vec<Box<dyn Transport>>, String> {
        Ok(live::connect(hosts, wakers))
    }

    fn is_trusted(&self) -> bool {
        true
    }
}
