//! Where events go to wait: those that the kernel has scheduled, input rows, and values from other parts.

use devs_core::event::{Event, OUTSIDE};
use devs_core::memory::forget_from;
use devs_core::stamp::Stamp;
use devs_core::{Semantics, Time};

use super::{EventList, Stage};
use crate::partition::Stamped;
use crate::report::{Failure, keep_least};

impl EventList {
    /// Files the posts and wake-ups that the kernel has scheduled.
    #[inline]
    pub(super) fn file(&mut self) {
        if self.stage == Stage::Unstarted || self.semantics == Semantics::Classic {
            self.kernel.schedule_transient();
        }
        self.filings += self.kernel.transient().len() as u64;
        if !self.kernel.scheduled().is_empty() {
            self.file_scheduled();
        }
    }

    #[inline(never)]
    fn file_scheduled(&mut self) {
        let (mut events, is_whole) = (std::mem::take(self.kernel.scheduled()), self.part.is_whole());
        let later = if self.stage == Stage::Unstarted { 0 } else { self.stamp.time.ticks() + 1 };
        self.filings += events.len() as u64;
        if is_whole {
            self.calendar.take_if_simultaneous(&mut events, later);
        }
        for event in &mut events {
            if !(is_whole || self.part.sole_receiver(event).is_some() || self.export(event)) {
                drop(event.take());
            } else if event.time.ticks() >= later {
                self.calendar.push_with(event.time.ticks(), || event.take());
            } else {
                self.file_for_now(event.take());
            }
        }
        forget_from(&mut events, 0);
        *self.kernel.scheduled() = events;

        let void = *self.kernel.void_wake_ups();
        if void > 1024 && void > self.kernel.component_count() + self.calendar.len() / 2 {
            self.drop_void_wake_ups();
        }
    }

    /// Files an event for a later step of the current time.
    fn file_for_now(&mut self, event: Event) {
        if self.semantics == Semantics::Parallel {
            self.zero_delay_posts.push(event);
        } else {
            self.stamped.push(Stamped { stamp: self.stamp_of(&event), event });
        }
    }

    /// The step in which an event that has just been scheduled is due.
    fn stamp_of(&self, event: &Event) -> Stamp {
        match self.stage {
            Stage::Unstarted => Stamp::fresh(self.semantics, event.time, event.sender),
            _ => self.stamp.next(self.semantics, event.time, event.sender),
        }
    }

    /// Sends a post to the other parts that hear it, and tells whether the event must wait here too.
    #[inline(never)]
    fn export(&mut self, event: &mut Event) -> bool {
        if event.is_wake_up() || event.time > self.until {
            return true;
        }
        let stamp = self.stamp_of(event);
        if let Some(part) = self.part.sole_part(event).filter(|part| *part != self.part.me()) {
            self.outgoing.push(part, || Stamped { stamp, event: event.take() });
            return false;
        }
        let copy = || Stamped { stamp: stamp.clone(), event: event.clone() };
        self.part.export(event, |part| self.outgoing.push(part, copy))
    }

    /// Drops the void wake-ups. A timeout that is put off again and again would otherwise fill the calendar.
    #[cold]
    fn drop_void_wake_ups(&mut self) {
        *self.kernel.void_wake_ups() = 0;
        self.calendar.retain(|event| !event.is_wake_up());
        for local in 0..self.kernel.component_count() as u32 {
            let t_next = self.kernel.t_next(local);
            if t_next > self.stamp.time && t_next < Time::INF {
                self.calendar.push(Event::wake_up(t_next, self.kernel.id(local), local));
            }
        }
    }

    fn has_stepped(&self) -> bool {
        !matches!(self.stage, Stage::Unstarted | Stage::Fresh)
    }

    /// Adds an input row for a time that is not past. A row for the current time joins the next step.
    pub fn inject(&mut self, event: Event) {
        debug_assert_eq!(event.sender, OUTSIDE);
        if event.time < self.stamp.time || (event.time == self.stamp.time && event.time > self.news.last_step) {
            // Only void wake-ups have taken the list this far, so the list can go back.
            self.calendar.rewind(event.time);
            (self.stamp, self.stage) = (Stamp::default(), Stage::Fresh);
        }
        if self.has_stepped() && event.time == self.stamp.time {
            self.file_for_now(event)
        } else {
            self.calendar.push(event)
        }
    }

    /// Takes values from another part.
    pub fn receive(&mut self, arrivals: Vec<Stamped>) {
        for arrival in arrivals {
            let Stamped { stamp, event } = &arrival;
            let later = stamp.time > self.stamp.time || !self.has_stepped();
            if later && *stamp == Stamp::fresh(self.semantics, stamp.time, event.sender) {
                self.calendar.push_with(event.time.ticks(), || arrival.event);
            } else if later || *stamp > self.stamp || (*stamp == self.stamp && self.stage == Stage::Open) {
                self.stamped.push(arrival);
            } else {
                self.receive_straggler(&arrival);
            }
        }
    }

    /// Takes a value for a step that is already closed. A conservative protocol passes a step early only on the word of
    /// a hint, so the hint was false, and the sequential run would have failed at that step.
    #[cold]
    fn receive_straggler(&mut self, arrival: &Stamped) {
        if self.news.failure.as_ref().is_some_and(|failure| failure.moment < arrival.moment()) {
            return;
        }
        assert!(
            !self.kernel.hints().is_empty() || self.stage == Stage::Failed,
            "a value arrived after its step had run"
        );
        for to in self.part.targets(&arrival.event).iter().filter(|to| to.component != OUTSIDE) {
            let fault = self.kernel.structure().false_hint(self.kernel.id(to.component), to.port);
            keep_least(&mut self.news.failure, Some(Failure { moment: arrival.moment(), fault }));
        }
        self.stage = Stage::Failed;
    }
}
