//! The event list: the sequential engine, and the inside of every conservative logical process. `step.rs` has the
//! algorithm.
//!
//! Whatever was scheduled with a delay waits in the calendar, which needs only its time. Under Parallel DEVS what was
//! scheduled with no delay waits in plain lists for the next step. The rest waits in a heap, by stamp.

mod active;
mod filing;
mod migration;
mod single_event;
mod step;

use std::collections::BinaryHeap;

use active::Active;
use devs_core::event::Event;
use devs_core::kernel::Kernel;
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_core::structure::routes::Target;
use devs_core::trace::Interest;
use devs_core::{Model, Semantics, Time};
use devs_node::{Turn, Work};

use crate::calendar::{BatchSize, Calendar};
use crate::commit::{News, Record};
use crate::job::{charge_support, last_time};
use crate::partition::{LocalPartition, Outbox, Stamped};
use crate::report::Failure;

/// How far the current step has got.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Unstarted,
    /// The components have started, and no step has run.
    Fresh,
    Open,
    Closed,
    Failed,
}

pub(crate) struct EventList {
    pub kernel: Kernel,
    part: LocalPartition,
    semantics: Semantics,
    until: Time,
    calendar: Calendar<Event>,
    /// Under Parallel DEVS, the posts for the next step of this instant. The kernel lists the components for that step.
    zero_delay_posts: Vec<Event>,
    stamped: BinaryHeap<Stamped>,
    /// The step that the list is in, or last ran.
    stamp: Stamp,
    stage: Stage,
    /// The values of the step, until they are delivered.
    values: Vec<Event>,
    active: Active,
    /// The receivers of a broadcast and the targets of a batch of single-event steps, kept for their memory.
    receivers: Vec<u32>,
    targets: Vec<Target>,
    batch_size: BatchSize,
    /// Values for other parts.
    pub outgoing: Outbox<Stamped>,
    pub news: News,
    /// How many steps there have been in which something happened.
    pub steps: u64,
    pub model_calls: u64,
    /// How many of the model calls have been in the news.
    calls_told: u64,
    output_calls: u64,
    filings: u64,
}

impl EventList {
    /// An event list for the whole of `model`.
    pub fn whole(model: &Model, interest: Interest, inputs: &[Event]) -> EventList {
        EventList::new(model, interest, LocalPartition::whole(&model.structure), inputs)
    }

    pub fn new(model: &Model, interest: Interest, part: LocalPartition, inputs: &[Event]) -> EventList {
        let mut calendar = Calendar::new();
        inputs.iter().for_each(|event| calendar.push(event.clone()));
        EventList {
            kernel: model.kernel(interest, part.members()),
            part,
            semantics: model.settings.semantics,
            until: last_time(model),
            calendar,
            zero_delay_posts: Vec::new(),
            stamped: BinaryHeap::new(),
            stamp: Stamp::default(),
            stage: Stage::Unstarted,
            values: Vec::new(),
            active: Active::default(),
            receivers: Vec::new(),
            targets: Vec::new(),
            batch_size: BatchSize::new(),
            outgoing: Outbox::new(),
            news: News::default(),
            steps: 0,
            model_calls: 0,
            calls_told: 0,
            output_calls: 0,
            filings: 0,
        }
    }

    #[inline]
    fn has_zero_delay_work(&self) -> bool {
        !self.zero_delay_posts.is_empty() || self.kernel.has_transient()
    }

    /// The earliest stamp that anything is scheduled for, between steps.
    #[inline(always)]
    fn next_stamp(&self) -> Stamp {
        let own = match self.has_zero_delay_work() {
            true => self.stamp.next(Semantics::Parallel, self.stamp.time, 0),
            false => Stamp::first(self.calendar.peek()),
        };
        self.stamped.peek().filter(|first| first.stamp < own).map_or(own, |first| first.stamp.clone())
    }

    /// The moment of the list's earliest work, which may turn out to be a void wake-up.
    pub fn next(&self) -> Moment {
        match self.stage {
            Stage::Unstarted => Moment::default(),
            Stage::Open => self.stamp.clone().at(Phase::Transition),
            Stage::Failed => Moment::NEVER,
            Stage::Fresh | Stage::Closed => self.next_stamp().at(Phase::Output).min(Moment::NEVER),
        }
    }

    /// The step that the list is in, or last ran.
    pub fn stamp(&self) -> &Stamp {
        &self.stamp
    }

    /// The moment from which the list may still send. After a failure, that moment stays where the list failed.
    pub fn frontier(&self) -> Moment {
        self.news.failure.as_ref().map_or_else(|| self.next(), |failure| failure.moment.clone())
    }

    /// Runs for one turn, and charges the turn for the work.
    pub fn take_turn<M>(&mut self, bound: &Moment, turn: &mut Turn<M>) {
        let before = [self.model_calls, self.output_calls, self.filings, self.news.records.len() as u64];
        self.run(bound, turn.slice);
        charge_support(&mut self.kernel, turn);
        turn.charge(Work::Transition, self.model_calls - before[0]);
        turn.charge(Work::Output, self.output_calls - before[1]);
        turn.charge(Work::Filing, self.filings - before[2]);
        turn.charge(Work::Record, self.news.records.len() as u64 - before[3]);
    }

    #[inline(never)]
    fn start(&mut self) {
        for who in self.kernel.start_batches() {
            self.kernel.start(&who);
            if self.kernel.has_failed() {
                self.fail(Phase::Start);
                return;
            }
            self.file();
        }
        self.keep_records(Phase::Start);
        self.stage = Stage::Fresh;
    }

    #[inline(always)]
    fn keep_records(&mut self, phase: Phase) {
        if self.kernel.has_records() {
            let records = self.kernel.take_records();
            self.news.records.extend(records.map(|what| Record { moment: self.stamp.clone().at(phase), what }));
        }
    }

    /// Takes the kernel's fault as the list's failure. Returns false, since the step cannot be closed.
    #[cold]
    fn fail(&mut self, phase: Phase) -> bool {
        let moment = self.stamp.clone().at(phase);
        self.news.failure = self.kernel.take_fault().map(|fault| Failure { moment, fault });
        self.stage = Stage::Failed;
        false
    }

    /// The news so far. The failure stays with the list, since it fixes the frontier.
    pub fn take_news(&mut self) -> News {
        News {
            records: std::mem::take(&mut self.news.records),
            failure: self.news.failure.clone(),
            last_step: self.news.last_step,
            reached: if matches!(self.stage, Stage::Open | Stage::Failed) {
                self.stamp.time
            } else {
                self.news.last_step
            },
            calls: self.model_calls - std::mem::replace(&mut self.calls_told, self.model_calls),
            alarm: None,
        }
    }
}
