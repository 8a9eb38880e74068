//! The event list: the sequential engine, and the inside of every conservative logical process.
//!
//! A step has two phases, so that a part can wait between them for what other parts send:
//! 1. *Open.* Take the posts and wake-ups that are due, and run λ on the imminent components.
//! 2. *Close.* Put the values into bags, run the transitions, and file what they made.
//!
//! Two kinds of step have a quicker way to the same result. Steps that only take one value to one component are
//! routed many at a time, ahead of their turn. And when λ alone sends, it does so in stretches that fit the cache.
//!
//! Whatever was scheduled with a delay waits in the calendar, which needs only its time. Under Parallel DEVS the
//! next step of this instant has a lane of its own. The rest waits in a heap, by stamp.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use devs_core::kernel::{Cell, Core, Event, Kernel, LoneStep, Mail, OUTSIDE, prefetch};
use devs_core::model::Structure;
use devs_core::model::routes::Target;
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_core::trace::{Interest, What};
use devs_core::{Model, Semantics, Time};
use devs_node::{Turn, Work};
use serde::{Deserialize, Serialize};

use crate::calendar::Calendar;
use crate::partition::Share;
use crate::report::{Failure, keep_least};
use crate::scribe::{News, Record};

/// An event with the stamp of the step in which it is heard. The *earliest* is the greatest, for heaps.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Stamped {
    pub stamp: Stamp,
    pub event: Event,
}

impl Stamped {
    pub const BYTES: usize = 32;

    pub fn moment(&self) -> Moment {
        self.stamp.clone().at(Phase::Transition)
    }
}

impl Ord for Stamped {
    fn cmp(&self, other: &Stamped) -> Ordering {
        other.stamp.cmp(&self.stamp)
    }
}

impl PartialOrd for Stamped {
    fn partial_cmp(&self, other: &Stamped) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Stamped {
    fn eq(&self, other: &Stamped) -> bool {
        self.stamp == other.stamp
    }
}

impl Eq for Stamped {}

/// How far the current step has got.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Unstarted,
    /// Started, with no step yet.
    Fresh,
    Open,
    Closed,
    Failed,
}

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

pub(crate) struct EventList {
    pub kernel: Kernel,
    structure: Arc<Structure>,
    semantics: Semantics,
    until: Time,
    /// `None` when it has the whole model.
    pub share: Option<Share>,
    calendar: Calendar<Event>,
    /// With the kernel's `again`, the lane for the next step of this instant.
    soon: Vec<Event>,
    stamped: BinaryHeap<Stamped>,
    stamp: Stamp,
    stage: Stage,
    /// The components that have a part in the step.
    active: Vec<u32>,
    marks: Vec<u64>,
    /// Kept for its memory, and for how many lone steps are worth preparing.
    lone: Vec<LoneStep>,
    lone_reach: usize,
    others: Vec<u32>,
    /// Values for other parts.
    pub outgoing: Vec<(u32, Stamped)>,
    pub news: News,
    /// Steps in which something happened.
    pub steps: u64,
    pub model_calls: u64,
    output_calls: u64,
    filings: u64,
}

impl EventList {
    pub fn new(model: &Model, interest: Interest, share: Option<Share>, inputs: &[Event]) -> EventList {
        let (structure, settings) = (&model.structure, &model.settings);
        let kernel = match &share {
            Some(share) => {
                Kernel::new(structure, settings, interest, share.partition.members[share.me as usize].iter().copied())
            }
            None => Kernel::new(structure, settings, interest, 0..model.component_count() as u32),
        };
        let mut calendar = Calendar::new();
        inputs.iter().for_each(|event| calendar.push(event.clone()));
        EventList {
            marks: vec![0; kernel.core.cells.len().div_ceil(64)],
            kernel,
            structure: structure.clone(),
            semantics: settings.semantics,
            until: settings.until.unwrap_or(Time::MAX),
            share,
            calendar,
            soon: Vec::new(),
            stamped: BinaryHeap::new(),
            stamp: Stamp::default(),
            stage: Stage::Unstarted,
            active: Vec::new(),
            lone: Vec::new(),
            lone_reach: 2,
            others: Vec::new(),
            outgoing: Vec::new(),
            news: News::default(),
            steps: 0,
            model_calls: 0,
            output_calls: 0,
            filings: 0,
        }
    }

    #[inline]
    fn lane_is_busy(&self) -> bool {
        !self.soon.is_empty() || !self.kernel.core.effects.again.is_empty()
    }

