//! Lone steps: those that only take one value to one component. They are routed many at a time, ahead of their
//! turn, so that their memory can be fetched early and one call into the kernel serves them all.

use devs_core::Time;
use devs_core::kernel::{Core, LoneStep, OUTSIDE, prefetch};
use devs_core::model::routes::{LastRow, Routes};
use devs_core::stamp::{Phase, Stamp};

use super::{EventList, Stage};

impl EventList {
    /// Runs up to `most` lone steps before `bound`, and tells whether there were any.
    pub(super) fn lone_steps<const SPLIT: bool>(&mut self, bound: Time, most: u64) -> bool {
        let Core { cells, effects, .. } = &self.kernel.core;
        let traced = effects.interest.emissions || effects.interest.transitions;
        if self.stage != Stage::Closed || self.lane_is_busy() || traced || effects.hints_changed {
            return false;
        }
        let bound = self.stamped.peek().map_or(bound, |first| first.stamp.time.min(bound));
        let (upcoming, share) = (self.calendar.upcoming(), self.share.as_ref().filter(|_| SPLIT));
        let local = |component| share.map_or(Some(component), |share| share.local(component));
        let routes: &Routes = share.map_or(&self.structure.routes, |share| &share.partition.routes);
        let mut last_row = LastRow::default();
        self.lone.clear();
        for pair in upcoming.windows(2).rev().take(self.lone_reach.min(most as usize)) {
            let event = &pair[1];
            if event.time >= bound || event.time == pair[0].time || event.is_wake_up() || event.sender == OUTSIDE {
                break;
            }
            let target = routes
                .sole_target_again(event, &mut last_row)
                .and_then(|target| Some((local(target.component)?, target.port)));
            let Some((target, port)) = target.filter(|target| (target.0 as usize) < cells.len()) else { break };
            prefetch(&cells[target as usize]);
            self.lone.push(LoneStep { local: target, port, counts: local(event.sender).is_some() });
        }
        if self.lone.is_empty() {
            return false;
        }
        let done = self.kernel.lone_steps(&self.lone, upcoming);
        let last = &upcoming[upcoming.len() - done];
        (self.stamp, self.news.last_step) = (Stamp::fresh(self.semantics, last.time, last.sender), last.time);
        self.calendar.discard(done);
        self.lone_reach = (2 * done).min(128);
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
