//! The two phases of a step. When λ alone sends, it does so in stretches that fit the cache.

use devs_core::kernel::{Cell, Core, Event, Mail, OUTSIDE};
use devs_core::model::routes::Target;
use devs_core::stamp::{Phase, Stamp};
use devs_core::trace::What;
use devs_core::{Semantics, Time};

use super::{EventList, Stage, Stamped};

/// How many components run λ between deliveries.
const STRETCH: usize = 128;

/// One value on its way into bags.
struct Delivery<'a> {
    cells: &'a mut [Cell],
    mail: &'a mut Mail,
    active: &'a mut Vec<u32>,
    event: &'a Event,
    listed: Option<Time>,
    outputs: Option<&'a mut Vec<What>>,
}

impl Delivery<'_> {
    #[inline(always)]
    fn to(&mut self, Target { component, port }: Target) {
        if let Some(cell) = self.cells.get_mut(component as usize) {
            if self.mail.deliver(&self.event.value, cell, port) && Some(cell.t_next) != self.listed {
                self.active.push(component);
            }
        } else if let Some(records) = &mut self.outputs {
            record_output(records, port, self.event);
        }
    }
}

#[inline(never)]
fn record_output(records: &mut Vec<What>, port: u32, event: &Event) {
    records.push(What::Output { port, event: event.clone() });
}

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
        let Core { cells, mail, effects } = &mut self.kernel.core;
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
        if !SPLIT && posts == 0 && imminent > STRETCH {
            // Bags are filled last value first, so the stretches go backwards and the last fault is the least.
            let mut fault = None;
            for start in (0..imminent).step_by(STRETCH).rev() {
                self.kernel.outputs(&self.active[start..imminent.min(start + STRETCH)]);
                fault = self.kernel.core.effects.fault.take().or(fault);
                self.deliver::<SPLIT>();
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
                share.destinations(event, &mut self.others);
                let copy = |&part| (part, Stamped { stamp: self.stamp.clone(), event: event.clone() });
                self.outgoing.extend(self.others.iter().map(copy));
            }
        }
    }

    /// Puts the step's values, which are in bag order, into the bags.
    #[inline(always)]
    fn deliver<const SPLIT: bool>(&mut self) {
        let Core { cells, mail, effects } = &mut self.kernel.core;
        let (share, routes, active) =
            (self.share.as_ref().filter(|_| SPLIT), &*self.structure.routes, &mut self.active);
        // Under Parallel DEVS a component whose time has come is on the list already, even if its λ has yet to run.
        let listed = (self.semantics == Semantics::Parallel).then_some(effects.now);
        let mut events = std::mem::take(&mut mail.events);
        for event in events.iter().rev() {
            let from_outside = event.sender == OUTSIDE;
            let ours = share
                .is_none_or(|share| if from_outside { share.me == 0 } else { share.local(event.sender).is_some() });
            if ours && !from_outside {
                effects.emit(event);
            }
            let mut deliver = Delivery {
                cells,
                mail,
                active,
                event,
                listed,
                outputs: (ours && effects.interest.outputs).then_some(&mut effects.records),
            };
            match share {
                Some(share) => share.follow(
                    event,
                    #[inline(always)]
                    |target| deliver.to(target),
                ),
                None => routes.follow(
                    event,
                    #[inline(always)]
                    |target| deliver.to(target),
                ),
            }
        }
        events.clear();
        mail.events = events;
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
        self.deliver::<SPLIT>();
        if self.active.len() > 1 {
            self.sort_active();
        }
        self.kernel.transitions(&self.active);
        self.model_calls += self.active.len() as u64;
        self.active.clear();
        self.kernel.core.mail.clear();
        if self.kernel.core.effects.fault.is_some() {
            return self.fail(Phase::Transition);
        }
        self.steps += 1;
        self.news.last_step = self.stamp.time;
        self.file::<SPLIT>();
        if !self.kernel.core.effects.records.is_empty() {
            self.keep_records(Phase::Transition);
        }
    }

    /// Rising order decides which of two faults is reported, and keeps what they post nearly sorted.
    fn sort_active(&mut self) {
        if self.active.is_sorted() {
            return;
        }
        if self.active.len() < 16 + self.marks.len() / 16 {
            return self.active.sort_unstable();
        }
        self.active.drain(..).for_each(|local| self.marks[local as usize / 64] |= 1 << (local % 64));
        for (word, marks) in (0..).zip(&mut self.marks) {
            while *marks != 0 {
                self.active.push(word * 64 + marks.trailing_zeros());
                *marks &= *marks - 1;
            }
        }
    }
}
