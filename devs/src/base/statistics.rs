//! Tallies of observations and time averages of levels. Each belongs to one component, so its sums are
//! taken in the same order under every mapping.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::base::{Time, port};

/// How a statistic weighs its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum StatisticKind {
    /// Each observation counts once.
    Tally,
    /// Each level counts for as long as it held.
    Accumulate,
}

/// An entry of [`Atomic::STATISTICS`](crate::Atomic::STATISTICS).
#[derive(Clone, Copy, Debug)]
pub struct Statistic {
    pub(crate) key: u64,
    #[doc(hidden)]
    pub name: &'static str,
    #[doc(hidden)]
    pub kind: StatisticKind,
}

macro_rules! statistic_type {
    ($(#[$doc:meta])* $Type:ident, $kind:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $Type(Statistic);

        impl $Type {
            /// The statistic called `name`.
            pub const fn new(name: &'static str) -> Self {
                Self(Statistic { key: port::key(name), name, kind: StatisticKind::$kind })
            }

            /// Declares the statistic, in [`Atomic::STATISTICS`](crate::Atomic::STATISTICS).
            pub const fn statistic(self) -> Statistic {
                self.0
            }
        }
    };
}

statistic_type!(
    /// A statistic over observations, such as waiting times.
    Tally,
    Tally
);
statistic_type!(
    /// A statistic over time, such as a queue's length. It starts at 0.
    Level,
    Accumulate
);

/// A histogram bin keeps a value's sign, exponent and top 7 mantissa bits: it is under 0.8% wide.
const DROPPED_BITS: u32 = 45;
const SERIES_POINTS: usize = 128;

/// What a statistic has seen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    kind: StatisticKind,
    count: u64,
    weight: f64,
    mean: f64,
    squares: f64,
    min: f64,
    max: f64,
    level: f64,
    since: Time,
    /// Whether every value was the edge of its bin, as small whole numbers, halves and quarters are.
    on_edges: bool,
    bins: FxHashMap<u32, f64>,
    /// Weight and weighted sum for equal spans of 2^`span_bits` ticks, which double as the run goes on.
    spans: Vec<(f64, f64)>,
    span_bits: u32,
}

impl Summary {
    pub(crate) fn new(kind: StatisticKind, warm_up: Time) -> Summary {
        Summary {
            kind,
            count: 0,
            weight: 0.0,
            mean: 0.0,
            squares: 0.0,
            min: f64::INFINITY,
            max: f64::NEG_INFINITY,
            level: 0.0,
            since: warm_up,
            on_edges: true,
            bins: FxHashMap::default(),
            spans: Vec::new(),
            span_bits: 0,
        }
    }

    /// For a tally `since` stays at the end of the warm-up; for a level it is the last change after it.
    #[inline(never)]
    pub(crate) fn observe(&mut self, now: Time, value: f64, series: bool) {
        self.count += u64::from(now >= self.since);
        if series {
            self.extend_series(now, value);
        }
        match self.kind {
            StatisticKind::Tally if now >= self.since => self.add(value, 1.0),
            StatisticKind::Tally => {}
            StatisticKind::Accumulate => self.change_level(now, value),
        }
    }

    /// Counts a level up to `now`.
    pub(crate) fn close(&mut self, now: Time, series: bool) {
        if self.kind == StatisticKind::Accumulate {
            if series {
                self.extend_series(now, self.level);
            }
            self.change_level(now, self.level);
        }
    }

    #[inline(always)]
    fn change_level(&mut self, now: Time, level: f64) {
        let before = std::mem::replace(&mut self.level, level);
        if now > self.since {
            let held = now - std::mem::replace(&mut self.since, now);
            self.add(before, held.as_f64());
        }
    }

    /// Adds a tally's value, or else the level that has held until now.
    #[cold]
    fn extend_series(&mut self, now: Time, value: f64) {
        if self.kind == StatisticKind::Tally {
            if now >= self.since {
                self.add_to_span(now.ticks(), value, 1.0);
            }
            return;
        }
        let mut from = self.since.ticks();
        while from < now.ticks() {
            self.widen_spans(now.ticks() - 1);
            let to = (from | ((1 << self.span_bits) - 1)).saturating_add(1).min(now.ticks());
            self.add_to_span(from, self.level, (to - from) as f64);
            from = to;
        }
    }

    /// West's weighted form of Welford's update.
    #[inline(always)]
    fn add(&mut self, value: f64, weight: f64) {
        self.weight += weight;
        let step = value - self.mean;
        self.mean += step * (weight / self.weight);
        self.squares += weight * step * (value - self.mean);
        // Values are finite, so there is no need for the care that `min` and `max` take over NaN.
        self.min = if value < self.min { value } else { self.min };
        self.max = if value > self.max { value } else { self.max };
        self.on_edges &= value.to_bits() << (64 - DROPPED_BITS) == 0;
        let bin = ((value + 0.0).to_bits() >> DROPPED_BITS) as u32;
        match self.bins.get_mut(&bin) {
            Some(sum) => *sum += weight,
            None => self.open_bin(bin, weight),
        }
    }

    #[cold]
    #[inline(never)]
    fn open_bin(&mut self, bin: u32, weight: f64) {
        self.bins.insert(bin, weight);
    }

