//! Events that have been routed, for a protocol that queues them by receiver.

use super::{Event, LoneStep};
use crate::model::routes::Target;
use crate::shape::{MAX_PORTS, PORT_BITS};
use crate::{Time, Value};

/// A value for one input port of one component, or else a signal to the protocol about a component.
#[derive(Clone, Default)]
pub struct Letter {
    pub value: Value,
    pub time: Time,
    /// The sender's count of its values, above the number of the *input* port.
    order: u64,
    pub sender: u32,
    pub target: u32,
}

impl Letter {
    #[inline(always)]
    pub fn new(event: &Event, value: Value, to: Target) -> Letter {
        let order = event.order ^ u64::from(event.port() ^ to.port);
        Letter { value, time: event.time, order, sender: event.sender, target: to.component }
    }

    /// `sender` and `target` are one component's numbers in the model and in its kernel.
    pub fn signal(time: Time, sender: u32, target: u32, which: u64) -> Letter {
        Letter { value: Value::default(), time, order: which << PORT_BITS | u64::from(MAX_PORTS), sender, target }
    }

    #[inline(always)]
    pub fn port(&self) -> u32 {
        self.order as u32 & MAX_PORTS
    }

    /// Which signal it is, if it is one.
    #[inline(always)]
    pub fn signals(&self) -> Option<u64> {
        (self.port() == MAX_PORTS).then_some(self.order >> PORT_BITS)
    }

    /// As [`Event::rank`].
    #[inline]
    pub fn rank(&self) -> (u32, u64) {
        (self.sender.wrapping_add(1), self.order)
    }

    /// Of two for one bag: whether its receiver could not tell them apart.
    pub fn is_same(&self, other: &Letter) -> bool {
        self.rank() == other.rank() && self.value.is_same(&other.value)
    }

    /// As [`Event::take`].
    #[inline(always)]
    pub fn take(&mut self) -> Letter {
        Letter { value: std::mem::take(&mut self.value), ..*self }
    }

    #[inline(always)]
    pub(super) fn step(&self) -> LoneStep {
        LoneStep { local: self.target, port: self.port() }
    }
}
