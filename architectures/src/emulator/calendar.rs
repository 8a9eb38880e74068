//! The emulator's own event list, in machine time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::scheduler::{Slab, Slot};

/// Events in order of time. Events at one time come in the order added, except that those added as late come last.
/// That lets a processor that is free at a time see every message that arrives at that time.
pub(crate) struct Calendar<T> {
    /// (time, order, event). A time is kept as its bits, which sort as the time does since it is never negative.
    heap: BinaryHeap<Reverse<(u64, u64, Slot)>>,
    events: Slab<T>,
    added: u64,
}

impl<T> Default for Calendar<T> {
    fn default() -> Calendar<T> {
        Calendar { heap: BinaryHeap::new(), events: Slab::default(), added: 0 }
    }
}

impl<T> Calendar<T> {
    fn insert(&mut self, time: f64, late: bool, event: T) {
        self.added += 1;
        self.heap.push(Reverse((time.to_bits(), u64::from(late) << 63 | self.added, self.events.insert(event))));
    }

    pub fn add(&mut self, time: f64, event: T) {
        self.insert(time, false, event);
    }

    pub fn add_late(&mut self, time: f64, event: T) {
        self.insert(time, true, event);
    }

    /// Removes the first event, and returns it with its time.
    ///
    /// # Panics
    /// If there is none. The emulator asks only while a node is unfinished, so the protocol has then deadlocked.
    pub fn pop(&mut self) -> (f64, T) {
        let Reverse((time, _, slot)) = self.heap.pop().expect("every node waits, and no message is on its way");
        (f64::from_bits(time), self.events.remove(slot))
    }
}