    /// The earliest work that it has. It may turn out to be a wake-up that was made void.
    #[inline(always)]
    pub fn next(&self) -> Moment {
        match self.stage {
            Stage::Unstarted => Moment::default(),
            Stage::Open => self.stamp.clone().at(Phase::Transition),
            Stage::Failed => Moment::NEVER,
            Stage::Fresh | Stage::Closed => {
                let own = match self.lane_is_busy() {
                    true => self.stamp.next(Semantics::Parallel, self.stamp.time, 0),
                    false => Stamp::first(self.calendar.peek()),
                };
                let first = self.stamped.peek().map(|first| &first.stamp).filter(|stamp| **stamp < own);
                let stamp = first.cloned().unwrap_or(own);
                if stamp.time == Time::INF { Moment::NEVER } else { stamp.at(Phase::Output) }
            }
        }
    }

    /// The step that it is in, or last ran.
    pub fn stamp(&self) -> &Stamp {
        &self.stamp
    }

    /// The moment from which it may still send. After a failure, that stays where it failed.
    pub fn frontier(&self) -> Moment {
        self.news.failure.as_ref().map_or_else(|| self.next(), |failure| failure.moment.clone())
    }

    /// Runs the moments before `bound`, until about `slice` model calls are made.
    pub fn run(&mut self, bound: &Moment, slice: u64) {
        if self.share.is_some() { self.run_as::<true>(bound, slice) } else { self.run_as::<false>(bound, slice) }
    }

    /// Runs for one turn, and charges it for the work.
    pub fn take_turn<M>(&mut self, bound: &Moment, turn: &mut Turn<M>) {
        let before = [self.model_calls, self.output_calls, self.filings, self.news.records.len() as u64];
        self.run(bound, turn.slice);
        crate::job::charge_support(&mut self.kernel, turn);
        turn.charge(Work::Transition, self.model_calls - before[0]);
        turn.charge(Work::Output, self.output_calls - before[1]);
        turn.charge(Work::Filing, self.filings - before[2]);
        turn.charge(Work::Record, self.news.records.len() as u64 - before[3]);
    }

    fn run_as<const SPLIT: bool>(&mut self, bound: &Moment, slice: u64) {
        self.kernel.core.effects.hints_changed = false;
        if self.stage == Stage::Unstarted {
            self.start::<SPLIT>();
        }
        // Steps that call no model count too, so that a turn always ends.
        let (first_call, mut rounds) = (self.model_calls, 0);
        while self.model_calls - first_call < slice && rounds <= 2 * slice {
            rounds += 1;
            if self.calendar.upcoming().len() > 4
                && self.lone_steps::<SPLIT>(bound.time(), slice - (self.model_calls - first_call))
            {
                continue;
            }
            let next = self.next();
            let clear = next.time() < bound.time();
            // The bound may rest on a hint that has just been withdrawn.
            if (!clear && next >= *bound) || (SPLIT && self.kernel.core.effects.hints_changed) {
                return;
            }
            if self.stage != Stage::Open {
                self.open::<SPLIT>(next.stamp);
            }
            if self.stage == Stage::Open && (clear || self.next() < *bound) {
                self.close::<SPLIT>();
            }
        }
    }

    /// Runs up to `most` lone steps before `bound`, and tells whether there were any.
    fn lone_steps<const SPLIT: bool>(&mut self, bound: Time, most: u64) -> bool {
        let Core { cells, effects, .. } = &self.kernel.core;
        let traced = effects.interest.emissions || effects.interest.transitions;
        if self.stage != Stage::Closed || self.lane_is_busy() || traced || effects.hints_changed {
            return false;
        }
        let bound = self.stamped.peek().map_or(bound, |first| first.stamp.time.min(bound));
        let (upcoming, share) = (self.calendar.upcoming(), self.share.as_ref().filter(|_| SPLIT));
        let local = |component| share.map_or(Some(component), |share| share.local(component));
        self.lone.clear();
        for pair in upcoming.windows(2).rev().take(self.lone_reach.min(most as usize)) {
            let event = &pair[1];
            if event.time >= bound || event.time == pair[0].time || event.is_wake_up() || event.sender == OUTSIDE {
                break;
            }
            let target = self
                .structure
                .routes
                .sole_target(event)
                .and_then(|target| Some((local(target.component)?, target.port)));
            let Some((target, port)) = target.filter(|target| (target.0 as usize) < cells.len()) else { break };
            prefetch(&cells[target as usize]);
            self.lone.push(LoneStep { local: target, port, counts: local(event.sender).is_some() });
        }
        if self.lone.is_empty() {
            return false;
        }
        let done = self.kernel.lone_steps(&self.lone, upcoming);
        let last = &upcoming[upcoming.len() - done];
        (self.stamp, self.news.last_step) = (Stamp::fresh(self.semantics, last.time, last.sender), last.time);
        self.calendar.discard(done);
        self.lone_reach = (2 * done).min(128);
        self.steps += done as u64;
        self.model_calls += done as u64;
        if self.kernel.core.effects.fault.is_some() {
            self.fail(Phase::Transition)
        } else {
            self.file::<SPLIT>()
        }
        true
    }

