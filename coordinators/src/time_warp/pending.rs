//! Time Warp's input queue. Unlike an event list it takes work for any time, and gives it one component at a time.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use devs_core::kernel::Letter;
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_core::{Semantics, Time};
use rustc_hash::FxHashSet;

use crate::calendar::{Calendar, Timed};

/// In place of a port: the component's internal event may be due.
pub(super) const WAKE_UP: u32 = u32::MAX;
/// In place of a port: the component is to be looked at, although it may have nothing to hear.
pub(super) const NUDGE: u32 = u32::MAX - 1;

/// Added to a port: the letter is an antimessage. It waits in the queue, and meets its like when their bag is formed.
/// A sender's count of its values rolls back, so only the whole value tells which is its like; and of two that are
/// wholly alike, either may go.
const ANTI: u32 = 1 << 30;

fn is_anti(letter: &Letter) -> bool {
    letter.port < NUDGE && letter.port & ANTI != 0
}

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

/// The moment of a letter in the calendar.
#[inline]
fn implied(semantics: Semantics, letter: &Letter) -> Moment {
    let phase = if letter.port == WAKE_UP { Phase::Output } else { Phase::Transition };
    Stamp::fresh(semantics, letter.event.time, letter.event.sender).at(phase)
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
    pub semantics: Semantics,
    /// Letters from `calendar_from` on whose moments follow from their time and sender.
    calendar: Calendar<Letter>,
    calendar_from: Time,
    heap: BinaryHeap<Filed>,
    /// How many in the heap are antimessages.
    antimessages: usize,
    pub filings: u64,
}

impl Pending {
    pub fn new(semantics: Semantics) -> Pending {
        Pending {
            semantics,
            calendar: Calendar::new(),
            calendar_from: Time::ZERO,
            heap: BinaryHeap::new(),
            antimessages: 0,
            filings: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.calendar.len() + self.heap.len()
    }

    #[inline(always)]
    pub fn push(&mut self, moment: &Moment, letter: Letter) {
        if *moment == implied(self.semantics, &letter) {
            self.push_fresh(moment.time(), || letter);
        } else {
            self.filings += 1;
            self.heap.push(Filed(moment.clone(), letter));
        }
    }

    /// Files a letter whose moment follows from its time and sender.
    #[inline(always)]
    pub fn push_fresh(&mut self, time: Time, make: impl FnOnce() -> Letter) {
        self.filings += 1;
        if time >= self.calendar_from {
            self.calendar.push_with(time.ticks(), make);
        } else {
            let letter = make();
            self.heap.push(Filed(implied(self.semantics, &letter), letter));
        }
    }

    /// Up to `most` of the earliest letters before `bound`, latest first: values that each have a time to
    /// themselves and pass `test`.
    #[inline(always)]
    pub fn lone(&mut self, bound: Time, most: usize, mut test: impl FnMut(&Letter) -> bool) -> &[Letter] {
        let bound = self.heap.peek().map_or(bound, |first| first.0.time().min(bound));
        if most > 8 && self.calendar.stock(bound) {
            self.calendar_from = self.calendar.peek();
        }
        let lone = self.calendar.lone(bound, most);
        let count = lone.iter().rev().take_while(|letter| letter.port < NUDGE && test(letter)).count();
        &lone[lone.len() - count..]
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

    /// Files the antimessage of a letter that is in the queue.
    pub fn cancel(&mut self, moment: &Moment, letter: Letter) {
        self.antimessages += 1;
        self.heap.push(Filed(moment.clone(), Letter { port: letter.port | ANTI, ..letter }));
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
                return Some(implied(self.semantics, &bag[0]));
            }
            for letter in bag.drain(..) {
                self.heap.push(Filed(implied(self.semantics, &letter), letter));
            }
        }
        self.heap.peek().filter(|first| first.0 < *bound)?;
        let first = self.heap.pop()?;
        while self.heap.peek() == Some(&first) {
            bag.extend(self.heap.pop().map(|filed| filed.1));
        }
        bag.push(first.1);
        if self.antimessages > 0 {
            self.antimessages -= annihilate(bag);
        }
        Some(first.0)
    }

    /// Drops every wake-up, and every antimessage with its like.
    pub fn purge(&mut self) {
        let mut filed = std::mem::take(&mut self.heap).into_vec();
        let times: FxHashSet<u64> =
            filed.iter().filter(|filed| is_anti(&filed.1)).map(|filed| filed.1.ticks()).collect();
        let semantics = self.semantics;
        self.calendar.retain(|letter| {
            let doubtful = letter.port < NUDGE && times.contains(&letter.ticks());
            filed.extend(doubtful.then(|| Filed(implied(semantics, letter), letter.clone())));
            letter.port != WAKE_UP && !doubtful
        });
        filed.retain(|filed| filed.1.port != WAKE_UP);
        filed.sort_unstable();
        let mut bag = Vec::new();
        for alike in filed.chunk_by_mut(|a, b| a == b) {
            bag.extend(alike.iter_mut().map(|filed| filed.1.take()));
            self.antimessages -= annihilate(&mut bag);
            self.heap.extend(bag.drain(..).map(|letter| Filed(alike[0].0.clone(), letter)));
        }
    }
}

/// Takes each antimessage out of a bag together with its like, and counts the pairs.
fn annihilate(bag: &mut Vec<Letter>) -> usize {
    let mut antimessages: Vec<Letter> = bag.extract_if(.., |letter| is_anti(letter)).collect();
    let count = antimessages.len();
    if count > 0 {
        let key = |letter: &Letter| (letter.event.rank(), letter.port & !ANTI);
        antimessages.sort_unstable_by_key(key);
        bag.sort_unstable_by_key(|letter| Reverse(key(letter)));
        // Both go from the greatest key down, so a letter's antimessage is at or near the end.
        bag.retain(|letter| {
            let mut near = antimessages.iter().enumerate().rev().take_while(|(_, anti)| key(anti) == key(letter));
            let like = near.find(|(_, anti)| anti.event.is_same(&letter.event)).map(|(at, _)| at);
            like.map(|at| antimessages.remove(at)).is_none()
        });
        assert!(antimessages.is_empty(), "an antimessage follows its value");
    }
    count
}
