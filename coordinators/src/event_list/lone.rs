//! Lone steps: those that only take one value to one component. They are routed many at a time, ahead of their
//! turn, so that the kernel can fetch their memory early and one call into the kernel serves them all.

use devs_core::Time;
use devs_core::kernel::{Core, LoneStep};
use devs_core::model::routes::Target;

use devs_core::stamp::{Phase, Stamp};

use super::delivery::sole_receiver;
use super::{EventList, Stage};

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
        let (upcoming, share) = (self.calendar.upcoming(), self.share.as_ref().filter(|_| SPLIT));
        let (mut count, mut earliest_first, cells) = (0, upcoming.iter().rev(), cells.len());
        let Some(mut event) = earliest_first.next() else { return false };
        self.lone.resize(self.lone.len().max(self.lone_reach), LoneStep::default());
        for (step, following) in self.lone[..self.lone_reach.min(most as usize)].iter_mut().zip(earliest_first) {
            if event.time >= bound.min(following.time) {
                break;
            }
            let target = sole_receiver(event, &self.structure, share, &mut self.rows);
            let Some(Target { component, port }) = target.filter(|target| (target.component as usize) < cells) else {
                break;
            };
            (*step, count, event) = (LoneStep { local: component, port }, count + 1, following);
        }
        if count == 0 {
            self.lone_reach = (self.lone_reach - 1).max(2);
            return false;
        }
        let done = self.kernel.lone_steps(&self.lone[..count], upcoming);
        let last = &upcoming[upcoming.len() - done];
        (self.stamp, self.news.last_step) = (Stamp::fresh(self.semantics, last.time, last.sender), last.time);
        let totals = &mut self.kernel.core.effects.totals;
        let own_nothing = totals.emit_all(&upcoming[upcoming.len() - done..], |event| {
            share.is_none_or(|share| share.local(event.sender).is_some())
        });
        self.calendar.discard(done, own_nothing);
        if done < count || done == self.lone_reach {
            self.lone_reach = (2 * done).min(256);
        }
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
