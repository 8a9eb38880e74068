//! The emulated HM²A: a message queues for each bus on its way, and is delayed at each bridge between two buses.

use super::{Hm2a, Topology};
use crate::bus::BusQueue;
use crate::machine::{BusUsage, Network};

pub(super) struct Buses {
    hm2a: Hm2a,
    topology: Topology,
    queues: Vec<BusQueue>,
}

impl Buses {
    pub fn new(hm2a: &Hm2a, processors: usize) -> Buses {
        let topology = Topology::new(&hm2a.fan_outs, processors);
        Buses { hm2a: hm2a.clone(), queues: topology.buses().into_iter().map(BusQueue::new).collect(), topology }
    }
}

impl Network for Buses {
    fn cross(&mut self, now: f64, from: usize, to: usize, hop: usize, bytes: usize) -> Option<f64> {
        let (number, _) = self.topology.hop(from, to, hop)?;
        let bus = if self.topology.is_local(number) { self.hm2a.local_bus } else { self.hm2a.cluster_bus };
        let bridge = self.topology.hop(from, to, hop + 1).map_or(0.0, |_| self.hm2a.bridge_delay);
        Some(self.queues[number].transfer(now, bus.transfer_time(bytes), bytes) + bridge)
    }

    fn bus_usage(&self) -> Vec<BusUsage> {
        self.queues.iter().map(|queue| queue.usage.clone()).collect()
    }
}
