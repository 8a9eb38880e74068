//! `vme`: a master and its slaves on one bus. A caller wins the bus, puts its parameters in the callee's block of
//! shared memory, and sets the callee's semaphore. The callee sees that, wins the bus, and reads them.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard};

use devs_node::Message;

use super::{Crew, Port};
use crate::BusUsage;
use crate::processor::Packet;

/// All that can be reached only over the bus.
struct SharedMemory<M> {
    blocks: Vec<Vec<Packet<M>>>,
    usage: BusUsage,
}

pub(super) struct Backplane<M> {
    /// The lock is the arbiter.
    memory: Mutex<SharedMemory<M>>,
    semaphores: Vec<AtomicBool>,
}

pub(super) struct Board<'a, M> {
    slot: usize,
    backplane: &'a Backplane<M>,
    crew: &'a Crew,
}

impl<M: Message> Backplane<M> {
    pub fn new(boards: usize) -> Backplane<M> {
        let memory = SharedMemory { blocks: (0..boards).map(|_| Vec::new()).collect(), usage: BusUsage::default() };
        Backplane { memory: Mutex::new(memory), semaphores: (0..boards).map(|_| AtomicBool::new(false)).collect() }
    }

    pub fn ports<'a>(&'a self, crew: &'a Crew) -> Vec<Board<'a, M>> {
        (0..crew.size()).map(|slot| Board { slot, backplane: self, crew }).collect()
    }

    fn arbitrate(&self) -> MutexGuard<'_, SharedMemory<M>> {
        self.memory.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    pub fn usage(&self) -> BusUsage {
        self.arbitrate().usage.clone()
    }
}

fn count<M: Message>(usage: &mut BusUsage, packets: &[Packet<M>]) {
    usage.transfers += packets.len() as u64;
    usage.bytes += packets.iter().map(|packet| packet.message.bytes() as u64).sum::<u64>();
}

impl<M: Message> Port<M> for Board<'_, M> {
    fn send(&mut self, to: usize, mut packets: Vec<Packet<M>>) {
        let mut memory = self.backplane.arbitrate();
        count(&mut memory.usage, &packets);
        memory.blocks[to].append(&mut packets);
        self.backplane.semaphores[to].store(true, Ordering::Release);
        drop(memory);
        self.crew.wake(to);
    }

    fn poll(&mut self, deliver: impl FnMut(Packet<M>)) -> bool {
        let semaphore = &self.backplane.semaphores[self.slot];
        if !semaphore.load(Ordering::Acquire) {
            return false;
        }
        let mut memory = self.backplane.arbitrate();
        semaphore.store(false, Ordering::Release);
        let packets = std::mem::take(&mut memory.blocks[self.slot]);
        count(&mut memory.usage, &packets);
        drop(memory);
        packets.into_iter().for_each(deliver);
        true
    }
}
