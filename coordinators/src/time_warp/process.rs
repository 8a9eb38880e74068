//! The components of one Time Warp node: running them forward, rolling them back, and releasing their work.

use devs_core::kernel::{Core, Event, Kernel, OUTSIDE, Totals, prefetch};
use devs_core::model::routes::Target;
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_core::trace::What;
use devs_core::{Semantics, Time};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::history::{Call, History, Place, Sent, Standing};
use super::pending::{Letter, NUDGE, Pending, WAKE_UP};
use crate::partition::Share;
use crate::report::{Failure, keep_least};
use crate::scribe::{News, Record};
use crate::{Cancellation, Counters, Job, Tuning};

const NO_WAKE_UP: Stamp = Stamp::first(Time::INF);

/// A value for another node, or its antimessage.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Parcel {
    pub sent: Sent,
    pub anti: bool,
}

#[repr(align(64))]
struct Component {
    standing: Standing,
    /// No call of it is later. This settles most tests for a straggler without a look at the history.
    latest: Time,
    /// Calls since its last checkpoint.
    unsaved: u32,
}

/// The way from a sender to the input queues.
struct Router {
    share: Share,
    pending: Pending,
    others: Vec<u32>,
    outgoing: Vec<(u32, Parcel)>,
    next_id: u64,
}

impl Router {
    #[inline(always)]
    fn deliver(&mut self, sent: &Sent) {
        let moment = sent.stamp.clone().at(Phase::Transition);
        self.share.follow(&sent.event, |Target { component, port }| {
            if component != OUTSIDE {
                self.pending.push(&moment, Letter { event: sent.event.clone(), target: component, port, id: sent.id });
            }
        });
    }

    /// Tells whether this node hears it too.
    #[inline(always)]
    fn export(&mut self, sent: &Sent, anti: bool) -> bool {
        let here = self.share.destinations(&sent.event, &mut self.others);
        self.outgoing.extend(self.others.iter().map(|&part| (part, Parcel { sent: sent.clone(), anti })));
        here
    }

    #[inline(always)]
    fn send(&mut self, stamp: Stamp, event: Event) -> Sent {
        self.next_id += 1;
        let sent = Sent { stamp, event, id: self.next_id };
        if self.export(&sent, false) {
            self.deliver(&sent);
        }
        sent
    }

    fn signal(&mut self, moment: Moment, id: u32, local: u32, port: u32) {
        self.pending
            .push(&moment, Letter { event: Event::wake_up(moment.time(), id, local), target: local, port, id: 0 });
    }
}

pub(super) struct Processes {
    pub kernel: Kernel,
    semantics: Semantics,
    until: Time,
    tuning: Tuning,
    components: Vec<Component>,
    router: Router,
    pub history: History,
    bag: Vec<Letter>,
    /// Under lazy cancellation: what undone calls sent, with their moments.
    suspects: FxHashMap<u32, Vec<(Moment, Sent)>>,
    /// Antimessages still to be applied here.
    antimessages: Vec<Sent>,
    /// Letters that may be dead weight in the queue.
    litter: usize,
    pub totals: Totals,
    pub news: News,
    pub counters: Counters,
    pub output_calls: u64,
    /// Rollbacks by antimessages since any call was last released.
    pub setbacks: u32,
}

