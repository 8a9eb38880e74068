//! Moves components, with all that waits for them, to other parts.

use std::sync::Arc;

use devs_core::Time;
use devs_core::event::Event;
use devs_core::kernel::Migration;
use devs_core::stamp::Stamp;

use super::{EventList, Stage};
use crate::partition::Stamped;

impl EventList {
    /// The time of the list's last step if all its work is in the calendar, and otherwise infinity. Components may
    /// migrate between lists whose next steps are all after these times.
    pub fn at_rest_since(&self) -> Time {
        let between = matches!(self.stage, Stage::Fresh | Stage::Closed);
        if between && !self.has_zero_delay_work() && self.stamped.is_empty() { self.stamp.time } else { Time::INF }
    }

    /// Makes the parts the runs that begin at `firsts`, when no value is on its way. Returns what this list gives to
    /// each other part, and how many migrations it must [admit](EventList::admit) before it runs again.
    pub fn cede(&mut self, firsts: Arc<[u32]>) -> (Vec<(u32, Migration)>, usize) {
        let (parts, me) = (firsts.len() as u32, self.part.me());
        let (mut new, old) = (self.part.migrated(firsts), &mut self.part);
        self.calendar.retain(|event| {
            if event.is_wake_up() {
                return new.local(event.sender).inspect(|local| event.address = *local).is_some();
            }
            // Several parts may hold a value, and only the one that answers for it passes it on.
            event.time > self.until
                || new.sole_receiver(event).is_some()
                || new.export(event, |part| {
                    if old.answers_for(event) && !old.holders(event).contains(&part) {
                        let stamp = Stamp::fresh(self.semantics, event.time, event.sender);
                        self.outgoing.push(part, || Stamped { stamp, event: event.clone() });
                    }
                })
        });
        let moving = |from, to| {
            let (had, has) = (old.run_of(from), new.run_of(to));
            Some(had.start.max(has.start)..had.end.min(has.end)).filter(|common| from != to && !common.is_empty())
        };
        let given = (0..parts).filter_map(|to| Some((to, self.kernel.give(moving(me, to)?)))).collect();
        let awaited = (0..parts).filter_map(|from| moving(from, me)).count();
        self.part = new;
        (given, awaited)
    }

    pub fn admit(&mut self, migration: Migration) {
        for (id, t_next) in migration.internal_events() {
            self.calendar.push(Event::wake_up(t_next, id, self.part.local(id).expect("a part admits only its own")));
        }
        self.kernel.admit(migration);
    }

    pub fn pending_count(&self) -> usize {
        self.calendar.len()
    }
}
