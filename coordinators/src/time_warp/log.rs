//! Sends what calls made, and adds them to the history, so that they can be undone.

use std::ops::Range;

use devs_core::Time;
use devs_core::kernel::{Fault, Kind, Sequel, push_in_place};
use devs_core::stamp::Moment;

use super::pending::implied;
use super::process::{NO_WAKE_UP, Processes};
use super::router::account;
use super::segment::{Call, Details, NONE, Place, leaves, stamp_of};
use crate::event_list::Stamped;

/// A call that has run, and has yet to be logged.
pub(super) struct Entry {
    pub local: u32,
    pub moment: Moment,
    pub kind: Option<Kind>,
    pub checkpoint: u32,
    pub failed: bool,
    /// `None` if it is as it was.
    pub t_next: Option<Time>,
    pub digest: u64,
    pub ends: [u32; 3],
}

impl Processes {
    /// Logs the lone steps that began with these checkpoints, and did not fail. `moved` is as the kernel gave it.
    #[inline]
    pub(super) fn log_lone(&mut self, mut steps: Range<u32>, moved: &[(u32, Time)]) {
        let (traced, mut moved) = (self.kernel.core.effects.interest.in_values(), moved.iter().peekable());
        while let Some(checkpoint) = steps.next() {
            let t_next = moved.next_if(|moved| moved.0 == checkpoint).map(|moved| moved.1);
            if t_next.is_none() && !traced {
                steps.start = moved.peek().map_or(steps.end, |moved| moved.0);
                self.log_plain(checkpoint..steps.start);
            } else {
                let Sequel { digest, made, observations } = self.history.newest().checkpoints.sequel(checkpoint);
                let entry = self.next_lone(checkpoint);
                self.log(Entry { t_next, digest, ends: [entry.ends[0], made, observations], ..entry });
            }
        }
    }

    /// Logs the lone step that follows those, and takes back what it made.
    pub(super) fn log_failed(&mut self, checkpoint: u32, fault: Fault) {
        let (entry, segment) = (self.next_lone(checkpoint), self.history.newest());
        segment.faults.push((segment.len() as u32, fault));
        segment.made.truncate(entry.ends[1] as usize);
        segment.observations.truncate(entry.ends[2] as usize);
        self.log(Entry { failed: true, ..entry });
    }

    /// The next lone step to be logged, as if it had done nothing.
    #[inline]
    fn next_lone(&mut self, checkpoint: u32) -> Entry {
        let segment = self.history.newest();
        let [inputs, made, observations] = segment.ends();
        let letter = &segment.inputs[inputs as usize];
        Entry {
            local: letter.target(),
            moment: implied(self.semantics, letter),
            kind: Some(Kind::External),
            checkpoint,
            failed: false,
            t_next: None,
            digest: 0,
            ends: [inputs + 1, made, observations],
        }
    }

    #[inline(never)]
    fn log_plain(&mut self, steps: Range<u32>) {
        let (segment, until) = (self.history.newest(), self.until);
        let from = segment.ends();
        segment.unlisted = steps.start - segment.unlisted.len() as u32..steps.end;
        let to = segment.ends();
        let letters = &segment.inputs[from[0] as usize..to[0] as usize];
        let (made, totals) = (&segment.made[from[1] as usize..to[1] as usize], &mut segment.totals);
        let cause = implied(self.semantics, &letters[letters.len() - 1]).stamp;
        (segment.from, segment.to) = (segment.from.min(letters[0].event.time), segment.to.max(cause.time));
        totals.digest =
            segment.checkpoints.sequels(steps).fold(totals.digest, |sum, step| sum.wrapping_add(step.digest));
        totals.transitions[Kind::External as usize] += letters.len() as u64;
        segment.shares |= letters.iter().any(|letter| letter.event.value.compound().is_some());
        // A batch ends before the time of anything that it has made, so only its last step can post with no delay.
        segment.shares |= !self.router.post_all(made, &cause, until, totals);
        self.history.latest = self.history.latest.max(cause.time);
    }

    pub(super) fn log(&mut self, entry: Entry) {
        let Entry { local, moment, kind, checkpoint, failed, t_next, digest, ends } = entry;
        let (core, segment, time) = (&self.kernel.core, self.history.newest(), moment.time());
        segment.totals.digest = segment.totals.digest.wrapping_add(digest);
        kind.into_iter().for_each(|kind| segment.totals.transitions[kind as usize] += 1);
        segment.shares = true;
        segment.list();
        let made = segment.ends()[1] as usize..ends[1] as usize;
        for event in segment.made[made].iter().filter(|event| leaves(event, self.until)) {
            let stamp = stamp_of(event, &moment, self.semantics);
            segment.totals.emit(event);
            if core.effects.interest.in_values() {
                account(&core.effects, &stamp, event, &mut segment.records);
            }
            let same =
                |(at, sent): &(Moment, Stamped)| *at == moment && sent.stamp == stamp && sent.event.is_same(event);
            let suspects = if self.suspects.is_empty() { None } else { self.suspects.get_mut(&local) };
            if suspects.and_then(|suspects| suspects.iter().position(same).map(|at| suspects.swap_remove(at))).is_none()
            {
                self.router.send(event, event.time > time, || stamp);
            }
        }
        (segment.from, segment.to) = (segment.from.min(time), segment.to.max(time));
        let component = &mut self.components[local as usize];
        let (before, standing) = (component.standing.clone(), &mut component.standing);
        component.unsaved = if checkpoint == NONE { component.unsaved + 1 } else { 1 };
        (standing.failed, standing.fired) = (failed, kind.is_none() && !failed);
        let changed = standing.fired || {
            standing.wake_up = match t_next {
                _ if failed => NO_WAKE_UP,
                None => before.wake_up.clone(),
                Some(Time::INF) => NO_WAKE_UP,
                Some(t_next) => moment.stamp.next(self.semantics, t_next, core.cells[local as usize].id),
            };
            standing.wake_up.time != Time::INF && standing.wake_up != before.wake_up
        };
        let (details, records_end) = (segment.details.len() as u32, segment.records.len() as u32);
        push_in_place(&mut segment.details, || Details { moment, kind, before, records_end });
        let before = Place::default();
        push_in_place(&mut segment.calls, || Call {
            time,
            before,
            digest,
            local,
            checkpoint,
            details,
            ends,
            undone: false,
        });
        self.history.latest = self.history.latest.max(time);
        self.has_failures |= failed;
        if changed {
            self.remind(local);
        }
    }
}
