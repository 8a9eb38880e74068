//! A conservative logical process: Yaddes' envelope round an event list.

use std::sync::Arc;

use devs_core::Time;
use devs_core::kernel::{Event, Hints};
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_node::{Node, NodeId, Status, Turn, Work};

use super::link::{Awakening, InLink, OutLink, Signal};
use super::policy::{FIRST_THRESHOLD, Variant};
use crate::census::{Census, Course, Poll};
use crate::event_list::{EventList, Stamped};
use crate::share::Share;
use crate::throttle::Throttle;
use crate::{Counters, Job, Outcome, Partition, ProtocolNode};

pub(super) struct Envelope<'a, 'p> {
    list: EventList,
    partition: &'p Partition,
    me: NodeId,
    variant: Variant,
    inputs: Vec<InLink>,
    outputs: Vec<OutLink>,
    /// From the last recovery.
    floor: Moment,
    /// No value will arrive before this: the forward simulation time.
    safe: Moment,
    /// What the promises were last worked out from.
    basis: Moment,
    throttle: Throttle,
    /// Null messages multiply round a cycle that nothing holds back, so they have a throttle of their own.
    null_throttle: Throttle,
    census: Census<'a>,
    /// The link that an idle processor would serve, with its time.
    deferred: Option<(Time, usize)>,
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
        let input = |&from| InLink { from, clock: start.clone(), hinted: Moment::default(), asked: None };
        let outputs = partition.successors[me as usize].iter().map(|link| OutLink {
            to: link.to,
            lookahead: link.lookahead,
            queue: Default::default(),
            promise: start.clone(),
            promised: start.clone(),
            backlog: 0,
            threshold: FIRST_THRESHOLD,
            demanded: false,
            awakening: None,
        });
        // Waves that were never held would keep a processor from ever being idle, and so from its lazy work.
        let hold = u64::from(job.tuning.run_ahead / 2).max(256);
        let mut envelope = Envelope {
            list: EventList::new(job.model, job.interest, Some(Share::new(partition, me)), rows),
            partition,
            me,
            variant,
            inputs: partition.predecessors[me as usize].iter().map(input).collect(),
            outputs: outputs.collect(),
            floor: Moment::default(),
            safe: Moment::default(),
            basis: Moment::default(),
            throttle: Throttle::new(job.tuning.run_ahead),
            null_throttle: Throttle::new(
                (job.tuning.run_ahead / 16).max(4).saturating_mul(partition.successors[me as usize].len() as u32),
            ),
            census: Census::new(job, me, partition.count(), Course::Tree, Some(links), hold),
            deferred: None,
            steps_reported: 0,
            nulls_unreported: 0,
        };
        envelope.update_safe();
        envelope
    }

    fn update_safe(&mut self) {
        let limit = &self.census.notice().limit;
        let least = self.inputs.iter().map(InLink::safe).min().unwrap_or(limit);
        self.safe = least.max(&self.floor).min(limit).clone();
    }

    fn bound(&self) -> Moment {
        self.throttle.bound().filter(|bound| *bound < self.safe).unwrap_or_else(|| self.safe.clone())
    }

    fn is_runnable(&self) -> bool {
        self.list.next() < self.bound()
    }

    /// Simulates what is safe, for one turn, and sends what the policy says.
    fn advance(&mut self, turn: &mut Turn<Signal>) {
        let (calls, records) = (self.list.model_calls, self.list.news.records.len());
        self.list.take_turn(&self.bound(), turn);
        self.census.worked(1 + self.list.model_calls - calls);
        let made = self.list.outgoing.len() + self.list.news.records.len() - records;
        self.throttle.spend(self.list.stamp(), made);
        for (to, events) in self.list.outgoing.drain() {
            let at = self.outputs.partition_point(|link| link.to < to);
            self.outputs[at].backlog += events.len() as u32;
            events.into_iter().for_each(|event| self.outputs[at].queue.push(event));
        }
        if self.list.kernel.core.effects.hints_changed {
            self.heed_hints();
        }
        let basis =
            self.null_throttle.bound().into_iter().fold(self.list.frontier().min(self.safe.clone()), Moment::min);
        if basis != self.basis {
            for link in &mut self.outputs {
                raise(link, basis.plus(link.lookahead), &self.census.notice().limit);
            }
            self.basis = basis;
        }
        for at in 0..self.outputs.len() {
            if self.outputs[at].has_news() && self.variant.sends_now(&self.outputs[at]) {
                self.flush(at, usize::MAX, turn);
            }
        }
        if self.variant == Variant::Fst {
            self.awaken_predecessors(turn);
        }
    }

    /// A link is quiet for as long as every port at one of its ends is.
    fn heed_hints(&mut self) {
        let hints = &self.list.kernel.core.effects.hints;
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
            raise(link, promise, &self.census.notice().limit);
        }
        self.update_safe();
    }

    /// Sends up to `most` of a link's events, with the best promise that the rest allow.
    fn flush(&mut self, at: usize, most: usize, turn: &mut Turn<Signal>) {
        let link = &mut self.outputs[at];
        let earliest = link.queue.peek().map_or(Moment::NEVER, Stamped::moment);
        let events: Vec<Stamped> = match link.queue.len() <= most {
            true => link.queue.drain().collect(),
            false => std::iter::from_fn(|| link.queue.pop()).take(most).collect(),
        };
        link.promised = link.queue.peek().map_or(Moment::NEVER, Stamped::moment).min(link.promise.clone());
        (link.backlog, link.demanded) = (0, false);
        link.awakening.take_if(|signal| link.promised > signal.need);
        self.census.counters.event_messages += events.len() as u64;
        self.census.counters.null_messages += u64::from(events.is_empty());
        self.nulls_unreported += u64::from(events.is_empty());
        self.null_throttle.spend(&self.basis.stamp, usize::from(events.is_empty()));
        turn.send(
            link.to,
            Signal::Data { colour: self.census.sending(earliest), events, promise: link.promised.clone() },
        );
    }

    /// The input that holds this process back most, if it is held back and has not asked there yet.
    fn lagging_input(&self) -> Option<usize> {
        let blocked = self.safe < self.census.notice().limit && self.list.next() >= self.safe;
        self.inputs.iter().position(|link| blocked && link.asked.is_none() && *link.safe() <= self.safe)
    }

    /// Counts a message that asks for something, and returns its colour.
    fn asking(&mut self) -> bool {
        self.census.counters.control_messages += 1;
        self.nulls_unreported += 1;
        self.census.sending(Moment::NEVER)
    }

    fn demand(&mut self, at: usize, turn: &mut Turn<Signal>) {
        self.inputs[at].asked = Some(Moment::default());
        let colour = self.asking();
        turn.send(self.inputs[at].from, Signal::Demand { colour });
    }

    /// A blocked process awakens each predecessor whose clock is too low, and so does one that cannot answer an
    /// awakening. A signal that comes back to its origin has found a cycle, and goes no further: the guardian then
    /// lets the least event run without the clocks on that cycle.
    fn awaken_predecessors(&mut self, turn: &mut Turn<Signal>) {
        let own = Some(Awakening { origin: self.me, need: self.list.next() })
            .filter(|own| own.need < self.census.notice().limit);
        let relayed = self.outputs.iter().filter_map(|link| {
            let Awakening { origin, need } = link.awakening.clone().filter(|signal| signal.origin != self.me)?;
            let time = Time::from_ticks(need.time().ticks().checked_sub(link.lookahead.ticks())?);
            let need = if time == need.time() { need } else { Stamp::last(time).at(Phase::After) };
            Some(Awakening { origin, need })
        });
        let unmet = own.into_iter().chain(relayed).filter(|signal| signal.need >= self.safe);
        let Some(signal) = unmet.min_by(|a, b| a.need.cmp(&b.need)) else { return };
        for at in 0..self.inputs.len() {
            let link = &mut self.inputs[at];
            if *link.safe() <= signal.need && link.asked.as_ref().is_none_or(|asked| signal.need < *asked) {
                link.asked = Some(signal.need.clone());
                let colour = self.asking();
                turn.send(self.inputs[at].from, Signal::Awaken { colour, signal: signal.clone() });
            }
        }
    }

    /// Ends a turn: picks what to do when idle, and answers the census if it is time.
    fn settle(&mut self, turn: &mut Turn<Signal>) {
        self.deferred = if self.variant.demands() {
            self.lagging_input().map(|at| (self.safe.time(), at))
        } else {
            let lazy = self.variant.sends_when_idle().map_or(&[][..], |_| &self.outputs);
            lazy.iter().enumerate().filter(|(_, link)| link.has_news()).map(|(at, link)| (link.reach(), at)).min()
        };
        if self.census.is_due(false) {
            self.answer(turn);
        }
    }

    fn answer(&mut self, turn: &mut Turn<Signal>) {
        let (pending, runnable) = (self.list.next(), self.is_runnable());
        let unsent = self.outputs.iter().filter_map(|link| link.queue.peek()).max();
        let poll = Poll {
            in_flight: unsent.map_or(Moment::NEVER, Stamped::moment),
            horizon: self.list.frontier().plus(self.partition.lookahead(self.me)),
            throttled: if !runnable && pending < self.safe { pending.clone() } else { Moment::NEVER },
            calm: !runnable && self.deferred.is_none(),
            steps: self.list.steps - std::mem::replace(&mut self.steps_reported, self.list.steps),
            nulls: std::mem::take(&mut self.nulls_unreported),
            news: self.list.take_news(),
            pending,
            ..Poll::default()
        };
        self.census.answer(poll, turn);
    }

    fn heed_notice(&mut self, turn: &mut Turn<Signal>) {
        self.throttle.commit(&self.census.notice().minimum);
        self.null_throttle.commit(&self.census.notice().minimum);
        if let Some(floor) = &self.census.notice().floor {
            self.floor = floor.max(&self.floor).clone();
            self.inputs.iter_mut().for_each(|link| _ = link.asked.take_if(|_| self.variant == Variant::Fst));
            for at in 0..self.outputs.len() {
                self.outputs[at].awakening.take_if(|signal| signal.need < self.floor);
                if !self.outputs[at].queue.is_empty() {
                    self.flush(at, usize::MAX, turn);
                }
            }
        }
    }
}

