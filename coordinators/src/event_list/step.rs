//! The two phases of a step.

use devs_core::Semantics;
use devs_core::kernel::{Cell, Core, Effects, Event, push_in_place};
use devs_core::stamp::{Phase, Stamp};

use super::{EventList, Stage, Stamped};

/// Tells whether `event` is a wake-up, and if so lists its component, unless it has been made void.
#[inline(always)]
fn wakes(event: &Event, cells: &mut [Cell], effects: &mut Effects, active: &mut Vec<u32>) -> bool {
    if !event.is_wake_up() {
        return false;
    }
    let cell = &mut cells[event.address as usize];
    if cell.t_next == effects.now && cell.make_imminent() {
        push_in_place(active, || event.address);
    } else {
        effects.cancelled = effects.cancelled.saturating_sub(1);
    }
    true
}

impl EventList {
    /// Opens the step that `stamp` has been set to.
    #[inline(always)]
    pub(super) fn open<const SPLIT: bool>(&mut self) {
        let (now, from_lane) = (self.stamp.time, self.lane_is_busy());
        let Core { cells, mail, effects, .. } = &mut self.kernel.core;
        (effects.now, self.stage) = (now, Stage::Open);
        if from_lane {
            std::mem::swap(&mut self.soon, &mut mail.events);
            std::mem::swap(&mut self.active, &mut effects.again);
        } else if self.calendar.peek() == now && self.semantics == Semantics::Parallel {
            self.calendar.take_each(
                &mut mail.events,
                #[inline(always)]
                |event| !wakes(event, cells, effects, &mut self.active),
            );
        } else if self.calendar.peek() == now {
            self.calendar.take(&mut mail.events);
            let stamp = |event: &Event| Stamp::fresh(Semantics::Classic, now, event.sender);
            self.stamped.extend(mail.events.drain(..).map(|event| Stamped { stamp: stamp(&event), event }));
        }
        if !self.stamped.is_empty() {
            self.take_stamped();
        }
        if !self.active.is_empty() {
            self.run_outputs::<SPLIT>();
        }
    }

    #[inline(never)]
    fn take_stamped(&mut self) {
        let Core { cells, mail, effects, .. } = &mut self.kernel.core;
        while self.stamped.peek().is_some_and(|first| first.stamp == self.stamp) {
            let event = self.stamped.pop().map(|first| first.event);
            mail.events.extend(event.filter(|event| !wakes(event, cells, effects, &mut self.active)));
        }
    }

    #[inline(always)]
    fn run_outputs<const SPLIT: bool>(&mut self) {
        if self.active.len() > 1 {
            self.sort_active();
        }
        let (imminent, posts) = (self.active.len(), self.kernel.core.mail.events.len());
        self.output_calls += imminent as u64;
        self.in_order = imminent;
        if !SPLIT && posts == 0 && self.semantics == Semantics::Parallel {
            self.kernel.broadcast(self.structure.routes.view(), &self.active, &mut self.reached);
            self.active.extend(self.reached.drain(..).rev());
        } else {
            self.kernel.outputs(&self.active);
        }
        if self.kernel.core.effects.fault.is_some() {
            return self.fail(Phase::Output);
        }
        if let (true, Some(share)) = (SPLIT, &self.share) {
            for event in &self.kernel.core.mail.events[posts..] {
                share.destinations(event, &self.rows.last, &mut self.others);
                let copy = || Stamped { stamp: self.stamp.clone(), event: event.clone() };
                self.others.iter().for_each(|&part| self.outgoing.push(part, copy));
            }
        }
    }

    #[inline(always)]
    pub(super) fn close<const SPLIT: bool>(&mut self) {
        self.stage = Stage::Closed;
        if SPLIT && !self.stamped.is_empty() {
            self.take_stamped();
        }
        let events = &mut self.kernel.core.mail.events;
        if events.is_empty() && self.active.is_empty() {
            return;
        }
        if events.len() > 1 && !events.is_sorted_by_key(Event::rank) {
            events.sort_by_key(Event::rank);
        }
        self.fill_bags::<SPLIT>();
        self.kernel.transitions(&self.active);
        self.model_calls += self.active.len() as u64;
        self.active.clear();
        self.kernel.core.mail.clear();
        if self.kernel.core.effects.fault.is_some() {
            return self.fail(Phase::Transition);
        }
        self.steps += 1;
        self.news.last_step = self.stamp.time;
        let effects = &self.kernel.core.effects;
        if !effects.made.is_empty() || !effects.again.is_empty() {
            self.file::<SPLIT>();
        }
        if !self.kernel.core.effects.records.is_empty() {
            self.keep_records(Phase::Transition);
        }
    }
}
