//! The components of one Time Warp node, and their start.

use devs_core::event::Event;
use devs_core::kernel::{Kernel, RoutedEvent, Totals};
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_core::{Semantics, Time};
use rustc_hash::FxHashMap;

use super::cut::Noted;
use super::history::History;
use super::pending::{VISIT, WAKE_UP};
use super::router::{RemoteMessage, Router, record};
use super::segment::{LpStatus, leaves};
use crate::calendar::BatchSize;
use crate::commit::{News, Record};
use crate::job::{Job, Tuning, last_time};
use crate::partition::{LocalPartition, Stamped};
use crate::report::{Counters, Failure};

pub(super) const NO_WAKE_UP: Stamp = Stamp::first(Time::INF);

#[derive(Clone)]
pub(super) struct LpState {
    pub status: LpStatus,
    /// How many calls the component has made since its last checkpoint.
    pub unsaved: u32,
}

pub(super) struct Processes {
    pub kernel: Kernel,
    pub semantics: Semantics,
    pub until: Time,
    pub tuning: Tuning,
    pub components: Vec<LpState>,
    /// Whether any component has ever failed.
    pub has_failures: bool,
    pub router: Router,
    pub history: History,
    pub bag: Vec<RoutedEvent>,
    /// The steps of a batch that moved an internal event, kept for its memory.
    pub rescheduled: Vec<(u32, Time)>,
    pub batch_size: BatchSize,
    /// The lazy-cancellation queue: for each component, what its undone calls sent, with the calls' moments.
    pub lazy_queue: FxHashMap<u32, Vec<(Moment, Stamped)>>,
    /// Antimessages still to be applied here.
    pub antimessages: Vec<Stamped>,
    /// How many events may be stale in the queue: void wake-ups, and antimessages with their positive events.
    pub stale: usize,
    pub totals: Totals,
    pub noted: Noted,
    pub news: News,
    pub counters: Counters,
    pub output_calls: u64,
    /// How many rollbacks antimessages have caused since any call was last released.
    pub anti_rollbacks: u32,
}

impl Processes {
    pub fn new(job: &Job<'_>, part: LocalPartition, rows: &[Event], segment_calls: usize) -> Processes {
        let (model, mut kernel) = (job.model, job.model.kernel(job.interest, part.members()));
        let count = kernel.component_count();
        kernel.defer_observations();
        let status = LpStatus { wake_up: NO_WAKE_UP, fired: false, failed: false };
        let (semantics, until) = (model.settings.semantics, last_time(model));
        let mut processes = Processes {
            kernel,
            semantics,
            until,
            tuning: job.tuning.clone(),
            components: vec![LpState { status, unsaved: u32::MAX }; count],
            has_failures: false,
            history: History::new(count, segment_calls, semantics, until),
            noted: Noted::new(&part),
            router: Router::new(part, semantics),
            bag: Vec::new(),
            rescheduled: Vec::new(),
            batch_size: BatchSize::new(),
            lazy_queue: FxHashMap::default(),
            antimessages: Vec::new(),
            stale: 0,
            totals: Totals::default(),
            news: News::default(),
            counters: Counters::default(),
            output_calls: 0,
            anti_rollbacks: 0,
        };
        for event in rows {
            let sent = Stamped { stamp: Stamp::first(event.time), event: event.clone() };
            processes.router.deliver(&sent);
            if processes.router.part.me() == 0 {
                record(&processes.kernel, &sent.stamp, event, &mut processes.news.records);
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
        for who in self.kernel.start_batches() {
            self.kernel.start(&who);
            if let Some(fault) = self.kernel.take_fault() {
                self.news.failure = Some(Failure { moment: Moment::default(), fault });
                self.components.iter_mut().for_each(|component| component.status.failed = true);
                self.has_failures = true;
                return;
            }
            self.news.records.extend(self.kernel.take_records().map(|what| Record { moment: Moment::default(), what }));
            let mut scheduled = std::mem::take(self.kernel.scheduled());
            for event in scheduled.drain(..).filter(|event| leaves(event, self.until)) {
                let stamp = Stamp::fresh(self.semantics, event.time, event.sender);
                self.totals.emit(&event);
                self.noted.note(self.router.part.routes(), &event, Time::ZERO);
                record(&self.kernel, &stamp, &event, &mut self.news.records);
                self.news.last_step = self.news.last_step.max(event.time);
                self.router.send(stamp, &event);
            }
            *self.kernel.scheduled() = scheduled;
            for local in who {
                let t_next = self.kernel.t_next(local);
                if t_next != Time::INF {
                    self.components[local as usize].status.wake_up =
                        Stamp::fresh(self.semantics, t_next, self.kernel.id(local));
                    self.remind(local);
                }
            }
        }
        let observations = std::mem::take(self.kernel.deferred_observations());
        self.kernel.commit_observations(&observations);
        self.kernel.discard_effects();
    }

    /// Queues the next half of a component's internal event.
    pub(super) fn remind(&mut self, local: u32) {
        let LpStatus { wake_up, fired, .. } = &self.components[local as usize].status;
        if wake_up.time <= self.until {
            let (phase, signal) = if *fired { (Phase::Transition, VISIT) } else { (Phase::Output, WAKE_UP) };
            self.router.signal(wake_up.clone().at(phase), self.kernel.id(local), local, signal);
            self.stale += 1;
        }
    }

    /// Takes values and antimessages from another node.
    pub fn receive(&mut self, messages: Vec<RemoteMessage>) {
        for RemoteMessage { sent, anti } in messages {
            if anti {
                self.antimessages.push(sent);
                self.apply_antimessages();
            } else {
                self.router.deliver(&sent);
            }
        }
    }
}

/// Runs one λ or δ. Either way, what the call sends ends up in the kernel's list of scheduled events.
pub(super) fn invoke(kernel: &mut Kernel, local: u32, moment: &Moment, imminent: bool, bag: &[RoutedEvent]) {
    kernel.set_time(moment.time());
    if moment.phase == Phase::Output {
        kernel.output(local);
    } else {
        kernel.transition(local, imminent, bag.iter().map(|routed| (routed.event.port(), &routed.event.value)));
    }
}
