//! The pending set: a radix wheel over a short sorted list. The wheel needs no tuning to the spread of delays.
//!
//! When the earliest bucket's turn comes it is handed over whole if all its times are equal, sorted if it is small,
//! and otherwise spread over the levels below.

mod batch_size;
mod sorter;
mod timed;
mod wheel;

pub(crate) use batch_size::BatchSize;
use devs_core::Time;
use devs_core::memory::{forget_from, push_with};
pub(crate) use timed::Timed;
use wheel::Wheel;

/// How far from the end of the sorted list an insertion is still cheap.
const CHEAP_SHIFT: usize = 24;
/// Items are not worth a chunk of their own unless there are more than this.
const FEW: usize = 8;

/// Items by time. None may be pushed for a time before the last one taken.
pub(crate) struct Calendar<T> {
    /// Every item before `near_end`, latest first.
    near: Vec<T>,
    near_end: u64,
    /// Whether two items in `near` may have one time.
    tied: bool,
    /// Places moved by insertions deep into `near`. After too many, `near` goes back to the wheel.
    debt: usize,
    cursor: u64,
    /// The wheel is made when first needed: most logical processes never have more than a few events.
    wheel: Option<Box<Wheel<T>>>,
    len: usize,
}

/// Puts `item` in the place of a moved-from item, which owns nothing and so need not be dropped.
#[inline]
fn fill<T>(place: &mut T, item: T) {
    std::mem::forget(std::mem::replace(place, item));
}

