//! A conservative logical process: Yaddes' envelope round an event list.

use std::sync::Arc;

use devs_core::Time;
use devs_core::event::Event;
use devs_core::kernel::Hints;
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_node::{Node, NodeId, Status, Turn, Work};

use super::link::{CmbMessage, InLink, OutLink};
use super::policy::{IdleWork, Policy, Request, Variant, Wait};
use crate::event_list::EventList;
use crate::gvt::{Circulation, CutStage, Gvt, Reduction, Throttle};
use crate::job::{Job, ProtocolNode};
use crate::partition::{LocalPartition, Partition, Stamped};
use crate::report::{Counters, Outcome};

pub(super) struct Envelope<'a, 'p> {
    list: EventList,
    partition: &'p Partition,
    me: NodeId,
    policy: Policy,
    inputs: Vec<InLink>,
    outputs: Vec<OutLink>,
    /// The last recovery showed that no value will arrive before this moment.
    floor: Moment,
    /// No value will arrive before this moment: the forward simulation time.
    safe: Moment,
    /// The moment that the promises were last worked out from.
    basis: Moment,
    throttle: Throttle,
    /// Null messages multiply round a cycle that nothing holds back, so they have a throttle of their own.
    null_throttle: Throttle,
    gvt: Gvt<'a>,
    /// What an idle processor would do here, and the time by which such work is ordered.
    deferred: Option<(Time, IdleWork)>,
    steps_reported: u64,
    nulls_unreported: u64,
}

/// The first moment at which a value could be heard at `time`.
fn from_time(time: Time) -> Moment {
    if time == Time::INF { Moment::NEVER } else { Stamp::first(time).at(Phase::Transition) }
}

impl<'a, 'p> Envelope<'a, 'p> {
    pub fn new(
        job: &Job<'a>,
        partition: &'p Arc<Partition>,
        me: NodeId,
        variant: Variant,
        rows: &[Event],
        links: u64,
    ) -> Self {
        let start = from_time(Time::ZERO);
        let input = |&from| InLink { from, clock: start.clone(), hinted: Moment::default() };
        let outputs = partition.successors[me as usize].iter().map(|link| OutLink {
            to: link.to,
            lookahead: link.lookahead,
            queue: Default::default(),
            promise: start.clone(),
            promised: start.clone(),
            backlog: 0,
        });
        // Tokens that were never held would keep a processor from ever being idle, and so from its lazy work.
        let hold = u64::from(job.tuning.run_ahead / 2).max(256);
        let mut envelope = Envelope {
            list: EventList::new(job.model, job.interest, LocalPartition::new(partition, me), rows),
            partition,
            me,
            policy: Policy::new(variant, me, partition.predecessors[me as usize].len(), outputs.len()),
            inputs: partition.predecessors[me as usize].iter().map(input).collect(),
            outputs: outputs.collect(),
            floor: Moment::default(),
            safe: Moment::default(),
            basis: Moment::default(),
            throttle: Throttle::new(job.tuning.run_ahead),
            null_throttle: Throttle::new(
                (job.tuning.run_ahead / 16).max(4).saturating_mul(partition.successors[me as usize].len() as u32),
            ),
            gvt: Gvt::new(job, me, partition.count(), Circulation::Tree, Some(links), hold),
            deferred: None,
            steps_reported: 0,
            nulls_unreported: 0,
        };
        envelope.update_safe();
        envelope
    }

    fn update_safe(&mut self) {
        let limit = &self.gvt.notice().limit;
        let least = self.inputs.iter().map(InLink::safe).min().unwrap_or(limit);
        self.safe = least.max(&self.floor).min(limit).clone();
    }

    fn bound(&self) -> Moment {
        let notice = self.gvt.notice();
        if notice.cut == CutStage::Pausing {
            return Moment::default();
        }
        let bound = (&self.safe).min(&notice.pace);
        self.throttle.bound().filter(|throttled| throttled < bound).unwrap_or_else(|| bound.clone())
    }

    fn is_runnable(&self) -> bool {
        self.list.next() < self.bound()
    }

