//! Events: values on their way from a port, and components' internal events.

use serde::{Deserialize, Serialize};

use super::shape::{MAX_PORTS, PORT_BITS};
use super::{Time, Value, digest};

/// The sender of input rows, and the receiver of the top model's outputs.
pub const OUTSIDE: u32 = u32::MAX;
/// The address of a plain send.
pub const PLAIN: u32 = u32::MAX;

/// A value that leaves a port at a time, or a component's internal event (a wake-up).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub time: Time,
    /// The sender's count of its values, above the port's number.
    pub order: u64,
    pub value: Value,
    pub sender: u32,
    /// The index for an addressed coupling. A wake-up keeps its component's place in the kernel here.
    pub address: u32,
}

impl Event {
    #[inline]
    pub fn wake_up(time: Time, component: u32, local: u32) -> Event {
        Event { time, order: MAX_PORTS.into(), value: Value::default(), sender: component, address: local }
    }

    /// The event of input row number `row`.
    pub fn input(time: Time, row: u64, port: u32, value: Value) -> Event {
        Event { time, order: row << PORT_BITS | u64::from(port), value, sender: OUTSIDE, address: PLAIN }
    }

    #[inline]
    pub fn port(&self) -> u32 {
        self.order as u32 & MAX_PORTS
    }

    #[inline]
    pub fn is_wake_up(&self) -> bool {
        self.port() == MAX_PORTS
    }

    /// Moves the event out, and leaves a moved-from event that owns nothing.
    #[inline]
    pub fn take(&mut self) -> Event {
        Event { value: std::mem::take(&mut self.value), ..*self }
    }

    /// Whether no model could tell this event from `other`.
    pub fn is_same(&self, other: &Event) -> bool {
        let header = |event: &Event| (event.time, event.order, event.sender, event.address);
        header(self) == header(other) && self.value.is_same(&other.value)
    }

    /// What the event adds to the digest when it leaves its port.
    #[inline]
    pub fn digest(&self) -> u64 {
        digest::hash(self.sender, self.order, self.time, digest::of_value(&self.value))
    }

    /// The event's place in a bag: by sender, and then as emitted.
    #[inline]
    pub fn rank(&self) -> u128 {
        u128::from(self.sender.wrapping_add(1)) << 64 | u128::from(self.order)
    }
}
