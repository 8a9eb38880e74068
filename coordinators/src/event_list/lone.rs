//! Lone steps: those that only take one value to one component. They are routed many at a time, ahead of their
//! turn, so that the kernel can fetch their memory early and one call into the kernel serves them all.

use devs_core::Time;
use devs_core::kernel::{Core, Event, LoneStep};
use devs_core::model::routes::{RowPart, Target};

use devs_core::stamp::{Phase, Stamp};

use super::delivery::sole_receiver;
use super::{EventList, Stage};

/// Fills in `steps` for the earliest of `events`, while each has a time to itself and a target. Returns how many.
#[inline(always)]
fn route(
    events: &[Event],
    bound: Time,
    steps: &mut [LoneStep],
    mut target: impl FnMut(&Event) -> Option<Target>,
) -> usize {
    let (mut count, mut latest) = (0, Time::INF);
    for (step, event) in steps.iter_mut().zip(events.iter().rev()) {
        if event.time >= bound || event.time == latest {
            break;
        }
        let Some(Target { component, port }) = target(event) else { break };
        (*step, count, latest) = (LoneStep { local: component, port }, count + 1, event.time);
    }
    count - usize::from(events.iter().nth_back(count).is_some_and(|following| following.time == latest))
}

/// Apart, so that the row stays in registers.
#[inline(never)]
fn route_along(row: RowPart, events: &[Event], bound: Time, steps: &mut [LoneStep]) -> usize {
    route(events, bound, steps, |event| row.target(event))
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
        let (upcoming, share) = (self.calendar.upcoming(), self.share.as_ref().filter(|_| SPLIT));
        self.lone.resize(self.lone.len().max(self.lone_reach.steps()), LoneStep::default());
        let (steps, cells) = (&mut self.lone[..self.lone_reach.steps().min(most as usize)], cells.len());
        let row = share.map_or_else(|| self.rows.last.within(0, cells as u32), |_| self.rows.home);
        let mut count = route_along(row, upcoming, bound, steps);
        count += route(
            &upcoming[..upcoming.len() - count],
            bound,
            &mut steps[count..],
            #[inline(always)]
            |event| {
                sole_receiver(event, &self.structure, share, &mut self.rows)
                    .filter(|target| (target.component as usize) < cells)
            },
        );
        if count == 0 {
            self.lone_reach.learn(0, 0);
            return false;
        }
        let done = self.kernel.lone_steps(&self.lone[..count], upcoming);
        let last = &upcoming[upcoming.len() - done];
        (self.stamp, self.news.last_step) = (Stamp::fresh(self.semantics, last.time, last.sender), last.time);
        let own_nothing = self.kernel.core.effects.totals.emit_all(&upcoming[upcoming.len() - done..], |_| true);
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
