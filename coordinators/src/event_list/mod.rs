//! The event list: the sequential engine, and the inside of every conservative logical process.
//!
//! A step has two phases, so that a part can wait between them for what other parts send:
//! 1. *Open.* Take the posts and wake-ups that are due, and run λ on the imminent components.
//! 2. *Close.* Put the values into bags, run the transitions, and file what they made.
//!
//! When λ alone sends and there are no other parts to wait for, its values go into their bags in the first phase.
//!
//! Whatever was scheduled with a delay waits in the calendar, which needs only its time. Under Parallel DEVS the
//! next step of this instant has a lane of its own. The rest waits in a heap, by stamp.

mod delivery;
mod filing;
mod lone;
mod moving;
mod stamped;
mod step;

use std::collections::BinaryHeap;
use std::sync::Arc;

use devs_core::kernel::{Event, Kernel, LoneStep};
use devs_core::model::Structure;
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_core::trace::Interest;
use devs_core::{Model, Semantics, Time};
use devs_node::{Turn, Work};
pub(crate) use stamped::Stamped;

use crate::calendar::Calendar;
use crate::outbox::Outbox;
use crate::reach::Reach;
use crate::report::Failure;
use crate::scribe::{News, Record};
use crate::share::{Rows, Share};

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
    /// How many of them, from the first, are known to be in rising order.
    in_order: usize,
    /// Kept for their memory.
    reached: Vec<u32>,
    marks: Vec<u64>,
    lone: Vec<LoneStep>,
    lone_reach: Reach,
    rows: Rows,
    others: Vec<u32>,
    /// Values for other parts.
    pub outgoing: Outbox<Stamped>,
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
            in_order: 0,
            reached: Vec::new(),
            lone: Vec::new(),
            lone_reach: Reach::new(),
            rows: Rows::default(),
            others: Vec::new(),
            outgoing: Outbox::new(),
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
            // Where lone steps are rare or few, preparing them costs more than it saves.
            if (self.lone_reach.steps() > 8 || self.calendar.upcoming().len() > 8)
                && self.lone_steps::<SPLIT>(bound.time(), slice - (self.model_calls - first_call))
            {
                continue;
            }
            // The bound may rest on a hint that has just been withdrawn.
            if SPLIT && self.kernel.core.effects.hints_changed {
                return;
            }
            let clear = self.move_on_before(bound.time());
            if !clear && !self.move_on(bound) {
                return;
            }
            if self.stage != Stage::Open {
                self.open::<SPLIT>();
            }
            if self.stage == Stage::Open && (clear || self.next() < *bound) {
                self.close::<SPLIT>();
            }
        }
    }

    /// Moves `stamp` on to the next work, if that is before `bound`.
    #[inline(never)]
    fn move_on(&mut self, bound: &Moment) -> bool {
        let next = self.next();
        let allowed = next < *bound;
        if allowed {
            self.stamp = next.stamp;
        }
        allowed
    }

    /// The same for a whole step before `time`, in the common case that no stamps need be compared.
    #[inline(always)]
    fn move_on_before(&mut self, time: Time) -> bool {
        let (next, head) = if self.lane_is_busy() {
            (self.stamp.time, self.stamp.head.wrapping_add(1))
        } else {
            (self.calendar.peek(), 0)
        };
        let plain = self.stage == Stage::Closed && self.semantics == Semantics::Parallel && self.stamped.is_empty();
        if plain && next < time {
            (self.stamp.time, self.stamp.head) = (next, head);
        }
        plain && next < time
    }

    #[inline(never)]
    fn start<const SPLIT: bool>(&mut self) {
        for who in crate::job::start_batches(self.kernel.core.cells.len()) {
            self.kernel.starts(&who);
            if self.kernel.core.effects.fault.is_some() {
                return self.fail(Phase::Start);
            }
            self.file::<SPLIT>();
        }
        self.keep_records(Phase::Start);
        self.stage = Stage::Fresh;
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
}
