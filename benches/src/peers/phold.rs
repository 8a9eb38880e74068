//! PHOLD as a bare loop: one pending set, one random stream, and no components, ports or digest.
//! It stands for the least that any simulator with that pending set has to do.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;

use rand_xoshiro::Xoroshiro128PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

// The defaults of specs/phold.ron.
const REMOTE: f64 = 0.1;
const LOOKAHEAD: f64 = 0.1;
const MEAN: f64 = 0.9;

const TICKS: f64 = 1e9;
pub const MEAN_DELAY_TICKS: u64 = ((LOOKAHEAD + MEAN) * TICKS) as u64;

/// A token on its way to an LP. Only the time orders it, since the model does not care how ties fall.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub time: u64,
    pub lp: u32,
}

impl Ord for Event {
    fn cmp(&self, other: &Event) -> std::cmp::Ordering {
        self.time.cmp(&other.time)
    }
}

impl PartialOrd for Event {
    fn partial_cmp(&self, other: &Event) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Event {
    fn eq(&self, other: &Event) -> bool {
        self.time == other.time
    }
}

impl Eq for Event {}

pub trait Pending {
    fn insert(&mut self, event: Event);
    fn take_earliest(&mut self) -> Option<Event>;
}

impl Pending for BinaryHeap<Reverse<Event>> {
    fn insert(&mut self, event: Event) {
        self.push(Reverse(event));
    }

    fn take_earliest(&mut self) -> Option<Event> {
        self.pop().map(|Reverse(event)| event)
    }
}

#[derive(Clone, Copy)]
pub struct Phold {
    pub lps: u32,
    pub events: u32,
    pub until: u32,
}

impl Phold {
    /// Returns the number of events, and a checksum of their times in order that keeps the work alive.
    pub fn run(self, mut pending: impl Pending) -> (u64, u64) {
        let mut generator = Xoroshiro128PlusPlus::seed_from_u64(0);
        let mut unit = || (generator.next_u64() >> 11) as i64 as f64 / (1u64 << 53) as f64;
        let delay = |unit: f64| ((LOOKAHEAD - MEAN * (1.0 - unit).ln()) * TICKS) as i64 as u64;
        for lp in 0..self.lps {
            (0..self.events).for_each(|_| pending.insert(Event { time: delay(unit()), lp }));
        }
        let until = u64::from(self.until) * TICKS as u64;
        let (mut received, mut checksum) = (vec![0u64; self.lps as usize], 0u64);
        while let Some(Event { time, lp }) = pending.take_earliest().filter(|event| event.time <= until) {
            received[lp as usize] += 1;
            checksum = checksum.rotate_left(1) ^ time;
            let lp = if unit() < REMOTE { (unit() * f64::from(self.lps)) as u32 } else { lp };
            pending.insert(Event { time: time + delay(unit()), lp });
        }
        (received.iter().sum(), checksum)
    }

    /// Whether a run may well have this many events. Each token is a renewal process, whose count has a known
    /// asymptotic mean and variance; five standard deviations are allowed.
    pub fn is_likely(self, events: f64) -> bool {
        let tokens = f64::from(self.lps) * f64::from(self.events);
        let (hops, variation) = (f64::from(self.until) / (LOOKAHEAD + MEAN), (MEAN / (LOOKAHEAD + MEAN)).powi(2));
        (events - tokens * (hops + (variation - 1.0) / 2.0)).abs() < 5.0 * (tokens * hops * variation).sqrt()
    }
}

impl fmt::Display for Phold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PHOLD {} × {}, until {}", self.lps, self.events, self.until)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::peers::calendar::Calendar;

    #[test]
    fn both_loops_run_the_same_events_and_as_many_as_theory_expects() {
        for (lps, events, until) in [(1, 1, 5000), (3, 2, 1000), (1024, 4, 20)] {
            let model = Phold { lps, events, until };
            let heap = model.run(BinaryHeap::new());
            assert_eq!(heap, model.run(Calendar::new((lps * events) as usize, MEAN_DELAY_TICKS)));
            assert!(model.is_likely(heap.0 as f64) && !model.is_likely(heap.0 as f64 * 1.2));
        }
    }
}
