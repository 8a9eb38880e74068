//! Puts a step's values into bags, and lists the components that have a part in it.

use devs_core::kernel::{Cell, Core, Event, Mail, OUTSIDE, PLAIN, Totals, forget_all, push_in_place, put_back};
use devs_core::model::Structure;
use devs_core::model::routes::{Target, View};
use devs_core::trace::What;
use devs_core::{Semantics, Time, Value};

use super::EventList;
use crate::share::{Rows, Share};

/// Where receivers are noted. With `MARK`, they get a bit in `marks` in place of an entry in `active`.
struct Receivers<'a, const MARK: bool> {
    active: &'a mut Vec<u32>,
    marks: &'a mut [u64],
    /// A component whose internal event is at this time is in `active` already, even if its λ has yet to run.
    listed: Option<Time>,
}

impl<const MARK: bool> Receivers<'_, MARK> {
    /// `first` tells that it had no part in the step before this value.
    #[inline(always)]
    fn note(&mut self, component: u32, cell: &Cell, first: bool) {
        if MARK {
            self.marks[component as usize / 64] |= 1 << (component % 64);
        } else if first && Some(cell.t_next) != self.listed {
            push_in_place(self.active, || component);
        }
    }
}

/// Delivers and counts values from the end of `events`, for as long as they are whole numbers that components send
/// on plain couplings, and returns the rest. With no other case in it, the loop keeps its state in registers.
#[inline(never)]
fn deliver_plain<'e, const MARK: bool>(
    mut events: &'e [Event],
    routes: &View<'_>,
    cells: &mut [Cell],
    mail: &mut Mail,
    receivers: &mut Receivers<'_, MARK>,
    totals: &mut Totals,
) -> &'e [Event] {
    let (mut digest, count) = (0u64, events.len());
    while let [rest @ .., event] = events
        && let Value::Int(number) = event.value
        && let Some(targets) = routes.number(event).and_then(|route| routes.plain(route))
    {
        digest = digest.wrapping_add(event.digest());
        for &Target { component, port } in targets {
            if let Some(cell) = cells.get_mut(component as usize) {
                let first = mail.deliver(&Value::Int(number), cell, port);
                receivers.note(component, cell, first);
            }
        }
        events = rest;
    }
    totals.add(&Totals { digest, outputs: (count - events.len()) as u64, ..Totals::default() });
    events
}

/// The one thing that hears `event`, if a component sent it and there is just one. It is numbered as in the kernel.
#[inline(always)]
pub(super) fn sole_receiver(
    event: &Event,
    structure: &Structure,
    share: Option<&Share>,
    rows: &mut Rows,
) -> Option<Target> {
    // A row that is remembered needs none of the other tests.
    if let Some(target) = if share.is_some() { rows.home.target(event) } else { rows.last.target(event) } {
        return Some(target);
    }
    match share {
        _ if event.is_wake_up() || event.sender == OUTSIDE => None,
        Some(share) => share.sole_receiver(event, rows),
        None => structure.routes.view().sole_target(event, &mut rows.last),
    }
}

/// A closure can be given an attribute only as an argument.
fn inlined<F: FnMut(Target)>(visit: F) -> F {
    visit
}

#[cold]
fn record_output(records: &mut Vec<What>, port: u32, event: &Event) {
    records.push(What::Output { port, event: event.clone() });
}

impl EventList {
    /// Delivers the step's values, and leaves `active` in rising order.
    #[inline(always)]
    pub(super) fn fill_bags<const SPLIT: bool>(&mut self) {
        if self.active.is_empty() && self.are_many(self.kernel.core.mail.events.len()) {
            self.deliver::<SPLIT, true>();
            self.list_marked();
        } else {
            if !self.kernel.core.mail.events.is_empty() && !self.deliver_only_one::<SPLIT>() {
                self.deliver::<SPLIT, false>();
            }
            if self.active.len() > self.in_order.max(1) {
                self.sort_active();
            }
        }
        self.in_order = 0;
    }

