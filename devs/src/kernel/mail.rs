//! Events, and the bags of one step. A value is stored once however many hear it.

use serde::{Deserialize, Serialize};

use super::Cell;
use crate::shape::{MAX_PORTS, PORT_BITS};
use crate::{Time, Value};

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

    /// Input row number `row`.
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

    /// Whether no model could tell the two apart. Unlike `==`, it tells 0 from −0.
    pub fn is_same(&self, other: &Event) -> bool {
        self == other && super::digest::of_value(&self.value) == super::digest::of_value(&other.value)
    }

    /// Its place in a bag: by sender, and then as emitted.
    #[inline]
    pub fn rank(&self) -> (u32, u64) {
        (self.sender.wrapping_add(1), self.order)
    }
}

/// In `Cell::mail`: the component's internal event is due in this step.
pub(super) const IMMINENT: u32 = 1 << 31;

#[derive(Clone, Copy)]
struct Letter {
    event: u32,
    port: u32,
    next: u32,
}

/// The values of the current step, with a linked list of letters for each receiver.
#[derive(Default)]
pub struct Mail {
    pub events: Vec<Event>,
    letters: Vec<Letter>,
}

impl Mail {
    /// Puts `events[event]` at the *front* of a bag, so values are delivered last first. Tells whether the
    /// receiver had no part in the step until now.
    #[inline]
    pub fn deliver(&mut self, event: usize, cell: &mut Cell, port: u32) -> bool {
        let before = cell.mail;
        self.letters.push(Letter { event: event as u32, port, next: before & !IMMINENT });
        cell.mail = (before & IMMINENT) | self.letters.len() as u32;
        before == 0
    }

    #[inline]
    pub fn clear(&mut self) {
        self.events.clear();
        self.letters.clear();
    }

    #[inline]
    pub(super) fn letter_count(&self) -> usize {
        self.letters.len()
    }

    #[inline]
    pub(super) fn letters(&self, first: u32) -> Letters<'_> {
        Letters { mail: self, next: first }
    }
}

/// All that one component hears in a step, as (input port, value), in bag order.
#[derive(Clone)]
pub struct Letters<'a> {
    mail: &'a Mail,
    next: u32,
}

impl<'a> Iterator for Letters<'a> {
    type Item = (u32, &'a Value);

    #[inline]
    fn next(&mut self) -> Option<(u32, &'a Value)> {
        let letter = self.mail.letters.get((self.next as usize).wrapping_sub(1))?;
        self.next = letter.next;
        Some((letter.port, &self.mail.events[letter.event as usize].value))
    }
}
