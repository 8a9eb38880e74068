//! Sends what calls have scheduled, and adds the calls to the history, so that they can be undone.

use std::ops::Range;

use devs_core::kernel::{Kind, LogOffsets};
use devs_core::stamp::Moment;
use devs_core::{Fault, Time};

use super::pending::implied;
use super::processes::{NO_WAKE_UP, Processes};
use super::router::record;
use super::segment::{Details, LoggedCall, NONE, Place, leaves, stamp_of};
use crate::partition::Stamped;

/// A call that has run, and has yet to be logged.
pub(super) struct UnloggedCall {
    pub local: u32,
    pub moment: Moment,
    pub kind: Option<Kind>,
    pub checkpoint: u32,
    pub failed: bool,
    /// The time of the component's next internal event, or `None` if that is as it was.
    pub t_next: Option<Time>,
    pub digest: u64,
    pub ends: [u32; 3],
}

impl Processes {
    /// Logs the single-event steps that began with these checkpoints, and did not fail. `rescheduled` is as the kernel gave it.
    #[inline]
    pub(super) fn log_batch(&mut self, mut steps: Range<u32>, rescheduled: &[(u32, Time)]) {
        let (traced, mut rescheduled) = (self.kernel.interest().in_values(), rescheduled.iter().peekable());
        while let Some(checkpoint) = steps.next() {
            let t_next =
                rescheduled.next_if(|rescheduled| rescheduled.0 == checkpoint).map(|rescheduled| rescheduled.1);
            if t_next.is_none() && !traced {
                steps.start = rescheduled.peek().map_or(steps.end, |rescheduled| rescheduled.0);
                self.log_plain(checkpoint..steps.start);
            } else {
                let LogOffsets { digest, scheduled, observations } = self.history.newest().offsets(checkpoint);
                let entry = self.next_in_batch(checkpoint);
                self.log(UnloggedCall { t_next, digest, ends: [entry.ends[0], scheduled, observations], ..entry });
            }
        }
    }

    /// Logs the step of a batch that failed, and takes back what that step scheduled and observed.
    pub(super) fn log_failed(&mut self, checkpoint: u32, fault: Fault) {
        let (entry, segment) = (self.next_in_batch(checkpoint), self.history.newest());
        segment.faults.push((segment.len() as u32, fault));
        segment.scheduled.truncate(entry.ends[1] as usize);
        segment.observations.truncate(entry.ends[2] as usize);
        self.log(UnloggedCall { failed: true, ..entry });
    }

    /// The next single-event step to be logged, as if it had done nothing.
    #[inline]
    fn next_in_batch(&mut self, checkpoint: u32) -> UnloggedCall {
        let segment = self.history.newest();
        let [inputs, scheduled, observations] = segment.ends();
        let routed = &segment.inputs[inputs as usize];
        UnloggedCall {
            local: routed.target(),
            moment: implied(self.semantics, routed),
            kind: Some(Kind::External),
            checkpoint,
            failed: false,
            t_next: None,
            digest: 0,
            ends: [inputs + 1, scheduled, observations],
        }
    }

    /// A short cut for plain calls: sends what they posted, and leaves them unlisted until something needs them.
    /// Without it, PHOLD takes 90% more instructions.
    #[inline(never)]
    fn log_plain(&mut self, steps: Range<u32>) {
        let (segment, semantics, until) = (self.history.newest(), self.semantics, self.until);
        let from = segment.ends();
        segment.unlisted = steps.start - segment.unlisted.len() as u32..steps.end;
        let to = segment.ends();
        let inputs = &segment.inputs[from[0] as usize..to[0] as usize];
        let cause = implied(semantics, &inputs[inputs.len() - 1]).stamp;
        (segment.from, segment.to) = (segment.from.min(inputs[0].event.time), segment.to.max(cause.time));
        let mut totals = self.router.send_batch(&segment.scheduled[from[1] as usize..to[1] as usize], &cause, until);
        totals.digest =
            segment.checkpoints.offsets(steps).fold(totals.digest, |sum, step| sum.wrapping_add(step.digest));
        totals.transitions[Kind::External as usize] = inputs.len() as u64;
        segment.totals.add(&totals);
        self.history.latest = self.history.latest.max(cause.time);
    }

    pub(super) fn log(&mut self, entry: UnloggedCall) {
        let UnloggedCall { local, moment, kind, checkpoint, failed, t_next, digest, ends } = entry;
        let (segment, time) = (self.history.newest(), moment.time());
        segment.totals.digest = segment.totals.digest.wrapping_add(digest);
        kind.into_iter().for_each(|kind| segment.totals.transitions[kind as usize] += 1);
        segment.list();
        let scheduled = segment.ends()[1] as usize..ends[1] as usize;
        for event in segment.scheduled[scheduled].iter().filter(|event| leaves(event, self.until)) {
            let stamp = stamp_of(event, &moment, self.semantics);
            segment.totals.emit(event);
            if self.kernel.interest().in_values() {
                record(&self.kernel, &stamp, event, &mut segment.records);
            }
            let same =
                |(at, sent): &(Moment, Stamped)| *at == moment && sent.stamp == stamp && sent.event.is_same(event);
            let lazy_queue = if self.lazy_queue.is_empty() { None } else { self.lazy_queue.get_mut(&local) };
            if lazy_queue
                .and_then(|lazy_queue| lazy_queue.iter().position(same).map(|at| lazy_queue.swap_remove(at)))
                .is_none()
            {
                self.router.send(stamp, event);
            }
        }
        (segment.from, segment.to) = (segment.from.min(time), segment.to.max(time));
        let component = &mut self.components[local as usize];
        let (before, status) = (component.status.clone(), &mut component.status);
        component.unsaved = if checkpoint == NONE { component.unsaved + 1 } else { 1 };
        (status.failed, status.fired) = (failed, kind.is_none() && !failed);
        let changed = status.fired || {
            status.wake_up = match t_next {
                _ if failed => NO_WAKE_UP,
                None => before.wake_up.clone(),
                Some(Time::INF) => NO_WAKE_UP,
                Some(t_next) => moment.stamp.next(self.semantics, t_next, self.kernel.id(local)),
            };
            status.wake_up.time != Time::INF && status.wake_up != before.wake_up
        };
        let (details, records_end) = (segment.details.len() as u32, segment.records.len() as u32);
        segment.details.push(Details { moment, kind, before, records_end });
        let before = Place::default();
        segment.calls.push(LoggedCall { time, before, digest, local, checkpoint, details, ends, undone: false });
        self.history.latest = self.history.latest.max(time);
        self.has_failures |= failed;
        if changed {
            self.remind(local);
        }
    }
}
