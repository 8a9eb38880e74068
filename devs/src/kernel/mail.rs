//! Events, and the bags of one step.

use serde::{Deserialize, Serialize};

use super::{Cell, forget_all, push_in_place};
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

    /// Moves it out and leaves a husk that owns nothing. Field by field, since a whole one goes by way of the stack.
    #[inline(always)]
    pub fn take(&mut self) -> Event {
        Event { value: std::mem::take(&mut self.value), ..*self }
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

struct Entry {
    value: Value,
    port: u32,
    /// The number of the next letter in its bag. They count from 1.
    next: u32,
}

/// The bags of the current step, as a linked list of letters for each receiver.
#[derive(Default)]
pub struct Mail {
    /// Where λ puts what it sends.
    pub events: Vec<Event>,
    letters: Vec<Entry>,
    /// Whether any letter holds a share of a large value. If none does, they need not be visited to be dropped.
    shares: bool,
}

impl Mail {
    /// Puts a value at the *front* of a bag, so values are delivered last first. Tells whether the receiver had no
    /// part in the step until now.
    #[inline(always)]
    pub fn deliver(&mut self, value: &Value, cell: &mut Cell, port: u32) -> bool {
        let (before, number) = (cell.mail, self.letters.len() as u32 + 1);
        cell.mail = (before & IMMINENT) | number;
        let next = before & !IMMINENT;
        if let Value::Int(n) = *value {
            push_in_place(&mut self.letters, || Entry { value: Value::Int(n), port, next });
        } else {
            self.shares |= value.compound().is_some();
            push_in_place(&mut self.letters, || Entry { value: value.clone(), port, next });
        }
        before == 0
    }

    /// Empties the bags.
    #[inline(always)]
    pub fn clear(&mut self) {
        if !std::mem::take(&mut self.shares) {
            forget_all(&mut self.letters);
        }
        self.letters.clear();
    }

    #[inline]
    pub(super) fn letter_count(&self) -> usize {
        self.letters.len()
    }

    #[inline]
    pub(super) fn letters(&self, first: u32) -> Letters<'_> {
        Letters { lone: None, all: &self.letters, next: first }
    }
}

/// All that one component hears in a step, as (input port, value), in bag order.
#[derive(Clone)]
pub struct Letters<'a> {
    lone: Option<(u32, &'a Value)>,
    all: &'a [Entry],
    next: u32,
}

impl<'a> Letters<'a> {
    pub(super) const NONE: Self = Letters { lone: None, all: &[], next: 0 };

    /// A bag of one value, which stays where it is.
    #[inline(always)]
    pub(super) fn lone(port: u32, value: &'a Value) -> Self {
        Letters { lone: Some((port, value)), ..Self::NONE }
    }
}

impl<'a> Iterator for Letters<'a> {
    type Item = (u32, &'a Value);

    #[inline(always)]
    fn next(&mut self) -> Option<(u32, &'a Value)> {
        self.lone.take().or_else(|| {
            let letter = self.all.get((self.next as usize).wrapping_sub(1))?;
            self.next = letter.next;
            Some((letter.port, &letter.value))
        })
    }
}
