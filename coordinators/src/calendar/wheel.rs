//! The wheel. An item goes into the level of the highest byte in which its time differs from the cursor, and into
//! the bucket for its value of that byte.
//!
//! A bucket is a chain of small blocks. The block emptied last is filled next, so what is written is in the cache,
//! and the wheel takes little more memory than its items.

use devs_core::kernel::{forget_all, push_in_place};

use super::sorter::Sorter;
use super::timed::Timed;

const BUCKETS: usize = 8 * 256;
const BLOCK: usize = 32;
const BATCH: usize = 64;

/// The block that a bucket is filling, and the span of all its times.
struct Bucket<T> {
    open: Vec<T>,
    min: u64,
    max: u64,
}

impl<T> Bucket<T> {
    const EMPTY: Bucket<T> = Bucket { open: Vec::new(), min: u64::MAX, max: 0 };
}

pub(super) struct Wheel<T> {
    buckets: Box<[Bucket<T>; BUCKETS]>,
    /// Each bucket's earlier blocks.
    closed: Vec<Vec<Vec<T>>>,
    occupied: [u64; BUCKETS / 64],
    occupied_words: u32,
    spare: Vec<Vec<T>>,
    /// The blocks of the bucket that was popped last.
    popped: Vec<Vec<T>>,
    /// An empty list, to give in exchange for one that is taken as a block.
    exchange: Vec<T>,
    sorter: Sorter,
}

impl<T: Timed> Wheel<T> {
    /// Never inlined, since its large arrays pass through the stack and the caller would pay for that on every call.
    #[cold]
    #[inline(never)]
    pub fn new() -> Box<Wheel<T>> {
        Box::new(Wheel {
            buckets: Box::new([Bucket::EMPTY; BUCKETS]),
            closed: std::iter::repeat_with(Vec::new).take(BUCKETS).collect(),
            occupied: [0; BUCKETS / 64],
            occupied_words: 0,
            spare: Vec::new(),
            popped: Vec::new(),
            exchange: Vec::new(),
            sorter: Sorter::new(),
        })
    }

    /// The bucket for `ticks`, which is noted as holding that time.
    #[inline(always)]
    fn place(buckets: &mut [Bucket<T>; BUCKETS], cursor: u64, ticks: u64) -> usize {
        let shift = ((ticks ^ cursor) | 1).ilog2() & 56;
        let index = shift as usize * 32 + (ticks >> shift) as u8 as usize;
        let bucket = &mut buckets[index];
        (bucket.min, bucket.max) = (bucket.min.min(ticks), bucket.max.max(ticks));
        index
    }

    #[inline(always)]
    fn open(&mut self, index: usize, block: Vec<T>) {
        let before = std::mem::replace(&mut self.buckets[index].open, block);
        if before.is_empty() {
            self.occupied[index / 64] |= 1 << (index % 64);
            self.occupied_words |= 1 << (index / 64);
        } else {
            self.closed[index].push(before);
        }
    }

    #[cold]
    #[inline(never)]
    fn open_spare(&mut self, index: usize) {
        let block = self.spare.pop().unwrap_or_else(|| Vec::with_capacity(BLOCK));
        self.open(index, block);
    }

    #[inline(always)]
    pub fn push(&mut self, cursor: u64, ticks: u64, make: impl FnOnce() -> T) {
        let index = Self::place(&mut self.buckets, cursor, ticks);
        if self.buckets[index].open.len() == self.buckets[index].open.capacity() {
            self.open_spare(index);
        }
        push_in_place(&mut self.buckets[index].open, make);
    }

    /// Moves in those of `items` that pass `test`, and the others to the end of `aside`. Husks are left.
    #[inline(never)]
    pub fn push_picked(&mut self, cursor: u64, items: &mut [T], test: impl Fn(&T) -> bool, aside: &mut Vec<T>) {
        let mut rest = items.iter_mut();
        loop {
            // With hardly a call in it, this loop keeps all that it needs in registers.
            let (buckets, mut full) = (&mut *self.buckets, None);
            for item in &mut rest {
                if !test(item) {
                    std::hint::cold_path();
                    push_in_place(aside, || item.take());
                    continue;
                }
                let index = Self::place(buckets, cursor, item.ticks());
                let open = &mut buckets[index].open;
                if open.len() == open.capacity() {
                    full = Some(item);
                    break;
                }
                push_in_place(open, || item.take());
            }
            let Some(item) = full else { return };
            self.push(cursor, item.ticks(), || item.take());
        }
    }

