//! A short cut for single-event steps: those that only take one value to one component. They are routed many at a
//! time, ahead of their turn, so that the kernel can prefetch their states and one call into it serves them all.

use devs_core::Time;
use devs_core::stamp::{Phase, Stamp};
use devs_core::structure::routes::Target;

use super::{EventList, Stage};

/// Where fewer steps than this are in sight, preparing a batch costs more than it saves.
const FEWEST: usize = 9;

impl EventList {
    /// Whether a batch of single-event steps is worth trying.
    #[inline]
    pub(super) fn has_single_events(&self) -> bool {
        self.batch_size.get() >= FEWEST || self.calendar.upcoming().len() >= FEWEST
    }

    /// Runs up to `most` single-event steps before `bound`, and tells whether there were any.
    #[inline(never)]
    pub(super) fn single_event_steps(&mut self, bound: Time, most: u64) -> bool {
        let traced = self.kernel.interest().emissions || self.kernel.interest().transitions;
        if self.stage != Stage::Closed || self.has_zero_delay_work() || traced || self.kernel.hints_changed() {
            return false;
        }
        let bound = self.stamped.peek().map_or(bound, |first| first.stamp.time.min(bound));
        self.calendar.stock(bound);
        let events = self.calendar.untied(bound, self.batch_size.get().min(most as usize));
        self.targets.resize(self.targets.len().max(events.len()), Target::default());
        let targets = &mut self.targets[..events.len()];
        let unrouted = targets
            .iter_mut()
            .zip(events)
            .rposition(|(target, event)| self.part.sole_receiver(event).map(|sole| *target = sole).is_none());
        let first = unrouted.map_or(0, |at| at + 1);
        let (targets, events) = (&targets[first..], &events[first..]);
        let done = if events.is_empty() { 0 } else { self.kernel.single_event_steps(targets, events) };
        self.batch_size.learn(events.len(), done);
        let Some(last) = events.get(events.len() - done) else { return false };
        (self.stamp, self.news.last_step) = (Stamp::fresh(self.semantics, last.time, last.sender), last.time);
        self.calendar.discard(done);
        self.steps += done as u64;
        self.model_calls += done as u64;
        if self.kernel.has_failed() {
            self.fail(Phase::Transition);
        } else {
            self.file();
        }
        true
    }
}
