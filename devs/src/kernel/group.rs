//! Components of one type sit together in a group, so a step costs one dynamic call per group and none per component.

use std::any::{Any, TypeId};

use super::bags::{IMMINENT, Inputs};
use super::broadcast::Broadcast;
use super::checkpoint::{Journal, LogOffsets, Saved};
use super::single_event::each_step;
use super::transition::{schedule, transition};
use super::{Behaviour, Call, Core, Kind, OutputRegister, RoutedEvent, Runner};
use crate::base::Value;
use crate::base::event::Event;
use crate::structure::routes::Target;

/// A [`Behaviour`] with its type erased. A method that calls models works from the front of `who`, for as long as the
/// components are of this group, whose number is `number`, and none fails.
pub trait Group: Any + Send + Sync {
    fn key(&self) -> (TypeId, usize);
    /// An empty group like this one, with room for `count` components.
    fn fresh(&self, count: usize) -> Box<dyn Group>;
    fn reset(&mut self);
    fn describe(&self, slot: u32) -> Value;
    /// Appends a copy of a state from a group with the same key, and returns the new slot.
    fn append(&mut self, from: &dyn Group, slot: u32) -> u32;
    fn restore(&mut self, slot: u32, from: &dyn Group, from_slot: u32);
    fn starts(&mut self, number: u32, core: &mut Core, who: &mut &[u32]);
    fn outputs(&mut self, number: u32, core: &mut Core, who: &mut &[u32]);
    fn transitions(&mut self, number: u32, core: &mut Core, who: &mut &[u32]);
    fn finishes(&mut self, number: u32, core: &mut Core, who: &mut &[u32]);
    /// Runs one component's λ, without the cost of setting up a loop, which adds 5% to DEVStone HI under the tree.
    fn output_of(&mut self, core: &mut Core, local: u32);
    /// Runs one component's transition, without the cost of setting up a loop.
    fn transition_of(&mut self, core: &mut Core, local: u32);
    fn broadcast(&mut self, number: u32, core: &mut Core, pass: &mut Broadcast<'_>);
    fn single_event_steps(&mut self, number: u32, core: &mut Core, to: &[Target], events: &[Event], left: &mut usize);
    fn saved_steps(
        &mut self,
        number: u32,
        core: &mut Core,
        events: &[RoutedEvent],
        into: Journal<'_>,
        left: &mut usize,
    );
}

fn same<B: Behaviour>(group: &dyn Group) -> &B {
    (group as &dyn Any).downcast_ref().expect("groups with one key have one type")
}

#[inline(always)]
fn each(number: u32, core: &mut Core, who: &mut &[u32], mut act: impl for<'a> FnMut(usize, &Inputs<'a>, Call<'a>)) {
    let Core { blocks, bags, effects, classes } = core;
    let (blocks, classes, bags) = (&mut blocks[..], &classes[..], &bags.view());
    while let [local, ref rest @ ..] = **who {
        let block = &mut blocks[local as usize];
        let class = &classes[block.class as usize];
        if class.group != number || effects.fault.is_some() {
            return;
        }
        act(block.slot as usize, bags, Call::new(block, effects, class, local));
        *who = rest;
    }
}

/// Runs the kind of transition that a component's mark and bag call for.
#[inline(always)]
fn due_transition<'a, R: Runner>(runner: &mut R, slot: usize, bags: &Inputs<'a>, call: Call<'a>) {
    let bag = std::mem::take(&mut call.block.bag);
    let kind = match bag {
        IMMINENT => Kind::Internal,
        ..IMMINENT => Kind::External,
        _ => Kind::Confluent,
    };
    let call = &mut Call { inputs: bags.of(bag), ..call };
    // A copy of the transition for each kind lets the compiler drop the tests of the kind.
    // With one copy, DEVStone HI takes 5% more instructions.
    match kind {
        _ if R::ONE_COPY => transition(runner, slot, kind, call),
        Kind::Internal => transition(runner, slot, Kind::Internal, call),
        Kind::External => transition(runner, slot, Kind::External, call),
        _ => transition(runner, slot, Kind::Confluent, call),
    }
}

