//! Running forward.

use devs_core::Time;
use devs_core::kernel::Kind;
use devs_core::stamp::{Moment, Phase};

use super::log::UnloggedCall;
use super::processes::{Processes, invoke};
use super::segment::NONE;
use crate::commit::Record;

impl Processes {
    /// Runs up to `most` steps before `bound`, and returns how many.
    pub fn run(&mut self, bound: &Moment, most: u64) -> u64 {
        let mut done = 0;
        while done < most {
            done += match self.single_event_steps(bound.time(), (most - done) as usize) {
                0 if !self.step(bound) => break,
                steps => steps.max(1) as u64,
            };
            if self.stale > 1024 + self.components.len() + self.router.pending.len() / 2 {
                self.router.pending.purge();
                let waiting = |local: &u32| !self.components[*local as usize].status.fired;
                (0..self.components.len() as u32)
                    .filter(waiting)
                    .collect::<Vec<_>>()
                    .into_iter()
                    .for_each(|local| self.remind(local));
                self.stale = 0;
            }
        }
        done
    }

    /// A short cut: serves, with one call into the kernel, values that each have a time to themselves and are no
    /// stragglers. Returns how many.
    /// Without it, PHOLD takes 177% more instructions.
    fn single_event_steps(&mut self, bound: Time, most: usize) -> usize {
        let plain = !self.kernel.interest().transitions && self.kernel.hints().is_empty() && self.lazy_queue.is_empty();
        if !plain || self.tuning.checkpoint_interval > 1 {
            return 0;
        }
        let most = most.min(self.batch_size.get()).min(self.history.segment_calls);
        let events = if self.has_failures || self.next().time() <= self.history.latest {
            self.history.link();
            self.router.pending.untied(bound, most, |routed| {
                self.history.chains[routed.target() as usize].latest < routed.event.time
                    && !(self.has_failures && self.components[routed.target() as usize].status.failed)
            })
        } else {
            self.router.pending.untied(bound, most, |_| true)
        };
        let count = events.len();
        if count == 0 {
            return 0;
        }
        let (segment, mut rescheduled) = (self.history.open().1, std::mem::take(&mut self.rescheduled));
        let first = segment.checkpoints.next_number();
        segment.exchange(&mut self.kernel);
        let done = self.kernel.saved_steps(events, &mut segment.checkpoints, &mut rescheduled);
        segment.exchange(&mut self.kernel);
        self.router.pending.hand_over(done, &mut segment.inputs);
        let fault = self.kernel.take_fault();
        let sound = first..first + done as u32 - u32::from(fault.is_some());
        self.log_batch(sound.clone(), &rescheduled);
        fault.into_iter().for_each(|fault| self.log_failed(sound.end, fault));
        self.kernel.discard_effects();
        rescheduled.clear();
        self.rescheduled = rescheduled;
        self.batch_size.learn(count, done);
        self.history.calls += done;
        self.counters.model_calls += done as u64;
        self.counters.checkpoints += done as u64;
        done
    }

    /// Serves the earliest events, if they are before `bound`, and tells whether they were.
    fn step(&mut self, bound: &Moment) -> bool {
        let Some(moment) = self.router.pending.pop(bound, &mut self.bag) else { return false };
        let Some(local) = self.bag.first().map(|routed| routed.target()) else { return true };
        self.bag.retain(|routed| routed.signals().is_none());
        let status = &self.components[local as usize].status;
        let imminent = status.wake_up == moment.stamp && status.fired == (moment.phase == Phase::Transition);
        if !self.bag.is_empty() && self.history.has_reached(local, &moment) {
            self.bag.drain(..).for_each(|routed| self.router.pending.push(&moment, routed));
            self.roll_back(local, &moment);
            // The bag must be formed again with what the rollback put back, before anything is judged unsent.
            self.apply_antimessages();
            return true;
        }
        if imminent || !self.bag.is_empty() {
            self.call(local, &moment, imminent);
        }
        if !self.lazy_queue.is_empty() {
            self.cancel_lazily(local, |undone| *undone <= moment);
        }
        true
    }

    /// Runs λ or δ.
    fn call(&mut self, local: u32, moment: &Moment, imminent: bool) {
        self.history.calls += 1;
        let component = &self.components[local as usize];
        let mut failed = component.status.failed;
        let may_coast = component.unsaved < self.tuning.checkpoint_interval && !failed;
        let last = may_coast.then(|| {
            self.history.link();
            self.history.chains[local as usize].last.segment()
        });
        let (place, segment) = self.history.open();
        let due = last != Some(place.segment());
        let checkpoint = if due { self.kernel.save(local, &mut segment.checkpoints) } else { NONE };
        self.counters.checkpoints += u64::from(due);
        if self.bag.len() > 1 {
            self.bag.sort_by_key(|routed| routed.event.rank());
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
        if let Some(fault) = self.kernel.take_fault() {
            segment.faults.push((place.index(), fault));
            failed = true;
            self.kernel.discard_effects();
        }
        segment.records.extend(self.kernel.take_records().map(|what| Record { moment: moment.clone(), what }));
        segment.observations.append(self.kernel.deferred_observations());
        segment.scheduled.append(self.kernel.scheduled());
        let (t_next, digest) = (Some(self.kernel.t_next(local)), self.kernel.take_totals().digest);
        let ends = [segment.inputs.len(), segment.scheduled.len(), segment.observations.len()].map(|end| end as u32);
        self.log(UnloggedCall { local, moment: moment.clone(), kind, checkpoint, failed, t_next, digest, ends });
        self.kernel.transient().clear();
    }
}
