//! Events that have been routed, for a protocol that queues them by receiver.

use super::{Event, LoneStep};
use crate::model::routes::Target;
use crate::shape::PORT_BITS;
use crate::{Time, Value};

/// A value for one input port of one component, or else a signal to the protocol about a component.
#[derive(Clone, Default)]
pub struct Letter {
    /// Its port is the receiver's input, and its address the receiver's local number, so it cannot be routed or digested.
    pub event: Event,
}

impl Letter {
    #[inline(always)]
    pub fn new(event: &Event, value: Value, to: Target) -> Letter {
        let order = event.order ^ u64::from(event.port() ^ to.port);
        Letter { event: Event { order, value, address: to.component, ..*event } }
    }

    /// A wake-up, which carries `which` in place of a count.
    pub fn signal(time: Time, component: u32, local: u32, which: u64) -> Letter {
        let event = Event::wake_up(time, component, local);
        Letter { event: Event { order: which << PORT_BITS | event.order, ..event } }
    }

    #[inline(always)]
    pub fn target(&self) -> u32 {
        self.event.address
    }

    /// Which signal it is, if it is one.
    #[inline(always)]
    pub fn signals(&self) -> Option<u64> {
        self.event.is_wake_up().then_some(self.event.order >> PORT_BITS)
    }

    #[inline(always)]
    pub(super) fn step(&self) -> LoneStep {
        LoneStep { local: self.target(), port: self.event.port() }
    }
}