impl<T: Timed> Calendar<T> {
    pub fn new() -> Calendar<T> {
        Calendar { near: Vec::new(), near_end: u64::MAX, tied: false, debt: 0, cursor: 0, wheel: None, len: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn push(&mut self, item: T) {
        self.push_with(item.ticks(), || item);
    }

    /// Adds an item for `ticks`, which `make` builds where it will lie.
    #[inline(always)]
    pub fn push_with(&mut self, ticks: u64, make: impl FnOnce() -> T) {
        self.len += 1;
        match &mut self.wheel {
            Some(wheel) if ticks >= self.near_end => wheel.push(self.cursor, ticks, make),
            _ => self.insert_near(make()),
        }
    }

    /// A short cut: takes all of `items` as one chunk, if they are many and have one time, from `earliest` on.
    /// Without it, c6288 takes 10% more instructions.
    #[inline]
    pub fn take_if_simultaneous(&mut self, items: &mut Vec<T>, earliest: u64) {
        // A list far larger than its items would keep a burst's memory under every bucket in turn.
        if items.len() > FEW
            && items.capacity() <= 16 * items.len()
            && let (Some(wheel), ticks) = (&mut self.wheel, items[0].ticks())
            && ticks >= self.near_end.max(earliest)
            && items.iter().all(|item| item.ticks() == ticks)
        {
            self.len += items.len();
            wheel.push_chunk(self.cursor, ticks, items);
        }
    }

    #[inline(never)]
    fn insert_near(&mut self, item: T) {
        let ticks = item.ticks();
        let end = self.near.len();
        push_with(&mut self.near, T::default);
        let (near, mut at) = (&mut self.near[..], end);
        while at > 0 && near[at - 1].ticks() <= ticks {
            self.tied |= near[at - 1].ticks() == ticks;
            let earlier = near[at - 1].take();
            fill(&mut near[at], earlier);
            at -= 1;
        }
        fill(&mut near[at], item);
        self.debt += (end - at).saturating_sub(CHEAP_SHIFT);
        if self.debt > 4 * self.near.len() {
            let wheel = self.wheel.get_or_insert_with(Wheel::new);
            self.near.drain(..).rev().for_each(|item| wheel.push(self.cursor, item.ticks(), || item));
            (self.near_end, self.debt) = (0, 0);
        }
    }

    /// The earliest time, or infinity.
    #[inline]
    pub fn peek(&self) -> Time {
        let far = || self.wheel.as_ref().and_then(|wheel| wheel.earliest());
        Time::from_ticks(self.near.last().map(T::ticks).or_else(far).unwrap_or(u64::MAX))
    }

    /// Some of the earliest items, latest first. No other item is as early as any of them.
    #[inline]
    pub fn upcoming(&self) -> &[T] {
        &self.near
    }

    /// The earliest of the upcoming items, up to `most`, for as long as each is before `bound` and has its time to itself.
    #[inline]
    pub fn untied(&self, bound: Time, most: usize) -> &[T] {
        let mut first = self.near.len().saturating_sub(most);
        if self.tied {
            let tie = self.near[first.saturating_sub(1)..].windows(2).rposition(|two| two[0].ticks() == two[1].ticks());
            first = tie.map_or(first, |at| first.saturating_sub(1) + at + 2);
        }
        match &self.near[first..] {
            all @ [latest, ..] if latest.ticks() < bound.ticks() => all,
            some => &some[some.partition_point(|item| item.ticks() >= bound.ticks())..],
        }
    }

    /// Sees to it that some items are upcoming, if any is before `bound`. The earliest time then counts as taken.
    #[inline]
    pub fn stock(&mut self, bound: Time) -> bool {
        let needed = self.near.is_empty() && self.peek() < bound;
        if needed {
            let mut together = Vec::new();
            self.refill(&mut together);
            self.tied |= together.len() > 1;
            self.near.extend(together.into_iter().rev());
        }
        needed
    }

    /// Drops the earliest `count` of the upcoming items.
    #[inline]
    pub fn discard(&mut self, count: usize) {
        self.near.truncate(self.near.len() - count);
        self.len -= count;
    }

    /// Moves the earliest `count` of the upcoming items to the end of `list`, earliest first.
    #[inline]
    pub fn hand_over(&mut self, count: usize, list: &mut Vec<T>) {
        let left = self.near.len() - count;
        list.extend(self.near[left..].iter_mut().rev().map(T::take));
        forget_from(&mut self.near, left);
        self.len -= count;
    }

    /// Moves all items of the earliest time into `batch`, which must be empty.
    #[inline]
    pub fn take(&mut self, batch: &mut Vec<T>) {
        self.take_each(batch, |_| true);
    }

    /// Takes all items of the earliest time, and moves those that `keep` picks into `batch`, which must be empty.
    /// The other items must own nothing.
    #[inline]
    pub fn take_each(&mut self, batch: &mut Vec<T>, mut keep: impl FnMut(&T) -> bool) {
        if self.near.is_empty() {
            self.refill(batch);
            self.len -= batch.len();
            batch.retain(&mut keep);
        }
        let (ticks, mut left) = (self.near.last().map(T::ticks), self.near.len());
        for item in self.near.iter_mut().rev().take_while(|item| Some(item.ticks()) == ticks) {
            (left, self.len) = (left - 1, self.len - 1);
            if keep(item) {
                push_with(batch, || item.take());
            }
        }
        forget_from(&mut self.near, left);
    }

    /// Fills `near` from the earliest bucket, or else `batch` if that bucket has just one time.
    #[inline(never)]
    fn refill(&mut self, batch: &mut Vec<T>) {
        let Some(wheel) = &mut self.wheel else { return };
        (self.debt, self.tied) = (0, false);
        while let Some((min, max, held)) = wheel.pop() {
            self.cursor = min;
            if min == max {
                wheel.hand_over(batch);
            } else if held < sorter::MOST {
                self.tied = wheel.sort_into(min, max, &mut self.near);
            } else {
                wheel.spread(min);
                continue;
            }
            self.near_end = if held <= CHEAP_SHIFT && wheel.earliest().is_none() { u64::MAX } else { max + 1 };
            return;
        }
    }

    /// Allows items from `time` on, although a later time has been taken.
    pub fn rewind(&mut self, time: Time) {
        self.cursor = self.cursor.min(time.ticks());
        self.near_end = if self.wheel.is_some() { 0 } else { u64::MAX };
        let mut items = std::mem::take(&mut self.near);
        if let Some(wheel) = &mut self.wheel {
            while wheel.pop().is_some() {
                wheel.hand_over(&mut items);
            }
        }
        self.len = 0;
        items.into_iter().for_each(|item| self.push(item));
    }

    /// Keeps the items that `keep` picks. It may change an item, but not the item's time.
    pub fn retain(&mut self, mut keep: impl FnMut(&mut T) -> bool) {
        self.near.retain_mut(&mut keep);
        self.len = self.near.len() + self.wheel.as_mut().map_or(0, |wheel| wheel.retain(keep));
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;
    use std::collections::BinaryHeap;

    use devs_core::event::Event;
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
                let mut made: Vec<Event> = (0..owed)
                    .map(|_| Event::wake_up(Time::from_ticks(now + spread(stream.random().unit()) as u64), 0, 0))
                    .collect();
                heap.extend(made.iter().map(|event| Reverse(event.ticks())));
                calendar.take_if_simultaneous(&mut made, now + 1);
                made.into_iter().for_each(|event| calendar.push(event));
                if taken % 1000 == 7 {
                    let void = |ticks: u64| ticks.is_multiple_of(5) && ticks > now;
                    let mut moved = Vec::new();
                    calendar.retain(|event| {
                        !void(event.ticks()) || {
                            moved.push(event.ticks() + 1);
                            false
                        }
                    });
                    moved.into_iter().for_each(|ticks| calendar.push(Event::wake_up(Time::from_ticks(ticks), 0, 0)));
                    heap = heap.into_iter().map(|Reverse(ticks)| Reverse(ticks + u64::from(void(ticks)))).collect();
                }
                if taken % 3 == 0 {
                    calendar.stock(Time::INF);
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

    #[test]
    fn untied_items_end_at_the_first_tie_or_the_bound_however_the_tie_came_about() {
        for (population, span) in [(6, 12), (40, 300), (3000, 100_000), (3000, 10_000_000)] {
            let mut stream = Stream::new(span as u64, PathHash::default());
            let (mut calendar, mut times) = (Calendar::<Event>::new(), Vec::new());
            let (mut now, mut batch, mut found) = (0, Vec::new(), 0);
            for _ in 0..5000 {
                while times.len() < population {
                    let ticks = now + 1 + stream.random().below(span) as u64;
                    calendar.push(Event::wake_up(Time::from_ticks(ticks), 0, 0));
                    times.insert(times.partition_point(|other| *other < ticks), ticks);
                }
                calendar.stock(Time::INF);
                let (bound, most) = (now + stream.random().below(span) as u64, stream.random().below(30));
                let is_untied = |at: &usize| times[*at] < bound && times.get(at + 1) != Some(&times[*at]);
                let count = (0..most.min(calendar.upcoming().len())).take_while(is_untied).count();
                let untied = calendar.untied(Time::from_ticks(bound), most);
                assert_eq!(untied.iter().rev().map(Event::ticks).collect::<Vec<_>>(), times[..count]);
                (now, found) = (times[0], found + count);
                calendar.take(&mut batch);
                times.drain(..std::mem::take(&mut batch).len());
            }
            assert!(found > 1000);
        }
    }
}
