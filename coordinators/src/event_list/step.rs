//! The two phases of a step. When λ alone sends, it does so in stretches that fit the cache.

use devs_core::Semantics;
use devs_core::kernel::{Core, Event, prefetch};
use devs_core::stamp::{Phase, Stamp};

use super::{EventList, Stage, Stamped};

/// How many components run λ between deliveries.
const STRETCH: usize = 128;

impl EventList {
    #[inline(always)]
    pub(super) fn open<const SPLIT: bool>(&mut self, stamp: Stamp) {
        let now = stamp.time;
        let from_lane = self.lane_is_busy();
        let Core { mail, effects, .. } = &mut self.kernel.core;
        if from_lane {
            std::mem::swap(&mut self.soon, &mut mail.events);
            std::mem::swap(&mut self.active, &mut effects.again);
        } else if self.calendar.peek() == now {
            self.calendar.take(&mut mail.events);
            if self.semantics == Semantics::Classic {
                let stamp = |event: &Event| Stamp::fresh(Semantics::Classic, now, event.sender);
                self.stamped.extend(mail.events.drain(..).map(|event| Stamped { stamp: stamp(&event), event }));
            }
        }
        (effects.now, self.stamp, self.stage) = (now, stamp, Stage::Open);
        self.take_stamped();
        let Core { cells, mail, effects, .. } = &mut self.kernel.core;
        if mail.events.iter().any(Event::is_wake_up) {
            mail.events.retain(|event| {
                if event.is_wake_up() {
                    let cell = &mut cells[event.address as usize];
                    if cell.t_next == now && cell.make_imminent() {
                        self.active.push(event.address);
                    } else {
                        effects.cancelled = effects.cancelled.saturating_sub(1);
                    }
                }
                !event.is_wake_up()
            });
        }
        if !self.active.is_empty() {
            self.run_outputs::<SPLIT>();
        }
    }

    #[inline(always)]
    fn take_stamped(&mut self) {
        while self.stamped.peek().is_some_and(|first| first.stamp == self.stamp) {
            self.kernel.core.mail.events.extend(self.stamped.pop().map(|first| first.event));
        }
    }

    fn run_outputs<const SPLIT: bool>(&mut self) {
        self.sort_active();
        let (imminent, posts) = (self.active.len(), self.kernel.core.mail.events.len());
        self.output_calls += imminent as u64;
        self.in_order = imminent;
        if !SPLIT && posts == 0 && imminent > STRETCH {
            // Bags are filled last value first, so the stretches go backwards and the last fault is the least.
            let mut fault = None;
            for start in (0..imminent).step_by(STRETCH).rev() {
                self.kernel.outputs(&self.active[start..imminent.min(start + STRETCH)]);
                for &local in &self.active[start.saturating_sub(STRETCH)..][..12] {
                    prefetch(&self.kernel.core.cells, local as usize);
                }
                fault = self.kernel.core.effects.fault.take().or(fault);
                self.deliver::<SPLIT, false>();
            }
            self.kernel.core.effects.fault = fault;
        } else {
            self.kernel.outputs(&self.active);
        }
        if self.kernel.core.effects.fault.is_some() {
            return self.fail(Phase::Output);
        }
        if let (true, Some(share)) = (SPLIT, &self.share) {
            for event in &self.kernel.core.mail.events[posts..] {
                share.destinations(event, &self.last_row, &mut self.others);
                let copy = |&part| (part, Stamped { stamp: self.stamp.clone(), event: event.clone() });
                self.outgoing.extend(self.others.iter().map(copy));
            }
        }
    }

    #[inline(always)]
    pub(super) fn close<const SPLIT: bool>(&mut self) {
        self.stage = Stage::Closed;
        if SPLIT {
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
