//! What calls into models may read and what they leave behind, and the methods by which a protocol takes it.

use std::sync::Arc;

use super::{Failed, Hints, Interest, Kernel, Observation, Statistics, Totals, What};
use crate::base::event::Event;
use crate::base::random::Supply;
use crate::base::{Fault, Limits, Settings, Time};
use crate::structure::Structure;

pub(super) struct Effects {
    pub structure: Arc<Structure>,
    pub limits: Limits,
    /// Whether the run has an end, before which an event past the range of time cannot be due.
    pub has_until: bool,
    pub interest: Interest,
    pub now: Time,
    /// Posts, and wake-ups for later times.
    pub scheduled: Vec<Event>,
    /// The components whose time advance was 0.
    pub transient: Vec<u32>,
    /// How many pending wake-ups have been made void by external transitions.
    pub void_wake_ups: usize,
    pub totals: Totals,
    pub records: Vec<What>,
    pub fault: Option<Box<Fault>>,
    pub statistics: Statistics,
    /// Whether observations wait in `deferred` instead of reaching `statistics`.
    pub defers: bool,
    pub deferred: Vec<Observation>,
    /// Each component's hints. The list is empty until a model gives a hint.
    pub hints: Vec<Hints>,
    pub hints_changed: bool,
    /// The variates of the component being called, if another task generates them.
    pub supply: Option<Box<Supply>>,
    /// Variates drawn and observations made, for an emulated machine to put a price on.
    pub draws: u64,
    pub observed: u64,
    pub component_count: usize,
    /// Posts for this time or later get the full check. Once a model has given a hint, all posts do.
    pub check_from: Time,
    /// How many transitions a component can make at one instant before any needs the full check of its bag.
    pub calm_burst: u64,
    /// A batch of single-event steps ends before this time: the earliest that its steps have scheduled anything for,
    /// or 0 after a fault or a hint.
    pub batch_end: Time,
}

impl Effects {
    pub fn new(
        structure: &Arc<Structure>,
        settings: &Settings,
        interest: Interest,
        components: impl ExactSizeIterator<Item = u32>,
    ) -> Effects {
        Effects {
            structure: structure.clone(),
            limits: settings.limits.clone(),
            has_until: settings.until.is_some_and(|until| until != Time::INF),
            interest,
            now: Time::ZERO,
            scheduled: Vec::new(),
            transient: Vec::new(),
            void_wake_ups: 0,
            totals: Totals::default(),
            records: Vec::new(),
            fault: None,
            component_count: components.len(),
            statistics: Statistics::new(structure, settings, interest, components),
            defers: false,
            deferred: Vec::new(),
            hints: Vec::new(),
            hints_changed: false,
            supply: None,
            draws: 0,
            observed: 0,
            check_from: Time::INF,
            calm_burst: 0,
            batch_end: Time::INF,
        }
    }

    #[cold]
    pub fn fail(&mut self, component: u32, message: String) -> Failed {
        self.batch_end = Time::ZERO;
        self.fault.get_or_insert_with(|| Fault { component, rank: u32::MAX, message }.into());
        Failed
    }

    /// Ends a batch of single-event steps before `time`, for which something has been scheduled.
    #[inline]
    pub fn end_batch_before(&mut self, time: Time) {
        if time < self.batch_end {
            self.batch_end = time;
        }
    }

    #[inline]
    pub fn emit(&mut self, event: &Event) {
        self.totals.emit(event);
        if self.interest.emissions {
            self.record(event, None);
        }
    }

    /// Records that `event` was emitted, or that it reached an output `port` of the top model.
    #[inline(never)]
    pub fn record(&mut self, event: &Event, port: Option<u32>) {
        let event = event.clone();
        self.records.push(if let Some(port) = port { What::Output { port, event } } else { What::Emission(event) });
    }
}

impl Kernel {
    pub fn structure(&self) -> &Structure {
        &self.core.effects.structure
    }

