//! A Time Warp node: its messages, the GVT token, and the bound on its optimism.

use std::sync::Arc;

use devs_core::event::Event;
use devs_core::stamp::{Moment, Phase};
use devs_node::{Message, Node, NodeId, Status, Turn, Work};
use serde::{Deserialize, Serialize};

use super::processes::Processes;
use super::router::RemoteMessage;
use crate::gvt::{Circulation, CutStage, Gvt, Reduction, Token};
use crate::job::{Job, ProtocolNode};
use crate::partition::{LocalPartition, Partition, Stamped};
use crate::report::{Counters, Outcome};

/// A small node gets no more history than this for each of its components.
const CALLS_PER_COMPONENT: usize = 64;
/// A false value can go round a cycle for ever with its antimessage one hop behind. So after this many such
/// rollbacks with nothing released, a node runs only what is certain, and the antimessage catches up.
const MOST_ANTI_ROLLBACKS: u32 = 64;

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum TimeWarpMessage {
    Events { colour: bool, messages: Vec<RemoteMessage> },
    Token(Token),
}

impl From<Token> for TimeWarpMessage {
    fn from(token: Token) -> TimeWarpMessage {
        TimeWarpMessage::Token(token)
    }
}

impl Message for TimeWarpMessage {
    fn bytes(&self) -> usize {
        match self {
            TimeWarpMessage::Events { messages, .. } => 8 + Stamped::BYTES * messages.len(),
            TimeWarpMessage::Token(token) => token.bytes(),
        }
    }
}

pub(super) struct TimeWarp<'a> {
    processes: Processes,
    gvt: Gvt<'a>,
    /// With this many calls in its history, a node runs only the step at GVT.
    budget: usize,
    started: bool,
    is_cut: bool,
}

impl<'a> TimeWarp<'a> {
    pub fn new(job: &Job<'a>, partition: &Arc<Partition>, me: NodeId, rows: &[Event]) -> TimeWarp<'a> {
        let components = partition.members[me as usize].len();
        let budget = (job.tuning.run_ahead as usize).min(CALLS_PER_COMPONENT * components).max(1);
        TimeWarp {
            processes: Processes::new(job, LocalPartition::new(partition, me), rows, (budget / 16).max(8)),
            gvt: Gvt::new(job, me, partition.count(), Circulation::Ring, None, (budget / 8) as u64),
            budget,
            started: false,
            is_cut: false,
        }
    }

    fn past_gvt(&self) -> Moment {
        self.gvt.notice().gvt.stamp.clone().at(Phase::After)
    }

    fn bound(&self) -> Moment {
        let limit = self.gvt.notice().limit.clone();
        if self.processes.anti_rollbacks > MOST_ANTI_ROLLBACKS {
            limit.min(self.gvt.notice().certain.clone())
        } else if self.processes.history.calls < self.budget {
            limit
        } else {
            limit.min(self.past_gvt())
        }
    }

    fn is_runnable(&self) -> bool {
        !self.started || self.processes.next() < self.bound()
    }

    /// Does `work`, charges the turn for it, and sends the messages that it made.
    fn charged(&mut self, turn: &mut Turn<TimeWarpMessage>, work: impl FnOnce(&mut Self)) {
        let tally =
            |all: &Processes| [all.counters.model_calls, all.output_calls, all.counters.checkpoints, all.filings()];
        let before = tally(&self.processes);
        work(self);
        crate::job::charge_support(&mut self.processes.kernel, turn);
        let kinds = [Work::Transition, Work::Output, Work::Checkpoint, Work::Filing];
        (0..kinds.len()).for_each(|k| turn.charge(kinds[k], tally(&self.processes)[k] - before[k]));
        for (to, messages) in self.processes.router.outgoing.drain() {
            let antimessages = messages.iter().filter(|message| message.anti).count() as u64;
            self.gvt.counters.anti_messages += antimessages;
            self.gvt.counters.event_messages += messages.len() as u64 - antimessages;
            let earliest = messages.iter().map(|message| &message.sent.stamp).min().cloned().unwrap_or_default();
            turn.send(
                to,
                TimeWarpMessage::Events { colour: self.gvt.sending(earliest.at(Phase::Transition)), messages },
            );
        }
    }

    fn pass_token(&mut self, turn: &mut Turn<TimeWarpMessage>) {
        let news = std::mem::take(&mut self.processes.news);
        let reduction = Reduction {
            pending: self.processes.next(),
            unreleased: self.processes.history.earliest(),
            news,
            ..Reduction::default()
        };
        self.gvt.answer(reduction, turn);
    }
}

impl Node for TimeWarp<'_> {
    type Message = TimeWarpMessage;

    fn receive(&mut self, _: NodeId, message: TimeWarpMessage, turn: &mut Turn<TimeWarpMessage>) {
        match message {
            TimeWarpMessage::Events { colour, messages } => {
                self.gvt.arrived(colour);
                self.charged(turn, |node| node.processes.receive(messages));
            }
            TimeWarpMessage::Token(token) => {
                if self.gvt.receive(token, turn) {
                    if self.gvt.notice().cut == CutStage::Picked && !std::mem::replace(&mut self.is_cut, true) {
                        self.charged(turn, |node| node.processes.roll_back_all(&node.gvt.notice().limit));
                    }
                    if self.processes.history.calls > 2 * self.budget + 16 {
                        self.charged(turn, |node| node.processes.cancel_back(&node.past_gvt()));
                    }
                    let notice = self.gvt.notice();
                    self.processes.collect_fossils(&notice.gvt, &notice.limit);
                }
            }
        }
    }

    fn idle(&mut self, turn: &mut Turn<TimeWarpMessage>) {
        if self.started && self.gvt.is_due(false) {
            return self.pass_token(turn);
        }
        let slice = turn.slice;
        self.charged(turn, |node| {
            if !std::mem::replace(&mut node.started, true) {
                node.processes.start();
            }
            let bound = node.bound();
            let steps = node.processes.run(&bound, slice);
            node.gvt.worked(steps);
        });
        if self.gvt.is_due(!self.is_runnable()) {
            self.pass_token(turn);
        }
    }

    fn status(&self) -> Status {
        match self.gvt.stopped {
            Some(_) => Status::Finished,
            None if self.is_runnable() || self.gvt.is_due(true) => Status::Ready,
            None => Status::Waiting,
        }
    }
}

impl ProtocolNode for TimeWarp<'_> {
    fn outcome(mut self) -> Outcome {
        let Counters { model_calls, rollbacks, checkpoints, .. } = self.processes.counters;
        let counters = Counters { model_calls, rollbacks, checkpoints, ..self.gvt.counters };
        let outcome = Outcome::of(&mut self.processes.kernel, self.gvt.stopped.flatten(), counters);
        let cut = self.gvt.stopped.flatten().filter(|_| self.is_cut);
        let past_cut = cut.map(|cut| self.processes.counted_after(cut)).unwrap_or_default();
        Outcome { totals: self.processes.totals, past_cut, ending: self.gvt.ending(), ..outcome }
    }
}
