//! Running forward, and logging each call so that it can be undone.

use devs_core::Time;
use devs_core::kernel::{Event, Kind, Sequel, Totals, forget_all, prefetch, push_in_place};
use devs_core::stamp::{Moment, Phase, Stamp};

use super::history::{Call, Place, Sent};
use super::pending::NUDGE;
use super::process::{NO_WAKE_UP, Processes, invoke};
use super::router::account;
use crate::scribe::Record;

/// A call that has run, and has yet to be logged.
struct Entry<'a> {
    place: Place,
    local: u32,
    moment: Moment,
    kind: Option<Kind>,
    checkpoint: Option<u32>,
    failed: bool,
    sequel: Sequel,
    /// Husks are left here.
    made: &'a mut [Event],
    /// Where its inputs and observations end in the segment's lists.
    ends: [u32; 2],
}

impl Processes {
    /// Runs up to `most` steps before `bound`, and returns how many.
    pub fn run(&mut self, bound: &Moment, most: u64) -> u64 {
        let mut done = 0;
        while done < most {
            done += match self.lone_steps(bound.time(), (most - done) as usize) {
                0 if !self.step(bound) => break,
                lone => lone.max(1) as u64,
            };
            if self.litter > 1024 + self.components.len() + self.router.pending.len() / 2 {
                self.router.pending.purge();
                let waiting = |local: &u32| !self.components[*local as usize].standing.fired;
                (0..self.components.len() as u32)
                    .filter(waiting)
                    .collect::<Vec<_>>()
                    .into_iter()
                    .for_each(|local| self.remind(local));
                self.litter = 0;
            }
        }
        done
    }

    /// Serves, with one call into the kernel, values that each have a time to themselves and are no stragglers.
    fn lone_steps(&mut self, bound: Time, most: usize) -> usize {
        let core = &self.kernel.core;
        let plain = !core.effects.interest.transitions && core.effects.hints.is_empty() && self.suspects.is_empty();
        if !plain || self.tuning.checkpoint_interval > 1 {
            return 0;
        }
        let letters = self.router.pending.lone(bound, most.min(self.lone_reach), |letter| {
            let component = &self.components[letter.target as usize];
            component.latest < letter.event.time && !component.standing.failed
        });
        let count = letters.len();
        if count == 0 {
            return 0;
        }
        let (first, segment) = self.history.open();
        let (checkpoint, inputs, observations) =
            (segment.checkpoints.next_number(), segment.inputs.len(), segment.observations.len() as u32);
        let mut sequels = std::mem::take(&mut self.sequels);
        let done = self.kernel.saved_steps(letters, &mut segment.checkpoints, &mut sequels);
        self.router.pending.hand_over(done, &mut segment.inputs);
        let effects = &mut self.kernel.core.effects;
        effects.observations.iter_mut().for_each(|all| segment.observations.append(all));
        let (mut made, mut made_before, mut sound) = (std::mem::take(&mut effects.made), 0, done);
        if let Some(fault) = effects.fault.take() {
            sound -= 1;
            segment.faults.push((first.index + sound as u32, fault));
            sequels[sound].made = sound.checked_sub(1).map_or(0, |before| sequels[before].made);
            made.truncate(sequels[sound].made as usize);
        }
        for (at, sequel) in (0..).zip(sequels.drain(..)) {
            if let Some(local) = self.router.pending.ahead(at as usize) {
                prefetch(&self.components, local as usize);
            }
            let letter = &self.history.newest().inputs[inputs + at as usize];
            let entry = Entry {
                place: Place { index: first.index + at, ..first },
                local: letter.target,
                moment: Stamp::fresh(self.semantics, letter.event.time, letter.event.sender).at(Phase::Transition),
                kind: Some(Kind::External),
                checkpoint: Some(checkpoint + at),
                failed: at as usize == sound,
                sequel,
                made: &mut made[std::mem::replace(&mut made_before, sequel.made) as usize..sequel.made as usize],
                ends: [inputs as u32 + at + 1, observations + sequel.observations],
            };
            self.log::<false>(entry);
        }
        self.tidy(made);
        self.sequels = sequels;
        if done < count || done == self.lone_reach {
            self.lone_reach = (2 * done).min(self.history.segment_calls).min(64);
        }
        self.history.calls += done;
        self.counters.model_calls += done as u64;
        self.counters.checkpoints += done as u64;
        done
    }

    /// Serves the earliest letters, if they are before `bound`, and tells whether they were.
    fn step(&mut self, bound: &Moment) -> bool {
        if let Some(local) = self.router.pending.ahead(4) {
            prefetch(&self.kernel.core.cells, local as usize);
            prefetch(&self.components, local as usize);
        }
        self.router.pending.ahead(2).into_iter().for_each(|local| self.kernel.prefetch(local));
        let Some(moment) = self.router.pending.pop(bound, &mut self.bag) else { return false };
        let Some(local) = self.bag.first().map(|letter| letter.target) else { return true };
        self.bag.retain(|letter| letter.port < NUDGE);
        let standing = &self.components[local as usize].standing;
        let imminent = standing.wake_up == moment.stamp && standing.fired == (moment.phase == Phase::Transition);
        if !self.bag.is_empty() && self.has_reached(local, &moment) {
            self.bag.drain(..).for_each(|letter| self.router.pending.push(&moment, letter));
            self.roll_back(local, &moment);
            // The bag must be formed again with what the rollback put back, before anything is judged unsent.
            self.apply_antimessages();
            return true;
        }
        if imminent || !self.bag.is_empty() {
            self.call(local, &moment, imminent);
        }
        if !self.suspects.is_empty() {
            self.convict(local, &moment);
        }
        true
    }