    fn start<const SPLIT: bool>(&mut self) {
        let everyone: Vec<u32> = (0..self.kernel.core.cells.len() as u32).collect();
        for some in everyone.chunks(1024) {
            self.kernel.starts(some);
            if self.kernel.core.effects.fault.is_some() {
                return self.fail(Phase::Start);
            }
            self.file::<SPLIT>();
        }
        self.keep_records(Phase::Start);
        self.stage = Stage::Fresh;
    }

    #[inline(always)]
    fn open<const SPLIT: bool>(&mut self, stamp: Stamp) {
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
        let (share, routes, active) = (self.share.as_ref().filter(|_| SPLIT), &self.structure.routes, &mut self.active);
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
    fn close<const SPLIT: bool>(&mut self) {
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

    /// Files the posts and wake-ups that the kernel has made.
    #[inline(always)]
    fn file<const SPLIT: bool>(&mut self) {
        let starting = self.stage == Stage::Unstarted;
        let Core { cells, effects, .. } = &mut self.kernel.core;
        let now = effects.now;
        if starting || self.semantics == Semantics::Classic {
            let wake_ups = effects.again.drain(..).map(|local| Event::wake_up(now, cells[local as usize].id, local));
            effects.made.extend(wake_ups);
        }
        self.filings += (effects.made.len() + effects.again.len()) as u64;
        let mut made = std::mem::take(&mut effects.made);
        for event in made.iter_mut().map(std::mem::take) {
            let stamp = || match starting {
                true => Stamp::fresh(self.semantics, event.time, event.sender),
                false => self.stamp.next(self.semantics, event.time, event.sender),
            };
            if let (true, Some(share), false) = (SPLIT, &self.share, event.is_wake_up()) {
                let here = share.destinations(&event, &mut self.others);
                if !self.others.is_empty() && event.time <= self.until {
                    self.outgoing.extend(
                        self.others.iter().map(|&part| (part, Stamped { stamp: stamp(), event: event.clone() })),
                    );
                    if !here {
                        // Nothing here waits for it, so it is accounted for now.
                        effects.totals.emit(&event);
                        if effects.interest.emissions {
                            self.news
                                .records
                                .push(Record { moment: stamp().at(Phase::Transition), what: What::Emission(event) });
                        }
                        continue;
                    }
                }
            }
            if event.time > now || starting {
                self.calendar.push(event);
            } else if self.semantics == Semantics::Parallel {
                self.soon.push(event);
            } else {
                self.stamped.push(Stamped { stamp: stamp(), event });
            }
        }
        made.clear();
        effects.made = made;
        if effects.cancelled > 1024 && effects.cancelled > cells.len() + self.calendar.len() / 2 {
            self.drop_void_wake_ups();
        }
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

    fn keep_records(&mut self, phase: Phase) {
        let records = self.kernel.core.effects.records.drain(..);
        self.news.records.extend(records.map(|what| Record { moment: self.stamp.clone().at(phase), what }));
    }

    #[cold]
    fn fail(&mut self, phase: Phase) {
        let moment = self.stamp.clone().at(phase);
        self.news.failure = self.kernel.core.effects.fault.take().map(|fault| Failure { moment, fault });
        self.stage = Stage::Failed;
    }

    /// The news so far. The failure stays, since it fixes the frontier.
    pub fn take_news(&mut self) -> News {
        News { records: std::mem::take(&mut self.news.records), failure: self.news.failure.clone(), ..self.news }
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

    /// Takes a value from another part.
    #[inline]
    pub fn receive(&mut self, arrival: Stamped) {
        let Stamped { stamp, event } = &arrival;
        let later = stamp.time > self.stamp.time || !self.has_stepped();
        if later && *stamp == Stamp::fresh(self.semantics, stamp.time, event.sender) {
            self.calendar.push(arrival.event);
        } else if later || *stamp > self.stamp || (*stamp == self.stamp && self.stage == Stage::Open) {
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
