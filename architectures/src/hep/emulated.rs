//! The emulated HEP. Messages make no hops, but pay for their cells, and the streams of a module share its pipeline.

use super::Hep;
use crate::machine::Network;

/// The process execution modules. Processors are dealt to them in turn.
pub(super) struct Modules {
    hep: Hep,
    /// How many of each module's streams are in a turn.
    active: Vec<usize>,
}

impl Modules {
    pub fn new(hep: &Hep, processors: usize) -> Modules {
        Modules { hep: hep.clone(), active: vec![0; hep.modules.unwrap_or(processors.div_ceil(hep.streams))] }
    }
}

impl Network for Modules {
    fn cross(&mut self, _now: f64, _from: usize, _to: usize, _hop: usize, _bytes: usize) -> Option<f64> {
        None
    }

    /// The sender and the receiver each reach `$DONE` and `$MESS` through the switch.
    fn message_overhead(&self) -> f64 {
        2.0 * self.hep.switch_latency
    }

    fn start_turn(&mut self, processor: usize) -> f64 {
        let module = processor % self.active.len();
        self.active[module] += 1;
        (self.active[module] as f64 / self.hep.pipeline as f64).max(1.0)
    }

    fn end_turn(&mut self, processor: usize) {
        let module = processor % self.active.len();
        self.active[module] -= 1;
    }
}
