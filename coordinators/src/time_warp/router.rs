//! The way from a sender to the input queues, here and on other nodes.

use devs_core::event::{Event, OUTSIDE};
use devs_core::kernel::{Kernel, RoutedEvent, Totals};
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_core::{Semantics, Time, Value};
use serde::{Deserialize, Serialize};

use super::pending::Pending;
use super::segment::leaves;
use crate::commit::Record;
use crate::partition::{LocalPartition, Outbox, Stamped};

/// A value for another node, or its antimessage.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct RemoteMessage {
    pub sent: Stamped,
    pub anti: bool,
}

pub(super) struct Router {
    pub part: LocalPartition,
    pub pending: Pending,
    pub outgoing: Outbox<RemoteMessage>,
}

impl Router {
    pub fn new(part: LocalPartition, semantics: Semantics) -> Router {
        Router { part, pending: Pending::new(semantics), outgoing: Outbox::new() }
    }

    /// Queues a value for its receivers on this node.
    pub fn deliver(&mut self, sent: &Stamped) {
        let (moment, event) = (sent.moment(), &sent.event);
        if let Some(to) = self.part.sole_receiver(event) {
            return self.pending.push(&moment, RoutedEvent::new(event, event.value.clone(), to));
        }
        for &to in self.part.targets(event).iter().filter(|to| to.component != OUTSIDE) {
            self.pending.push(&moment, RoutedEvent::new(event, event.value.clone(), to));
        }
    }

    /// Sends a value or its antimessage to the other nodes that hear it, and tells whether this node must have it too.
    pub fn export(&mut self, sent: &Stamped, anti: bool) -> bool {
        self.part.export(&sent.event, |part| self.outgoing.push(part, || RemoteMessage { sent: sent.clone(), anti }))
    }

    /// Sends a value to all its receivers, for the step with this stamp.
    #[inline(never)]
    pub fn send(&mut self, stamp: Stamp, event: &Event) {
        if let Some(to) = self.part.sole_receiver(event) {
            return self.pending.push(&stamp.at(Phase::Transition), RoutedEvent::new(event, event.value.clone(), to));
        }
        let sent = || Stamped { stamp: stamp.clone(), event: event.clone() };
        if let Some(part) = self.part.sole_part(event) {
            self.outgoing.push(part, || RemoteMessage { sent: sent(), anti: false });
        } else if self.export(&sent(), false) {
            self.deliver(&sent());
        }
    }

    /// Sends those of a batch's scheduled events that leave by `until`, and returns their totals. `cause` is the step of
    /// the batch's last call, which alone can have posted with no delay.
    #[inline(never)]
    pub fn send_batch(&mut self, scheduled: &[Event], cause: &Stamp, until: Time) -> Totals {
        let mut totals = Totals::default();
        for event in scheduled {
            // A short cut for a whole number that goes to the last row, after a delay.
            // Without it, PHOLD takes 25% more instructions.
            if let Value::Int(number) = event.value
                && let Some(to) = self.part.receiver_in_last_row(event)
                && event.time > cause.time
                && leaves(event, until)
            {
                totals.emit(event);
                self.pending.push_fresh(event.time, || RoutedEvent::new(event, Value::Int(number), to));
            } else if leaves(event, until) {
                std::hint::cold_path();
                totals.emit(event);
                self.send(cause.next(self.pending.semantics, event.time, event.sender), event);
            }
        }
        totals
    }

    pub fn signal(&mut self, moment: Moment, id: u32, local: u32, which: u64) {
        self.pending.push(&moment, RoutedEvent::signal(moment.time(), id, local, which));
    }
}

/// Records a value when it is scheduled, for the step in which it leaves.
pub(super) fn record(kernel: &Kernel, stamp: &Stamp, event: &Event, records: &mut Vec<Record>) {
    let keep = |what| records.push(Record { moment: stamp.clone().at(Phase::Transition), what });
    kernel.interest().record(kernel.structure(), event, keep);
}
