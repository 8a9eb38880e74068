//! The wheel. An item goes into the level of the highest byte in which its time differs from the cursor, and into
//! the bucket for its value of that byte.
//!
//! A bucket is a chain of small chunks. The chunk emptied last is filled next, so what is written is in the cache,
//! and the wheel takes little more memory than its items.

use devs_core::memory::{forget_from, push_with};

use super::sorter::Sorter;
use super::timed::Timed;

const BUCKETS: usize = 8 * 256;
const CHUNK: usize = 32;

/// The chunk that a bucket is filling, and the span of all its times.
struct Bucket<T> {
    open: Vec<T>,
    min: u64,
    max: u64,
}

impl<T> Bucket<T> {
    const EMPTY: Bucket<T> = Bucket { open: Vec::new(), min: u64::MAX, max: 0 };
}

pub(super) struct Wheel<T> {
    buckets: [Bucket<T>; BUCKETS],
    /// Each bucket's earlier chunks.
    closed: Vec<Vec<Vec<T>>>,
    occupied: [u64; BUCKETS / 64],
    occupied_words: u32,
    spare: Vec<Vec<T>>,
    /// The chunks of the bucket that was popped last.
    popped: Vec<Vec<T>>,
    /// An empty list, to give in exchange for one that is taken as a chunk.
    exchange: Vec<T>,
    sorter: Sorter,
}

impl<T: Timed> Wheel<T> {
    /// An empty wheel. This is never inlined, since the wheel's large arrays pass through the stack and the caller
    /// would pay for that on every call.
    #[cold]
    #[inline(never)]
    pub fn new() -> Box<Wheel<T>> {
        Box::new(Wheel {
            buckets: [Bucket::EMPTY; BUCKETS],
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
    #[inline]
    fn place(buckets: &mut [Bucket<T>; BUCKETS], cursor: u64, ticks: u64) -> usize {
        let shift = ((ticks ^ cursor) | 1).ilog2() & 56;
        let index = shift as usize * 32 + (ticks >> shift) as u8 as usize;
        let bucket = &mut buckets[index];
        (bucket.min, bucket.max) = (bucket.min.min(ticks), bucket.max.max(ticks));
        index
    }

    #[inline]
    fn open(&mut self, index: usize, chunk: Vec<T>) {
        let before = std::mem::replace(&mut self.buckets[index].open, chunk);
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
        let chunk = self.spare.pop().unwrap_or_else(|| Vec::with_capacity(CHUNK));
        self.open(index, chunk);
    }

    #[inline(always)]
    pub fn push(&mut self, cursor: u64, ticks: u64, make: impl FnOnce() -> T) {
        let index = Self::place(&mut self.buckets, cursor, ticks);
        if self.buckets[index].open.len() == self.buckets[index].open.capacity() {
            self.open_spare(index);
        }
        push_with(&mut self.buckets[index].open, make);
    }

    /// Takes `items`, which are all at `ticks`, as one chunk, and leaves an empty list.
    pub fn push_chunk(&mut self, cursor: u64, ticks: u64, items: &mut Vec<T>) {
        let index = Self::place(&mut self.buckets, cursor, ticks);
        let chunk = std::mem::replace(items, std::mem::take(&mut self.exchange));
        self.open(index, chunk);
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
            for mut chunk in popped.drain(..) {
                let Bucket { min, max, .. } = &mut self.buckets[index];
                chunk.retain_mut(|item| {
                    let kept = keep(item);
                    if kept {
                        (*min, *max) = (item.ticks().min(*min), item.ticks().max(*max));
                    }
                    kept
                });
                count += chunk.len();
                // Chunks that were left half empty would pile up, so they are joined.
                let open = &mut self.buckets[index].open;
                if open.capacity() - open.len() >= chunk.len() {
                    open.append(&mut chunk);
                    Self::recycle(&mut self.spare, chunk);
                } else {
                    self.open(index, chunk);
                }
            }
            self.popped = popped;
        }
        count
    }

    /// Takes the earliest bucket off the wheel, and gives its least and greatest time and its number of items.
    /// `hand_over`, `sort_into` or `spread` must then take the items.
    pub fn pop(&mut self) -> Option<(u64, u64, usize)> {
        self.first().map(|first| self.take(first))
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

    fn recycle(spare: &mut Vec<Vec<T>>, chunk: Vec<T>) {
        if chunk.capacity() == CHUNK {
            spare.push(chunk);
        }
    }

    /// Moves the popped items to `list`, in the order in which they came.
    pub fn hand_over(&mut self, list: &mut Vec<T>) {
        for mut chunk in self.popped.drain(..) {
            if list.is_empty() && chunk.capacity() > CHUNK {
                std::mem::swap(list, &mut chunk);
                if chunk.capacity() > self.exchange.capacity() {
                    std::mem::swap(&mut self.exchange, &mut chunk);
                }
            } else {
                list.append(&mut chunk);
            }
            Self::recycle(&mut self.spare, chunk);
        }
    }

    /// Moves the popped items to the empty `list`, latest first. Tells whether any times may be equal.
    pub fn sort_into(&mut self, min: u64, max: u64, list: &mut Vec<T>) -> bool {
        let tied = self.sorter.order(&mut self.popped, min, max, list);
        self.popped.drain(..).for_each(|chunk| Self::recycle(&mut self.spare, chunk));
        tied
    }

    /// Moves the popped items to lower levels.
    pub fn spread(&mut self, cursor: u64) {
        let mut popped = std::mem::take(&mut self.popped);
        for mut chunk in popped.drain(..) {
            chunk.iter_mut().for_each(|item| self.push(cursor, item.ticks(), || item.take()));
            forget_from(&mut chunk, 0);
            Self::recycle(&mut self.spare, chunk);
        }
        self.popped = popped;
    }
}
