//! A Time Warp node: its messages, the GVT token, and the bound on its optimism.

use std::sync::Arc;

use devs_core::kernel::Event;
use devs_core::stamp::{Moment, Phase};
use devs_node::{Message, Node, NodeId, Status, Turn, Work};
use serde::{Deserialize, Serialize};

use super::process::Processes;
use super::router::Parcel;
use crate::census::{Census, Course, Poll, Wave};
use crate::event_list::Stamped;
use crate::share::Share;
use crate::{Counters, Job, Outcome, Partition, ProtocolNode};

/// A small node gets no more history than this for each of its components.
const CALLS_PER_COMPONENT: usize = 64;
/// A false value can go round a cycle for ever with its antimessage one hop behind. So after this many such
/// rollbacks with nothing released, a node runs only what is certain, and the antimessage catches up.
const MOST_SETBACKS: u32 = 64;

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Signal {
    Parcels { colour: bool, parcels: Vec<Parcel> },
    Token(Wave),
}

impl From<Wave> for Signal {
    fn from(wave: Wave) -> Signal {
        Signal::Token(wave)
    }
}

impl Message for Signal {
    fn bytes(&self) -> usize {
        match self {
            Signal::Parcels { parcels, .. } => 8 + Stamped::BYTES * parcels.len(),
            Signal::Token(wave) => wave.bytes(),
        }
    }
}

pub(super) struct TimeWarp<'a> {
    processes: Processes,
    census: Census<'a>,
    /// With this many calls in its history, a node runs only the step at GVT.
    budget: usize,
    started: bool,
}

impl<'a> TimeWarp<'a> {
    pub fn new(job: &Job<'a>, partition: &Arc<Partition>, me: NodeId, rows: &[Event]) -> TimeWarp<'a> {
        let components = partition.members[me as usize].len();
        let budget = (job.tuning.run_ahead as usize).min(CALLS_PER_COMPONENT * components).max(1);
        TimeWarp {
            processes: Processes::new(job, Share::new(partition, me), rows, (budget / 16).max(8)),
            census: Census::new(job, me, partition.count(), Course::Ring, None, (budget / 8) as u64),
            budget,
            started: false,
        }
    }

    fn past_gvt(&self) -> Moment {
        self.census.notice().minimum.stamp.clone().at(Phase::After)
    }

    fn bound(&self) -> Moment {
        let limit = self.census.notice().limit.clone();
        if self.processes.setbacks > MOST_SETBACKS {
            limit.min(self.census.notice().certain.clone())
        } else if self.processes.history.calls < self.budget {
            limit
        } else {
            limit.min(self.past_gvt())
        }
    }

    fn is_runnable(&self) -> bool {
        !self.started || self.processes.next() < self.bound()
    }

    /// Does `work`, charges the turn for it, and sends what it made.
    fn charged(&mut self, turn: &mut Turn<Signal>, work: impl FnOnce(&mut Self)) {
        let tally =
            |all: &Processes| [all.counters.model_calls, all.output_calls, all.counters.checkpoints, all.filings()];
        let before = tally(&self.processes);
        work(self);
        crate::job::charge_support(&mut self.processes.kernel, turn);
        let kinds = [Work::Transition, Work::Output, Work::Checkpoint, Work::Filing];
        (0..kinds.len()).for_each(|k| turn.charge(kinds[k], tally(&self.processes)[k] - before[k]));
        for (to, parcels) in self.processes.router.outgoing.drain() {
            let antimessages = parcels.iter().filter(|parcel| parcel.anti).count() as u64;
            self.census.counters.anti_messages += antimessages;
            self.census.counters.event_messages += parcels.len() as u64 - antimessages;
            let earliest = parcels.iter().map(|parcel| &parcel.sent.stamp).min().cloned().unwrap_or_default();
            turn.send(to, Signal::Parcels { colour: self.census.sending(earliest.at(Phase::Transition)), parcels });
        }
    }

    fn pass_token(&mut self, turn: &mut Turn<Signal>) {
        let news = std::mem::take(&mut self.processes.news);
        let poll = Poll {
            pending: self.processes.next(),
            unreleased: self.processes.history.earliest(),
            news,
            ..Poll::default()
        };
        self.census.answer(poll, turn);
    }
}

impl Node for TimeWarp<'_> {
    type Message = Signal;

    fn receive(&mut self, _: NodeId, signal: Signal, turn: &mut Turn<Signal>) {
        match signal {
            Signal::Parcels { colour, parcels } => {
                self.census.arrived(colour);
                self.charged(turn, |node| node.processes.receive_all(parcels));
            }
            Signal::Token(wave) => {
                if self.census.receive(wave, turn) {
                    if self.processes.history.calls > 2 * self.budget + 16 {
                        self.charged(turn, |node| node.processes.cancel_back(&node.past_gvt()));
                    }
                    let notice = self.census.notice();
                    self.processes.collect_fossils(&notice.minimum, notice.minimum >= notice.limit);
                }
            }
        }
    }

    fn idle(&mut self, turn: &mut Turn<Signal>) {
        if self.started && self.census.is_due(false) {
            return self.pass_token(turn);
        }
        let slice = turn.slice;
        self.charged(turn, |node| {
            if !std::mem::replace(&mut node.started, true) {
                node.processes.start();
            }
            let bound = node.bound();
            let steps = node.processes.run(&bound, slice);
            node.census.worked(steps);
        });
        if self.census.is_due(!self.is_runnable()) {
            self.pass_token(turn);
        }
    }

    fn status(&self) -> Status {
        match self.census.stopped {
            Some(_) => Status::Finished,
            None if self.is_runnable() || self.census.is_due(true) => Status::Ready,
            None => Status::Waiting,
        }
    }
}

impl ProtocolNode for TimeWarp<'_> {
    fn outcome(mut self) -> Outcome {
        let Counters { model_calls, rollbacks, checkpoints, .. } = self.processes.counters;
        let counters = Counters { model_calls, rollbacks, checkpoints, ..self.census.counters };
        let outcome = Outcome::of(&mut self.processes.kernel, self.census.stopped.flatten(), counters);
        Outcome { totals: self.processes.totals, verdict: self.census.verdict(), ..outcome }
    }
}