    /// Runs λ or δ.
    fn call(&mut self, local: u32, moment: &Moment, imminent: bool) {
        self.history.calls += 1;
        let (component, (place, segment)) = (&self.components[local as usize], self.history.open());
        let mut failed = component.standing.failed;
        let due = component.unsaved >= self.tuning.checkpoint_interval
            || component.standing.last.segment != place.segment
            || failed;
        let checkpoint = due.then(|| self.kernel.save(local, &mut segment.checkpoints));
        self.counters.checkpoints += u64::from(due);
        if self.bag.len() > 1 {
            self.bag.sort_by_key(|letter| letter.event.rank());
        }
        let kind = match (moment.phase, imminent, self.bag.is_empty()) {
            (Phase::Output, ..) => None,
            (_, true, true) => Some(Kind::Internal),
            (_, true, false) => Some(Kind::Confluent),
            (_, false, _) => Some(Kind::External),
        };
        if !failed {
            invoke(&mut self.kernel, local, moment, imminent, &self.bag);
            *(if kind.is_none() { &mut self.output_calls } else { &mut self.counters.model_calls }) += 1;
        }
        segment.inputs.append(&mut self.bag);
        let core = &mut self.kernel.core;
        if let Some(fault) = core.effects.fault.take() {
            segment.faults.push((place.index, fault));
            failed = true;
            core.effects.discard();
        }
        segment.records.extend(core.effects.records.drain(..).map(|what| Record { moment: moment.clone(), what }));
        core.effects.observations.iter_mut().for_each(|all| segment.observations.append(all));
        let ends = [segment.inputs.len() as u32, segment.observations.len() as u32];
        let sequel = Sequel::take(&core.cells[local as usize], &mut core.effects);
        let (mut made, moment) = (std::mem::take(&mut core.effects.made), moment.clone());
        self.log::<true>(Entry { place, local, moment, kind, checkpoint, failed, sequel, made: &mut made, ends });
        self.tidy(made);
    }

    /// Readies the kernel for the next call, and gives it back its list of husks.
    fn tidy(&mut self, mut made: Vec<Event>) {
        forget_all(&mut made);
        let effects = &mut self.kernel.core.effects;
        (effects.made, effects.totals) = (made, Totals::default());
        effects.again.clear();
    }

    /// Sends what a call made, and adds it to the history. `SUSPECTS` is false if there are none.
    #[inline(always)]
    fn log<const SUSPECTS: bool>(&mut self, entry: Entry<'_>) {
        let Entry { place, local, moment, kind, checkpoint, failed, sequel, made, ends } = entry;
        let (core, segment) = (&self.kernel.core, self.history.newest());
        let mut totals = Totals { digest: sequel.digest, ..Totals::default() };
        for event in made {
            if event.is_wake_up() || event.time > self.until {
                drop(event.take());
                continue;
            }
            let stamp = match kind {
                None => moment.stamp.clone(),
                Some(_) => moment.stamp.next(self.semantics, event.time, event.sender),
            };
            totals.emit(event);
            if core.effects.interest.emissions || core.effects.interest.outputs {
                account(&core.effects, &stamp, event, &mut segment.records);
            }
            let same = |(at, sent): &(Moment, Sent)| *at == moment && sent.stamp == stamp && sent.event.is_same(event);
            let suspects = if SUSPECTS && !self.suspects.is_empty() { self.suspects.get_mut(&local) } else { None };
            let id =
                match suspects.and_then(|suspects| suspects.iter().position(same).map(|at| suspects.swap_remove(at))) {
                    Some((_, kept)) => kept.id,
                    None => self.router.send(&stamp, event, event.time > moment.time()),
                };
            push_in_place(&mut segment.sent, || Sent { stamp, event: event.take(), id });
        }
        segment.from = segment.from.min(moment.time());
        let component = &mut self.components[local as usize];
        let (before, standing) = (component.standing.clone(), &mut component.standing);
        (component.latest, component.unsaved) =
            (moment.time(), if checkpoint.is_some() { 1 } else { component.unsaved + 1 });
        (standing.last, standing.failed, standing.fired) = (place, failed, kind.is_none() && !failed);
        let changed = standing.fired || {
            standing.wake_up = match sequel.t_next {
                t_next if failed || t_next == Time::INF => NO_WAKE_UP,
                t_next => moment.stamp.next(self.semantics, t_next, core.cells[local as usize].id),
            };
            standing.wake_up.time != Time::INF && standing.wake_up != before.wake_up
        };
        let (ends, digest) =
            ([ends[0], segment.sent.len() as u32, segment.records.len() as u32, ends[1]], totals.digest);
        push_in_place(&mut segment.calls, || Call {
            moment,
            local,
            undone: false,
            before,
            checkpoint,
            kind,
            digest,
            ends,
        });
        if changed {
            self.remind(local);
        }
    }
}