impl Processes {
    pub fn new(job: &Job<'_>, share: Share, rows: &[Event], segment_calls: usize) -> Processes {
        let (model, members) = (job.model, &share.partition.members[share.me as usize]);
        let mut kernel = Kernel::new(&model.structure, &model.settings, job.interest, members.iter().copied());
        kernel.core.effects.observations = Some(Vec::new());
        let standing = Standing { last: Place::default(), wake_up: NO_WAKE_UP, fired: false, failed: false };
        let semantics = model.settings.semantics;
        let mut processes = Processes {
            kernel,
            semantics,
            until: model.settings.until.unwrap_or(Time::MAX),
            tuning: job.tuning.clone(),
            components: members
                .iter()
                .map(|_| Component { standing: standing.clone(), latest: Time::ZERO, unsaved: 0 })
                .collect(),
            // A value's id starts with its node's number, so that no two are alike.
            router: Router {
                next_id: u64::from(share.me) << 40,
                share,
                pending: Pending::new(semantics),
                others: Vec::new(),
                outgoing: Vec::new(),
            },
            history: History::new(segment_calls),
            bag: Vec::new(),
            suspects: FxHashMap::default(),
            antimessages: Vec::new(),
            litter: 0,
            totals: Totals::default(),
            news: News::default(),
            counters: Counters::default(),
            output_calls: 0,
            setbacks: 0,
        };
        for event in rows {
            let sent = Sent { stamp: Stamp::first(event.time), event: event.clone(), id: 0 };
            processes.router.deliver(&sent);
            if processes.router.share.me == 0 {
                account(&mut processes.kernel.core, &sent.stamp, event, &mut processes.news.records);
                processes.news.last_step = event.time;
            }
        }
        processes
    }

    pub fn next(&self) -> Moment {
        self.router.pending.next()
    }

    pub fn filings(&self) -> u64 {
        self.router.pending.filings
    }

    pub fn outgoing(&mut self) -> &mut Vec<(u32, Parcel)> {
        &mut self.router.outgoing
    }

    /// Runs `start`, which is never taken back.
    pub fn start(&mut self) {
        for local in 0..self.components.len() as u32 {
            self.kernel.starts(&[local]);
            let core = &mut self.kernel.core;
            if let Some(fault) = core.effects.fault.take() {
                self.news.failure = Some(Failure { moment: Moment::default(), fault });
                self.components.iter_mut().for_each(|component| component.standing.failed = true);
                return;
            }
            let (id, t_next) = (core.cells[local as usize].id, core.cells[local as usize].t_next);
            self.news
                .records
                .extend(core.effects.records.drain(..).map(|what| Record { moment: Moment::default(), what }));
            let mut made = std::mem::take(&mut core.effects.made);
            for event in made.drain(..).filter(|event| !event.is_wake_up() && event.time <= self.until) {
                let stamp = Stamp::fresh(self.semantics, event.time, id);
                account(core, &stamp, &event, &mut self.news.records);
                self.news.last_step = self.news.last_step.max(event.time);
                self.router.send(stamp, event);
            }
            core.effects.made = made;
            if t_next != Time::INF {
                self.components[local as usize].standing.wake_up = Stamp::fresh(self.semantics, t_next, id);
                self.remind(local);
            }
        }
        let effects = &mut self.kernel.core.effects;
        effects.observations.iter_mut().flat_map(|all| all.drain(..)).for_each(|one| effects.statistics.observe(&one));
        effects.again.clear();
        self.totals = std::mem::take(&mut effects.totals);
    }

    /// Queues the next half of a component's internal event.
    fn remind(&mut self, local: u32) {
        let Standing { wake_up, fired, .. } = &self.components[local as usize].standing;
        if wake_up.time <= self.until {
            let (phase, port) = if *fired { (Phase::Transition, NUDGE) } else { (Phase::Output, WAKE_UP) };
            self.router.signal(wake_up.clone().at(phase), self.kernel.core.cells[local as usize].id, local, port);
            self.litter += 1;
        }
    }

    pub fn receive(&mut self, parcel: Parcel) {
        if parcel.anti {
            self.antimessages.push(parcel.sent);
            self.apply_antimessages();
        } else {
            self.router.deliver(&parcel.sent);
        }
    }

