//! Components of one type sit together in a group, so a step costs one dynamic call per group and none per component.

use std::any::{Any, TypeId};

use super::broadcast::Broadcast;
use super::call::{Call, Hold};
use super::checkpoint::{Journal, Saved, Sequel};
use super::lone::{LoneStep, each_lone};
use super::mail::{Event, IMMINENT, Mail};
use super::transition::{calm_burst, schedule, transition};
use super::{Behaviour, Core, Kind, Letter, Runner, prefetch, push_in_place};
use crate::Value;

/// A [`Behaviour`] with its type erased. Each call into models works through `who` for as long as the
/// components are this group's and none fails, and returns how many it did.
pub trait Group: Any + Send + Sync {
    fn key(&self) -> (TypeId, usize);
    /// An empty group like this one, with room for `count` components.
    fn fresh(&self, count: usize) -> Box<dyn Group>;
    fn reset(&mut self);
    fn describe(&self, slot: u32) -> Value;
    fn fetch(&self, slot: u32);
    /// Returns the new slot. `from` must have the same key.
    fn append(&mut self, from: &dyn Group, slot: u32) -> u32;
    fn restore(&mut self, slot: u32, from: &dyn Group, from_slot: u32);
    fn outputs(&mut self, me: u32, core: &mut Core, who: &[u32]) -> usize;
    fn transitions(&mut self, me: u32, core: &mut Core, who: &[u32]) -> usize;
    /// As those two, for one component, and without the cost of setting up a loop.
    fn output_of(&mut self, core: &mut Core, local: u32);
    fn transition_of(&mut self, core: &mut Core, local: u32);
    fn broadcast(&mut self, me: u32, core: &mut Core, pass: &mut Broadcast<'_>);
    /// Runs from the end of the first `left` steps, and takes each off that count as it begins.
    fn lone_steps(&mut self, me: u32, core: &mut Core, steps: &[LoneStep], events: &[Event], left: &mut usize);
    fn saved_steps(&mut self, me: u32, core: &mut Core, letters: &[Letter], journal: Journal<'_>, left: &mut usize);
    fn starts(&mut self, me: u32, core: &mut Core, who: &[u32]) -> usize;
    fn finishes(&mut self, me: u32, core: &mut Core, who: &[u32]) -> usize;
}

fn same<B: Behaviour>(group: &dyn Group) -> &B {
    (group as &dyn Any).downcast_ref().expect("groups with one key have one type")
}

#[inline(always)]
fn each(me: u32, core: &mut Core, who: &[u32], mut act: impl for<'a> FnMut(usize, &'a Mail, Call<'a>)) -> usize {
    let Core { cells, mail, effects, classes } = core;
    let (cells, classes) = (&mut cells[..], &classes[..]);
    for (done, &local) in who.iter().enumerate() {
        if let Some(&ahead) = who.get(done + 12) {
            prefetch(cells, ahead as usize);
        }
        let cell = &mut cells[local as usize];
        let class = &classes[cell.class as usize];
        if class.group != me || effects.fault.is_some() {
            return done;
        }
        effects.current = cell.id;
        act(cell.slot as usize, mail, Call::new(cell, effects, class, local));
    }
    who.len()
}

/// Runs the transition that a component's mark and bag call for.
#[inline(always)]
fn by_mail<'a, R: Runner>(group: &mut R, slot: usize, mail: &'a Mail, calm: u64, mut call: Call<'a>) {
    match std::mem::take(&mut call.cell.mail) {
        first if R::ONE_COPY => {
            let kind = if first == IMMINENT {
                Kind::Internal
            } else if first < IMMINENT {
                Kind::External
            } else {
                Kind::Confluent
            };
            transition(group, slot, kind, calm, &mut Call { letters: mail.letters(first & !IMMINENT), ..call })
        }
        IMMINENT => transition(group, slot, Kind::Internal, calm, &mut call),
        first if first < IMMINENT => {
            transition(group, slot, Kind::External, calm, &mut Call { letters: mail.letters(first), ..call })
        }
        first => {
            let letters = mail.letters(first & !IMMINENT);
            transition(group, slot, Kind::Confluent, calm, &mut Call { letters, ..call })
        }
    }
}

#[inline(always)]
fn only(core: &mut Core, local: u32) -> (usize, &Mail, Call<'_>) {
    let Core { cells, mail, effects, classes } = core;
    let cell = &mut cells[local as usize];
    let class = &classes[cell.class as usize];
    (cell.slot as usize, mail, Call::new(cell, effects, class, local))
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

    fn describe(&self, slot: u32) -> Value {
        self.state(slot as usize)
    }

    fn fetch(&self, slot: u32) {
        self.prefetch(slot as usize);
    }

    fn reset(&mut self) {
        self.clear();
    }

    fn append(&mut self, from: &dyn Group, slot: u32) -> u32 {
        self.push_from(same(from), slot as usize);
        self.count() as u32 - 1
    }

    fn restore(&mut self, slot: u32, from: &dyn Group, from_slot: u32) {
        self.copy_from(slot as usize, same(from), from_slot as usize);
    }

    fn outputs(&mut self, me: u32, core: &mut Core, who: &[u32]) -> usize {
        let (mut runner, mut written) = (self.runner(), true);
        let done = each(
            me,
            core,
            who,
            #[inline(always)]
            |slot, _, mut call| {
                call.cell.make_imminent();
                written = runner.output(slot, &mut call, &mut Hold::Closed);
            },
        );
        if !written {
            core.silence(who[0]);
        }
        done
    }

    fn transitions(&mut self, me: u32, core: &mut Core, who: &[u32]) -> usize {
        let (mut runner, calm) = (self.runner(), calm_burst(&core.effects, core.mail.letter_count()));
        each(
            me,
            core,
            who,
            #[inline(always)]
            |slot, mail, call| by_mail(&mut runner, slot, mail, calm, call),
        )
    }

    fn output_of(&mut self, core: &mut Core, local: u32) {
        if B::Runner::ONE_COPY {
            self.outputs(core.group_of(local), core, &[local]);
            return;
        }
        let (slot, _, mut call) = only(core, local);
        call.cell.make_imminent();
        if !self.runner().output(slot, &mut call, &mut Hold::Closed) {
            core.silence(local);
        }
    }

    fn transition_of(&mut self, core: &mut Core, local: u32) {
        if B::Runner::ONE_COPY {
            self.transitions(core.group_of(local), core, &[local]);
            return;
        }
        let calm = calm_burst(&core.effects, core.mail.letter_count());
        let (slot, mail, call) = only(core, local);
        by_mail(&mut self.runner(), slot, mail, calm, call);
    }

    fn broadcast(&mut self, me: u32, core: &mut Core, pass: &mut Broadcast<'_>) {
        pass.through(self.runner(), me, core);
    }

    fn lone_steps(&mut self, me: u32, core: &mut Core, steps: &[LoneStep], events: &[Event], left: &mut usize) {
        let events = &events[..steps.len()];
        each_lone(
            (&mut self.runner(), Runner::prefetch),
            me,
            core,
            (steps, |step| *step, |at| &events[at]),
            left,
            #[inline(always)]
            |group, slot, calm, mut call| transition(group, slot, Kind::External, calm, &mut call),
        );
    }

    fn saved_steps(&mut self, me: u32, core: &mut Core, letters: &[Letter], journal: Journal<'_>, left: &mut usize) {
        let states: &mut B =
            (journal.states as &mut dyn Any).downcast_mut().expect("groups with one key have one type");
        each_lone(
            (self, B::prefetch),
            me,
            core,
            (letters, Letter::step, |at| &letters[at].event),
            left,
            #[inline(always)]
            |group, slot, calm, mut call| {
                let saved = push_in_place(journal.cells, || Saved::of(call.cell, states.count() as u32));
                states.push_from(group, slot);
                let t_next = call.cell.t_next;
                transition(&mut group.runner(), slot, Kind::External, calm, &mut call);
                saved.sequel = Sequel::take(call.effects);
                if call.cell.t_next != t_next {
                    push_in_place(journal.moved, || (journal.cells.len() as u32 - 1, call.cell.t_next));
                }
            },
        );
    }

    fn starts(&mut self, me: u32, core: &mut Core, who: &[u32]) -> usize {
        each(
            me,
            core,
            who,
            #[inline(always)]
            |slot, _, mut call| {
                let mut runner = self.runner();
                let ta = runner.transition(slot, Kind::Start, &mut call);
                schedule(&runner, slot, Kind::Start, ta, &mut call);
            },
        )
    }

    fn finishes(&mut self, me: u32, core: &mut Core, who: &[u32]) -> usize {
        each(
            me,
            core,
            who,
            #[inline(always)]
            |slot, _, mut call| self.runner().finish(slot, &mut call),
        )
    }
}
