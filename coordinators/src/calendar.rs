//! The pending set: a radix wheel over a short sorted list. It needs no tuning to the spread of delays.
//!
//! An item goes into the level of the highest byte in which its time differs from the cursor, and into the
//! slot for its value of that byte. When the earliest bucket's turn comes it is handed over whole if all its
//! times are equal, sorted if it is small, and otherwise spread over the levels below.

use devs_core::Time;
use devs_core::kernel::{Event, prefetch, push_in_place};

pub(crate) trait Timed: Default {
    fn ticks(&self) -> u64;
}

impl Timed for Event {
    #[inline]
    fn ticks(&self) -> u64 {
        self.time.ticks()
    }
}

const BUCKETS: usize = 8 * 256;
/// A bucket of up to 2^`SORT_BITS` items is sorted, by keys that hold a position in that many bits.
const SORT_BITS: u32 = 11;
/// How far from the end of the sorted list an insertion is still cheap.
const CHEAP_SHIFT: usize = 24;

struct Bucket<T> {
    items: Vec<T>,
    min: u64,
    max: u64,
}

struct Wheel<T> {
    buckets: Box<[Bucket<T>]>,
    occupied: [u64; BUCKETS / 64],
    occupied_words: u32,
    /// Emptied vectors, so that memory follows the items around the wheel.
    spare: Vec<Vec<T>>,
    keys: Vec<u64>,
    counts: Vec<u16>,
}

impl<T: Timed> Wheel<T> {
    fn new() -> Box<Wheel<T>> {
        let buckets = (0..BUCKETS).map(|_| Bucket { items: Vec::new(), min: u64::MAX, max: 0 }).collect();
        Box::new(Wheel {
            buckets,
            occupied: [0; BUCKETS / 64],
            occupied_words: 0,
            spare: Vec::new(),
            keys: Vec::new(),
            counts: Vec::new(),
        })
    }

    #[inline(always)]
    fn push(&mut self, cursor: u64, item: &mut T) {
        let ticks = item.ticks();
        let level = ((ticks ^ cursor) | 1).ilog2() / 8;
        let index = level as usize * 256 + (ticks >> (8 * level)) as u8 as usize;
        let bucket = &mut self.buckets[index];
        if bucket.items.is_empty() {
            bucket.items = self.spare.pop().unwrap_or_default();
            self.occupied[index / 64] |= 1 << (index % 64);
            self.occupied_words |= 1 << (index / 64);
        }
        (bucket.min, bucket.max) = (bucket.min.min(ticks), bucket.max.max(ticks));
        push_in_place(&mut bucket.items, || std::mem::take(item));
        // Hundreds of buckets fill at once, which is more streams than the processor follows by itself.
        bucket.items.spare_capacity_mut().get(1).into_iter().for_each(prefetch);
    }

    #[inline]
    fn first(&self) -> Option<usize> {
        let word = self.occupied_words.trailing_zeros() as usize;
        self.occupied.get(word).map(|bits| word * 64 + bits.trailing_zeros() as usize)
    }

    fn pop(&mut self) -> Option<Bucket<T>> {
        let index = self.first()?;
        self.occupied[index / 64] &= !(1 << (index % 64));
        if self.occupied[index / 64] == 0 {
            self.occupied_words &= !(1 << (index / 64));
        }
        Some(std::mem::replace(&mut self.buckets[index], Bucket { items: Vec::new(), min: u64::MAX, max: 0 }))
    }

    /// Fills `keys` with each item's time above its position, in rising order. Dealing them into about twice as
    /// many bins as there are items leaves little for an insertion sort, unless the times are bunched.
    fn sort_keys(&mut self, items: &[T], min: u64, max: u64) {
        let key = |at: usize, item: &T| (item.ticks() - min) << SORT_BITS | at as u64;
        let shift = (max - min).ilog2().saturating_sub(items.len().ilog2() + 1);
        let bin = |item: &T| ((item.ticks() - min) >> shift) as usize;
        self.counts.clear();
        self.counts.resize(((max - min) >> shift) as usize + 1, 0);
        items.iter().for_each(|item| self.counts[bin(item)] += 1);
        let (mut before, mut fullest) = (0, 0);
        for count in &mut self.counts {
            fullest = fullest.max(*count);
            before += std::mem::replace(count, before);
        }
        self.keys.resize(items.len(), 0);
        for (at, item) in items.iter().enumerate() {
            let next = &mut self.counts[bin(item)];
            self.keys[usize::from(*next)] = key(at, item);
            *next += 1;
        }
        if fullest > 12 {
            return self.keys.sort_unstable();
        }
        for unsorted in 1..self.keys.len() {
            let (key, mut at) = (self.keys[unsorted], unsorted);
            while at > 0 && self.keys[at - 1] > key {
                self.keys[at] = self.keys[at - 1];
                at -= 1;
            }
            self.keys[at] = key;
        }
    }

    /// Keeps an emptied vector, unless it is far larger than what it last held: a burst's memory must not
    /// end up under every bucket in turn.
    fn recycle(&mut self, mut items: Vec<T>, held: usize) {
        items.clear();
        if items.capacity() <= 64 + 16 * held {
            self.spare.push(items);
        }
    }
}

/// Items by time. None may be pushed for a time before the last one taken.
pub(crate) struct Calendar<T> {
    /// Every item before `near_end`, latest first.
    near: Vec<T>,
    near_end: u64,
    /// Places moved by insertions deep into `near`. Too many, and it goes back to the wheel.
    debt: usize,
    cursor: u64,
    /// Made when first needed: most logical processes never have more than a few events.
    wheel: Option<Box<Wheel<T>>>,
    len: usize,
}