    /// Serves the earliest letters, if they are before `bound`, and tells whether they were.
    #[inline]
    pub fn step(&mut self, bound: &Moment) -> bool {
        if let Some(local) = self.router.pending.ahead(4) {
            prefetch(&self.kernel.core.cells[local as usize]);
            prefetch(&self.components[local as usize]);
        }
        self.router.pending.ahead(2).into_iter().for_each(|local| self.kernel.prefetch(local));
        let Some(moment) = self.router.pending.pop(bound, &mut self.bag) else { return false };
        let Some(local) = self.bag.first().map(|letter| letter.target) else { return true };
        self.bag.retain(|letter| letter.port < NUDGE);
        let standing = &self.components[local as usize].standing;
        let imminent = standing.wake_up == moment.stamp && standing.fired == (moment.phase == Phase::Transition);
        if !self.bag.is_empty() && self.has_reached(local, &moment) {
            self.bag.drain(..).for_each(|letter| self.router.pending.push(&moment, letter));
            self.roll_back(local, &moment);
            // The bag must be formed again with what the rollback put back, before anything is judged unsent.
            self.apply_antimessages();
            return true;
        }
        if imminent || !self.bag.is_empty() {
            self.call(local, &moment, imminent);
        }
        if !self.suspects.is_empty() {
            self.convict(local, &moment);
        }
        if self.litter > 1024 + self.components.len() + self.router.pending.len() / 2 {
            self.router.pending.purge();
            let waiting = |local: &u32| !self.components[*local as usize].standing.fired;
            (0..self.components.len() as u32)
                .filter(waiting)
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|local| self.remind(local));
            self.litter = 0;
        }
        true
    }

    /// Whether a component has made a call at `moment` or later. A bag must be whole, so an equal moment counts.
    #[inline]
    fn has_reached(&mut self, local: u32, moment: &Moment) -> bool {
        let component = &self.components[local as usize];
        moment.time() <= component.latest
            && self.history.call(component.standing.last).is_some_and(|call| call.moment >= *moment)
    }

    /// Runs λ or δ, and logs it.
    #[inline(always)]
    fn call(&mut self, local: u32, moment: &Moment, imminent: bool) {
        let component = &mut self.components[local as usize];
        let before = component.standing.clone();
        let (place, segment) = self.history.open();
        let due = component.unsaved >= self.tuning.checkpoint_interval
            || before.last.segment != place.segment
            || before.failed;
        let checkpoint = due.then(|| self.kernel.save(local, &mut segment.checkpoints));
        self.counters.checkpoints += u64::from(due);
        component.unsaved = if due { 1 } else { component.unsaved + 1 };
        (component.standing.last, component.latest) = (place, moment.time());
        if self.bag.len() > 1 {
            self.bag.sort_by_key(|letter| letter.event.rank());
        }
        if !before.failed {
            invoke(&mut self.kernel, local, moment, imminent, &self.bag);
            *(if moment.phase == Phase::Output { &mut self.output_calls } else { &mut self.counters.model_calls }) += 1;
        }
        segment.inputs.append(&mut self.bag);
        let core = &mut self.kernel.core;
        let (id, t_next) = (core.cells[local as usize].id, core.cells[local as usize].t_next);
        if let Some(fault) = core.effects.fault.take() {
            segment.faults.push((place.index, fault));
            component.standing.failed = true;
            core.effects.discard();
        }
        segment.records.extend(core.effects.records.drain(..).map(|what| Record { moment: moment.clone(), what }));
        if let Some(observations) = core.effects.observations.as_mut().filter(|all| !all.is_empty()) {
            segment.observations.append(observations);
        }
        let mut made = std::mem::take(&mut core.effects.made);
        for event in made.drain(..).filter(|event| !event.is_wake_up() && event.time <= self.until) {
            let stamp = if moment.phase == Phase::Output {
                moment.stamp.clone()
            } else {
                moment.stamp.next(self.semantics, event.time, id)
            };
            account(core, &stamp, &event, &mut segment.records);
            let same = |(at, sent): &(Moment, Sent)| at == moment && sent.stamp == stamp && sent.event.is_same(&event);
            let suspects = if self.suspects.is_empty() { None } else { self.suspects.get_mut(&local) };
            let kept =
                suspects.and_then(|suspects| suspects.iter().position(same).map(|at| suspects.swap_remove(at).1));
            segment.sent.push(kept.unwrap_or_else(|| self.router.send(stamp, event)));
        }
        core.effects.made = made;
        core.effects.again.clear();
        let standing = &mut component.standing;
        standing.fired = moment.phase == Phase::Output && !standing.failed;
        if standing.failed || (!standing.fired && t_next == Time::INF) {
            standing.wake_up = NO_WAKE_UP;
        } else if !standing.fired {
            standing.wake_up = moment.stamp.next(self.semantics, t_next, id);
        }
        let changed = standing.fired || standing.wake_up != before.wake_up;
        let (totals, ends) = (std::mem::take(&mut core.effects.totals), segment.ends());
        segment.calls.push(Call { moment: moment.clone(), local, undone: false, before, checkpoint, totals, ends });
        if changed {
            self.remind(local);
        }
    }

    /// Undoes a component's calls from `moment` on, and puts back what they heard.
    fn roll_back(&mut self, local: u32, moment: &Moment) {
        self.counters.rollbacks += 1;
        let id = self.kernel.core.cells[local as usize].id;
        let mut earliest = self.components[local as usize].standing.last;
        while self.has_reached(local, moment) {
            let standing = &mut self.components[local as usize].standing;
            earliest = standing.last;
            let Some(segment) = self.history.segment(earliest) else { break };
            let [inputs, sent, ..] = segment.ranges(earliest.index);
            let call = &mut segment.calls[earliest.index as usize];
            (call.undone, *standing) = (true, call.before.clone());
            segment.inputs[inputs].iter().for_each(|letter| self.router.pending.push(&call.moment, letter.clone()));
            let sent = segment.sent[sent].iter().cloned();
            if self.tuning.cancellation == Cancellation::Aggressive {
                self.antimessages.extend(sent.filter(|sent| self.router.export(sent, true)));
            } else if sent.len() > 0 {
                self.suspects.entry(local).or_default().extend(sent.map(|sent| (call.moment.clone(), sent)));
                // This holds GVT back, and settles the matter even if the call never runs again.
                self.router.signal(call.moment.clone(), id, local, NUDGE);
            }
        }
        self.restore(local, earliest);
        self.components[local as usize].unsaved = u32::MAX;
        self.remind(local);
    }

    /// Puts a component in the state that it had before the call at `place`: back to a checkpoint, and then
    /// coasting forward with nothing sent.
    fn restore(&mut self, local: u32, place: Place) {
        let Some(segment) = self.history.segment(place) else { return };
        let (mut index, mut replay) = (place.index, Vec::new());
        while segment.calls[index as usize].checkpoint.is_none() {
            index = segment.calls[index as usize].before.last.index;
            replay.push(index);
        }
        self.kernel.restore(local, &segment.checkpoints, segment.calls[index as usize].checkpoint.unwrap_or_default());
        for index in replay.into_iter().rev() {
            let (call, [inputs, ..]) = (&segment.calls[index as usize], segment.ranges(index));
            invoke(&mut self.kernel, local, &call.moment, call.before.fired, &segment.inputs[inputs]);
            self.counters.model_calls += u64::from(call.moment.phase == Phase::Transition);
            self.kernel.core.effects.discard();
        }
    }

    /// Lazy cancellation: takes back what calls up to `moment` sent and have not sent again.
    fn convict(&mut self, local: u32, moment: &Moment) {
        let Some(suspects) = self.suspects.get_mut(&local) else { return };
        let convicted = suspects.extract_if(.., |suspect| suspect.0 <= *moment).map(|suspect| suspect.1);
        self.antimessages.extend(convicted.filter(|sent| self.router.export(sent, true)));
        if suspects.is_empty() {
            self.suspects.remove(&local);
        }
        self.apply_antimessages();
    }

    fn apply_antimessages(&mut self) {
        let mut targets = Vec::new();
        while let Some(Sent { stamp, event, id }) = self.antimessages.pop() {
            let moment = stamp.at(Phase::Transition);
            self.router
                .share
                .follow(&event, |target| targets.extend(Some(target.component).filter(|to| *to != OUTSIDE)));
            for local in targets.drain(..) {
                if self.has_reached(local, &moment) {
                    self.setbacks = self.setbacks.saturating_add(1);
                    self.roll_back(local, &moment);
                }
                self.router.pending.annihilate(id);
                self.litter += 1;
            }
        }
    }

    /// Undoes the oldest segment's calls from `moment` on. One call far ahead of the rest would otherwise keep
    /// all later segments from becoming fossils.
    pub fn cancel_back(&mut self, moment: &Moment) {
        let ahead =
            self.history.oldest().into_iter().flat_map(|segment| segment.live()).filter(|call| call.moment >= *moment);
        for local in ahead.map(|call| call.local).collect::<Vec<_>>() {
            if self.has_reached(local, moment) {
                self.roll_back(local, moment);
            }
        }
        self.apply_antimessages();
    }

    /// Releases and frees the segments that are wholly before `gvt`; or, at the end, that part of them all.
    pub fn collect_fossils(&mut self, gvt: &Moment, at_end: bool) {
        while let Some(segment) =
            self.history.oldest().filter(|segment| at_end || segment.live().rev().all(|call| call.moment < *gvt))
        {
            for (index, call) in
                (0..).zip(&segment.calls).filter(|(_, call)| !call.undone && (!at_end || call.moment < *gvt))
            {
                let [_, sent, records, observations] = segment.ranges(index);
                self.totals.add(&call.totals);
                self.setbacks = 0;
                self.news.records.extend_from_slice(&segment.records[records]);
                segment.observations[observations]
                    .iter()
                    .for_each(|one| self.kernel.core.effects.statistics.observe(one));
                if self.until == Time::MAX {
                    let times = segment.sent[sent].iter().map(|sent| sent.event.time);
                    self.news.last_step = times.fold(self.news.last_step.max(call.moment.time()), Time::max);
                }
                let fault = segment.faults.iter().find(|fault| fault.0 == index);
                if let Some((_, fault)) = fault {
                    keep_least(
                        &mut self.news.failure,
                        Some(Failure { moment: call.moment.clone(), fault: fault.clone() }),
                    );
                }
            }
            self.history.discard_oldest();
        }
    }
}