    /// Simulates what is safe, for one turn, and sends what the policy wants sent.
    fn advance(&mut self, turn: &mut Turn<CmbMessage>) {
        let (calls, records) = (self.list.model_calls, self.list.news.records.len());
        self.list.take_turn(&self.bound(), turn);
        self.gvt.worked(1 + self.list.model_calls - calls);
        let made = self.list.outgoing.len() + self.list.news.records.len() - records;
        self.throttle.spend(self.list.stamp(), made);
        for (to, events) in self.list.outgoing.drain() {
            let at = self.outputs.partition_point(|link| link.to < to);
            self.outputs[at].backlog += events.len() as u32;
            events.into_iter().for_each(|event| self.outputs[at].queue.push(event));
        }
        if self.list.kernel.hints_changed() {
            self.heed_hints();
        }
        let basis =
            self.null_throttle.bound().into_iter().fold(self.list.frontier().min(self.safe.clone()), Moment::min);
        if basis != self.basis {
            for link in &mut self.outputs {
                raise(link, basis.plus(link.lookahead), &self.gvt.notice().limit);
            }
            self.basis = basis;
        }
        for at in 0..self.outputs.len() {
            if self.outputs[at].has_unsent() && self.policy.sends_now(at, &self.outputs[at]) {
                self.flush(at, usize::MAX, turn);
            }
        }
        self.ask(turn, |policy, wait| policy.after_advance(wait));
    }

    /// Moves clocks and promises on by the hints. A link is quiet for as long as every port at one of its ends is.
    fn heed_hints(&mut self) {
        let hints = self.list.kernel.hints();
        let quiet_until = |ports: &std::collections::BTreeSet<(u32, u32)>, time: fn(&Hints, u32) -> Time| {
            let mut times = ports.iter().map(|&(local, port)| time(&hints[local as usize], port));
            from_time(
                times
                    .try_fold(Time::INF, |least, time| (time > Time::ZERO).then(|| least.min(time)))
                    .unwrap_or_default(),
            )
        };
        for link in &mut self.inputs {
            link.hinted = quiet_until(&self.partition.link_ports(link.from, self.me).inputs, Hints::input);
        }
        for link in &mut self.outputs {
            let promise = quiet_until(&self.partition.link_ports(self.me, link.to).outputs, Hints::output);
            raise(link, promise, &self.gvt.notice().limit);
        }
        self.update_safe();
    }

    /// Sends up to `most` of a link's events, with the best promise that the rest allow.
    fn flush(&mut self, at: usize, most: usize, turn: &mut Turn<CmbMessage>) {
        let link = &mut self.outputs[at];
        let earliest = link.queue.peek().map_or(Moment::NEVER, Stamped::moment);
        let events: Vec<Stamped> = match link.queue.len() <= most {
            true => link.queue.drain().collect(),
            false => std::iter::from_fn(|| link.queue.pop()).take(most).collect(),
        };
        link.promised = link.queue.peek().map_or(Moment::NEVER, Stamped::moment).min(link.promise.clone());
        link.backlog = 0;
        self.policy.flushed(at, link);
        self.gvt.counters.event_messages += events.len() as u64;
        self.gvt.counters.null_messages += u64::from(events.is_empty());
        self.nulls_unreported += u64::from(events.is_empty());
        self.null_throttle.spend(&self.basis.stamp, usize::from(events.is_empty()));
        turn.send(
            link.to,
            CmbMessage::Data { colour: self.gvt.sending(earliest), events, promise: link.promised.clone() },
        );
    }

