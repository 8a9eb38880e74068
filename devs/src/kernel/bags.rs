//! The bags of one step. Every protocol delivers every value through [`Bags::push`], except in single-event steps.

use super::{ControlBlock, Effects};
use crate::base::Value;
use crate::base::event::Event;
use crate::base::memory::push_with;
use crate::structure::routes::Target;

/// In `ControlBlock::bag`: the component's internal event is due in this step.
pub(super) const IMMINENT: u32 = 1 << 31;

impl ControlBlock {
    /// Marks the internal event as due in this step. Tells whether it was unmarked.
    #[inline]
    pub(super) fn make_imminent(&mut self) -> bool {
        let before = self.bag;
        self.bag = before | IMMINENT;
        before & IMMINENT == 0
    }
}

struct Entry {
    value: Value,
    port: u32,
    /// The number of the next entry in the same bag, or 0. Entries count from 1.
    next: u32,
}

/// A linked list of entries for each receiver, all in one array.
#[derive(Default)]
pub(super) struct Bags(Vec<Entry>);

impl Bags {
    /// Puts a value at the front of a bag. Tells whether the receiver had no part in the step until now.
    #[inline(always)]
    pub fn push(&mut self, receiver: &mut ControlBlock, port: u32, value: &Value) -> bool {
        match *value {
            Value::Int(number) => self.push_made(receiver, port, || Value::Int(number)),
            _ => self.push_made(receiver, port, || value.clone()),
        }
    }

    /// As [`Bags::push`], with a value that `make` builds where it will lie.
    #[inline(always)]
    pub fn push_made(&mut self, receiver: &mut ControlBlock, port: u32, make: impl FnOnce() -> Value) -> bool {
        let before = receiver.bag;
        receiver.bag = (before & IMMINENT) | (self.0.len() as u32 + 1);
        push_with(&mut self.0, || Entry { value: make(), port, next: before & !IMMINENT });
        before == 0
    }

    /// Pushes the value of `event` for a target among `blocks`, or records that it has reached an output of the top model.
    #[inline(always)]
    pub fn deliver(&mut self, blocks: &mut [ControlBlock], effects: &mut Effects, event: &Event, to: Target) -> bool {
        if let Some(receiver) = blocks.get_mut(to.component as usize) {
            return self.push(receiver, to.port, &event.value);
        }
        if effects.interest.outputs {
            effects.record(event, Some(to.port));
        }
        false
    }

    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// How many values all the bags hold together.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// A view of all the bags, from which [`Inputs::of`] picks one.
    #[inline]
    pub fn view(&self) -> Inputs<'_> {
        Inputs { all: &self.0, ..Inputs::NONE }
    }
}

/// All that one component hears in a step, as (input port, value). Each port's values are in bag order, but
/// protocols differ in how they interleave the ports.
#[derive(Clone)]
pub struct Inputs<'a> {
    single: Option<(u32, &'a Value)>,
    all: &'a [Entry],
    next: u32,
}

impl<'a> Inputs<'a> {
    pub(super) const NONE: Self = Inputs { single: None, all: &[], next: 0 };

    /// The bag that `ControlBlock::bag` stands for, in the same step as this one.
    #[inline]
    pub(super) fn of(&self, bag: u32) -> Self {
        Inputs { single: None, all: self.all, next: bag & !IMMINENT }
    }

    /// A bag of one value, which stays where it is.
    #[inline]
    pub(super) fn single(port: u32, value: &'a Value) -> Self {
        Inputs { single: Some((port, value)), ..Self::NONE }
    }

    /// The values port by port, and so in one order under every protocol.
    #[inline]
    pub fn by_port(self) -> impl Iterator<Item = (u32, &'a Value)> {
        #[cold]
        fn sorted(inputs: Inputs<'_>) -> Vec<(u32, &Value)> {
            let mut all: Vec<_> = inputs.collect();
            all.sort_by_key(|input| input.0);
            all
        }
        let in_order = self.clone().is_sorted_by_key(|input| input.0);
        let (sorted, mut rest) = if in_order { (Vec::new(), self) } else { (sorted(self), Self::NONE) };
        let mut sorted = sorted.into_iter();
        std::iter::from_fn(move || rest.next().or_else(|| sorted.next()))
    }
}

impl<'a> Iterator for Inputs<'a> {
    type Item = (u32, &'a Value);

    #[inline]
    fn next(&mut self) -> Option<(u32, &'a Value)> {
        self.single.take().or_else(|| {
            let entry = self.all.get((self.next as usize).wrapping_sub(1))?;
            self.next = entry.next;
            Some((entry.port, &entry.value))
        })
    }
}
