//! The two ends of a channel between logical processes, and the messages on it.

use std::collections::BinaryHeap;

use devs_core::Time;
use devs_core::stamp::Moment;
use devs_node::{Message, NodeId};
use serde::{Deserialize, Serialize};

use crate::census::Wave;
use crate::event_list::Stamped;

/// A request for a promise beyond `need`, on behalf of the process `origin`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Awakening {
    pub origin: NodeId,
    pub need: Moment,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Signal {
    /// With no events, a null message. Posts come in any order of time, so the promise travels apart from them.
    Data {
        colour: bool,
        events: Vec<Stamped>,
        promise: Moment,
    },
    Demand {
        colour: bool,
    },
    Awaken {
        colour: bool,
        signal: Awakening,
    },
    Wave(Wave),
}

impl From<Wave> for Signal {
    fn from(wave: Wave) -> Signal {
        Signal::Wave(wave)
    }
}

impl Message for Signal {
    fn bytes(&self) -> usize {
        match self {
            Signal::Data { events, .. } => 16 + Stamped::BYTES * events.len(),
            Signal::Demand { .. } | Signal::Awaken { .. } => 16,
            Signal::Wave(wave) => wave.bytes(),
        }
    }
}

pub(super) struct InLink {
    pub from: NodeId,
    /// The sender's last promise.
    pub clock: Moment,
    /// What this side's hints add to it.
    pub hinted: Moment,
    /// What has been asked for and not yet answered.
    pub asked: Option<Moment>,
}

impl InLink {
    pub fn safe(&self) -> &Moment {
        (&self.clock).max(&self.hinted)
    }
}

pub(super) struct OutLink {
    pub to: NodeId,
    pub lookahead: Time,
    /// Events not yet sent, earliest first.
    pub queue: BinaryHeap<Stamped>,
    /// Nothing will join the queue before this.
    pub promise: Moment,
    /// The last promise sent.
    pub promised: Moment,
    /// Events and advances of the promise since the last message, and how many variant F lets pile up.
    pub backlog: u32,
    pub threshold: u32,
    pub demanded: bool,
    pub awakening: Option<Awakening>,
}

impl OutLink {
    pub fn has_news(&self) -> bool {
        !self.queue.is_empty() || self.promise > self.promised
    }

    /// The time that the next message would reach: that of its first event, or else the promise.
    pub fn reach(&self) -> Time {
        self.queue.peek().map_or(self.promise.time(), |first| first.stamp.time)
    }
}
