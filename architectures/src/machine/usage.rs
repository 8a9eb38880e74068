//! How much of a machine a run used.

use serde::{Deserialize, Serialize};

use super::Batch;

/// The traffic on one bus.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BusUsage {
    /// 0 for the top bus, and one more for each level down.
    pub level: usize,
    /// The bus's number within its level.
    pub index: usize,
    /// How many messages crossed the bus.
    pub transfers: u64,
    /// The total size of the messages that crossed the bus.
    pub bytes: u64,
    /// How long the bus was held, on an emulated machine.
    pub busy: f64,
}

impl BusUsage {
    /// Counts a batch that crosses the bus of a live machine.
    pub(crate) fn count(&mut self, batch: &Batch) {
        self.transfers += batch.count as u64;
        self.bytes += batch.bytes as u64;
    }
}

/// How much of a machine a run used.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Usage {
    /// When the emulated machine finished; `None` for a live run.
    pub machine_time: Option<f64>,
    /// How long each emulated processor was busy.
    pub busy: Vec<f64>,
    /// The buses of HM²A or the VMEbus, from the top down.
    pub buses: Vec<BusUsage>,
}
