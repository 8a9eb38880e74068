//! Taking work back: rollback, coasting forward, and antimessages.

use devs_core::kernel::{Letter, OUTSIDE};
use devs_core::stamp::{Moment, Phase};

use super::history::Trail;
use super::pending::NUDGE;
use super::process::{Processes, invoke};
use super::segment::{NONE, Place};
use crate::Cancellation;
use crate::event_list::Stamped;

impl Processes {
    /// Undoes a component's calls from `moment` on, and puts back what they heard.
    pub(super) fn roll_back(&mut self, local: u32, moment: &Moment) {
        self.counters.rollbacks += 1;
        let id = self.kernel.core.cells[local as usize].id;
        let mut earliest = Place::default();
        while self.history.has_reached(local, moment) {
            earliest = self.history.trails[local as usize].last;
            let (Some(segment), index) = (self.history.segment(earliest), earliest.index()) else { break };
            segment.undo(index);
            let (call, [inputs, ..]) = (&segment.calls[index as usize], segment.ranges(index));
            let undone = segment.moment(call);
            // No call that is left is later than this one.
            let trail = Trail { last: call.before, latest: call.time };
            if let Some(details) = segment.details(call) {
                self.components[local as usize].standing = details.before.clone();
            }
            segment.inputs[inputs].iter().for_each(|letter| self.router.pending.push(&undone, letter.clone()));

            if self.tuning.cancellation == Cancellation::Aggressive {
                self.antimessages.extend(segment.sent(index).filter(|sent| self.router.export(sent, true)));
            } else if segment.values(index).next().is_some() {
                self.suspects.entry(local).or_default().extend(segment.sent(index).map(|sent| (undone.clone(), sent)));
                // This holds GVT back, and settles the matter even if the call never runs again.
                self.router.signal(undone, id, local, NUDGE);
            }
            self.history.trails[local as usize] = trail;
        }
        self.restore(local, earliest);
        self.components[local as usize].unsaved = u32::MAX;
        self.remind(local);
    }

    /// Puts a component in the state that it had before the call at `place`: back to a checkpoint, and then
    /// coasting forward with nothing sent.
    fn restore(&mut self, local: u32, place: Place) {
        let Some(segment) = self.history.segment(place) else { return };
        let (mut index, mut replay) = (place.index(), Vec::new());
        while segment.calls[index as usize].checkpoint == NONE {
            index = segment.calls[index as usize].before.index();
            replay.push(index);
        }
        self.kernel.restore(local, &segment.checkpoints, segment.calls[index as usize].checkpoint);
        for index in replay.into_iter().rev() {
            let (call, [inputs, ..]) = (&segment.calls[index as usize], segment.ranges(index));
            let (moment, fired) =
                (segment.moment(call), segment.details(call).is_some_and(|details| details.before.fired));
            invoke(&mut self.kernel, local, &moment, fired, &segment.inputs[inputs]);
            self.counters.model_calls += u64::from(moment.phase == Phase::Transition);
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
        while let Some(Stamped { stamp, event }) = self.antimessages.pop() {
            let moment = stamp.at(Phase::Transition);
            self.router
                .share
                .follow(&event, |target| targets.extend(Some(target).filter(|to| to.component != OUTSIDE)));
            for to in targets.drain(..) {
                let local = to.component;
                if self.history.has_reached(local, &moment) {
                    self.setbacks = self.setbacks.saturating_add(1);
                    self.roll_back(local, &moment);
                }
                self.router.pending.cancel(&moment, Letter::new(&event, event.value.clone(), to));
                self.litter += 2;
            }
        }
    }

    /// Undoes the oldest segment's calls from `moment` on. One call far ahead of the rest would otherwise keep
    /// all later segments from becoming fossils.
    pub fn cancel_back(&mut self, moment: &Moment) {
        let Some(segment) = self.history.oldest() else { return };
        segment.list();
        let ahead = segment.calls.iter().filter(|call| !call.undone && !segment.is_before(call, moment));
        for local in ahead.map(|call| call.local).collect::<Vec<_>>() {
            if self.history.has_reached(local, moment) {
                self.roll_back(local, moment);
            }
        }
        self.apply_antimessages();
    }
}
