//! `hm2a`: clusters of processing elements on local buses, joined level by level by bridges and further buses.

mod emulated;
mod live;
mod topology;

use std::task::Waker;

use topology::Topology;

use crate::bus::Bus;
use crate::machine::{Machine, Network, Transport};

/// The Hierarchical Multi-Bus Multiprocessor Architecture.
#[derive(Clone, Debug, PartialEq)]
pub struct Hm2a {
    /// The shape from the top down: `[2, 4]` is two clusters of four elements. Empty for as many fours as needed.
    pub fan_outs: Vec<usize>,
    pub local_bus: Bus,
    /// Each bus between clusters.
    pub cluster_bus: Bus,
    /// The time to cross from one bus to the next.
    pub bridge_delay: f64,
}

impl Default for Hm2a {
    fn default() -> Hm2a {
        Hm2a { fan_outs: Vec::new(), local_bus: Bus::default(), cluster_bus: Bus::default(), bridge_delay: 0.05 }
    }
}

impl Hm2a {
    /// How many processing elements are under one bus of each level, from the top down.
    pub fn cluster_sizes(&self, processors: usize) -> Vec<usize> {
        Topology::new(&self.fan_outs, processors).spans()
    }
}

impl Machine for Hm2a {
    fn name(&self) -> &str {
        "hm2a"
    }

    fn connect(&self, wakers: &[Waker]) -> Result<Vec<Box<dyn Transport>>, String> {
        Ok(live::connect(Topology::new(&self.fan_outs, wakers.len()), wakers))
    }

    fn network(&self, processors: usize) -> Result<Box<dyn Network>, String> {
        Ok(Box::new(emulated::Buses::new(self, processors)))
    }

    fn is_trusted(&self) -> bool {
        true
    }
}
