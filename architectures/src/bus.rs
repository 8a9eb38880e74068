//! A shared bus, as HM²A and the VMEbus have: its parameters, and its queue in an emulated run.

use crate::machine::BusUsage;

/// A transfer holds a bus for `arbitration + per_byte × size`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bus {
    pub arbitration: f64,
    pub per_byte: f64,
}

impl Default for Bus {
    fn default() -> Bus {
        Bus { arbitration: 0.02, per_byte: 0.002 }
    }
}

impl Bus {
    pub(crate) fn transfer_time(self, bytes: usize) -> f64 {
        self.arbitration + self.per_byte * bytes as f64
    }
}

/// An emulated bus. It carries one transfer at a time, first come first served.
#[derive(Default)]
pub(crate) struct BusQueue {
    pub usage: BusUsage,
    free_at: f64,
}

impl BusQueue {
    pub fn new(usage: BusUsage) -> BusQueue {
        BusQueue { usage, free_at: 0.0 }
    }

    /// Queues a transfer that is ready at `now` and holds the bus for `duration`. Returns when the transfer ends.
    pub fn transfer(&mut self, now: f64, duration: f64, bytes: usize) -> f64 {
        self.usage.transfers += 1;
        self.usage.bytes += bytes as u64;
        self.usage.busy += duration;
        self.free_at = self.free_at.max(now) + duration;
        self.free_at
    }
}
