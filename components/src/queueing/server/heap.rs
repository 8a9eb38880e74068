//! The times at which a station's busy servers are next free.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use devs_core::Time;
use devs_core::value::Deque;
use serde::Serialize;

/// The most times that are kept in a plain heap, which every checkpoint copies whole.
const FEW: usize = 32;

/// A binary heap of times, the earliest first. Both forms keep their items in the same order, which traces show.
#[derive(Clone, Serialize)]
#[serde(untagged)]
pub(super) enum Heap {
    Few(BinaryHeap<Reverse<Time>>),
    /// For a station with so many servers that the number of busy ones can go on growing.
    Many(Box<Deque<Time>>),
}

impl Heap {
    pub fn new() -> Heap {
        Heap::Few(BinaryHeap::new())
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Heap::Few(heap) => heap.len(),
            Heap::Many(times) => times.len(),
        }
    }

    #[inline]
    pub fn earliest(&self) -> Option<Time> {
        match self {
            Heap::Few(heap) => heap.peek().map(|time| time.0),
            Heap::Many(times) => times.get(0).copied(),
        }
    }

    #[inline]
    pub fn push(&mut self, time: Time) {
        match self {
            Heap::Few(heap) if heap.len() < FEW => heap.push(Reverse(time)),
            _ => self.push_among_many(time),
        }
    }

    #[cold]
    fn push_among_many(&mut self, time: Time) {
        if let Heap::Few(heap) = self {
            *self = Heap::Many(Box::new(heap.as_slice().iter().map(|time| time.0).collect()));
        }
        if let Heap::Many(times) = self {
            times.push_back(time);
            sift_up(times, times.len() - 1, time);
        }
    }

    /// Drops the earliest time.
    #[inline]
    pub fn pop(&mut self) {
        match self {
            Heap::Few(heap) => _ = heap.pop(),
            Heap::Many(times) => pop_among_many(times),
        }
    }
}

/// Floyd's deletion: the hole at the root sinks to the bottom, and the last item rises from there.
#[cold]
fn pop_among_many(times: &mut Deque<Time>) {
    let Some(last) = times.pop_back().filter(|_| !times.is_empty()) else { return };
    let mut hole = 0;
    while let Some(&left) = times.get(2 * hole + 1) {
        let (child, time) = match times.get(2 * hole + 2) {
            Some(&right) if right <= left => (2 * hole + 2, right),
            _ => (2 * hole + 1, left),
        };
        times[hole] = time;
        hole = child;
    }
    sift_up(times, hole, last);
}

/// Puts `time` in `hole`, or as far above it as it belongs.
fn sift_up(times: &mut Deque<Time>, mut hole: usize, time: Time) {
    while hole > 0 && time < times[(hole - 1) / 2] {
        times[hole] = times[(hole - 1) / 2];
        hole = (hole - 1) / 2;
    }
    times[hole] = time;
}

#[cfg(test)]
mod tests {
    use devs_core::Value;

    use super::*;

    #[test]
    fn a_heap_of_any_size_shows_in_a_trace_as_the_standard_heap_does() {
        let (mut heap, mut standard) = (Heap::new(), BinaryHeap::new());
        for turn in 0..1200 {
            if (turn % 4 == 3) == (turn < 500) {
                _ = (heap.pop(), standard.pop());
            } else {
                let time = Time::units(turn * turn % 101);
                _ = (heap.push(time), standard.push(Reverse(time)));
            }
            assert_eq!(Value::describe(&heap), Value::describe(&standard), "turn {turn}");
            assert_eq!((heap.len(), heap.earliest()), (standard.len(), standard.peek().map(|time| time.0)));
        }
        assert!(matches!(heap, Heap::Many(_)));
    }
}
