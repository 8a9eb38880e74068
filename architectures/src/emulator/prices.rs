//! Puts a price on work, and makes the emulator's random draws: costs, jitter and the lengths of turns.

use devs_node::{NodeId, WORK_KINDS, Work};
use rand_xoshiro::Xoroshiro128PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use rustc_hash::FxHashMap;

use super::{Cost, Costs};

pub(crate) struct Prices<'a> {
    costs: &'a Costs,
    random: Xoroshiro128PlusPlus,
    /// For each pair of nodes, when its last message arrives.
    arrivals: FxHashMap<(NodeId, NodeId), f64>,
}

impl Prices<'_> {
    pub fn new(costs: &Costs) -> Prices<'_> {
        Prices { costs, random: Xoroshiro128PlusPlus::seed_from_u64(costs.seed), arrivals: FxHashMap::default() }
    }

    /// A uniform draw from [0, 1).
    fn unit(&mut self) -> f64 {
        (self.random.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// How many model calls the next turn may make. A bound is halved a random number of times and the length drawn
    /// below that, so that short turns are as well covered as long ones. Nothing is drawn if turns are one call long.
    pub fn slice(&mut self) -> u64 {
        let longest = self.costs.longest_turn;
        if longest <= 1 {
            return 1;
        }
        let bound = longest >> (self.random.next_u64() % u64::from(longest.ilog2() + 1));
        1 + self.random.next_u64() % bound
    }

    /// The price of a turn's work.
    pub fn work(&mut self, work: [u64; WORK_KINDS]) -> f64 {
        let costs = self.costs.work;
        let price = |(count, cost): (u64, Cost)| match cost {
            Cost::Fixed(each) => each * count as f64,
            Cost::Uniform(low, high) => (0..count).map(|_| low + (high - low) * self.unit()).sum(),
            Cost::Exponential(mean) => (0..count).map(|_| -mean * libm::log(1.0 - self.unit())).sum(),
        };
        work.into_iter().zip(costs).filter(|(count, _)| *count > 0).map(price).fold(0.0, |sum, each: f64| sum + each)
    }

    /// The length of a pause of `calls` model calls.
    pub fn pause(&self, calls: u32) -> f64 {
        f64::from(calls) * self.costs.work[Work::Transition as usize].mean()
    }

    /// When a message that is due at `time` arrives: after some jitter, but never before the last message between the
    /// same nodes. Most jitters are short and a few are long, which is what shakes out races.
    pub fn arrival(&mut self, time: f64, from: NodeId, to: NodeId) -> f64 {
        if self.costs.jitter == 0.0 {
            return time;
        }
        let (unit, jitter) = (self.unit(), self.costs.jitter);
        let last = self.arrivals.entry((from, to)).or_default();
        *last = last.max(time + jitter * unit * unit * unit);
        *last
    }
}
