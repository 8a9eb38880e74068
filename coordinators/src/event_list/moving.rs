//! Moves components, with all that waits for them, to other parts.

use std::sync::Arc;

use devs_core::Time;
use devs_core::kernel::{Consignment, Event, OUTSIDE};
use devs_core::stamp::Stamp;

use super::{EventList, Stage, Stamped};
use crate::share::Rows;

impl EventList {
    /// The time of its last step if all else is in the calendar, and otherwise infinity. Components may move between
    /// lists whose next steps are all after these times.
    pub fn at_rest_since(&self) -> Time {
        let between = matches!(self.stage, Stage::Fresh | Stage::Closed);
        if between && !self.lane_is_busy() && self.stamped.is_empty() { self.stamp.time } else { Time::INF }
    }

    /// Makes the parts the runs that begin at `firsts`, when no value is on its way. Returns what it gives to each
    /// other part, and how many it must [admit](EventList::admit) before it runs again.
    pub fn cede(&mut self, firsts: Arc<[u32]>) -> (Vec<(u32, Consignment)>, usize) {
        let Some(old) = self.share.take() else { return (Vec::new(), 0) };
        let (new, mut rows) = (old.moved(firsts), Rows::default());
        let (mut before, mut after) = (Vec::new(), Vec::new());
        self.calendar.retain(|event| {
            if event.is_wake_up() {
                return new.local(event.sender).inspect(|local| event.address = *local).is_some();
            }
            if rows.home.target(event).is_some() || event.time > self.until {
                return true;
            }
            let stamp = Stamp::fresh(self.semantics, event.time, event.sender);
            if let Some(part) = new.sole_part(event, &mut rows).filter(|_| event.sender != OUTSIDE) {
                if part != new.me {
                    self.outgoing.push(part, || Stamped { stamp, event: event.take() });
                }
                return part == new.me;
            }
            new.holders(event, &mut after);
            // Several parts may hold it, and only one must pass it on.
            if old.answers_for(event) {
                old.holders(event, &mut before);

                for &part in after.iter().filter(|part| before.binary_search(part).is_err()) {
                    self.outgoing.push(part, || Stamped { stamp: stamp.clone(), event: event.clone() });
                }
            }
            after.contains(&new.me)
        });
        let moving = |from, to| {
            let (had, has) = (old.run(from), new.run(to));
            Some(had.start.max(has.start)..had.end.min(has.end)).filter(|common| from != to && !common.is_empty())
        };
        let parts = 0..new.partition.count() as u32;
        let given = parts.clone().filter_map(|to| Some((to, self.kernel.give(moving(new.me, to)?)))).collect();
        let awaited = parts.filter_map(|from| moving(from, new.me)).count();
        self.marks.resize(new.run(new.me).len().div_ceil(64), 0);
        (self.share, self.rows) = (Some(new), rows);
        (given, awaited)
    }

    pub fn admit(&mut self, consignment: Consignment) {
        for cell in consignment.cells().iter().filter(|cell| cell.t_next != Time::INF) {
            let local = self.share.as_ref().and_then(|share| share.local(cell.id));
            self.calendar.push(Event::wake_up(cell.t_next, cell.id, local.expect("a part admits only its own")));
        }
        self.kernel.admit(consignment);
    }

    pub fn pending_count(&self) -> usize {
        self.calendar.len()
    }
}