/// Promises stop at the limit, since nothing runs beyond it.
fn raise(link: &mut OutLink, promise: Moment, limit: &Moment) {
    let promise = if promise < *limit { promise } else { limit.clone() };
    if promise > link.promise {
        link.promise = promise;
        link.backlog += 1;
    }
}

impl Node for Envelope<'_, '_> {
    type Message = Signal;

    fn receive(&mut self, from: NodeId, signal: Signal, turn: &mut Turn<Signal>) {
        let out = self.outputs.partition_point(|link| link.to < from);
        let mut pass_demand_on = false;
        match signal {
            Signal::Data { colour, events, promise } => {
                self.census.arrived(colour);
                turn.charge(Work::Null, u64::from(events.is_empty()));
                self.list.receive_all(events);
                let at = self.inputs.partition_point(|link| link.from < from);
                self.inputs[at].asked.take_if(|asked| promise > *asked);
                self.inputs[at].clock = promise;
            }
            Signal::Demand { colour } => {
                self.census.arrived(colour);
                let link = &mut self.outputs[out];
                (link.demanded, link.threshold) = (true, link.threshold / 2);
                pass_demand_on = !link.has_news();
            }
            Signal::Awaken { colour, signal } => {
                self.census.arrived(colour);
                self.outputs[out].awakening = Some(signal).filter(|signal| signal.need >= self.outputs[out].promised);
            }
            Signal::Wave(wave) => {
                if !self.census.receive(wave, turn) {
                    return;
                }
                self.heed_notice(turn);
            }
        }
        self.update_safe();
        self.advance(turn);
        if let Some(at) = self.lagging_input().filter(|_| pass_demand_on) {
            self.demand(at, turn);
        }
        self.settle(turn);
    }

    fn idle(&mut self, turn: &mut Turn<Signal>) {
        match (self.deferred, self.variant.sends_when_idle()) {
            _ if self.is_runnable() => self.advance(turn),
            (Some((_, at)), Some(most)) => self.flush(at, most, turn),
            (Some((_, at)), None) => self.demand(at, turn),
            (None, _) => return self.answer(turn),
        }
        self.census.worked(1);
        self.settle(turn);
    }

    fn status(&self) -> Status {
        match self.deferred {
            _ if self.census.stopped.is_some() => Status::Finished,
            _ if self.is_runnable() => Status::Ready,
            Some((time, _)) => Status::Lazy(time.ticks()),
            None if self.census.is_due(true) => Status::Ready,
            None => Status::Waiting,
        }
    }
}

impl ProtocolNode for Envelope<'_, '_> {
    fn outcome(mut self) -> Outcome {
        let counters = Counters { model_calls: self.list.model_calls, ..self.census.counters };
        let outcome = Outcome::of(&mut self.list.kernel, self.census.stopped.flatten(), counters);
        Outcome { verdict: self.census.verdict(), ..outcome }
    }
}
