//! Events, and the bags of one step.

use serde::{Deserialize, Serialize};

use super::{Cell, digest, forget_all, forget_from, push_in_place};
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

    /// Whether no model could tell the two apart.
    pub fn is_same(&self, other: &Event) -> bool {
        let header = |event: &Event| (event.time, event.order, event.sender, event.address);
        header(self) == header(other) && self.value.is_same(&other.value)
    }

    /// What it adds to the digest when it leaves.
    #[inline(always)]
    pub fn digest(&self) -> u64 {
        digest::hash(self.sender, self.order, self.time, digest::of_value(&self.value))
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

#[inline(always)]
fn link(letters: &mut Vec<Entry>, cell: &mut Cell, port: u32, value: impl FnOnce() -> Value) -> bool {
    let before = cell.mail;
    cell.mail = (before & IMMINENT) | (letters.len() as u32 + 1);
    push_in_place(letters, || Entry { value: value(), port, next: before & !IMMINENT });
    before == 0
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
        if let Value::Int(n) = *value {
            return link(&mut self.letters, cell, port, || Value::Int(n));
        }
        self.shares |= value.compound().is_some();
        link(&mut self.letters, cell, port, || value.clone())
    }

    /// The same for the last of `events`, which is moved from there.
    #[inline(always)]
    pub fn deliver_last(&mut self, cell: &mut Cell, port: u32) -> bool {
        let last = self.events.len() - 1;
        let value = &mut self.events[last].value;
        self.shares |= value.compound().is_some();
        let first = link(&mut self.letters, cell, port, || std::mem::take(value));
        forget_from(&mut self.events, last);
        first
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

/// All that one component hears in a step, as (input port, value). Each port's values are in bag order, but
/// protocols differ in how they interleave the ports.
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

    /// The same, port by port, and so in one order under every protocol.
    #[inline(always)]
    pub fn by_port(self) -> impl Iterator<Item = (u32, &'a Value)> {
        #[cold]
        fn sorted(letters: Letters<'_>) -> Vec<(u32, &Value)> {
            let mut all: Vec<_> = letters.collect();
            all.sort_by_key(|letter| letter.0);
            all
        }
        let in_order = self.clone().is_sorted_by_key(|letter| letter.0);
        let (sorted, mut rest) = if in_order { (Vec::new(), self) } else { (sorted(self), Self::NONE) };
        let mut sorted = sorted.into_iter();
        std::iter::from_fn(
            #[inline(always)]
            move || rest.next().or_else(|| sorted.next()),
        )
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
