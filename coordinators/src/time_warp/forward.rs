//! Running forward.

use devs_core::Time;
use devs_core::kernel::{Kind, Totals, prefetch};
use devs_core::stamp::{Moment, Phase};

use super::log::Entry;
use super::process::{Processes, invoke};
use super::segment::NONE;
use crate::scribe::Record;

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
        let most = most.min(self.lone_reach.steps()).min(self.history.segment_calls);
        let letters = if self.has_failures || self.next().time() <= self.history.latest {
            self.history.link();
            self.router.pending.lone(bound, most, |letter| {
                self.history.trails[letter.target() as usize].latest < letter.event.time
                    && !(self.has_failures && self.components[letter.target() as usize].standing.failed)
            })
        } else {
            self.router.pending.lone(bound, most, |_| true)
        };
        let count = letters.len();
        if count == 0 {
            return 0;
        }
        let (segment, mut moved) = (self.history.open().1, std::mem::take(&mut self.moved));
        let first = segment.checkpoints.next_number();
        segment.exchange(&mut self.kernel.core.effects);
        let done = self.kernel.saved_steps(letters, &mut segment.checkpoints, &mut moved);
        segment.exchange(&mut self.kernel.core.effects);
        self.router.pending.hand_over(done, &mut segment.inputs);
        let fault = self.kernel.core.effects.fault.take();
        let sound = first..first + done as u32 - u32::from(fault.is_some());
        self.log_lone(sound.clone(), &moved);
        fault.into_iter().for_each(|fault| self.log_failed(sound.end, fault));
        self.tidy();
        moved.clear();
        self.moved = moved;
        self.lone_reach.learn(count, done);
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
        let Some(local) = self.bag.first().map(|letter| letter.target()) else { return true };
        self.bag.retain(|letter| letter.signals().is_none());
        let standing = &self.components[local as usize].standing;
        let imminent = standing.wake_up == moment.stamp && standing.fired == (moment.phase == Phase::Transition);
        if !self.bag.is_empty() && self.history.has_reached(local, &moment) {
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
        let component = &self.components[local as usize];
        let mut failed = component.standing.failed;
        let may_coast = component.unsaved < self.tuning.checkpoint_interval && !failed;
        let last = may_coast.then(|| {
            self.history.link();
            self.history.trails[local as usize].last.segment()
        });
        let (place, segment) = self.history.open();
        let due = last != Some(place.segment());
        let checkpoint = if due { self.kernel.save(local, &mut segment.checkpoints) } else { NONE };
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
            segment.faults.push((place.index(), fault));
            failed = true;
            core.effects.discard();
        }
        segment.records.extend(core.effects.records.drain(..).map(|what| Record { moment: moment.clone(), what }));
        core.effects.observations.iter_mut().for_each(|all| segment.observations.append(all));
        let (t_next, digest) = (Some(core.cells[local as usize].t_next), core.effects.totals.digest);
        segment.made.append(&mut core.effects.made);
        let ends = [segment.inputs.len(), segment.made.len(), segment.observations.len()].map(|end| end as u32);
        self.log(Entry { local, moment: moment.clone(), kind, checkpoint, failed, t_next, digest, ends });
        self.tidy();
    }

    /// Readies the kernel for the next call.
    fn tidy(&mut self) {
        let effects = &mut self.kernel.core.effects;
        effects.totals = Totals::default();
        effects.again.clear();
    }
}
