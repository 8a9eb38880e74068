//! When an envelope sends, and what it asks of its predecessors. The variants differ in nothing else: the envelope
//! reports what happens to the policy, and never looks at the variant.

use devs_core::Time;
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_node::NodeId;
use serde::{Deserialize, Serialize};

use super::link::{InLink, OutLink};
use crate::event_list::EventList;

/// Su and Seitz's variants A to F, and two schemes without a stream of null messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    /// A: everything at once.
    Eager,
    /// B: events at once, and null messages when idle.
    LazyNull,
    /// C: when idle, up to the first event.
    LazySingle,
    /// D: when idle, all that is queued.
    LazyMulti,
    /// E: on demand.
    Demand,
    /// F: on demand, or past a threshold that each demand halves.
    Adaptive,
    /// Reed, Malony and McCredie: events only. A deadlock is detected and broken.
    Recovery,
    /// Krishnamurthi, Chandrasekaran and Sheppard: events at once, and a clock value when awakened.
    Fst,
}

/// Variant F's threshold before any demand.
const FIRST_THRESHOLD: u32 = 64;

/// What a logical process asks of a predecessor.
#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Request {
    /// Su and Seitz's demand for all that is queued.
    Demand,
    Awaken(Awakening),
}

/// A request for a promise beyond `need`, on behalf of the process `origin`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Awakening {
    origin: NodeId,
    need: Moment,
}

/// What an envelope does once its processor has nothing else to do. Links are given by their places.
#[derive(Clone, Copy)]
pub(super) enum IdleWork {
    Flush { output: usize, most: usize },
    Demand { input: usize },
}

/// What a logical process waits for, as the policy sees it.
pub(super) struct Wait<'a> {
    pub list: &'a EventList,
    /// No value will arrive before `safe`, and nothing from `limit` on need run.
    pub safe: &'a Moment,
    pub limit: &'a Moment,
    pub inputs: &'a [InLink],
    pub outputs: &'a [OutLink],
}

/// What one successor has asked for.
#[derive(Clone)]
struct Successor {
    demanded: bool,
    /// The backlog that variant F lets pile up on the link.
    threshold: u32,
    awakening: Option<Awakening>,
}

pub(super) struct Policy {
    variant: Variant,
    me: NodeId,
    /// By input link, the moment that a request still unanswered wants the promise to pass.
    asked: Vec<Option<Moment>>,
    /// By output link.
    successors: Vec<Successor>,
    /// Whether the message being served is a demand that found nothing queued.
    unmet_demand: bool,
}

impl Policy {
    pub fn new(variant: Variant, me: NodeId, inputs: usize, outputs: usize) -> Policy {
        let successors = vec![Successor { demanded: false, threshold: FIRST_THRESHOLD, awakening: None }; outputs];
        Policy { variant, me, asked: vec![None; inputs], successors, unmet_demand: false }
    }

    /// Whether all that is unsent on output link number `at` must go now.
    pub fn sends_now(&self, at: usize, link: &OutLink) -> bool {
        let (has_events, Successor { demanded, threshold, awakening }) = (!link.queue.is_empty(), &self.successors[at]);
        match self.variant {
            Variant::Eager => true,
            Variant::LazyNull | Variant::Recovery => has_events,
            Variant::LazySingle | Variant::LazyMulti => false,
            Variant::Demand => *demanded,
            Variant::Adaptive => *demanded || link.backlog > *threshold,
            Variant::Fst => has_events || awakening.as_ref().is_some_and(|signal| link.promise > signal.need),
        }
    }

    /// The work that is left for an idle processor, with the time by which such work is ordered.
    pub fn idle_work(&self, wait: &Wait<'_>) -> Option<(Time, IdleWork)> {
        let most = match self.variant {
            Variant::LazySingle => 1,
            Variant::LazyNull | Variant::LazyMulti => usize::MAX,
            Variant::Demand | Variant::Adaptive => {
                return self.lagging_input(wait).map(|input| (wait.safe.time(), IdleWork::Demand { input }));
            }
            Variant::Eager | Variant::Recovery | Variant::Fst => return None,
        };
        let unsent = wait.outputs.iter().enumerate().filter(|(_, link)| link.has_unsent());
        let (time, output) = unsent.map(|(at, link)| (link.next_time(), at)).min()?;
        Some((time, IdleWork::Flush { output, most }))
    }