/// One λ or δ. Either way, what it sends ends up in `effects.made`.
#[inline(always)]
fn invoke(kernel: &mut Kernel, local: u32, moment: &Moment, imminent: bool, bag: &[Letter]) {
    let Core { cells, mail, effects } = &mut kernel.core;
    effects.now = moment.time();
    if moment.phase == Phase::Output {
        kernel.outputs(&[local]);
        kernel.core.effects.made.append(&mut kernel.core.mail.events);
        return;
    }
    let cell = &mut cells[local as usize];
    if imminent {
        cell.make_imminent();
    }
    for letter in bag.iter().rev() {
        mail.deliver(&letter.event.value, cell, letter.port);
    }
    kernel.transitions(&[local]);
    kernel.core.mail.clear();
}

/// Counts and records a value when it is made, for the step in which it leaves.
#[inline(always)]
fn account(core: &mut Core, stamp: &Stamp, event: &Event, records: &mut Vec<Record>) {
    let effects = &mut core.effects;
    let mut record = |what| records.push(Record { moment: stamp.clone().at(Phase::Transition), what });
    if event.sender != OUTSIDE {
        effects.totals.emit(event);
        if effects.interest.emissions {
            record(What::Emission(event.clone()));
        }
    }
    if effects.interest.outputs {
        effects.structure.routes.follow(event, |Target { component, port }| {
            if component == OUTSIDE {
                record(What::Output { port, event: event.clone() });
            }
        });
    }
}
