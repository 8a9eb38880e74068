//! Fossil collection: work below GVT is released, and its memory is used again.

use devs_core::Time;
use devs_core::stamp::Moment;

use super::process::Processes;
use crate::report::{Failure, keep_least};

impl Processes {
    /// Releases and frees the segments that are wholly before `gvt`; or, at the end, that part of them all.
    pub fn collect_fossils(&mut self, gvt: &Moment, at_end: bool) {
        let is_past = |moment: &Moment| moment.time() < gvt.time() || moment < gvt;
        while let Some(segment) =
            self.history.oldest().filter(|segment| at_end || segment.live().rev().all(|call| is_past(&call.moment)))
        {
            let eventful = !segment.records.is_empty() || !segment.observations.is_empty() || self.until == Time::MAX;
            let mut sent_before = 0;
            for (index, call) in (0..).zip(&segment.calls) {
                let sent = call.ends[1] - std::mem::replace(&mut sent_before, call.ends[1]);
                if call.undone || (at_end && !is_past(&call.moment)) {
                    continue;
                }
                self.totals.digest = self.totals.digest.wrapping_add(call.digest);
                self.totals.outputs += u64::from(sent);
                call.kind.into_iter().for_each(|kind| self.totals.transitions[kind as usize] += 1);
                self.setbacks = 0;
                if eventful {
                    let [_, sent, records, observations] = segment.ranges(index);
                    self.news.records.extend_from_slice(&segment.records[records]);
                    let statistics = &mut self.kernel.core.effects.statistics;
                    segment.observations[observations].iter().for_each(|one| statistics.observe(one));
                    if self.until == Time::MAX {
                        let times = segment.sent[sent].iter().map(|sent| sent.event.time);
                        self.news.last_step = times.fold(self.news.last_step.max(call.moment.time()), Time::max);
                    }
                }
            }
            for (index, fault) in &segment.faults {
                let call = &segment.calls[*index as usize];
                let failure = || Failure { moment: call.moment.clone(), fault: fault.clone() };
                keep_least(&mut self.news.failure, (!call.undone && is_past(&call.moment)).then(failure));
            }
            self.history.discard_oldest();
        }
    }
}
