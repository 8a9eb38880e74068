//! Orders one bucket of the calendar. Dealing its items into a few times as many bins leaves little for an
//! insertion sort, unless their times are bunched.
//! With the standard sort alone, PHOLD takes 17% more instructions.

use std::cmp::Reverse;

use devs_core::memory::forget_from;

use super::timed::Timed;

/// The sorter orders fewer items than this.
pub(super) const MOST: usize = 2048;
const BINS: usize = 4 * MOST;

pub(super) struct Sorter {
    counts: Box<[u16; BINS]>,
}

impl Sorter {
    pub fn new() -> Sorter {
        Sorter { counts: Box::new([0; BINS]) }
    }

    /// Moves the items of `chunks`, whose times run from `min` to a greater `max`, into the empty `list`: latest
    /// first, and of equal times the last that came. Tells whether any times may be equal.
    pub fn order<T: Timed>(&mut self, chunks: &mut [Vec<T>], min: u64, max: u64, list: &mut Vec<T>) -> bool {
        let count = chunks.iter().map(Vec::len).sum::<usize>();
        let bins = Bins { max, shift: (max - min).ilog2().saturating_sub(count.ilog2() + 1) };
        let fours = bins.of(min) / 4 + 1;
        self.counts[..4 * fours].fill(0);
        chunks.iter().for_each(|chunk| bins.count(chunk, &mut self.counts));
        // Each count takes in those before it. One multiplication does four.
        let mut before = 0;
        for four in &mut self.counts.as_chunks_mut::<4>().0[..fours] {
            let own = (0..4).fold(0, |word, k| word | u64::from(four[k]) << (16 * k));
            let through = (own + before).wrapping_mul(0x0001_0001_0001_0001);
            *four = std::array::from_fn(|k| (through >> (16 * k)) as u16);
            before = through >> 48;
        }
        list.resize_with(count, T::default);
        for chunk in chunks {
            bins.deal(chunk, &mut self.counts, list);
            forget_from(chunk, 0);
        }
        finish(list)
    }
}

/// Equal spans of time, from the latest back.
#[derive(Clone, Copy)]
struct Bins {
    max: u64,
    shift: u32,
}

impl Bins {
    /// The bin of a time. Taking the remainder changes nothing, and saves a check of bounds.
    #[inline]
    fn of(self, ticks: u64) -> usize {
        ((self.max - ticks) >> self.shift) as usize % BINS
    }

    #[inline]
    fn count<T: Timed>(self, items: &[T], counts: &mut [u16; BINS]) {
        items.iter().for_each(|item| counts[self.of(item.ticks())] += 1);
    }

    /// Moves each item to the end of its bin. Out of line the lists are known not to overlap, so an item need not go
    /// by way of the stack.
    #[inline(never)]
    fn deal<T: Timed>(self, items: &mut [T], ends: &mut [u16; BINS], places: &mut [T]) {
        for item in items {
            let end = &mut ends[self.of(item.ticks())];
            *end -= 1;
            let place = &mut places[usize::from(*end)];
            std::mem::forget(std::mem::replace(place, item.take()));
        }
    }
}

/// Sorts items that are likely to be nearly sorted. Tells whether any times may be equal.
#[inline(never)]
fn finish<T: Timed>(items: &mut [T]) -> bool {
    let (mut budget, mut tied) = (2 * items.len(), false);
    let mut next = 0;
    while let Some(ordered) = items[next..].windows(2).position(|two| two[0].ticks() <= two[1].ticks()) {
        next += ordered + 1;
        let (ticks, mut at) = (items[next].ticks(), next);
        while at > 0 && items[at - 1].ticks() < ticks {
            items.swap(at - 1, at);
            at -= 1;
        }
        tied |= at > 0 && items[at - 1].ticks() == ticks;
        let Some(left) = budget.checked_sub(next - at) else {
            items.sort_by_key(|item| Reverse(item.ticks()));
            return true;
        };
        budget = left;
    }
    tied
}
