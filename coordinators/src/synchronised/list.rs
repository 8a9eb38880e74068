//! One of the lists, going round its cycle.

use std::sync::Arc;

use devs_core::Time;
use devs_core::event::Event;
use devs_core::kernel::Migration;
use devs_core::stamp::{Moment, Phase};
use devs_node::{Node, NodeId, Status, Turn};

use super::Stride;
use super::message::{CycleReport, ListMessage, Minimum, Order};
use super::synchroniser::Synchroniser;
use crate::commit::{Lookout, News};
use crate::event_list::EventList;
use crate::gvt::Throttle;
use crate::job::{Job, ProtocolNode};
use crate::partition::{LocalPartition, Partition, Stamped};
use crate::report::{Counters, Outcome};

/// A window can be endless, so a cycle also ends after this many model calls: the run must stay interruptible.
const CYCLE_CALLS: u64 = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum CycleStage {
    Reported,
    AwaitingCompletions,
    AwaitingComponents(usize),
    Running,
    Stopped(Option<Time>),
}

pub(super) struct List<'a, 'p> {
    list: EventList,
    partition: &'p Partition,
    lookaheads: &'p [Time],
    me: NodeId,
    stride: Stride,
    stage: CycleStage,
    /// How many completion messages have come for the even cycle and for the odd, and whether this cycle is odd.
    completions: [usize; 2],
    odd: bool,
    step_end: Moment,
    window_end: Moment,
    cycle_start: u64,
    /// The minimum over the posts sent in this cycle.
    sent: Minimum,
    throttle: Throttle,
    lookout: Lookout<'a>,
    synchroniser: Option<Synchroniser<'a, 'p>>,
    /// What this cycle's λ took by the clock, and when the rest of the cycle's work began.
    spent_on_outputs: u64,
    began: Option<u64>,
    new_firsts: Option<Arc<[u32]>>,
    arrived: Vec<Migration>,
    /// How many pending events migrations have looked at.
    scanned: u64,
    counters: Counters,
}

impl<'a, 'p> List<'a, 'p> {
    pub fn new(
        job: &Job<'a>,
        partition: &'p Arc<Partition>,
        lookaheads: &'p [Time],
        me: NodeId,
        stride: Stride,
        rows: &[Event],
    ) -> Self {
        List {
            list: EventList::new(job.model, job.interest, LocalPartition::new(partition, me), rows),
            partition,
            lookaheads,
            me,
            stride,
            stage: CycleStage::Running,
            completions: [0; 2],
            odd: false,
            step_end: Moment { phase: Phase::Output, ..Moment::default() },
            window_end: Moment::default(),
            cycle_start: 0,
            sent: Minimum::NONE,
            // A window's own posts are needed however many they are; only running ahead of others is to be curbed.
            throttle: Throttle::new(job.tuning.run_ahead.saturating_mul(4)),
            lookout: job.lookout(),
            synchroniser: (me == 0)
                .then(|| job.committer())
                .flatten()
                .map(|committer| Synchroniser::new(committer, partition)),
            spent_on_outputs: 0,
            began: None,
            new_firsts: None,
            arrived: Vec::new(),
            scanned: 0,
            counters: Counters::default(),
        }
    }

    fn control(&mut self, to: NodeId, message: ListMessage, turn: &mut Turn<ListMessage>) {
        self.counters.control_messages += 1;
        turn.send(to, message);
    }

    fn run(&mut self, bound: &Moment, turn: &mut Turn<ListMessage>) {
        let made = |list: &EventList| list.outgoing.len() + list.news.records.len();
        let before = made(&self.list);
        self.list.take_turn(bound, turn);
        self.throttle.spend(self.list.stamp(), made(&self.list) - before);
    }

    fn send_values(&mut self, turn: &mut Turn<ListMessage>) {
        self.counters.event_messages += self.list.outgoing.len() as u64;
        for (to, events) in self.list.outgoing.drain() {
            if let (CycleStage::Running, Some(earliest)) = (self.stage, events.iter().max().map(Stamped::moment)) {
                self.sent.lower(earliest.clone(), earliest.plus(self.lookaheads[to as usize]));
            }
            turn.send(to, ListMessage::Events(events));
        }
    }

    /// Sends the completion messages of this cycle, or those of the next that can go `early`.
    fn complete(&mut self, early: bool, turn: &mut Turn<ListMessage>) {
        for link in &self.partition.successors[self.me as usize] {
            if early == (self.stride == Stride::Window && link.lookahead > Time::ZERO) {
                self.control(link.to, ListMessage::Completion { odd: self.odd != early }, turn);
            }
        }
    }

    fn begin_cycle(&mut self, Minimum { next, horizon }: Minimum, turn: &mut Turn<ListMessage>) {
        self.throttle.commit(&next);
        self.stage = CycleStage::AwaitingCompletions;
        // λ may run before the completion messages are in, since it hears nothing.
        let outputs_end = next.stamp.clone().at(Phase::Transition);
        let began = self.clock(turn);
        while self.list.next() < outputs_end {
            self.run(&outputs_end, turn);
            self.send_values(turn);
        }
        self.spent_on_outputs = self.clock(turn) - began;
        self.odd = !self.odd;
        self.complete(false, turn);
        self.step_end = next.stamp.at(Phase::After);
        self.window_end = if self.stride == Stride::Window { horizon } else { Moment::default() };
        self.cycle_start = self.list.model_calls;
    }

