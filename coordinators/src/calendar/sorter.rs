//! Orders one bucket of the calendar. Dealing its items into a few times as many bins leaves little for an
//! insertion sort, unless their times are bunched.

use super::timed::Timed;

/// A key is an item's time above its position, which has this many bits.
const BITS: u32 = 11;
const MOST: usize = 1 << BITS;
const BINS: usize = 4 * MOST;

pub(super) fn can_order(count: usize, span: u64) -> bool {
    count < MOST && span.leading_zeros() >= BITS
}

/// Indices are taken modulo the lengths, which changes none of them and saves their checks.
pub(super) struct Sorter {
    unsorted: Box<[u64; MOST]>,
    keys: Box<[u64; MOST]>,
    counts: Box<[u16; BINS]>,
}

impl Sorter {
    pub fn new() -> Sorter {
        Sorter { unsorted: Box::new([0; MOST]), keys: Box::new([0; MOST]), counts: Box::new([0; BINS]) }
    }

    /// The positions of `items` in rising order of time, if [`can_order`] allows them. `min < max`.
    pub fn order<T: Timed>(
        &mut self,
        items: &[T],
        min: u64,
        max: u64,
    ) -> impl DoubleEndedIterator<Item = usize> + use<'_, T> {
        let shift = (max - min).ilog2().saturating_sub(items.len().ilog2() + 1) + BITS;
        let bin = |key: u64| (key >> shift) as usize % BINS;
        let fours = bin((max - min) << BITS) / 4 + 1;
        let (unsorted, keys, counts) = (&mut self.unsorted[..items.len()], &mut *self.keys, &mut *self.counts);
        counts[..4 * fours].fill(0);
        for (at, (item, key)) in (0..).zip(items.iter().zip(&mut *unsorted)) {
            *key = (item.ticks() - min) << BITS | at;
            counts[bin(*key)] += 1;
        }
        // Each count becomes the sum of those before it. One multiplication does four.
        let mut before = 0;
        for four in &mut counts.as_chunks_mut::<4>().0[..fours] {
            let own = (0..4).fold(0, |word, k| word | u64::from(four[k]) << (16 * k));
            let through = (own + before).wrapping_mul(0x0001_0001_0001_0001);
            *four = std::array::from_fn(|k| ((through - own) >> (16 * k)) as u16);
            before = through >> 48;
        }
        for &key in &*unsorted {
            let next = &mut counts[bin(key)];
            keys[usize::from(*next) % MOST] = key;
            *next += 1;
        }
        let keys = &mut keys[..items.len()];
        finish(keys);
        keys.iter().map(|key| *key as usize % MOST)
    }
}

/// Sorts keys that are likely to be nearly sorted.
fn finish(keys: &mut [u64]) {
    let mut patience = 2 * keys.len();
    for next in 1..keys.len() {
        let (key, mut at) = (keys[next], next);
        if keys[at - 1] > key {
            while at > 0 && keys[at - 1] > key {
                keys[at] = keys[at - 1];
                at -= 1;
            }
            keys[at] = key;
            let Some(left) = patience.checked_sub(next - at) else { return keys.sort_unstable() };
            patience = left;
        }
    }
}
