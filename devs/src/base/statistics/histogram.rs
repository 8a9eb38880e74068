//! The histogram behind a statistic's quantiles.
//!
//! A bin holds the values that share their leading bits, so it is at most 0.8% of its values wide. Data that lies far
//! from 0 would fill only a few such bins, so bins keep more bits for as long as 1,024 of them cover the data. That
//! makes a bin under 1% of the data's range wide too. The bins depend on the values seen, and not on their order.

use rustc_hash::FxHashMap;

/// The widest bins keep a value's sign, exponent and top 7 mantissa bits.
pub(super) const MOST_DROPPED_BITS: u32 = 45;
/// How many narrower bins may lie from the least value to the greatest.
const MOST_NARROW_BINS: u64 = 1024;

/// The least and the greatest value that fell in a bin, and the weight of all that did.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Bin {
    pub low: f64,
    pub high: f64,
    pub weight: f64,
}

impl Bin {
    pub fn point(value: f64, weight: f64) -> Bin {
        Bin { low: value, high: value, weight }
    }

    #[inline(always)]
    fn join(&mut self, other: Bin) {
        // Values are finite, so there is no need for the care that `min` and `max` take over NaN.
        self.low = if self.low < other.low { self.low } else { other.low };
        self.high = if self.high > other.high { self.high } else { other.high };
        self.weight += other.weight;
    }

    /// The value at `fraction` of the way through the bin. It is whole if both ends are.
    fn at(&self, fraction: f64) -> f64 {
        let value = self.low + (self.high - self.low) * fraction;
        if self.low.fract() == 0.0 && self.high.fract() == 0.0 { value.round() } else { value }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Histogram {
    /// Each bin, by the bits of its values without the last `dropped_bits`.
    bins: FxHashMap<u64, Bin>,
    dropped_bits: u32,
    /// The least and the greatest key of `bins`.
    keys: Option<(u64, u64)>,
}

impl Histogram {
    #[inline(always)]
    pub fn add(&mut self, value: f64, weight: f64) {
        // The sum turns -0 into 0.
        let value = value + 0.0;
        match self.bins.get_mut(&(value.to_bits() >> self.dropped_bits)) {
            Some(bin) => bin.join(Bin::point(value, weight)),
            None => self.open_bin(value, weight),
        }
    }

    #[cold]
    #[inline(never)]
    fn open_bin(&mut self, value: f64, weight: f64) {
        self.insert(Bin::point(value, weight));
    }

    /// Adds a bin of this or another histogram, first widening the bins if they cannot hold it.
    pub fn insert(&mut self, bin: Bin) {
        let [low, high] = [bin.low, bin.high].map(|end| end.to_bits() >> self.dropped_bits);
        let (least, greatest) = self.keys.unwrap_or((low, low));
        let (least, greatest) = (least.min(low).min(high), greatest.max(low).max(high));
        let fits = |more: &u32| low >> more == high >> more && (greatest >> more) - (least >> more) < MOST_NARROW_BINS;
        let most = MOST_DROPPED_BITS - self.dropped_bits;
        let more = (0..most).find(fits).unwrap_or(most);
        if more > 0 {
            let narrow = self.rising();
            self.bins.clear();
            self.dropped_bits += more;
            narrow.into_iter().for_each(|bin| self.file(bin));
        }
        self.keys = Some((least >> more, greatest >> more));
        self.file(bin);
    }

    fn file(&mut self, bin: Bin) {
        self.bins.entry(bin.low.to_bits() >> self.dropped_bits).and_modify(|own| own.join(bin)).or_insert(bin);
    }

    /// The bins, from the lowest to the highest.
    pub fn rising(&self) -> Vec<Bin> {
        let mut bins: Vec<Bin> = self.bins.values().copied().collect();
        bins.sort_unstable_by(|a, b| a.low.total_cmp(&b.low));
        bins
    }

    pub fn min(&self) -> Option<f64> {
        self.bins.values().map(|bin| bin.low).reduce(f64::min)
    }

    pub fn max(&self) -> Option<f64> {
        self.bins.values().map(|bin| bin.high).reduce(f64::max)
    }

    /// A value within each bin, in rising order, with the bin's weight.
    pub fn middles(&self) -> impl Iterator<Item = (f64, f64)> {
        self.rising().into_iter().filter(|bin| bin.weight > 0.0).map(|bin| (bin.at(0.5), bin.weight))
    }

    /// The least value at or below which `weight` lies, to within half a bin. The values in a bin are taken to be
    /// evenly spaced. `counted` says that each has a weight of 1.
    pub fn value_at(&self, mut weight: f64, counted: bool) -> Option<f64> {
        let bin = self.rising().into_iter().find(|bin| {
            let reached = weight <= bin.weight;
            weight -= if reached { 0.0 } else { bin.weight };
            reached
        })?;
        if bin.low == bin.high {
            return Some(bin.low);
        }
        let fraction = if counted { (weight.ceil() - 1.0) / (bin.weight - 1.0).max(1.0) } else { weight / bin.weight };
        // The true value may be at either end, so the estimate keeps within half a bin's width of both.
        let edge = bin.low.to_bits() >> self.dropped_bits << self.dropped_bits;
        let half = (f64::from_bits(edge | (1 << self.dropped_bits >> 1)) - f64::from_bits(edge)).abs();
        let reach = (half / (bin.high - bin.low)).min(1.0);
        Some(bin.at(fraction.min(reach).max(1.0 - reach)))
    }
}
