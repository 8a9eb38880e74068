//! Fossil collection: work below GVT is released, and its memory is used again.

use devs_core::Time;
use devs_core::stamp::Moment;

use super::processes::Processes;
use crate::report::{Failure, keep_least};

impl Processes {
    /// Releases and frees the segments that are wholly before `gvt`. At the end of the run, releases the
    /// calls before `gvt` in every segment.
    pub fn collect_fossils(&mut self, gvt: &Moment, limit: &Moment) {
        let (at_end, earliest_cut) =
            (gvt >= limit, gvt.time().min(limit.time() - Time::from_ticks(1).min(limit.time())));
        while let Some(segment) = self.history.oldest() {
            if segment.to >= gvt.time() {
                if !at_end && segment.unlisted_inputs().last().is_some_and(|last| last.event.time > gvt.time()) {
                    return;
                }
                segment.list();
                for index in (0..segment.calls.len()).rev() {
                    let call = &segment.calls[index];
                    if call.undone || segment.is_before(call, gvt) {
                        continue;
                    }
                    if !at_end {
                        return;
                    }
                    segment.undo(index as u32);
                }
            }
            self.totals.add(&segment.totals);
            if !segment.unlisted.is_empty() || segment.calls.iter().any(|call| !call.undone) {
                self.anti_rollbacks = 0;
            }
            if !segment.records.is_empty() || !segment.observations.is_empty() || self.until == Time::MAX {
                segment.list();
                for (index, call) in (0..).zip(&segment.calls).filter(|(_, call)| !call.undone) {
                    let [.., observations] = segment.ranges(index);
                    self.news.records.extend_from_slice(segment.records(call));
                    self.kernel.commit_observations(&segment.observations[observations]);
                    if self.until == Time::MAX {
                        let times = segment.values(index).map(|event| event.time);
                        self.news.last_step = times.fold(self.news.last_step.max(call.time), Time::max);
                    }
                }
            }
            if self.noted.is_needed {
                segment.list();
                for (index, _) in (0..).zip(&segment.calls).filter(|(_, call)| !call.undone) {
                    segment
                        .values(index)
                        .for_each(|event| self.noted.note(self.router.part.routes(), event, earliest_cut));
                }
            }
            for (index, fault) in &segment.faults {
                let call = &segment.calls[*index as usize];
                let failure = || Failure { moment: segment.moment(call), fault: fault.clone() };
                keep_least(&mut self.news.failure, (!call.undone).then(failure));
            }
            self.history.discard_oldest();
        }
    }
}
