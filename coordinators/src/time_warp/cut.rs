//! Time Warp's part in a cut. A node takes back all that it has run beyond the cut. But a value is counted when it is
//! posted, so the node must also find the counted values that would have left after the cut.
//!
//! Most such values are still in some node's input queue. A queued value has lost its sender's port, and a value that no
//! component hears is in no queue. So unless a sender has one output, which is always heard, its values are noted as their
//! calls become fossils.

use devs_core::Time;
use devs_core::event::{Event, OUTSIDE};
use devs_core::shape::PORT_BITS;
use devs_core::stamp::Moment;
use devs_core::structure::routes::Routes;

use super::processes::Processes;
use crate::partition::LocalPartition;
use crate::report::Counted;

/// The counted values that a cut could not find in the input queues.
pub(super) struct Noted {
    /// Whether any component of this node sends such values.
    pub is_needed: bool,
    values: Vec<Counted>,
    /// The length at which the values that have left are next dropped.
    prune_at: usize,
}

impl Noted {
    pub fn new(part: &LocalPartition) -> Noted {
        let routes = part.routes();
        let needs_notes = |sender| !routes.is_always_heard(sender) && routes.outputs(sender).next().is_some();
        Noted { is_needed: part.members().any(needs_notes), values: Vec::new(), prune_at: 0 }
    }

    /// Notes a value that will never be taken back, if a cut could still come before it. No cut is before `gvt`.
    pub fn note(&mut self, routes: &Routes, event: &Event, gvt: Time) {
        if event.time > gvt && !routes.is_always_heard(event.sender) {
            if self.values.len() >= self.prune_at {
                self.values.retain(|value| value.time > gvt);
                self.prune_at = 4 * self.values.len() + 64;
            }
            self.values.push(Counted::of(event));
        }
    }
}

impl Processes {
    /// Undoes every call from `limit` on, and cancels all that those calls sent.
    pub fn roll_back_all(&mut self, limit: &Moment) {
        for local in 0..self.components.len() as u32 {
            if self.history.has_reached(local, limit) {
                self.roll_back(local, limit);
            }
            self.cancel_lazily(local, |moment| moment >= limit);
        }
        self.apply_antimessages();
    }

    /// The counted values that this node knows of, and that would have left after `cut`.
    pub fn counted_after(&mut self, cut: Time) -> Vec<Counted> {
        let (routes, mut values) = (self.router.part.routes(), std::mem::take(&mut self.noted.values));
        self.router.pending.for_each_value(|event| {
            if event.sender != OUTSIDE && routes.is_always_heard(event.sender) {
                // The sender's one output is its port 0.
                values.push(Counted::of(&Event { order: event.order >> PORT_BITS << PORT_BITS, ..event.clone() }));
            }
        });
        values.retain(|value| value.time > cut);
        values
    }
}