    fn widen_spans(&mut self, tick: u64) {
        while tick >> self.span_bits >= SERIES_POINTS as u64 {
            let join = |pair: &[(f64, f64)]| pair.iter().fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
            self.spans = self.spans.chunks(2).map(join).collect();
            self.span_bits += 1;
        }
    }

    fn add_to_span(&mut self, tick: u64, value: f64, weight: f64) {
        self.widen_spans(tick);
        let span = (tick >> self.span_bits) as usize;
        self.spans.resize(self.spans.len().max(span + 1), (0.0, 0.0));
        self.spans[span] = (self.spans[span].0 + weight, self.spans[span].1 + weight * value);
    }

    /// Whether the statistic is a time average rather than a tally.
    pub fn is_level(&self) -> bool {
        self.kind == StatisticKind::Accumulate
    }

    /// How many observations, or changes of level, came after the warm-up.
    pub fn count(&self) -> u64 {
        self.count
    }

    fn or_zero(&self, value: f64) -> f64 {
        if self.weight > 0.0 { value } else { 0.0 }
    }

    /// The mean, or 0 if nothing was seen.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The sample standard deviation of a tally, or the time-weighted one of a level.
    pub fn stddev(&self) -> f64 {
        let freedom = if self.is_level() { self.weight } else { self.weight - 1.0 };
        if freedom > 0.0 { (self.squares.max(0.0) / freedom).sqrt() } else { 0.0 }
    }

    /// The least value, or 0 if nothing was seen.
    pub fn min(&self) -> f64 {
        self.or_zero(self.min)
    }

    /// The greatest value, or 0 if nothing was seen.
    pub fn max(&self) -> f64 {
        self.or_zero(self.max)
    }

    /// The value below which the fraction `q` of the weight lies, to within 0.4%. Whole numbers up to 256 are exact.
    pub fn quantile(&self, q: f64) -> f64 {
        let mut below = 0.0;
        let reached = self.histogram().into_iter().find(|(_, share)| {
            below += share;
            below >= q - 1e-12
        });
        reached.map_or(self.max(), |(value, _)| value)
    }

    /// Narrow bins in rising order, each as a value within it and its fraction of the weight.
    pub fn histogram(&self) -> Vec<(f64, f64)> {
        let value = |bin: u32| {
            let edge = f64::from_bits(u64::from(bin) << DROPPED_BITS);
            let middle = f64::from_bits((u64::from(bin) << DROPPED_BITS) | (1 << (DROPPED_BITS - 1)));
            let exact = edge == 0.0 || self.on_edges;
            if exact { edge } else { middle.clamp(self.min, self.max) }
        };
        let mut bins: Vec<_> = self.bins.iter().map(|(&bin, weight)| (value(bin), weight / self.weight)).collect();
        bins.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        bins
    }

    /// The mean over equal spans of the run, each with the time at its middle.
    #[doc(hidden)]
    pub fn series(&self) -> Vec<(f64, f64)> {
        let width = (1u64 << self.span_bits) as f64 / 1e9;
        let spans = self.spans.iter().enumerate().filter(|(_, span)| span.0 > 0.0);
        spans.map(|(k, span)| ((k as f64 + 0.5) * width, span.1 / span.0)).collect()
    }

    /// Pools another replication into this one.
    #[doc(hidden)]
    pub fn merge(&mut self, other: &Summary) {
        self.count += other.count;
        if other.weight == 0.0 {
            return;
        }
        let (step, weight) = (other.mean - self.mean, self.weight + other.weight);
        self.squares += other.squares + step * step * self.weight * other.weight / weight;
        self.mean += step * other.weight / weight;
        self.weight = weight;
        (self.min, self.max) = (self.min.min(other.min), self.max.max(other.max));
        self.on_edges &= other.on_edges;
        for (&bin, weight) in &other.bins {
            *self.bins.entry(bin).or_default() += weight;
        }
        for (k, span) in other.spans.iter().enumerate().filter(|(_, span)| span.0 > 0.0) {
            self.add_to_span((k as u64) << other.span_bits, span.1 / span.0, span.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tally_gives_the_sample_moments_after_the_warm_up() {
        let mut tally = Summary::new(StatisticKind::Tally, Time::units(1));
        tally.observe(Time::ZERO, 100.0, false);
        for value in [2.0, 4.0, 4.0, 4.0, 5.0, 5.0, 7.0, 9.0] {
            tally.observe(Time::units(1), value, false);
        }
        assert_eq!((tally.count(), tally.mean(), tally.min(), tally.max()), (8, 5.0, 2.0, 9.0));
        assert!((tally.stddev() - (32.0f64 / 7.0).sqrt()).abs() < 1e-12);
        assert_eq!([tally.quantile(0.5), tally.quantile(0.75), tally.quantile(1.0)], [4.0, 5.0, 9.0]);
    }

    #[test]
    fn a_level_is_weighed_by_how_long_it_held() {
        let mut level = Summary::new(StatisticKind::Accumulate, Time::units(2));
        level.observe(Time::units(1), 4.0, true);
        level.observe(Time::units(3), 50.0, true);
        level.observe(Time::units(3), 0.0, true);
        level.close(Time::units(6), true);
        assert_eq!((level.mean(), level.max(), level.quantile(0.75), level.quantile(0.8)), (1.0, 4.0, 0.0, 4.0));
        assert_eq!([level.series()[0].1, level.series().last().unwrap().1], [4.0, 0.0]);
    }
}
