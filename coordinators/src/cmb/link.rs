//! The two ends of a channel between logical processes, and the messages on it.

use std::collections::BinaryHeap;

use devs_core::Time;
use devs_core::stamp::Moment;
use devs_node::{Message, NodeId};
use serde::{Deserialize, Serialize};

use super::policy::Request;
use crate::gvt::Token;
use crate::partition::Stamped;

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum CmbMessage {
    /// Events and a promise; with no events, a null message. Posts come in any order of time, so the promise travels apart from them.
    Data {
        colour: bool,
        events: Vec<Stamped>,
        promise: Moment,
    },
    Request {
        colour: bool,
        request: Request,
    },
    Token(Token),
}

impl From<Token> for CmbMessage {
    fn from(token: Token) -> CmbMessage {
        CmbMessage::Token(token)
    }
}

impl Message for CmbMessage {
    fn bytes(&self) -> usize {
        match self {
            CmbMessage::Data { events, .. } => 16 + Stamped::BYTES * events.len(),
            CmbMessage::Request { .. } => 16,
            CmbMessage::Token(token) => token.bytes(),
        }
    }
}

pub(super) struct InLink {
    pub from: NodeId,
    /// The sender's last promise.
    pub clock: Moment,
    /// How long the receiver's own hints say that the link is quiet.
    pub hinted: Moment,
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
    /// No event will join the queue before this moment.
    pub promise: Moment,
    /// The last promise sent.
    pub promised: Moment,
    /// Events and advances of the promise since the last message.
    pub backlog: u32,
}

impl OutLink {
    pub fn has_unsent(&self) -> bool {
        !self.queue.is_empty() || self.promise > self.promised
    }

    /// The time that the next message would reach: that of its first event, or else the promise.
    pub fn next_time(&self) -> Time {
        self.queue.peek().map_or(self.promise.time(), |first| first.stamp.time)
    }
}