impl<T: Timed> Calendar<T> {
    pub fn new() -> Calendar<T> {
        Calendar { near: Vec::new(), near_end: u64::MAX, debt: 0, cursor: 0, wheel: None, len: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn push(&mut self, mut item: T) {
        self.push_from(&mut item);
    }

    /// Moves an item straight from where it lies, which is quicker than by way of the stack.
    #[inline(always)]
    pub fn push_from(&mut self, item: &mut T) {
        self.len += 1;
        match &mut self.wheel {
            Some(wheel) if item.ticks() >= self.near_end => wheel.push(self.cursor, item),
            _ => self.push_near(std::mem::take(item)),
        }
    }

    fn push_near(&mut self, item: T) {
        let ticks = item.ticks();
        let at = self.near.partition_point(|other| other.ticks() > ticks);
        self.debt += (self.near.len() - at).saturating_sub(CHEAP_SHIFT);
        self.near.insert(at, item);
        if self.debt > 4 * self.near.len() {
            let wheel = self.wheel.get_or_insert_with(Wheel::new);
            self.near.drain(..).rev().for_each(|mut item| wheel.push(self.cursor, &mut item));
            (self.near_end, self.debt) = (0, 0);
        }
    }

    /// The earliest time, or infinity.
    #[inline]
    pub fn peek(&self) -> Time {
        let far = || self.wheel.as_ref().and_then(|wheel| Some(wheel.buckets[wheel.first()?].min));
        Time::from_ticks(self.near.last().map(T::ticks).or_else(far).unwrap_or(u64::MAX))
    }

    /// Some of the earliest items, latest first. No other item is as early as any of them.
    #[inline]
    pub fn upcoming(&self) -> &[T] {
        &self.near
    }

    /// Drops the earliest `count` of the upcoming items.
    #[inline]
    pub fn discard(&mut self, count: usize) {
        self.near.truncate(self.near.len() - count);
        self.len -= count;
    }

    /// Moves all items of the earliest time into `batch`, which must be empty.
    #[inline]
    pub fn take(&mut self, batch: &mut Vec<T>) {
        if self.near.is_empty() {
            self.refill(batch);
        }
        if let Some(ticks) = self.near.last().map(T::ticks) {
            while let Some(item) = self.near.pop_if(|item| item.ticks() == ticks) {
                batch.push(item);
            }
        }
        self.len -= batch.len();
    }

    /// Fills `near` from the earliest bucket, or else `batch` if that bucket has just one time.
    fn refill(&mut self, batch: &mut Vec<T>) {
        let Some(wheel) = &mut self.wheel else { return };
        self.debt = 0;
        while let Some(Bucket { mut items, min, max }) = wheel.pop() {
            let held = items.len();
            self.cursor = min;
            if min == max {
                std::mem::swap(batch, &mut items);
            } else if held <= 1 << SORT_BITS && (max - min).leading_zeros() >= SORT_BITS {
                wheel.sort_keys(&items, min, max);
                let positions = wheel.keys.iter().rev().map(|key| (key % (1 << SORT_BITS)) as usize);
                self.near.extend(positions.map(|at| std::mem::take(&mut items[at])));
            } else {
                items.iter_mut().for_each(|item| wheel.push(min, item));
                wheel.recycle(items, held);
                continue;
            }
            wheel.recycle(items, held);
            self.near_end = if wheel.occupied_words == 0 && held <= CHEAP_SHIFT { u64::MAX } else { max + 1 };
            return;
        }
    }

    /// Allows items from `time` on, although a later time has been taken.
    pub fn rewind(&mut self, time: Time) {
        self.cursor = self.cursor.min(time.ticks());
        self.near_end = if self.wheel.is_some() { 0 } else { u64::MAX };
        self.retain(|_| true);
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&T) -> bool) {
        let mut items = std::mem::take(&mut self.near);
        while let Some(mut bucket) = self.wheel.as_mut().and_then(|wheel| wheel.pop()) {
            items.append(&mut bucket.items);
        }
        self.len = 0;
        items.into_iter().filter(|item| keep(item)).for_each(|item| self.push(item));
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;
    use std::collections::BinaryHeap;

    use devs_core::random::{PathHash, Stream};

    use super::*;

    #[test]
    fn items_leave_in_the_order_of_a_heap_under_any_spread_of_delays() {
        let spreads: [fn(f64) -> f64; 5] = [
            |u| u * 1e9,
            |_| 1e9,
            |u| if u < 0.9 { u * 20.0 } else { 1e14 },
            |u| (u * 36.0).exp(),
            |u| (u * 4.0).floor() * 300.0,
        ];
        for (spread, population) in spreads.into_iter().flat_map(|spread| [3, 100, 6000].map(|n| (spread, n))) {
            let mut stream = Stream::new(population, PathHash::default());
            let (mut calendar, mut heap, mut batch) = (Calendar::<Event>::new(), BinaryHeap::new(), Vec::new());
            let (mut now, mut owed, mut taken) = (0, population as usize, 0);
            while taken < 20_000 && now < 1 << 62 {
                for _ in 0..owed {
                    let ticks = now + spread(stream.random().unit()) as u64;
                    calendar.push(Event::wake_up(Time::from_ticks(ticks), 0, 0));
                    heap.push(Reverse(ticks));
                }
                if taken % 1000 == 7 {
                    calendar.retain(|_| true);
                }
                now = calendar.peek().ticks();
                calendar.take(&mut batch);
                owed = batch.len();
                taken += owed;
                batch.drain(..).for_each(|event| assert_eq!((event.ticks(), Reverse(now)), (now, heap.pop().unwrap())));
                assert!(heap.peek().is_none_or(|next| next.0 > now) && heap.len() == calendar.len());
            }
        }
    }
}
