//! Tallies of observations and time averages of levels. Each belongs to one component, so its sums are
//! taken in the same order under every mapping.

mod histogram;
mod saved;

use serde::{Deserialize, Serialize};

use self::histogram::Histogram;
use self::saved::Saved;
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

const SERIES_POINTS: usize = 128;

/// What a statistic has seen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Saved", into = "Saved")]
pub struct Summary {
    kind: StatisticKind,
    count: u64,
    weight: f64,
    mean: f64,
    squares: f64,
    level: f64,
    since: Time,
    histogram: Histogram,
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
            level: 0.0,
            since: warm_up,
            histogram: Histogram::default(),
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
        self.histogram.add(value, weight);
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

    /// Whether nothing was seen after the warm-up: no observation of a tally, or no time for a level to hold.
    pub fn is_empty(&self) -> bool {
        self.weight == 0.0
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
        self.histogram.min().unwrap_or(0.0)
    }

    /// The greatest value, or 0 if nothing was seen.
    pub fn max(&self) -> f64 {
        self.histogram.max().unwrap_or(0.0)
    }

    /// The least value at or below which the fraction `q` of the weight lies, or 0 if nothing was seen. It is within
    /// 0.4% of the true one, and within 0.5% of the data's range. Whole numbers give a whole number, which is exact if
    /// it lies between -256 and 256 exclusive, or if the range is at most 256.
    pub fn quantile(&self, q: f64) -> f64 {
        // The slack keeps a product such as 0.07 × 100, which rounds to above 7, from reaching the next value.
        let weight = q * self.weight * (1.0 - 1e-12);
        match q {
            ..=0.0 => self.min(),
            1.0.. => self.max(),
            _ => self.histogram.value_at(weight, !self.is_level()).unwrap_or_else(|| self.max()),
        }
    }

    /// Narrow bins in rising order, each as a value within it and its fraction of the weight.
    pub fn histogram(&self) -> Vec<(f64, f64)> {
        self.histogram.middles().map(|(value, weight)| (value, weight / self.weight)).collect()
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
        if other.is_empty() {
            return;
        }
        let (step, weight) = (other.mean - self.mean, self.weight + other.weight);
        self.squares += other.squares + step * step * self.weight * other.weight / weight;
        self.mean += step * other.weight / weight;
        self.weight = weight;
        other.histogram.rising().into_iter().for_each(|bin| self.histogram.insert(bin));
        for (k, span) in other.spans.iter().enumerate().filter(|(_, span)| span.0 > 0.0) {
            self.add_to_span((k as u64) << other.span_bits, span.1 / span.0, span.0);
        }
    }
}

#[cfg(test)]
mod tests;