    /// A step's only value, if just one component hears it, needs none of the preparation for a loop.
    #[inline(always)]
    fn deliver_only_one<const SPLIT: bool>(&mut self) -> bool {
        let Core { cells, mail, effects, .. } = &mut self.kernel.core;
        let ([event], share) = (&mail.events[..], self.share.as_ref().filter(|_| SPLIT)) else { return false };
        let Some(Target { component, port }) = sole_receiver(event, &self.structure, share, &mut self.rows) else {
            return false;
        };
        let Some(cell) = cells.get_mut(component as usize) else { return false };
        effects.emit(event);
        let listed = (self.semantics == Semantics::Parallel).then_some(effects.now);
        let first = mail.deliver_last(cell, port);
        Receivers::<false> { active: &mut self.active, marks: &mut [], listed }.note(component, cell, first);
        true
    }

    /// The values must be in bag order.
    #[inline(never)]
    pub(super) fn deliver<const SPLIT: bool, const MARK: bool>(&mut self) {
        let Core { cells, mail, effects, .. } = &mut self.kernel.core;
        let (share, routes) = (self.share.as_ref().filter(|_| SPLIT), self.structure.routes.view());
        let ours = |event: &Event| share.is_none_or(|share| share.answers_for(event));
        let emitted = |event: &&Event| event.sender != OUTSIDE && ours(event);
        let mut events = std::mem::take(&mut mail.events);
        if effects.interest.emissions {
            effects.records.extend(events.iter().filter(emitted).cloned().map(What::Emission));
        }
        let listed = (self.semantics == Semantics::Parallel).then_some(effects.now);
        let mut receivers = Receivers::<MARK> { active: &mut self.active, marks: &mut self.marks, listed };
        let (mut left, mut own_nothing) = (&events[..], true);
        while let Some(last) = left.last() {
            if !SPLIT && !effects.interest.outputs && last.address == PLAIN && matches!(last.value, Value::Int(_)) {
                left = deliver_plain(left, &routes, cells, mail, &mut receivers, &mut effects.totals);
            }
            let Some(event) = left.split_off_last() else { break };
            own_nothing &= event.value.compound().is_none();
            if emitted(&event) {
                effects.totals.emit(event);
            }
            let reach = inlined(
                #[inline(always)]
                |Target { component, port }| {
                    if let Some(cell) = cells.get_mut(component as usize) {
                        let first = mail.deliver(&event.value, cell, port);
                        receivers.note(component, cell, first);
                    } else if effects.interest.outputs && ours(event) {
                        record_output(&mut effects.records, port, event);
                    }
                },
            );
            match share {
                Some(share) => share.follow(event, reach),
                None => routes.follow(event, reach),
            }
        }
        if own_nothing {
            forget_all(&mut events);
        }
        events.clear();
        put_back(&mut mail.events, events);
    }

    /// Whether so many components are put in order quicker by marks than by comparisons.
    fn are_many(&self, count: usize) -> bool {
        count >= 16 + self.marks.len() / 16
    }

    /// Rising order decides which of two faults is reported, and keeps what they post nearly sorted.
    pub(super) fn sort_active(&mut self) {
        if self.active.is_sorted() {
            return;
        }
        if !self.are_many(self.active.len()) {
            return self.active.sort_unstable();
        }
        self.active.drain(..).for_each(|local| self.marks[local as usize / 64] |= 1 << (local % 64));
        self.list_marked();
    }

    fn list_marked(&mut self) {
        for (word, marks) in (0..).zip(&mut self.marks).filter(|(_, marks)| **marks != 0) {
            let mut left = std::mem::take(marks);
            self.active.extend((0..left.count_ones()).map(|_| {
                let lowest = left.trailing_zeros();
                left &= left - 1;
                word * 64 + lowest
            }));
        }
    }
}
