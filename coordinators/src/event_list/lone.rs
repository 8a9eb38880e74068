//! Lone steps: those that only take one value to one component. They are routed many at a time, ahead of their
//! turn, so that the kernel can fetch their memory early and one call into the kernel serves them all.

use devs_core::Time;
use devs_core::kernel::{Core, Event, LoneStep};
use devs_core::model::routes::{RowPart, Target};

use devs_core::stamp::{Phase, Stamp};

use super::delivery::sole_receiver;
use super::{EventList, Stage};

/// Fills in `steps` from the end, for as long as each of `events` has a target. Returns how many are left.
#[inline(always)]
fn route(events: &[Event], steps: &mut [LoneStep], mut target: impl FnMut(&Event) -> Option<Target>) -> usize {
    for (at, (step, event)) in steps[..events.len()].iter_mut().zip(events).enumerate().rev() {
        let Some(Target { component, port }) = target(event) else { return at + 1 };
        *step = LoneStep { local: component, port };
    }
    0
}

/// Apart, so that the row stays in registers.
#[inline(never)]
fn route_along(row: RowPart, events: &[Event], steps: &mut [LoneStep]) -> usize {
    route(events, steps, |event| row.target(event))
}

impl EventList {
    /// Runs up to `most` lone steps before `bound`, and tells whether there were any.
    #[inline(never)]
    pub(super) fn lone_steps<const SPLIT: bool>(&mut self, bound: Time, most: u64) -> bool {
        let Core { cells, effects, .. } = &self.kernel.core;
        let traced = effects.interest.emissions || effects.interest.transitions;
        if self.stage != Stage::Closed || self.lane_is_busy() || traced || effects.hints_changed {
            return false;
        }
        let bound = self.stamped.peek().map_or(bound, |first| first.stamp.time.min(bound));
        self.calendar.stock(bound);
        let upcoming = self.calendar.lone(bound, self.lone_reach.steps().min(most as usize));
        self.lone.resize(self.lone.len().max(upcoming.len()), LoneStep::default());
        let (steps, cells, share) = (&mut self.lone[..], cells.len(), self.share.as_ref().filter(|_| SPLIT));
        let row = share.map_or_else(|| self.rows.last.within(0, cells as u32), |_| self.rows.home);
        let left = route_along(row, upcoming, steps);
        let left = route(
            &upcoming[..left],
            steps,
            #[inline(always)]
            |event| {
                sole_receiver(event, &self.structure, share, &mut self.rows)
                    .filter(|target| (target.component as usize) < cells)
            },
        );
        let count = upcoming.len() - left;
        if count == 0 {
            self.lone_reach.learn(0, 0);
            return false;
        }
        let done = self.kernel.lone_steps(&steps[left..upcoming.len()], &upcoming[left..]);
        let last = &upcoming[upcoming.len() - done];
        (self.stamp, self.news.last_step) = (Stamp::fresh(self.semantics, last.time, last.sender), last.time);
        let own_nothing = self.kernel.core.effects.totals.emit_all(&upcoming[upcoming.len() - done..]);
        self.calendar.discard(done, own_nothing);
        self.lone_reach.learn(count, done);
        self.steps += done as u64;
        self.model_calls += done as u64;
        if self.kernel.core.effects.fault.is_some() {
            self.fail(Phase::Transition)
        } else {
            self.file::<SPLIT>()
        }
        true
    }
}
