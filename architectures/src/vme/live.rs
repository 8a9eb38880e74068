//! The live VMEbus: a lock is the bus's arbiter, and an atomic flag is each board's semaphore.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::task::Waker;

use crate::machine::{Batch, BusUsage, Transport};
use crate::threads::lock;

/// What a board can reach only while it is master of the bus.
struct SharedMemory {
    /// The parameter block of each board.
    blocks: Vec<Vec<Batch>>,
    usage: BusUsage,
}

struct Backplane {
    memory: Mutex<SharedMemory>,
    /// For each board, whether its block holds anything.
    semaphores: Vec<AtomicBool>,
    wakers: Vec<Waker>,
}

/// One processor.
struct Board {
    me: usize,
    backplane: Arc<Backplane>,
}

pub(super) fn connect(wakers: &[Waker]) -> Vec<Box<dyn Transport>> {
    let memory = SharedMemory { blocks: wakers.iter().map(|_| Vec::new()).collect(), usage: BusUsage::default() };
    let semaphores = wakers.iter().map(|_| AtomicBool::new(false)).collect();
    let backplane = Arc::new(Backplane { memory: Mutex::new(memory), semaphores, wakers: wakers.to_vec() });
    (0..wakers.len()).map(|me| Box::new(Board { me, backplane: backplane.clone() }) as _).collect()
}

impl Transport for Board {
    fn send(&mut self, batch: Batch) {
        let (to, mut memory) = (batch.destination, lock(&self.backplane.memory));
        memory.usage.count(&batch);
        memory.blocks[to].push(batch);
        self.backplane.semaphores[to].store(true, Ordering::Release);
        drop(memory);
        self.backplane.wakers[to].wake_by_ref();
    }

    fn poll(&mut self, deliver: &mut dyn FnMut(Batch)) -> bool {
        let semaphore = &self.backplane.semaphores[self.me];
        if !semaphore.load(Ordering::Acquire) {
            return false;
        }
        let mut memory = lock(&self.backplane.memory);
        semaphore.store(false, Ordering::Release);
        let batches = std::mem::take(&mut memory.blocks[self.me]);
        batches.iter().for_each(|batch| memory.usage.count(batch));
        drop(memory);
        batches.into_iter().for_each(deliver);
        true
    }

    fn bus_usage(&self) -> Vec<BusUsage> {
        vec![lock(&self.backplane.memory).usage.clone()]
    }
}
