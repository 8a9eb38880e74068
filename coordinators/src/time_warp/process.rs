//! The components of one Time Warp node, and their start.

use devs_core::kernel::{Cell, Core, Event, Kernel, Letter, Totals, prefetch_all};
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_core::{Semantics, Time};
use rustc_hash::FxHashMap;

use super::history::History;
use super::pending::{NUDGE, WAKE_UP};
use super::router::{Parcel, Router, account};
use super::segment::{Standing, leaves};
use crate::event_list::Stamped;
use crate::reach::Reach;
use crate::report::Failure;
use crate::scribe::{News, Record};
use crate::share::Share;
use crate::{Counters, Job, Tuning};

pub(super) const NO_WAKE_UP: Stamp = Stamp::first(Time::INF);

#[derive(Clone)]
pub(super) struct Component {
    pub standing: Standing,
    /// Calls since its last checkpoint.
    pub unsaved: u32,
}

pub(super) struct Processes {
    pub kernel: Kernel,
    pub semantics: Semantics,
    pub until: Time,
    pub tuning: Tuning,
    pub components: Vec<Component>,
    /// Whether any component has ever failed.
    pub has_failures: bool,
    pub router: Router,
    pub history: History,
    pub bag: Vec<Letter>,
    /// Kept for its memory.
    pub moved: Vec<(u32, Time)>,
    pub lone_reach: Reach,
    /// Under lazy cancellation: what undone calls sent, with their moments.
    pub suspects: FxHashMap<u32, Vec<(Moment, Stamped)>>,
    /// Antimessages still to be applied here.
    pub antimessages: Vec<Stamped>,
    /// Letters that may be dead weight in the queue.
    pub litter: usize,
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
        let standing = Standing { wake_up: NO_WAKE_UP, fired: false, failed: false };
        let (semantics, until) = (model.settings.semantics, model.settings.until.unwrap_or(Time::MAX));
        let mut processes = Processes {
            kernel,
            semantics,
            until,
            tuning: job.tuning.clone(),
            components: vec![Component { standing, unsaved: u32::MAX }; members.len()],
            has_failures: false,
            history: History::new(members.len(), segment_calls, semantics, until),
            router: Router::new(share, semantics),
            bag: Vec::new(),
            moved: Vec::new(),
            lone_reach: Reach::new(),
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
            let sent = Stamped { stamp: Stamp::first(event.time), event: event.clone() };
            processes.router.deliver(&sent);
            if processes.router.share.me == 0 {
                account(&processes.kernel.core.effects, &sent.stamp, event, &mut processes.news.records);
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

    /// Runs `start`, which is never taken back.
    pub fn start(&mut self) {
        for who in crate::job::start_batches(self.components.len()) {
            self.kernel.starts(&who);
            let core = &mut self.kernel.core;
            if let Some(fault) = core.effects.fault.take() {
                self.news.failure = Some(Failure { moment: Moment::default(), fault });
                self.components.iter_mut().for_each(|component| component.standing.failed = true);
                self.has_failures = true;
                return;
            }

            self.news
                .records
                .extend(core.effects.records.drain(..).map(|what| Record { moment: Moment::default(), what }));
            let mut made = std::mem::take(&mut core.effects.made);
            for event in made.drain(..).filter(|event| leaves(event, self.until)) {
                let stamp = Stamp::fresh(self.semantics, event.time, event.sender);
                core.effects.totals.emit(&event);
                account(&core.effects, &stamp, &event, &mut self.news.records);
                self.news.last_step = self.news.last_step.max(event.time);
                self.router.send(&event, true, || stamp);
            }
            core.effects.made = made;
            for local in who {
                let Cell { id, t_next, .. } = self.kernel.core.cells[local as usize];
                if t_next != Time::INF {
                    self.components[local as usize].standing.wake_up = Stamp::fresh(self.semantics, t_next, id);
                    self.remind(local);
                }
            }
        }
        let effects = &mut self.kernel.core.effects;
        effects.observations.iter_mut().flat_map(|all| all.drain(..)).for_each(|one| effects.statistics.observe(&one));
        effects.again.clear();
        self.totals = std::mem::take(&mut effects.totals);
    }

    /// Queues the next half of a component's internal event.
    pub(super) fn remind(&mut self, local: u32) {
        let Standing { wake_up, fired, .. } = &self.components[local as usize].standing;
        if wake_up.time <= self.until {
            let (phase, signal) = if *fired { (Phase::Transition, NUDGE) } else { (Phase::Output, WAKE_UP) };
            self.router.signal(wake_up.clone().at(phase), self.kernel.core.cells[local as usize].id, local, signal);
            self.litter += 1;
        }
    }

    pub fn receive_all(&mut self, mut parcels: Vec<Parcel>) {
        prefetch_all(&parcels);
        for Parcel { sent, anti } in &mut parcels {
            if *anti {
                self.antimessages.push(sent.take());
                self.apply_antimessages();
            } else {
                self.router.receive(sent);
            }
        }
        self.router.outgoing.recycle(parcels);
    }
}

/// One λ or δ. Either way, what it sends ends up in `effects.made`.
#[inline(always)]
pub(super) fn invoke(kernel: &mut Kernel, local: u32, moment: &Moment, imminent: bool, bag: &[Letter]) {
    let Core { cells, mail, effects, .. } = &mut kernel.core;
    effects.now = moment.time();
    if moment.phase == Phase::Output {
        return kernel.output_of(local);
    }
    let cell = &mut cells[local as usize];
    if imminent {
        cell.make_imminent();
    }
    for letter in bag.iter().rev() {
        mail.deliver(&letter.event.value, cell, letter.event.port());
    }
    kernel.transition_of(local);
    kernel.core.mail.clear();
}
