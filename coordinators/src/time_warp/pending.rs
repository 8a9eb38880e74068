//! Time Warp's input queue. Unlike an event list it takes work for any time, and gives it one component at a time.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use devs_core::kernel::{Letter, forget_all};
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_core::{Semantics, Time};
use rustc_hash::FxHashSet;

use crate::calendar::{Calendar, Timed};

/// A signal: the component's internal event may be due.
pub(super) const WAKE_UP: u64 = 0;
/// A signal: the component is to be looked at, although it may have nothing to hear.
pub(super) const NUDGE: u64 = 1;

impl Timed for Letter {
    #[inline]
    fn ticks(&self) -> u64 {
        self.event.time.ticks()
    }

    #[inline(always)]
    fn take(&mut self) -> Letter {
        Letter { event: self.event.take() }
    }
}

/// The moment of a letter in the calendar, and so of a lone step.
#[inline]
pub(super) fn implied(semantics: Semantics, letter: &Letter) -> Moment {
    let phase = if letter.signals() == Some(WAKE_UP) { Phase::Output } else { Phase::Transition };
    Stamp::fresh(semantics, letter.event.time, letter.event.sender).at(phase)
}

struct Filed {
    moment: Moment,
    letter: Letter,
    /// An antimessage waits in the queue, and meets its like when their bag is formed.
    anti: bool,
}

impl Filed {
    #[inline]
    fn implied(semantics: Semantics, letter: Letter) -> Filed {
        Filed { moment: implied(semantics, &letter), letter, anti: false }
    }

    #[inline]
    fn move_to(&mut self, bag: &mut Vec<Letter>, antimessages: &mut Vec<Letter>) {
        (if self.anti { antimessages } else { bag }).push(self.letter.take());
    }
}

