//! The emulated VMEbus: every message queues for the one bus twice.

use super::Vme;
use crate::bus::BusQueue;
use crate::machine::{BusUsage, Network};

pub(super) struct Backplane {
    vme: Vme,
    queue: BusQueue,
}

impl Backplane {
    pub fn new(vme: &Vme) -> Backplane {
        Backplane { vme: vme.clone(), queue: BusQueue::default() }
    }
}

impl Network for Backplane {
    /// In hop 0 the caller writes the block and sets the semaphore. In hop 1 the callee reads the block and clears
    /// the semaphore.
    fn cross(&mut self, now: f64, _from: usize, _to: usize, hop: usize, bytes: usize) -> Option<f64> {
        (hop < 2).then(|| self.queue.transfer(now, self.vme.bus.transfer_time(bytes) + self.vme.semaphore, bytes))
    }

    fn bus_usage(&self) -> Vec<BusUsage> {
        vec![self.queue.usage.clone()]
    }
}