    /// The requests to make, each with its input link, after the process has simulated what was safe.
    ///
    /// Under FST a blocked process awakens each predecessor whose clock is too low, and so does a process that cannot
    /// answer an awakening. A signal that comes back to its origin has found a cycle, and goes no further: the
    /// guardian then lets the least event run without the clocks on that cycle.
    pub fn after_advance(&mut self, wait: &Wait<'_>) -> Vec<(usize, Request)> {
        let Some(signal) = (self.variant == Variant::Fst).then(|| self.least_unmet_need(wait)).flatten() else {
            return Vec::new();
        };
        let mut requests = Vec::new();
        for (at, (link, asked)) in wait.inputs.iter().zip(&mut self.asked).enumerate() {
            if *link.safe() <= signal.need && asked.as_ref().is_none_or(|asked| signal.need < *asked) {
                *asked = Some(signal.need.clone());
                requests.push((at, Request::Awaken(signal.clone())));
            }
        }
        requests
    }

    fn least_unmet_need(&self, wait: &Wait<'_>) -> Option<Awakening> {
        let own = Some(Awakening { origin: self.me, need: wait.list.next() }).filter(|own| own.need < *wait.limit);
        let relayed = self.successors.iter().zip(wait.outputs).filter_map(|(successor, link)| {
            let Awakening { origin, need } = successor.awakening.clone().filter(|signal| signal.origin != self.me)?;
            let time = Time::from_ticks(need.time().ticks().checked_sub(link.lookahead.ticks())?);
            let need = if time == need.time() { need } else { Stamp::last(time).at(Phase::After) };
            Some(Awakening { origin, need })
        });
        own.into_iter().chain(relayed).filter(|signal| signal.need >= *wait.safe).min_by(|a, b| a.need.cmp(&b.need))
    }

    /// The requests to make once a message has been served: a demand that found nothing queued is passed on.
    pub fn after_message(&mut self, wait: &Wait<'_>) -> Vec<(usize, Request)> {
        let input = std::mem::take(&mut self.unmet_demand).then(|| self.lagging_input(wait)).flatten();
        input.map(|input| self.demand(input)).into_iter().collect()
    }

    /// The input link that holds the process back most, if the process is blocked and has not asked there yet.
    fn lagging_input(&self, Wait { list, safe, limit, inputs, .. }: &Wait<'_>) -> Option<usize> {
        let blocked = safe < limit && list.next() >= **safe;
        inputs.iter().zip(&self.asked).position(|(link, asked)| blocked && asked.is_none() && link.safe() <= *safe)
    }

    pub fn demand(&mut self, input: usize) -> (usize, Request) {
        self.asked[input] = Some(Moment::default());
        (input, Request::Demand)
    }

    /// Notes a request from the successor on output link number `at`.
    pub fn requested(&mut self, at: usize, link: &OutLink, request: Request) {
        let successor = &mut self.successors[at];
        match request {
            Request::Demand => {
                (successor.demanded, successor.threshold) = (true, successor.threshold / 2);
                self.unmet_demand = !link.has_unsent();
            }
            Request::Awaken(signal) => successor.awakening = Some(signal).filter(|signal| signal.need >= link.promised),
        }
    }

    /// Notes that output link number `at` has sent a message.
    pub fn flushed(&mut self, at: usize, link: &OutLink) {
        self.successors[at].demanded = false;
        self.successors[at].awakening.take_if(|signal| link.promised > signal.need);
    }

    /// Notes a promise that has come on input link number `at`.
    pub fn promised(&mut self, at: usize, promise: &Moment) {
        self.asked[at].take_if(|asked| promise > asked);
    }

    /// Notes a recovery from deadlock, which answers the awakenings before `floor`.
    pub fn recovered(&mut self, floor: &Moment) {
        if self.variant == Variant::Fst {
            self.asked.fill(None);
            self.successors.iter_mut().for_each(|next| _ = next.awakening.take_if(|signal| signal.need < *floor));
        }
    }
}
