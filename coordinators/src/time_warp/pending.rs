//! Time Warp's input queue. Unlike an event list, the queue takes work for any time, and gives it out one component at a time.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use devs_core::event::Event;
use devs_core::kernel::RoutedEvent;
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_core::{Semantics, Time};
use rustc_hash::FxHashSet;

use crate::calendar::{Calendar, Timed};

/// A signal: the component's internal event may be due.
pub(super) const WAKE_UP: u64 = 0;
/// A signal: the component is to be looked at, although it may have nothing to hear.
pub(super) const VISIT: u64 = 1;

impl Timed for RoutedEvent {
    #[inline]
    fn ticks(&self) -> u64 {
        self.event.time.ticks()
    }

    #[inline]
    fn take(&mut self) -> RoutedEvent {
        RoutedEvent { event: self.event.take() }
    }
}

/// The moment of a routed event in the calendar, and so of a single-event step.
#[inline]
pub(super) fn implied(semantics: Semantics, routed: &RoutedEvent) -> Moment {
    let phase = if routed.signals() == Some(WAKE_UP) { Phase::Output } else { Phase::Transition };
    Stamp::fresh(semantics, routed.event.time, routed.event.sender).at(phase)
}

struct Filed {
    moment: Moment,
    routed: RoutedEvent,
    /// Whether this is an antimessage, which waits in the queue and meets its positive event when their bag is formed.
    anti: bool,
}

impl Filed {
    #[inline]
    fn implied(semantics: Semantics, routed: RoutedEvent) -> Filed {
        Filed { moment: implied(semantics, &routed), routed, anti: false }
    }

    #[inline]
    fn move_to(&mut self, bag: &mut Vec<RoutedEvent>, antimessages: &mut Vec<RoutedEvent>) {
        (if self.anti { antimessages } else { bag }).push(self.routed.take());
    }
}

impl Ord for Filed {
    #[inline]
    fn cmp(&self, other: &Filed) -> Ordering {
        other.moment.cmp(&self.moment).then(other.routed.target().cmp(&self.routed.target()))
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
    /// Events from `calendar_from` on whose moments follow from their time and sender.
    calendar: Calendar<RoutedEvent>,
    calendar_from: Time,
    heap: BinaryHeap<Filed>,
    pub filings: u64,
}

impl Pending {
    pub fn new(semantics: Semantics) -> Pending {
        Pending { semantics, calendar: Calendar::new(), calendar_from: Time::ZERO, heap: BinaryHeap::new(), filings: 0 }
    }

    pub fn len(&self) -> usize {
        self.calendar.len() + self.heap.len()
    }

    #[inline]
    pub fn push(&mut self, moment: &Moment, routed: RoutedEvent) {
        if *moment == implied(self.semantics, &routed) {
            self.push_fresh(moment.time(), || routed);
        } else {
            self.filings += 1;
            self.heap.push(Filed { moment: moment.clone(), routed, anti: false });
        }
    }

    /// Files a routed event whose moment follows from its time and sender.
    #[inline(always)]
    pub fn push_fresh(&mut self, time: Time, make: impl FnOnce() -> RoutedEvent) {
        self.filings += 1;
        if time >= self.calendar_from {
            self.calendar.push_with(time.ticks(), make);
        } else {
            self.push_past(make());
        }
    }

    /// Files an event for a time that the calendar has passed.
    #[inline(never)]
    fn push_past(&mut self, routed: RoutedEvent) {
        self.heap.push(Filed::implied(self.semantics, routed));
    }

    /// Up to `most` of the earliest events before `bound`, latest first: values that each have a time to
    /// themselves and pass `test`.
    #[inline]
    pub fn untied(&mut self, bound: Time, most: usize, mut test: impl FnMut(&RoutedEvent) -> bool) -> &[RoutedEvent] {
        let bound = self.heap.peek().map_or(bound, |first| first.moment.time().min(bound));
        if most > 8 && self.calendar.stock(bound) {
            self.calendar_from = self.calendar.peek();
        }
        let untied = self.calendar.untied(bound, most);
        &untied[untied.iter().rposition(|routed| routed.signals().is_some() || !test(routed)).map_or(0, |at| at + 1)..]
    }

