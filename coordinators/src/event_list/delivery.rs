//! Puts a step's values into bags, and lists the components that have a part in it.

use devs_core::kernel::{Cell, Core, Event, Mail, OUTSIDE, forget_all, push_in_place, put_back};
use devs_core::model::routes::Target;
use devs_core::trace::What;
use devs_core::{Semantics, Time};

use super::EventList;

/// With `MARK`, receivers get a bit in `marks` in place of an entry in `active`.
struct Delivery<'a, const MARK: bool> {
    cells: &'a mut [Cell],
    mail: &'a mut Mail,
    active: &'a mut Vec<u32>,
    marks: &'a mut [u64],
    /// A component whose internal event is at this time is in `active` already, even if its λ has yet to run.
    listed: Option<Time>,
    outputs: Option<&'a mut Vec<What>>,
}

impl<const MARK: bool> Delivery<'_, MARK> {
    #[inline(always)]
    fn to(&mut self, Target { component, port }: Target, event: &Event, ours: bool) {
        if let Some(cell) = self.cells.get_mut(component as usize) {
            let first = self.mail.deliver(&event.value, cell, port);
            if MARK {
                self.marks[component as usize / 64] |= 1 << (component % 64);
            } else if first && Some(cell.t_next) != self.listed {
                push_in_place(self.active, || component);
            }
        } else if let (true, Some(records)) = (ours, &mut self.outputs) {
            record_output(records, port, event);
        }
    }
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
            if !self.kernel.core.mail.events.is_empty() {
                self.deliver::<SPLIT, false>();
            }
            if self.active.len() > self.in_order.max(1) {
                self.sort_active();
            }
        }
        self.in_order = 0;
    }

    /// The values must be in bag order.
    #[inline(never)]
    pub(super) fn deliver<const SPLIT: bool, const MARK: bool>(&mut self) {
        let Core { cells, mail, effects, .. } = &mut self.kernel.core;
        let (share, routes) = (self.share.as_ref().filter(|_| SPLIT), self.structure.routes.view());
        let ours = |event: &Event| {
            share.is_none_or(
                |share| if event.sender == OUTSIDE { share.me == 0 } else { share.local(event.sender).is_some() },
            )
        };
        let emitted = |event: &&Event| event.sender != OUTSIDE && ours(event);
        let mut events = std::mem::take(&mut mail.events);
        if effects.interest.emissions {
            effects.records.extend(events.iter().filter(emitted).cloned().map(What::Emission));
        }
        let mut delivery = Delivery::<MARK> {
            cells,
            mail,
            active: &mut self.active,
            marks: &mut self.marks,
            listed: (self.semantics == Semantics::Parallel).then_some(effects.now),
            outputs: effects.interest.outputs.then_some(&mut effects.records),
        };
        for event in events.iter().rev() {
            match share {
                Some(share) => share.follow(
                    event,
                    #[inline(always)]
                    |target| delivery.to(target, event, ours(event)),
                ),
                None => routes.follow(
                    event,
                    #[inline(always)]
                    |target| delivery.to(target, event, true),
                ),
            }
        }
        if effects.totals.emit_all(&events, |event| emitted(&event)) {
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
