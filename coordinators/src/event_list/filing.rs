//! Where events go to wait: those that the kernel has made, input rows, and values from other parts.

use devs_core::kernel::{Core, Event, OUTSIDE, forget_all, prefetch_all, put_back};
use devs_core::model::routes::Target;
use devs_core::stamp::Stamp;
use devs_core::{Semantics, Time};

use super::{EventList, Stage, Stamped};
use crate::report::{Failure, keep_least};

impl EventList {
    /// Files the posts and wake-ups that the kernel has made.
    #[inline(never)]
    pub(super) fn file<const SPLIT: bool>(&mut self) {
        let starting = self.stage == Stage::Unstarted;
        let Core { cells, effects, .. } = &mut self.kernel.core;
        let now = effects.now;
        if starting || self.semantics == Semantics::Classic {
            let wake_ups = effects.again.drain(..).map(|local| Event::wake_up(now, cells[local as usize].id, local));
            effects.made.extend(wake_ups);
        }
        self.filings += (effects.made.len() + effects.again.len()) as u64;
        let mut made = std::mem::take(&mut effects.made);
        if !SPLIT && made.len() > 8 && made[0].time > now && made.iter().all(|event| event.time == made[0].time) {
            self.calendar.push_together(&mut made);
        }

        // The remembered row is tried first, since it settles most addressed values.
        let home = self.rows.home;
        let stays = move |event: &Event| !SPLIT || home.target(event).is_some() || event.is_wake_up();
        self.calendar.push_many(&mut made, now, stays);
        for event in &mut made {
            if !stays(event) && !self.export(event) {
                continue;
            } else if event.time > now || starting {
                self.calendar.push_from(event);
            } else if self.semantics == Semantics::Parallel {
                self.soon.push(event.take());
            } else {
                self.stamped.push(Stamped { stamp: self.stamp_of(event), event: event.take() });
            }
        }
        forget_all(&mut made);
        let Core { cells, effects, .. } = &mut self.kernel.core;
        put_back(&mut effects.made, made);

        if effects.cancelled > 1024 && effects.cancelled > cells.len() + self.calendar.len() / 2 {
            self.drop_void_wake_ups();
        }
    }

    /// The step in which an event that has just been made is due.
    #[inline(always)]
    fn stamp_of(&self, event: &Event) -> Stamp {
        match self.stage {
            Stage::Unstarted => Stamp::fresh(self.semantics, event.time, event.sender),
            _ => self.stamp.next(self.semantics, event.time, event.sender),
        }
    }

    /// Sends a post to the other parts that hear it. Tells whether it must wait here too, and if not leaves a husk.
    #[inline(always)]
    fn export(&mut self, event: &mut Event) -> bool {
        let Some(share) = self.share.as_ref().filter(|_| event.time <= self.until) else { return true };
        if let Some(part) = share.sole_part(event, &mut self.rows) {
            if part != share.me {
                let stamp = self.stamp_of(event);
                self.outgoing.push(part, || Stamped { stamp, event: event.take() });
            }
            return part == share.me;
        }
        let (here, stamp) = (share.destinations(event, &self.rows.last, &mut self.others), self.stamp_of(event));
        let copy = || Stamped { stamp: stamp.clone(), event: event.clone() };
        self.others.iter().for_each(|&part| self.outgoing.push(part, copy));
        if !here {
            drop(event.take());
        }
        here
    }

    /// A timeout that is put off again and again would otherwise fill the calendar.
    #[cold]
    fn drop_void_wake_ups(&mut self) {
        let Core { cells, effects, .. } = &mut self.kernel.core;
        effects.cancelled = 0;
        self.calendar.retain(|event| !event.is_wake_up());
        for (local, cell) in (0..).zip(&*cells).filter(|(_, cell)| cell.t_next > effects.now && cell.t_next < Time::INF)
        {
            self.calendar.push(Event::wake_up(cell.t_next, cell.id, local));
        }
    }

    fn has_stepped(&self) -> bool {
        !matches!(self.stage, Stage::Unstarted | Stage::Fresh)
    }

    /// Adds an input row for a time that is not past. At the current time it joins the next step.
    pub fn inject(&mut self, event: Event) {
        if event.time < self.stamp.time || (event.time == self.stamp.time && event.time > self.news.last_step) {
            // Only void wake-ups have taken the list this far, so it can go back.
            self.calendar.rewind(event.time);
            (self.stamp, self.stage) = (Stamp::default(), Stage::Fresh);
        }
        if !self.has_stepped() || event.time > self.stamp.time {
            self.calendar.push(event);
        } else if self.semantics == Semantics::Parallel {
            self.soon.push(event);
        } else {
            self.stamped.push(Stamped { stamp: self.stamp.next(self.semantics, event.time, OUTSIDE), event });
        }
    }

    /// Takes values from another part.
    pub fn receive_all(&mut self, mut arrivals: Vec<Stamped>) {
        prefetch_all(&arrivals);
        arrivals.iter_mut().for_each(|arrival| self.receive(arrival));
        self.outgoing.recycle(arrivals);
    }

    #[inline(always)]
    fn receive(&mut self, arrival: &mut Stamped) {
        let Stamped { stamp, event } = arrival;
        let later = stamp.time > self.stamp.time || !self.has_stepped();
        if later && *stamp == Stamp::fresh(self.semantics, stamp.time, event.sender) {
            return self.calendar.push_from(event);
        }
        let arrival = arrival.take();
        if later || arrival.stamp > self.stamp || (arrival.stamp == self.stamp && self.stage == Stage::Open) {
            self.stamped.push(arrival);
        } else {
            self.straggle(&arrival);
        }
    }

    /// A value for a step that is already closed. A conservative protocol passes a step early only on the word of
    /// a hint, so the hint was false, and the sequential run would have failed at that step.
    #[cold]
    fn straggle(&mut self, arrival: &Stamped) {
        let Some(share) = &self.share else { return };
        let Core { cells, effects, .. } = &self.kernel.core;
        if self.news.failure.as_ref().is_some_and(|failure| failure.moment < arrival.moment()) {
            return;
        }
        assert!(!effects.hints.is_empty() || self.stage == Stage::Failed, "a value arrived after its step had run");
        share.follow(&arrival.event, |Target { component, port }| {
            let fault = cells.get(component as usize).map(|cell| self.structure.false_hint(cell.id, port));
            keep_least(&mut self.news.failure, fault.map(|fault| Failure { moment: arrival.moment(), fault }));
        });
        self.stage = Stage::Failed;
    }
}
