//! Time Warp's input queue. Unlike an event list it takes work for any time, and gives it one component at a time.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use devs_core::kernel::Letter;
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_core::{Semantics, Time};
use rustc_hash::FxHashMap;

use crate::calendar::{Calendar, Timed};

/// In place of a port: the component's internal event may be due.
pub(super) const WAKE_UP: u32 = u32::MAX;
/// In place of a port: the component is to be looked at, although it may have nothing to hear.
pub(super) const NUDGE: u32 = u32::MAX - 1;

impl Timed for Letter {
    #[inline]
    fn ticks(&self) -> u64 {
        self.event.time.ticks()
    }

    #[inline(always)]
    fn take(&mut self) -> Letter {
        Letter { event: self.event.take(), ..*self }
    }
}

struct Filed(Moment, Letter);

impl Ord for Filed {
    #[inline]
    fn cmp(&self, other: &Filed) -> Ordering {
        other.0.cmp(&self.0).then(other.1.target.cmp(&self.1.target))
    }
}

impl PartialOrd for Filed {
    #[inline]
    fn partial_cmp(&self, other: &Filed) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Filed {
    fn eq(&self, other: &Filed) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Filed {}

pub(super) struct Pending {
    semantics: Semantics,
    /// Letters from `calendar_from` on whose moments follow from their time and sender.
    calendar: Calendar<Letter>,
    calendar_from: Time,
    heap: BinaryHeap<Filed>,
    /// How many letters with each id have met their antimessage and are still in the queue.
    annihilated: FxHashMap<u64, u32>,
    pub filings: u64,
}

impl Pending {
    pub fn new(semantics: Semantics) -> Pending {
        Pending {
            semantics,
            calendar: Calendar::new(),
            calendar_from: Time::ZERO,
            heap: BinaryHeap::new(),
            annihilated: FxHashMap::default(),
            filings: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.calendar.len() + self.heap.len()
    }

    #[inline]
    fn implied(&self, letter: &Letter) -> Moment {
        let phase = if letter.port == WAKE_UP { Phase::Output } else { Phase::Transition };
        Stamp::fresh(self.semantics, letter.event.time, letter.event.sender).at(phase)
    }

    #[inline(always)]
    pub fn push(&mut self, moment: &Moment, letter: Letter) {
        self.filings += 1;
        if moment.time() >= self.calendar_from && *moment == self.implied(&letter) {
            self.calendar.push(letter);
        } else {
            self.heap.push(Filed(moment.clone(), letter));
        }
    }

    /// Files a letter whose moment follows from its time and sender.
    #[inline(always)]
    pub fn push_fresh(&mut self, mut letter: Letter) {
        self.filings += 1;
        if letter.event.time >= self.calendar_from {
            self.calendar.push_from(&mut letter);
        } else {
            self.heap.push(Filed(self.implied(&letter), letter));
        }
    }

    /// Up to `most` of the earliest letters before `bound`, latest first: values that each have a time to
    /// themselves and pass `test`.
    #[inline(always)]
    pub fn lone(&self, bound: Time, most: usize, mut test: impl FnMut(&Letter) -> bool) -> &[Letter] {
        let bound = self.heap.peek().map_or(bound, |first| first.0.time().min(bound));
        let upcoming = self.calendar.upcoming();
        let (mut first, last) = (upcoming.len(), upcoming.len().saturating_sub(most).max(1));
        while first > last {
            let (following, letter) = (&upcoming[first - 2], &upcoming[first - 1]);
            let alone = letter.event.time < bound.min(following.event.time) && letter.port < NUDGE;
            if !alone || (!self.annihilated.is_empty() && self.annihilated.contains_key(&letter.id)) || !test(letter) {
                break;
            }
            first -= 1;
        }
        &upcoming[first..]
    }

    /// Moves the earliest `count` lone letters to the end of `list`.
    #[inline(always)]
    pub fn hand_over(&mut self, count: usize, list: &mut Vec<Letter>) {
        self.calendar.hand_over(count, list);
        self.calendar_from = list[list.len() - 1].event.time.saturating_add(Time::from_ticks(1));
    }

    /// The component that is likely to be served after `steps` more.
    #[inline]
    pub fn ahead(&self, steps: usize) -> Option<u32> {
        self.calendar.upcoming().iter().nth_back(steps).map(|letter| letter.target)
    }

    pub fn annihilate(&mut self, id: u64) {
        *self.annihilated.entry(id).or_default() += 1;
    }

    /// No letter is before this.
    #[inline]
    pub fn next(&self) -> Moment {
        let time = self.calendar.peek();
        match self.heap.peek() {
            Some(first) if first.0.time() < time => first.0.clone(),
            _ if time == Time::INF => Moment::NEVER,
            _ => Stamp::first(time).at(Phase::Output),
        }
    }

    /// Fills `bag` with the letters of the earliest moment and target, if that is before `bound`. The bag is
    /// empty if they were all annihilated.
    #[inline]
    pub fn pop(&mut self, bound: &Moment, bag: &mut Vec<Letter>) -> Option<Moment> {
        let time = self.calendar.peek();
        if time != Time::INF && self.heap.peek().is_none_or(|first| time <= first.0.time()) {
            if time >= bound.time() && self.next() >= *bound {
                return None;
            }
            self.calendar.take(bag);
            self.calendar_from = time.saturating_add(Time::from_ticks(1));
            if bag.len() == 1 && time < bound.time() && self.heap.peek().is_none_or(|first| time < first.0.time()) {
                let moment = self.implied(&bag[0]);
                self.sift(bag);
                return Some(moment);
            }
            for letter in bag.drain(..) {
                self.heap.push(Filed(self.implied(&letter), letter));
            }
        }
        self.heap.peek().filter(|first| first.0 < *bound)?;
        let first = self.heap.pop()?;
        while self.heap.peek() == Some(&first) {
            bag.extend(self.heap.pop().map(|filed| filed.1));
        }
        bag.push(first.1);
        self.sift(bag);
        Some(first.0)
    }

    #[inline]
    fn sift(&mut self, bag: &mut Vec<Letter>) {
        if !self.annihilated.is_empty() {
            bag.retain(|letter| survives(&mut self.annihilated, letter));
        }
    }

    /// Drops what has been annihilated, and every wake-up.
    pub fn purge(&mut self) {
        let mut keep = |letter: &Letter| letter.port != WAKE_UP && survives(&mut self.annihilated, letter);
        self.calendar.retain(&mut keep);
        self.heap.retain(|filed| keep(&filed.1));
    }
}

fn survives(annihilated: &mut FxHashMap<u64, u32>, letter: &Letter) -> bool {
    let Some(count) = annihilated.get_mut(&letter.id) else { return true };
    *count -= 1;
    if *count == 0 {
        annihilated.remove(&letter.id);
    }
    false
}