    /// Which records the kernel keeps.
    #[inline]
    pub fn interest(&self) -> Interest {
        self.core.effects.interest
    }

    pub fn set_interest(&mut self, interest: Interest) {
        self.core.effects.interest = interest;
    }

    /// The posts that calls have made, and their wake-ups for later times. The protocol empties the list.
    #[inline]
    pub fn scheduled(&mut self) -> &mut Vec<Event> {
        &mut self.core.effects.scheduled
    }

    /// The components whose time advance was 0. The protocol empties the list.
    #[inline]
    pub fn transient(&mut self) -> &mut Vec<u32> {
        &mut self.core.effects.transient
    }

    #[inline]
    pub fn has_transient(&self) -> bool {
        !self.core.effects.transient.is_empty()
    }

    /// Schedules a wake-up now for each component whose time advance was 0, for a protocol that files those too.
    pub fn schedule_transient(&mut self) {
        let Effects { scheduled, transient, now, .. } = &mut self.core.effects;
        scheduled
            .extend(transient.drain(..).map(|local| Event::wake_up(*now, self.core.blocks[local as usize].id, local)));
    }

    /// How many pending wake-ups are void. The protocol resets the count when it drops them.
    #[inline]
    pub fn void_wake_ups(&mut self) -> &mut usize {
        &mut self.core.effects.void_wake_ups
    }

    #[inline]
    pub fn has_failed(&self) -> bool {
        self.core.effects.fault.is_some()
    }

    #[inline]
    pub fn take_fault(&mut self) -> Option<Fault> {
        self.core.effects.fault.take().map(|fault| *fault)
    }

    #[inline]
    pub fn has_records(&self) -> bool {
        !self.core.effects.records.is_empty()
    }

    pub fn take_records(&mut self) -> impl Iterator<Item = What> {
        self.core.effects.records.drain(..)
    }

    /// Counts and records a value as it leaves its component's port.
    #[inline]
    pub fn emit(&mut self, event: &Event) {
        self.core.effects.emit(event);
    }

    #[inline]
    pub fn take_totals(&mut self) -> Totals {
        std::mem::take(&mut self.core.effects.totals)
    }

    /// Makes observations wait in [`Kernel::deferred_observations`], for a protocol that may take them back.
    pub fn defer_observations(&mut self) {
        self.core.effects.defers = true;
    }

    #[inline]
    pub fn deferred_observations(&mut self) -> &mut Vec<Observation> {
        &mut self.core.effects.deferred
    }

    /// Adds deferred observations to the statistics.
    pub fn commit_observations(&mut self, observations: &[Observation]) {
        observations.iter().for_each(|observation| self.core.effects.statistics.observe(observation));
    }

    /// Each component's hints, or an empty list if no model has given a hint.
    #[inline]
    pub fn hints(&self) -> &[Hints] {
        &self.core.effects.hints
    }

    /// Whether a model has given a hint since [`Kernel::forget_hint_changes`].
    #[inline]
    pub fn hints_changed(&self) -> bool {
        self.core.effects.hints_changed
    }

    #[inline]
    pub fn forget_hint_changes(&mut self) {
        self.core.effects.hints_changed = false;
    }

    /// What the next calls draw from in place of their streams, for a protocol in which another task generates variates.
    pub fn supply(&mut self) -> &mut Option<Box<Supply>> {
        &mut self.core.effects.supply
    }

    /// How many variates have been drawn, and observations made, since the last call.
    #[inline]
    pub fn take_support_counts(&mut self) -> (u64, u64) {
        (std::mem::take(&mut self.core.effects.draws), std::mem::take(&mut self.core.effects.observed))
    }

    /// Forgets all that calls have left behind.
    pub fn discard_effects(&mut self) {
        let effects = &mut self.core.effects;
        effects.scheduled.clear();
        effects.transient.clear();
        effects.records.clear();
        effects.deferred.clear();
        (effects.totals, effects.fault) = (Totals::default(), None);
    }
}