    fn bound(&self) -> &Moment {
        let held = self.throttle.bound().is_some() || self.list.model_calls - self.cycle_start > CYCLE_CALLS;
        if held { &self.step_end } else { (&self.window_end).max(&self.step_end) }
    }

    /// The clock that balancing goes by. An emulated run must be repeatable, so there work stands for time.
    fn clock(&self, turn: &Turn<ListMessage>) -> u64 {
        match turn.clock {
            _ if self.partition.cuts.is_none() => 0,
            Some(nanoseconds) => nanoseconds(),
            None => 8 * self.list.model_calls + self.counters.moves + self.scanned,
        }
    }

    fn begin_move(&mut self, firsts: Arc<[u32]>, turn: &mut Turn<ListMessage>) {
        (self.stage, self.odd, self.new_firsts) = (CycleStage::AwaitingCompletions, !self.odd, Some(firsts));
        (self.step_end, self.window_end) = Default::default();
        self.complete(false, turn);
    }

    fn cede(&mut self, firsts: Arc<[u32]>, turn: &mut Turn<ListMessage>) {
        self.scanned += self.list.pending_count() as u64;
        let (given, awaited) = self.list.cede(firsts);
        for (to, migration) in given {
            self.counters.moves += migration.component_count() as u64;
            self.control(to, ListMessage::Components(migration.into()), turn);
        }
        self.send_values(turn);
        self.stage = CycleStage::AwaitingComponents(awaited);
    }

    /// Lets the list run, if all that it waits for has come.
    fn resume(&mut self) {
        let completions = &mut self.completions[usize::from(self.odd)];
        match self.stage {
            CycleStage::AwaitingCompletions if *completions == self.partition.predecessors[self.me as usize].len() => {
                *completions = 0
            }
            CycleStage::AwaitingComponents(awaited) if self.arrived.len() == awaited => {
                self.arrived.drain(..).for_each(|migration| self.list.admit(migration));
            }
            _ => return,
        }
        self.stage = CycleStage::Running;
    }

    fn synchronise(&mut self, from: NodeId, report: CycleReport, turn: &mut Turn<ListMessage>) {
        let Some(order) =
            self.synchroniser.as_mut().and_then(|synchroniser| synchroniser.receive(from, report, turn.clock))
        else {
            return;
        };
        for to in (0..self.partition.count() as NodeId).rev() {
            self.control(to, ListMessage::Order(order.clone()), turn);
        }
    }
}

impl Node for List<'_, '_> {
    type Message = ListMessage;

    fn receive(&mut self, from: NodeId, message: ListMessage, turn: &mut Turn<ListMessage>) {
        match message {
            ListMessage::Events(events) => self.list.receive(events),
            ListMessage::Completion { odd } => self.completions[usize::from(odd)] += 1,
            ListMessage::Report(report) => self.synchronise(from, *report, turn),
            ListMessage::Order(Order::Move(firsts)) => self.begin_move(firsts, turn),
            ListMessage::Components(migration) => self.arrived.push(*migration),
            ListMessage::Order(Order::Go(minimum)) => self.begin_cycle(minimum, turn),
            ListMessage::Order(Order::Stop(end_time)) => self.stage = CycleStage::Stopped(end_time),
        }
        self.resume();
    }

    fn idle(&mut self, turn: &mut Turn<ListMessage>) {
        let began = self.began.unwrap_or_else(|| self.clock(turn));
        self.began = Some(began);
        if let Some(firsts) = self.new_firsts.take() {
            self.cede(firsts, turn);
            return self.resume();
        }
        self.run(&self.bound().clone(), turn);
        let next = self.list.next();
        let is_over = next >= *self.bound();
        // No other list needs the values before the next cycle, so they go in batches.
        if is_over || self.list.outgoing.len() as u64 >= turn.slice {
            self.send_values(turn);
        }
        if is_over {
            let mut minimum = std::mem::replace(&mut self.sent, Minimum::NONE);
            minimum.lower(next, self.list.frontier().plus(self.lookaheads[self.me as usize]));
            let news = News { alarm: self.lookout.alarm(), ..self.list.take_news() };
            let at_rest_since = self.list.at_rest_since();
            let spent = self.clock(turn) - began + std::mem::take(&mut self.spent_on_outputs);
            let report = CycleReport { minimum, news, at_rest_since, spent };
            self.began = None;
            self.complete(true, turn);
            self.control(0, ListMessage::Report(report.into()), turn);
            // The report goes first, so that the order is on its way while the values are filed.
            turn.sent.rotate_right(1);
            self.stage = CycleStage::Reported;
        }
    }

    fn status(&self) -> Status {
        match self.stage {
            CycleStage::Running => Status::Ready,
            CycleStage::Reported | CycleStage::AwaitingCompletions | CycleStage::AwaitingComponents(_) => {
                Status::Waiting
            }
            CycleStage::Stopped(_) => Status::Finished,
        }
    }
}

impl ProtocolNode for List<'_, '_> {
    fn outcome(mut self) -> Outcome {
        let end_time = if let CycleStage::Stopped(end_time) = self.stage { end_time } else { None };
        let counters = Counters { model_calls: self.list.model_calls, ..self.counters };
        let outcome = Outcome::of(&mut self.list.kernel, end_time, counters);
        Outcome { ending: self.synchroniser.map(|synchroniser| synchroniser.committer.ending()), ..outcome }
    }
}
