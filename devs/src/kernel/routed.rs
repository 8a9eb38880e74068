//! Events that have been routed, for a protocol that queues them by receiver.

use crate::base::event::Event;
use crate::base::shape::PORT_BITS;
use crate::base::{Time, Value};
use crate::structure::routes::Target;

/// A value for one input port of one component, or else a signal to the protocol about a component.
#[derive(Clone, Default)]
pub struct RoutedEvent {
    /// The event's port is the receiver's input, and its address the receiver's local number. So it can be neither
    /// routed again nor digested.
    pub event: Event,
}

impl RoutedEvent {
    /// `event` on its way to `to`, with `value` as the copy of its value.
    #[inline]
    pub fn new(event: &Event, value: Value, to: Target) -> RoutedEvent {
        let order = event.order ^ u64::from(event.port() ^ to.port);
        RoutedEvent { event: Event { order, value, address: to.component, ..*event } }
    }

    /// A wake-up that carries the number of a signal, `which`, in place of a count.
    pub fn signal(time: Time, component: u32, local: u32, which: u64) -> RoutedEvent {
        let event = Event::wake_up(time, component, local);
        RoutedEvent { event: Event { order: which << PORT_BITS | event.order, ..event } }
    }

    /// The local number of the receiver.
    #[inline]
    pub fn target(&self) -> u32 {
        self.event.address
    }

    /// The number of the signal, unless this is a value.
    #[inline]
    pub fn signals(&self) -> Option<u64> {
        self.event.is_wake_up().then_some(self.event.order >> PORT_BITS)
    }
}
