//! Taking work back: rollback, coasting forward, and antimessages.

use devs_core::kernel::OUTSIDE;
use devs_core::stamp::{Moment, Phase};

use super::history::{Place, Sent};
use super::pending::NUDGE;
use super::process::{Processes, invoke};
use crate::Cancellation;

impl Processes {
    /// Undoes a component's calls from `moment` on, and puts back what they heard.
    pub(super) fn roll_back(&mut self, local: u32, moment: &Moment) {
        self.counters.rollbacks += 1;
        let id = self.kernel.core.cells[local as usize].id;
        let mut earliest = self.components[local as usize].standing.last;
        while self.has_reached(local, moment) {
            let standing = &mut self.components[local as usize].standing;
            earliest = standing.last;
            let Some(segment) = self.history.segment(earliest) else { break };
            let [inputs, sent, ..] = segment.ranges(earliest.index);
            let call = &mut segment.calls[earliest.index as usize];
            (call.undone, *standing) = (true, call.before.clone());
            segment.inputs[inputs].iter().for_each(|letter| self.router.pending.push(&call.moment, letter.clone()));
            let sent = segment.sent[sent].iter().cloned();
            if self.tuning.cancellation == Cancellation::Aggressive {
                self.antimessages.extend(sent.filter(|sent| self.router.export(sent, true)));
            } else if sent.len() > 0 {
                self.suspects.entry(local).or_default().extend(sent.map(|sent| (call.moment.clone(), sent)));
                // This holds GVT back, and settles the matter even if the call never runs again.
                self.router.signal(call.moment.clone(), id, local, NUDGE);
            }
        }
        self.restore(local, earliest);
        self.components[local as usize].unsaved = u32::MAX;
        self.remind(local);
    }

    /// Puts a component in the state that it had before the call at `place`: back to a checkpoint, and then
    /// coasting forward with nothing sent.
    fn restore(&mut self, local: u32, place: Place) {
        let Some(segment) = self.history.segment(place) else { return };
        let (mut index, mut replay) = (place.index, Vec::new());
        while segment.calls[index as usize].checkpoint.is_none() {
            index = segment.calls[index as usize].before.last.index;
            replay.push(index);
        }
        self.kernel.restore(local, &segment.checkpoints, segment.calls[index as usize].checkpoint.unwrap_or_default());
        for index in replay.into_iter().rev() {
            let (call, [inputs, ..]) = (&segment.calls[index as usize], segment.ranges(index));
            invoke(&mut self.kernel, local, &call.moment, call.before.fired, &segment.inputs[inputs]);
            self.counters.model_calls += u64::from(call.moment.phase == Phase::Transition);
            self.kernel.core.effects.discard();
        }
    }

    /// Lazy cancellation: takes back what calls up to `moment` sent and have not sent again.
    pub(super) fn convict(&mut self, local: u32, moment: &Moment) {
        let Some(suspects) = self.suspects.get_mut(&local) else { return };
        let convicted = suspects.extract_if(.., |suspect| suspect.0 <= *moment).map(|suspect| suspect.1);
        self.antimessages.extend(convicted.filter(|sent| self.router.export(sent, true)));
        if suspects.is_empty() {
            self.suspects.remove(&local);
        }
        self.apply_antimessages();
    }

    pub(super) fn apply_antimessages(&mut self) {
        let mut targets = Vec::new();
        while let Some(Sent { stamp, event, id }) = self.antimessages.pop() {
            let moment = stamp.at(Phase::Transition);
            self.router
                .share
                .follow(&event, |target| targets.extend(Some(target.component).filter(|to| *to != OUTSIDE)));
            for local in targets.drain(..) {
                if self.has_reached(local, &moment) {
                    self.setbacks = self.setbacks.saturating_add(1);
                    self.roll_back(local, &moment);
                }
                self.router.pending.annihilate(id);
                self.litter += 1;
            }
        }
    }

    /// Undoes the oldest segment's calls from `moment` on. One call far ahead of the rest would otherwise keep
    /// all later segments from becoming fossils.
    pub fn cancel_back(&mut self, moment: &Moment) {
        let ahead =
            self.history.oldest().into_iter().flat_map(|segment| segment.live()).filter(|call| call.moment >= *moment);
        for local in ahead.map(|call| call.local).collect::<Vec<_>>() {
            if self.has_reached(local, moment) {
                self.roll_back(local, moment);
            }
        }
        self.apply_antimessages();
    }
}
