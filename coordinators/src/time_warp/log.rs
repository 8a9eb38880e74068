//! Sends what calls made, and adds them to the history, so that they can be undone.

use devs_core::Time;
use devs_core::kernel::{Kind, Sequel, push_in_place};
use devs_core::stamp::{Moment, Stamp};

use super::process::{NO_WAKE_UP, Processes};
use super::router::account;
use super::segment::{Call, Details, NONE, Place, Segment, leaves, stamp_of};
use crate::event_list::Stamped;

/// A call that has run, and has yet to be logged.
pub(super) struct Entry {
    pub local: u32,
    pub moment: Moment,
    pub kind: Option<Kind>,
    pub checkpoint: u32,
    pub failed: bool,
    pub t_next: Time,
    pub digest: u64,
    pub ends: [u32; 3],
}

/// Where a batch of lone steps begins in its segment.
pub(super) struct Batch {
    pub checkpoint: u32,
    pub inputs: u32,
    pub observations: u32,
}

impl Batch {
    #[inline(always)]
    pub fn ends(&self, step: usize, sequel: &Sequel) -> [u32; 3] {
        [self.inputs + step as u32 + 1, sequel.made, self.observations + sequel.observations]
    }
}

impl Processes {
    /// Logs a batch's steps from number `from` on, for as long as they are plain. Returns the number of the next.
    #[inline(never)]
    pub(super) fn log_plain(&mut self, batch: &Batch, from: usize, sequels: &[Sequel]) -> usize {
        let count = sequels[from..].iter().take_while(|sequel| sequel.undisturbed).count();
        let Segment { calls, inputs, made, shares, totals, from: earliest, to: latest, .. } = self.history.newest();
        let (letters, sequels) = (&inputs[batch.inputs as usize + from..][..count], &sequels[from..][..count]);
        let (Some(last), Some(end)) = (letters.last(), sequels.last()) else { return from };
        let made = &made[calls.last().map_or(0, |call| call.ends[1]) as usize..end.made as usize];

        let mut any_shared = false;
        calls.extend(letters.iter().zip(sequels).enumerate().map(|(at, (letter, sequel))| {
            let (at, time, local) = (from + at, letter.event.time, letter.target);
            any_shared |= letter.event.value.compound().is_some();
            let (checkpoint, ends) = (batch.checkpoint + at as u32, batch.ends(at, sequel));
            Call {
                time,
                before: Place::default(),
                digest: sequel.digest,
                local,
                checkpoint,
                details: NONE,
                ends,
                undone: false,
            }
        }));
        (*earliest, *latest) = (letters[0].event.time.min(*earliest), last.event.time.max(*latest));
        totals.digest = sequels.iter().fold(totals.digest, |sum, sequel| sum.wrapping_add(sequel.digest));
        totals.transitions[Kind::External as usize] += count as u64;
        let until = self.until;
        *shares |= any_shared | !totals.emit_all(made, |event| leaves(event, until));
        // A batch ends before the time of anything that it has made, so only its last step can post with no delay.
        let cause = Stamp::fresh(self.semantics, last.event.time, last.event.sender);
        self.router.post_all(made, &cause, until);
        self.history.latest = self.history.latest.max(cause.time);
        from + count
    }

    pub(super) fn log(&mut self, entry: Entry) {
        let Entry { local, moment, kind, checkpoint, failed, t_next, digest, ends } = entry;
        let (core, segment, time) = (&self.kernel.core, self.history.newest(), moment.time());
        segment.totals.digest = segment.totals.digest.wrapping_add(digest);
        kind.into_iter().for_each(|kind| segment.totals.transitions[kind as usize] += 1);
        segment.shares = true;
        let made = segment.calls.last().map_or(0, |call| call.ends[1]) as usize..ends[1] as usize;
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
                t_next if failed || t_next == Time::INF => NO_WAKE_UP,
                t_next => moment.stamp.next(self.semantics, t_next, core.cells[local as usize].id),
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
