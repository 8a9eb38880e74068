//! What the lists and the synchroniser send each other.

use std::sync::Arc;

use devs_core::Time;
use devs_core::kernel::Migration;
use devs_core::stamp::Moment;
use devs_node::Message;
use serde::{Deserialize, Serialize};

use crate::commit::News;
use crate::partition::Stamped;

/// The least moment of some work, and the earliest value that this work could send to another list.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Minimum {
    pub next: Moment,
    pub horizon: Moment,
}

impl Minimum {
    pub const NONE: Minimum = Minimum { next: Moment::NEVER, horizon: Moment::NEVER };

    pub fn lower(&mut self, next: Moment, horizon: Moment) {
        if next < self.next {
            self.next = next;
        }
        if horizon < self.horizon {
            self.horizon = horizon;
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct CycleReport {
    pub minimum: Minimum,
    pub news: News,
    /// What migration needs: the list's `at_rest_since`, and the time that the list worked in this cycle.
    pub at_rest_since: Time,
    pub spent: u64,
}

/// How the synchroniser ends a cycle.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Order {
    Go(Minimum),
    /// A migration, given by the first component of each part from now on.
    Move(Arc<[u32]>),
    Stop(Option<Time>),
}

#[derive(Serialize, Deserialize)]
pub(super) enum ListMessage {
    Events(Vec<Stamped>),
    /// A completion message, for an odd cycle or an even one. It may come a cycle early.
    Completion {
        odd: bool,
    },
    Report(Box<CycleReport>),
    Order(Order),
    /// Components that migrate. They never cross between ranks, and so need no encoding.
    #[serde(skip)]
    Components(Box<Migration>),
}

impl Message for ListMessage {
    fn bytes(&self) -> usize {
        8 + match self {
            ListMessage::Events(events) => Stamped::BYTES * events.len(),
            ListMessage::Report(report) => 16 + report.news.bytes(),
            ListMessage::Order(Order::Move(firsts)) => 4 * firsts.len(),
            ListMessage::Components(migration) => 128 * migration.component_count(),
            ListMessage::Order(Order::Go(_)) => 16,
            ListMessage::Completion { .. } | ListMessage::Order(Order::Stop(_)) => 0,
        }
    }
}
