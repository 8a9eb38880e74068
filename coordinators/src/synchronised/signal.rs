//! What the lists and the synchroniser send each other.

use std::sync::Arc;

use devs_core::Time;
use devs_core::kernel::Consignment;
use devs_core::stamp::Moment;
use devs_node::Message;
use serde::{Deserialize, Serialize};

use crate::event_list::Stamped;
use crate::scribe::News;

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
pub(super) struct Report {
    pub minimum: Minimum,
    pub news: News,
    /// For moving components: its list's `at_rest_since`, and the time that the list worked in this cycle.
    pub at_rest_since: Time,
    pub spent: u64,
}

/// How the synchroniser ends a cycle.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Order {
    Go(Minimum),
    /// The first component of each part, from now on.
    Move(Arc<[u32]>),
    Stop(Option<Time>),
}

#[derive(Serialize, Deserialize)]
pub(super) enum Signal {
    Events(Vec<Stamped>),
    /// For an odd cycle, or an even one. It may come a cycle early.
    Completion {
        odd: bool,
    },
    Report(Box<Report>),
    Order(Order),
    /// Ranks never move components.
    #[serde(skip)]
    Components(Box<Consignment>),
}

impl Message for Signal {
    fn bytes(&self) -> usize {
        8 + match self {
            Signal::Events(events) => Stamped::BYTES * events.len(),
            Signal::Report(report) => 16 + report.news.bytes(),
            Signal::Order(Order::Move(firsts)) => 4 * firsts.len(),
            Signal::Components(consignment) => 128 * consignment.cells().len(),
            Signal::Order(Order::Go(_)) => 16,
            Signal::Completion { .. } | Signal::Order(Order::Stop(_)) => 0,
        }
    }
}
