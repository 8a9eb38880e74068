//! What a machine is: its shape, its prices, where the nodes sit on it, and how much of it a run used.
//! Prices are in units of the user's choosing. By default one unit is a sweep: the time of one model call.

use devs_node::{WORK_KINDS, Work};
use serde::{Deserialize, Serialize};

/// The price of one piece of work.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Cost {
    Fixed(f64),
    /// Drawn afresh each time, between these bounds.
    Uniform(f64, f64),
    /// Drawn afresh each time, with this mean.
    Exponential(f64),
}

impl Cost {
    pub fn mean(self) -> f64 {
        match self {
            Cost::Fixed(mean) | Cost::Exponential(mean) => mean,
            Cost::Uniform(low, high) => (low + high) / 2.0,
        }
    }
}

/// The prices that every emulated machine has.
#[derive(Clone, Debug, PartialEq)]
pub struct Costs {
    /// By [`Work`].
    pub work: [Cost; WORK_KINDS],
    /// The processor's time to send a message to another processor, and to take one from another.
    pub send: f64,
    pub receive: f64,
    /// The time that such a message is under way, beyond any buses. At 0 it is there for the next sweep.
    pub latency: f64,
    /// The most that is added, at random, to the delay of any message.
    pub jitter: f64,
    /// One use of the shared work queue, which only one processor can use at a time. It must be above 0.
    pub queue_lock: f64,
    /// For drawn costs and jitter.
    pub seed: u64,
}

impl Default for Costs {
    /// Su and Seitz's sweep mode: model calls and null messages take one sweep each, and all else is free.
    fn default() -> Costs {
        let mut work = [Cost::Fixed(0.0); WORK_KINDS];
        work[Work::Transition as usize] = Cost::Fixed(1.0);
        work[Work::Null as usize] = Cost::Fixed(1.0);
        Costs { work, send: 0.0, receive: 0.0, latency: 0.0, jitter: 0.0, queue_lock: 0.05, seed: 0 }
    }
}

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

/// The Hierarchical Multi-Bus Multiprocessor Architecture.
#[derive(Clone, Debug, PartialEq)]
pub struct Hm2a {
    /// From the top down: `[2, 4]` is two clusters of four processing elements. Empty for a shape that fits.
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

/// A master and its slaves on one VMEbus, with a parameter block and a semaphore for each in shared memory.
#[derive(Clone, Debug, PartialEq)]
pub struct Vme {
    pub bus: Bus,
    /// The bus time to set or clear a semaphore.
    pub semaphore: f64,
}

impl Default for Vme {
    fn default() -> Vme {
        Vme { bus: Bus::default(), semaphore: 0.01 }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Machine {
    /// Every processor reaches every other directly.
    #[default]
    Channels,
    Hep(Hep),
    Hm2a(Hm2a),
    Vme(Vme),
    /// A rank for each processor. Emulated, it is `Channels` with the costs of a network.
    Mpi,
}

/// How nodes get processors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    /// Each stays on its host.
    Static,
    /// Reed's shared work queue. With `waiting`, a node that has nothing to do stays off it.
    Dynamic { waiting: bool },
}

#[derive(Clone, Debug)]
pub struct Layout {
    pub processors: usize,
    /// The processor of each node.
    pub hosts: Vec<u32>,
    pub sharing: Sharing,
}

/// The traffic on one bus.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BusUsage {
    /// 0 for the top bus, and one more for each level down.
    pub level: usize,
    /// Its number within its level.
    pub index: usize,
    /// Messages that crossed it.
    pub transfers: u64,
    /// Their total size.
    pub bytes: u64,
    /// How long it was held, on an emulated machine.
    pub busy: f64,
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