    /// Shows the policy what this process waits for.
    fn consult<R>(&mut self, question: impl FnOnce(&mut Policy, &Wait<'_>) -> R) -> R {
        let (list, inputs, outputs) = (&self.list, &self.inputs[..], &self.outputs[..]);
        question(&mut self.policy, &Wait { list, safe: &self.safe, limit: &self.gvt.notice().limit, inputs, outputs })
    }

    /// Sends predecessors the requests that the policy makes.
    fn ask(
        &mut self,
        turn: &mut Turn<CmbMessage>,
        requests: impl FnOnce(&mut Policy, &Wait<'_>) -> Vec<(usize, Request)>,
    ) {
        for (at, request) in self.consult(requests) {
            self.gvt.counters.control_messages += 1;
            self.nulls_unreported += 1;
            turn.send(self.inputs[at].from, CmbMessage::Request { colour: self.gvt.sending(Moment::NEVER), request });
        }
    }

    /// Ends a turn: picks what to do when idle, and answers the token if it is time.
    fn settle(&mut self, turn: &mut Turn<CmbMessage>) {
        self.deferred = self.consult(|policy, wait| policy.idle_work(wait));
        if self.gvt.is_due(false) {
            self.answer(turn);
        }
    }

    fn answer(&mut self, turn: &mut Turn<CmbMessage>) {
        let (pending, runnable) = (self.list.next(), self.is_runnable());
        let unsent = self.outputs.iter().filter_map(|link| link.queue.peek()).max();
        let reduction = Reduction {
            in_flight: unsent.map_or(Moment::NEVER, Stamped::moment),
            horizon: self.list.frontier().plus(self.partition.lookahead(self.me)),
            throttled: if !runnable && pending < self.safe { pending.clone() } else { Moment::NEVER },
            calm: !runnable && self.deferred.is_none(),
            steps: self.list.steps - std::mem::replace(&mut self.steps_reported, self.list.steps),
            nulls: std::mem::take(&mut self.nulls_unreported),
            news: self.list.take_news(),
            pending,
            ..Reduction::default()
        };
        self.gvt.answer(reduction, turn);
    }

    fn heed_notice(&mut self, turn: &mut Turn<CmbMessage>) {
        self.throttle.commit(&self.gvt.notice().gvt);
        self.null_throttle.commit(&self.gvt.notice().gvt);
        if let Some(floor) = &self.gvt.notice().floor {
            self.floor = floor.max(&self.floor).clone();
            self.policy.recovered(&self.floor);
            for at in 0..self.outputs.len() {
                if !self.outputs[at].queue.is_empty() {
                    self.flush(at, usize::MAX, turn);
                }
            }
        }
    }
}

/// Raises a link's promise. Promises stop at the limit, since nothing runs beyond it.
fn raise(link: &mut OutLink, promise: Moment, limit: &Moment) {
    let promise = if promise < *limit { promise } else { limit.clone() };
    if promise > link.promise {
        link.promise = promise;
        link.backlog += 1;
    }
}

impl Node for Envelope<'_, '_> {
    type Message = CmbMessage;

    fn receive(&mut self, from: NodeId, message: CmbMessage, turn: &mut Turn<CmbMessage>) {
        match message {
            CmbMessage::Data { colour, events, promise } => {
                self.gvt.arrived(colour);
                turn.charge(Work::Null, u64::from(events.is_empty()));
                self.list.receive(events);
                let at = self.inputs.partition_point(|link| link.from < from);
                self.policy.promised(at, &promise);
                self.inputs[at].clock = promise;
            }
            CmbMessage::Request { colour, request } => {
                self.gvt.arrived(colour);
                let at = self.outputs.partition_point(|link| link.to < from);
                self.policy.requested(at, &self.outputs[at], request);
            }
            CmbMessage::Token(token) => {
                if !self.gvt.receive(token, turn) {
                    return;
                }
                self.heed_notice(turn);
            }
        }
        self.update_safe();
        self.advance(turn);
        self.ask(turn, |policy, wait| policy.after_message(wait));
        self.settle(turn);
    }

    fn idle(&mut self, turn: &mut Turn<CmbMessage>) {
        match self.deferred {
            _ if self.is_runnable() => self.advance(turn),
            Some((_, IdleWork::Flush { output, most })) => self.flush(output, most, turn),
            Some((_, IdleWork::Demand { input })) => self.ask(turn, |policy, _| vec![policy.demand(input)]),
            None => return self.answer(turn),
        }
        self.gvt.worked(1);
        self.settle(turn);
    }

    fn status(&self) -> Status {
        match self.deferred {
            _ if self.gvt.stopped.is_some() => Status::Finished,
            _ if self.is_runnable() => Status::Ready,
            Some((time, _)) => Status::Lazy(time.ticks()),
            None if self.gvt.is_due(true) => Status::Ready,
            None => Status::Waiting,
        }
    }
}

impl ProtocolNode for Envelope<'_, '_> {
    fn outcome(mut self) -> Outcome {
        let counters = Counters { model_calls: self.list.model_calls, ..self.gvt.counters };
        let outcome = Outcome::of(&mut self.list.kernel, self.gvt.stopped.flatten(), counters);
        Outcome { ending: self.gvt.ending(), ..outcome }
    }
}
