//! The buses of an emulated machine. Each carries one transfer at a time, first come first served.

use crate::{Bus, BusUsage, Machine, Topology};

pub(super) struct Network<'a> {
    machine: &'a Machine,
    topology: Topology,
    usage: Vec<BusUsage>,
    free_at: Vec<f64>,
}

impl Network<'_> {
    pub fn new(machine: &Machine, processors: usize) -> Network<'_> {
        let topology = Topology::new(if let Machine::Hm2a(hm2a) = machine { &hm2a.fan_outs } else { &[] }, processors);
        let usage = match machine {
            Machine::Hm2a(_) => topology.buses(),
            Machine::Vme(_) => vec![BusUsage::default()],
            Machine::Channels | Machine::Hep(_) | Machine::Mpi => Vec::new(),
        };
        Network { machine, topology, free_at: vec![0.0; usage.len()], usage }
    }

    /// Takes a message over hop number `hop`, and returns when it is ready for the next; `None` if it has arrived.
    pub fn cross(&mut self, now: f64, from: usize, to: usize, hop: usize, bytes: usize) -> Option<f64> {
        let transfer = |bus: Bus| bus.arbitration + bus.per_byte * bytes as f64;
        let (bus, held, delay) = match self.machine {
            Machine::Hm2a(hm2a) => {
                let (bus, _) = self.topology.hop(from, to, hop)?;
                let bridge = self.topology.hop(from, to, hop + 1).map_or(0.0, |_| hm2a.bridge_delay);
                (bus, transfer(if self.topology.is_local(bus) { hm2a.local_bus } else { hm2a.cluster_bus }), bridge)
            }
            // The caller writes the block and sets the semaphore; the callee reads it and clears the semaphore.
            Machine::Vme(vme) if hop < 2 => (0, transfer(vme.bus) + vme.semaphore, 0.0),
            _ => return None,
        };
        let usage = &mut self.usage[bus];
        (usage.transfers, usage.bytes, usage.busy) =
            (usage.transfers + 1, usage.bytes + bytes as u64, usage.busy + held);
        self.free_at[bus] = self.free_at[bus].max(now) + held;
        Some(self.free_at[bus] + delay)
    }

    pub fn usage(self) -> Vec<BusUsage> {
        self.usage
    }
}