impl Ord for Filed {
    #[inline]
    fn cmp(&self, other: &Filed) -> Ordering {
        other.moment.cmp(&self.moment).then(other.letter.target().cmp(&self.letter.target()))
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
    /// Whether any letter has been a signal. A model that only posts never needs one.
    has_signals: bool,
    pub filings: u64,
}

impl Pending {
    pub fn new(semantics: Semantics) -> Pending {
        Pending {
            semantics,
            calendar: Calendar::new(),
            calendar_from: Time::ZERO,
            heap: BinaryHeap::new(),
            has_signals: false,
            filings: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.calendar.len() + self.heap.len()
    }

    #[inline(always)]
    pub fn push(&mut self, moment: &Moment, letter: Letter) {
        self.has_signals |= letter.signals().is_some();
        if *moment == implied(self.semantics, &letter) {
            self.push_fresh(moment.time(), || letter);
        } else {
            self.filings += 1;
            self.heap.push(Filed { moment: moment.clone(), letter, anti: false });
        }
    }

    /// Files a letter whose moment follows from its time and sender. A signal must come by way of [`Pending::push`].
    #[inline(always)]
    pub fn push_fresh(&mut self, time: Time, make: impl FnOnce() -> Letter) {
        self.filings += 1;
        if time >= self.calendar_from {
            self.calendar.push_with(time.ticks(), make);
        } else {
            self.heap.push(Filed::implied(self.semantics, make()));
        }
    }

    /// The same for values from a batch of lone steps. The kernel ended the batch before the time of any of them.
    #[inline(always)]
    pub fn push_all(&mut self, letters: &mut Vec<Letter>) {
        debug_assert!(letters.iter().all(|letter| letter.event.time >= self.calendar_from));
        self.filings += letters.len() as u64;
        self.calendar.push_many(letters, Time::ZERO, |_| true);
        letters.iter_mut().for_each(|letter| self.calendar.push_from(letter));
        forget_all(letters);
    }

    /// Up to `most` of the earliest letters before `bound`, latest first: values that each have a time to
    /// themselves and pass `test`.
    #[inline(always)]
    pub fn lone(&mut self, bound: Time, most: usize, mut test: impl FnMut(&Letter) -> bool) -> &[Letter] {
        let bound = self.heap.peek().map_or(bound, |first| first.moment.time().min(bound));
        if most > 8 && self.calendar.stock(bound) {
            self.calendar_from = self.calendar.peek();
        }
        let lone = self.calendar.lone(bound, most);
        let is_value = |letter: &Letter| !self.has_signals || letter.signals().is_none();
        let count = lone.iter().rev().take_while(|letter| is_value(letter) && test(letter)).count();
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
        self.calendar.upcoming().iter().nth_back(steps).map(|letter| letter.target())
    }

    /// Files the antimessage of a letter that is in the queue.
    pub fn cancel(&mut self, moment: &Moment, letter: Letter) {
        self.heap.push(Filed { moment: moment.clone(), letter, anti: true });
    }

    /// No letter is before this.
    #[inline]
    pub fn next(&self) -> Moment {
        let time = self.calendar.peek();
        match self.heap.peek() {
            Some(first) if first.moment.time() < time => first.moment.clone(),
            _ if time == Time::INF => Moment::NEVER,
            _ => Stamp::first(time).at(Phase::Output),
        }
    }

    /// Fills `bag` with the letters of the earliest moment and target, if that is before `bound`. The bag is
    /// empty if they were all annihilated.
    #[inline]
    pub fn pop(&mut self, bound: &Moment, bag: &mut Vec<Letter>) -> Option<Moment> {
        let time = self.calendar.peek();
        if time != Time::INF && self.heap.peek().is_none_or(|first| time <= first.moment.time()) {
            if time >= bound.time() && self.next() >= *bound {
                return None;
            }
            self.calendar.take(bag);
            self.calendar_from = time.saturating_add(Time::from_ticks(1));
            if bag.len() == 1 && time < bound.time() && self.heap.peek().is_none_or(|first| time < first.moment.time())
            {
                return Some(implied(self.semantics, &bag[0]));
            }
            self.heap.extend(bag.drain(..).map(|letter| Filed::implied(self.semantics, letter)));
        }
        self.heap.peek().filter(|first| first.moment < *bound)?;
        let (mut first, mut antimessages) = (self.heap.pop()?, Vec::new());
        while self.heap.peek() == Some(&first) {
            self.heap.pop().into_iter().for_each(|mut filed| filed.move_to(bag, &mut antimessages));
        }
        first.move_to(bag, &mut antimessages);
        annihilate(bag, &mut antimessages);
        Some(first.moment)
    }

    /// Drops every wake-up, and every antimessage with its like.
    pub fn purge(&mut self) {
        let mut filed = std::mem::take(&mut self.heap).into_vec();
        let times: FxHashSet<u64> = filed.iter().filter(|filed| filed.anti).map(|filed| filed.letter.ticks()).collect();
        let semantics = self.semantics;
        self.calendar.retain(|letter| {
            let doubtful = letter.signals().is_none() && times.contains(&letter.ticks());
            filed.extend(doubtful.then(|| Filed::implied(semantics, letter.clone())));
            letter.signals() != Some(WAKE_UP) && !doubtful
        });
        filed.retain(|filed| filed.letter.signals() != Some(WAKE_UP));
        filed.sort_unstable();
        let (mut bag, mut antimessages) = (Vec::new(), Vec::new());
        for alike in filed.chunk_by_mut(|a, b| a == b) {
            alike.iter_mut().for_each(|filed| filed.move_to(&mut bag, &mut antimessages));
            annihilate(&mut bag, &mut antimessages);
            self.heap.extend(bag.drain(..).map(|letter| Filed {
                moment: alike[0].moment.clone(),
                letter,
                anti: false,
            }));
        }
    }
}

/// Takes the like of each antimessage out of a bag. A sender's count of its values rolls back, so the value too must
/// be the same; and of two that are wholly alike, either may go.
#[inline]
fn annihilate(bag: &mut Vec<Letter>, antimessages: &mut Vec<Letter>) {
    if antimessages.is_empty() {
        return;
    }
    antimessages.sort_unstable_by_key(|letter| letter.event.rank());
    bag.sort_unstable_by_key(|letter| Reverse(letter.event.rank()));
    // Both go from the greatest rank down, so a letter's antimessage is at or near the end.
    bag.retain(|letter| {
        let mut near =
            antimessages.iter().enumerate().rev().take_while(|(_, anti)| anti.event.rank() == letter.event.rank());
        let like = near.find(|(_, anti)| anti.event.is_same(&letter.event)).map(|(at, _)| at);
        like.map(|at| antimessages.remove(at)).is_none()
    });
    assert!(antimessages.is_empty(), "an antimessage follows its value");
}
