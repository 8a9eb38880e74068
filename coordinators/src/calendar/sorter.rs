//! Orders one bucket of the calendar. Dealing its items into a few times as many bins leaves little for an
//! insertion sort, unless their times are bunched.

use std::cmp::Reverse;

use devs_core::kernel::forget_all;

use super::timed::Timed;

/// It orders fewer items than this.
pub(super) const MOST: usize = 2048;
const BINS: usize = 4 * MOST;

pub(super) struct Sorter {
    counts: Box<[u16; BINS]>,
}

impl Sorter {
    pub fn new() -> Sorter {
        Sorter { counts: Box::new([0; BINS]) }
    }

    /// Moves the items of `blocks`, whose times run from `min` to a greater `max`, into the empty `list`: latest
    /// first, and of equal times the last that came. Tells whether any times may be equal.
    pub fn order<T: Timed>(&mut self, blocks: &mut [Vec<T>], min: u64, max: u64, list: &mut Vec<T>) -> bool {
        let count = blocks.iter().map(Vec::len).sum::<usize>();
        let bins = Bins { max, shift: (max - min).ilog2().saturating_sub(count.ilog2() + 1) };
        let fours = bins.of(min) / 4 + 1;
        self.counts[..4 * fours].fill(0);
        blocks.iter().for_each(|block| bins.count(block, &mut self.counts));
        // Each count takes in those before it. One multiplication does four.
        let mut before = 0;
        for four in &mut self.counts.as_chunks_mut::<4>().0[..fours] {
            let own = (0..4).fold(0, |word, k| word | u64::from(four[k]) << (16 * k));
            let through = (own + before).wrapping_mul(0x0001_0001_0001_0001);
            *four = std::array::from_fn(|k| (through >> (16 * k)) as u16);
            before = through >> 48;
        }
        list.resize_with(count, T::default);
        for block in blocks {
            bins.deal(block, &mut self.counts, list);
            forget_all(block);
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
    /// The remainder changes nothing, and saves a check.
    #[inline(always)]
    fn of(self, ticks: u64) -> usize {
        ((self.max - ticks) >> self.shift) as usize % BINS
    }

    #[inline(always)]
    fn count<T: Timed>(self, items: &[T], counts: &mut [u16; BINS]) {
        items.iter().for_each(|item| counts[self.of(item.ticks())] += 1);
    }

    /// Apart, so that the lists are known not to overlap, and an item need not go by way of the stack.
    #[inline(never)]
    fn deal<T: Timed>(self, items: &mut [T], ends: &mut [u16; BINS], husks: &mut [T]) {
        for item in items {
            let end = &mut ends[self.of(item.ticks())];
            *end -= 1;
            let husk = &mut husks[usize::from(*end)];
            std::mem::forget(std::mem::replace(husk, item.take()));
        }
    }
}

/// Sorts items that are likely to be nearly sorted. Tells whether any times may be equal.
#[inline(never)]
fn finish<T: Timed>(items: &mut [T]) -> bool {
    let (mut patience, mut tied) = (2 * items.len(), false);
    for next in 1..items.len() {
        let (ticks, mut at) = (items[next].ticks(), next);
        if items[at - 1].ticks() > ticks {
            continue;
        }
        while at > 0 && items[at - 1].ticks() < ticks {
            items.swap(at - 1, at);
            at -= 1;
        }
        tied |= at > 0 && items[at - 1].ticks() == ticks;
        let Some(left) = patience.checked_sub(next - at) else {
            items.sort_by_key(|item| Reverse(item.ticks()));
            return true;
        };
        patience = left;
    }
    tied
}