    /// Takes `items`, which are all at `ticks`, as one block, and leaves an empty list.
    pub fn push_block(&mut self, cursor: u64, ticks: u64, items: &mut Vec<T>) {
        let index = Self::place(&mut self.buckets, cursor, ticks);
        let block = std::mem::replace(items, std::mem::take(&mut self.exchange));
        self.open(index, block);
    }

    #[inline]
    fn first(&self) -> Option<usize> {
        let word = self.occupied_words.trailing_zeros() as usize;
        self.occupied.get(word).map(|bits| word * 64 + bits.trailing_zeros() as usize)
    }

    #[inline]
    pub fn earliest(&self) -> Option<u64> {
        self.first().map(|index| self.buckets[index].min)
    }

    /// Keeps the items that `keep` picks where they are, and counts them.
    pub fn retain(&mut self, mut keep: impl FnMut(&mut T) -> bool) -> usize {
        let mut count = 0;
        for index in 0..BUCKETS {
            if self.buckets[index].open.is_empty() {
                continue;
            }
            self.take(index);
            let mut popped = std::mem::take(&mut self.popped);
            for mut block in popped.drain(..) {
                let Bucket { min, max, .. } = &mut self.buckets[index];
                block.retain_mut(|item| {
                    let kept = keep(item);
                    if kept {
                        (*min, *max) = (item.ticks().min(*min), item.ticks().max(*max));
                    }
                    kept
                });
                count += block.len();
                // Blocks that were left half empty would pile up, so they are joined.
                let open = &mut self.buckets[index].open;
                if open.capacity() - open.len() >= block.len() {
                    open.append(&mut block);
                    Self::recycle(&mut self.spare, block);
                } else {
                    self.open(index, block);
                }
            }
            self.popped = popped;
        }
        count
    }

    /// Takes the earliest bucket off the wheel, and gives its least and greatest time and its number of items.
    /// One of the three functions below must then empty it. Where times are scattered, a small bucket brings its small
    /// neighbours along, since items are served quicker in batches.
    pub fn pop(&mut self) -> Option<(u64, u64, usize)> {
        let first = self.first()?;
        let (min, mut max, mut held) = self.take(first);
        while held < BATCH
            && (min < max || held == 1)
            && let Some(next) = self.first().filter(|next| next / 256 == first / 256 && self.closed[*next].is_empty())
            && self.buckets[next].open.len() < BATCH
        {
            let more = self.take(next);
            (max, held) = (more.1, held + more.2);
        }
        Some((min, max, held))
    }

    fn take(&mut self, index: usize) -> (u64, u64, usize) {
        self.occupied[index / 64] &= !(1 << (index % 64));
        if self.occupied[index / 64] == 0 {
            self.occupied_words &= !(1 << (index / 64));
        }
        let Bucket { open, min, max } = std::mem::replace(&mut self.buckets[index], Bucket::EMPTY);
        let held = open.len() + self.closed[index].iter().map(Vec::len).sum::<usize>();
        self.popped.append(&mut self.closed[index]);
        self.closed[index].shrink_to(64);
        self.popped.push(open);
        (min, max, held)
    }

    fn recycle(spare: &mut Vec<Vec<T>>, block: Vec<T>) {
        if block.capacity() == BLOCK {
            spare.push(block);
        }
    }

    /// Moves the popped items to `list`, in the order in which they came.
    pub fn hand_over(&mut self, list: &mut Vec<T>) {
        for mut block in self.popped.drain(..) {
            if list.is_empty() && block.capacity() > BLOCK {
                std::mem::swap(list, &mut block);
                if block.capacity() > self.exchange.capacity() {
                    std::mem::swap(&mut self.exchange, &mut block);
                }
            } else {
                list.append(&mut block);
            }
            Self::recycle(&mut self.spare, block);
        }
    }

    /// Moves them to the empty `list`, latest first. Tells whether any times may be equal.
    pub fn sort_into(&mut self, min: u64, max: u64, list: &mut Vec<T>) -> bool {
        let tied = self.sorter.order(&mut self.popped, min, max, list);
        self.popped.drain(..).for_each(|block| Self::recycle(&mut self.spare, block));
        tied
    }

    /// Moves them to lower levels.
    pub fn spread(&mut self, cursor: u64) {
        let mut popped = std::mem::take(&mut self.popped);
        for mut block in popped.drain(..) {
            self.push_picked(cursor, &mut block, |_| true, &mut Vec::new());
            forget_all(&mut block);
            Self::recycle(&mut self.spare, block);
        }
        self.popped = popped;
    }
}
