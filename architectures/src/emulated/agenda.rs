//! The emulator's own event list.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Things by time. At one time they come in the order added, except that the late ones come last: a processor
/// that is free at a time sees every message that arrives at it.
pub(super) struct Agenda<T> {
    /// A time's bits order as the time does, since it is never negative.
    heap: BinaryHeap<Reverse<(u64, u64, u32)>>,
    things: Vec<Option<T>>,
    vacant: Vec<u32>,
    added: u64,
}

impl<T> Default for Agenda<T> {
    fn default() -> Agenda<T> {
        Agenda { heap: BinaryHeap::new(), things: Vec::new(), vacant: Vec::new(), added: 0 }
    }
}

impl<T> Agenda<T> {
    fn insert(&mut self, time: f64, late: bool, thing: T) {
        let slot = self.vacant.pop().unwrap_or_else(|| {
            self.things.push(None);
            self.things.len() as u32 - 1
        });
        self.things[slot as usize] = Some(thing);
        self.added += 1;
        self.heap.push(Reverse((time.to_bits(), u64::from(late) << 63 | self.added, slot)));
    }

    pub fn add(&mut self, time: f64, thing: T) {
        self.insert(time, false, thing);
    }

    pub fn add_late(&mut self, time: f64, thing: T) {
        self.insert(time, true, thing);
    }

    pub fn next(&mut self) -> Option<(f64, T)> {
        let Reverse((time, _, slot)) = self.heap.pop()?;
        self.vacant.push(slot);
        Some((f64::from_bits(time), self.things[slot as usize].take()?))
    }
}
