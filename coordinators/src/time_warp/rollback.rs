//! Taking work back: rollback, coasting forward, and antimessages.

use devs_core::event::OUTSIDE;
use devs_core::kernel::RoutedEvent;
use devs_core::stamp::{Moment, Phase};
use devs_core::structure::routes::Target;

use super::history::Chain;
use super::pending::VISIT;
use super::processes::{Processes, invoke};
use super::segment::{NONE, Place};
use crate::job::Cancellation;
use crate::partition::Stamped;

impl Processes {
    /// Undoes a component's calls from `moment` on, and puts back what they heard.
    pub(super) fn roll_back(&mut self, local: u32, moment: &Moment) {
        self.counters.rollbacks += 1;
        let id = self.kernel.id(local);
        let mut earliest = Place::default();
        while self.history.has_reached(local, moment) {
            earliest = self.history.chains[local as usize].last;
            let (Some(segment), index) = (self.history.segment(earliest), earliest.index()) else { break };
            segment.undo(index);
            let (call, [inputs, ..]) = (&segment.calls[index as usize], segment.ranges(index));
            let undone = segment.moment(call);
            // No call that is left is later than this one.
            let chain = Chain { last: call.before, latest: call.time };
            if let Some(details) = segment.details(call) {
                self.components[local as usize].status = details.before.clone();
            }
            segment.inputs[inputs].iter().for_each(|routed| self.router.pending.push(&undone, routed.clone()));

            if self.tuning.cancellation == Cancellation::Aggressive {
                self.antimessages.extend(segment.sent(index).filter(|sent| self.router.export(sent, true)));
            } else if segment.values(index).next().is_some() {
                self.lazy_queue
                    .entry(local)
                    .or_default()
                    .extend(segment.sent(index).map(|sent| (undone.clone(), sent)));
                // The signal holds GVT back, and settles the matter even if the call never runs again.
                self.router.signal(undone, id, local, VISIT);
            }
            self.history.chains[local as usize] = chain;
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
            self.kernel.discard_effects();
        }
    }

    /// Lazy cancellation: takes back what the calls whose moments `are_settled` sent and have not sent again.
    pub(super) fn cancel_lazily(&mut self, local: u32, are_settled: impl Fn(&Moment) -> bool) {
        let Some(lazy_queue) = self.lazy_queue.get_mut(&local) else { return };
        let cancelled = lazy_queue.extract_if(.., |queued| are_settled(&queued.0)).map(|queued| queued.1);
        self.antimessages.extend(cancelled.filter(|sent| self.router.export(sent, true)));
        if lazy_queue.is_empty() {
            self.lazy_queue.remove(&local);
        }
        self.apply_antimessages();
    }

    pub(super) fn apply_antimessages(&mut self) {
        let mut targets: Vec<Target> = Vec::new();
        while let Some(Stamped { stamp, event }) = self.antimessages.pop() {
            let moment = stamp.at(Phase::Transition);
            targets.extend(self.router.part.targets(&event).iter().filter(|to| to.component != OUTSIDE));
            for to in targets.drain(..) {
                let local = to.component;
                if self.history.has_reached(local, &moment) {
                    self.anti_rollbacks = self.anti_rollbacks.saturating_add(1);
                    self.roll_back(local, &moment);
                }
                self.router.pending.cancel(&moment, RoutedEvent::new(&event, event.value.clone(), to));
                self.stale += 2;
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