impl<B: Behaviour> Group for B {
    fn key(&self) -> (TypeId, usize) {
        (TypeId::of::<B>(), self.definition())
    }

    fn fresh(&self, count: usize) -> Box<dyn Group> {
        let mut group = self.empty();
        group.reserve(count);
        Box::new(group)
    }

    fn reset(&mut self) {
        self.clear();
    }

    fn describe(&self, slot: u32) -> Value {
        self.state(slot as usize)
    }

    fn append(&mut self, from: &dyn Group, slot: u32) -> u32 {
        self.push_from(same(from), slot as usize);
        self.count() as u32 - 1
    }

    fn restore(&mut self, slot: u32, from: &dyn Group, from_slot: u32) {
        self.copy_from(slot as usize, same(from), from_slot as usize);
    }

    fn starts(&mut self, number: u32, core: &mut Core, who: &mut &[u32]) {
        let mut runner = self.runner();
        each(number, core, who, |slot, _, mut call| {
            let ta = runner.transition(slot, Kind::Start, &mut call);
            schedule(&runner, slot, Kind::Start, ta, &mut call);
        });
    }

    fn outputs(&mut self, number: u32, core: &mut Core, who: &mut &[u32]) {
        let mut runner = self.runner();
        each(number, core, who, |slot, _, mut call| {
            call.block.make_imminent();
            runner.output(slot, &mut call, &mut OutputRegister::Closed);
        });
    }

    fn transitions(&mut self, number: u32, core: &mut Core, who: &mut &[u32]) {
        let mut runner = self.runner();
        each(number, core, who, |slot, bags, call| due_transition(&mut runner, slot, bags, call));
    }

    fn finishes(&mut self, number: u32, core: &mut Core, who: &mut &[u32]) {
        let mut runner = self.runner();
        each(number, core, who, |slot, _, mut call| runner.finish(slot, &mut call));
    }

    fn output_of(&mut self, core: &mut Core, local: u32) {
        let (slot, _, mut call) = core.call(local);
        call.block.make_imminent();
        self.runner().output(slot, &mut call, &mut OutputRegister::Closed);
    }

    fn transition_of(&mut self, core: &mut Core, local: u32) {
        if B::Runner::ONE_COPY {
            return self.transitions(core.group_of(local), core, &mut &[local][..]);
        }
        let (slot, bags, call) = core.call(local);
        due_transition(&mut self.runner(), slot, &bags.view(), call);
    }

    fn broadcast(&mut self, number: u32, core: &mut Core, pass: &mut Broadcast<'_>) {
        pass.through(self.runner(), number, core);
    }

    fn single_event_steps(&mut self, number: u32, core: &mut Core, to: &[Target], events: &[Event], left: &mut usize) {
        let (events, runner) = (&events[..to.len()], &mut self.runner());
        let steps = (to, |to: &Target| *to, |at: usize| &events[at]);
        each_step((runner, number, Runner::prefetch), core, steps, left, |runner, slot, event, mut call| {
            call.effects.totals.emit(event);
            transition(runner, slot, Kind::External, &mut call);
        });
    }

    fn saved_steps(
        &mut self,
        number: u32,
        core: &mut Core,
        events: &[RoutedEvent],
        into: Journal<'_>,
        left: &mut usize,
    ) {
        let Journal { blocks, states, rescheduled } = into;
        let states: &mut B = (states as &mut dyn Any).downcast_mut().expect("groups with one key have one type");
        let target = |routed: &RoutedEvent| Target { component: routed.target(), port: routed.event.port() };
        let steps = (events, target, |at: usize| &events[at].event);
        each_step((self, number, B::prefetch), core, steps, left, |group, slot, _, mut call| {
            let (checkpoint, t_next) = (blocks.len(), call.block.t_next);
            let saved = blocks.push_mut(Saved::of(call.block, states.count() as u32));
            states.push_from(group, slot);
            transition(&mut group.runner(), slot, Kind::External, &mut call);
            saved.after = LogOffsets::take(call.effects);
            if call.block.t_next != t_next {
                rescheduled.push((checkpoint as u32, call.block.t_next));
            }
        });
    }
}