    /// Moves the earliest `count` untied events to the end of `list`.
    #[inline]
    pub fn hand_over(&mut self, count: usize, list: &mut Vec<RoutedEvent>) {
        self.calendar.hand_over(count, list);
        self.calendar_from = list[list.len() - 1].event.time.next_tick();
    }

    /// Files the antimessage of a routed event that is in the queue.
    pub fn cancel(&mut self, moment: &Moment, routed: RoutedEvent) {
        self.heap.push(Filed { moment: moment.clone(), routed, anti: true });
    }

    /// A moment that no queued event is before.
    #[inline]
    pub fn next(&self) -> Moment {
        let time = self.calendar.peek();
        match self.heap.peek() {
            Some(first) if first.moment.time() < time => first.moment.clone(),
            _ if time == Time::INF => Moment::NEVER,
            _ => Stamp::first(time).at(Phase::Output),
        }
    }

    /// Fills `bag` with the events of the earliest moment and target, if that is before `bound`. The bag is
    /// empty if they were all annihilated.
    #[inline]
    pub fn pop(&mut self, bound: &Moment, bag: &mut Vec<RoutedEvent>) -> Option<Moment> {
        let time = self.calendar.peek();
        if time != Time::INF && self.heap.peek().is_none_or(|first| time <= first.moment.time()) {
            if time >= bound.time() && self.next() >= *bound {
                return None;
            }
            self.calendar.take(bag);
            self.calendar_from = time.next_tick();
            self.heap.extend(bag.drain(..).map(|routed| Filed::implied(self.semantics, routed)));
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

    /// Visits each queued value that no antimessage cancels. The queue loses its wake-ups.
    pub fn for_each_value(&mut self, mut visit: impl FnMut(&Event)) {
        self.purge();
        let mut visit = |routed: &RoutedEvent| {
            if routed.signals().is_none() {
                visit(&routed.event)
            }
        };
        self.heap.iter().for_each(|filed| visit(&filed.routed));
        self.calendar.retain(|routed| {
            visit(routed);
            true
        });
    }

    /// Drops every wake-up, and every antimessage with its positive event.
    pub fn purge(&mut self) {
        let mut filed = std::mem::take(&mut self.heap).into_vec();
        let times: FxHashSet<u64> = filed.iter().filter(|filed| filed.anti).map(|filed| filed.routed.ticks()).collect();
        let semantics = self.semantics;
        self.calendar.retain(|routed| {
            let doubtful = routed.signals().is_none() && times.contains(&routed.ticks());
            filed.extend(doubtful.then(|| Filed::implied(semantics, routed.clone())));
            routed.signals() != Some(WAKE_UP) && !doubtful
        });
        filed.retain(|filed| filed.routed.signals() != Some(WAKE_UP));
        filed.sort_unstable();
        let (mut bag, mut antimessages) = (Vec::new(), Vec::new());
        for alike in filed.chunk_by_mut(|a, b| a == b) {
            alike.iter_mut().for_each(|filed| filed.move_to(&mut bag, &mut antimessages));
            annihilate(&mut bag, &mut antimessages);
            self.heap.extend(bag.drain(..).map(|routed| Filed {
                moment: alike[0].moment.clone(),
                routed,
                anti: false,
            }));
        }
    }
}

/// Takes the positive event of each antimessage out of a bag. A sender's count of its values rolls back, so the value too must
/// be the same; and of two that are wholly alike, either may go.
#[inline]
fn annihilate(bag: &mut Vec<RoutedEvent>, antimessages: &mut Vec<RoutedEvent>) {
    if antimessages.is_empty() {
        return;
    }
    antimessages.sort_unstable_by_key(|routed| routed.event.rank());
    bag.sort_unstable_by_key(|routed| Reverse(routed.event.rank()));
    // Both go from the greatest rank down, so a routed event's antimessage is at or near the end.
    bag.retain(|routed| {
        let mut near =
            antimessages.iter().enumerate().rev().take_while(|(_, anti)| anti.event.rank() == routed.event.rank());
        let positive = near.find(|(_, anti)| anti.event.is_same(&routed.event)).map(|(at, _)| at);
        positive.map(|at| antimessages.remove(at)).is_none()
    });
    assert!(antimessages.is_empty(), "an antimessage follows its value");
}
