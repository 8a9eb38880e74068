//! Components of one type sit together in a group. The transition itself is written here, once, and is compiled
//! for each type, so a step costs one dynamic call per group and none per component.

use std::any::{Any, TypeId};

use super::call::Call;
use super::mail::{Event, IMMINENT};
use super::{Core, Kind, digest, prefetch, push_in_place};
use crate::settings::past_limit;
use crate::shape::PORT_BITS;
use crate::time::TimeError;
use crate::trace::What;
use crate::{Time, Value};

/// The states and functions of many components of one type, each known by its slot.
pub trait Behaviour: Send + Sync + 'static {
    /// Tells apart definitions that share this Rust type. Equal ones are put in one group.
    fn definition(&self) -> usize {
        0
    }

    /// A group of the same definition with nobody in it.
    fn empty(&self) -> Self;
    fn count(&self) -> usize;
    /// Removes every component.
    fn clear(&mut self);
    /// Appends a copy of `from`'s component `slot`.
    fn push_from(&mut self, from: &Self, slot: usize);
    /// Overwrites component `slot` with a copy of `from`'s component `from_slot`.
    fn copy_from(&mut self, slot: usize, from: &Self, from_slot: usize);
    /// Has the state of a component fetched, ahead of a call.
    fn prefetch(&self, _slot: usize) {}
    /// The state, as a `.jsonl` trace shows it.
    fn state(&self, slot: usize) -> Value;
    /// λ. It takes `&mut self` for scratch space, and must leave the state alone.
    fn output(&mut self, slot: usize, call: &mut Call<'_>);
    /// Runs `start` or a δ, and then returns ta. After a failure the result is ignored.
    fn transition(&mut self, slot: usize, kind: Kind, call: &mut Call<'_>) -> Time;
    fn finish(&mut self, slot: usize, call: &mut Call<'_>);
}

/// A [`Behaviour`] with its type erased. Each call into models works through `who` for as long as the
/// components are this group's and none fails, and returns how many it did.
pub trait Group: Any + Send + Sync {
    fn key(&self) -> (TypeId, usize);
    fn fresh(&self) -> Box<dyn Group>;
    fn reset(&mut self);
    fn describe(&self, slot: u32) -> Value;
    fn fetch(&self, slot: u32);
    /// Returns the new slot. `from` must have the same key.
    fn append(&mut self, from: &dyn Group, slot: u32) -> u32;
    fn restore(&mut self, slot: u32, from: &dyn Group, from_slot: u32);
    fn outputs(&mut self, me: u32, core: &mut Core, who: &[u32]) -> usize;
    fn transitions(&mut self, me: u32, core: &mut Core, who: &[u32]) -> usize;
    /// Goes on from step number `done`, and counts each step there as it begins.
    fn lone_steps(&mut self, me: u32, core: &mut Core, steps: &[LoneStep], events: &[Event], done: &mut usize);
    fn starts(&mut self, me: u32, core: &mut Core, who: &[u32]) -> usize;
    fn finishes(&mut self, me: u32, core: &mut Core, who: &[u32]) -> usize;
}

/// A step in which one value reaches one component, and nothing else happens.
#[derive(Clone, Copy)]
pub struct LoneStep {
    pub local: u32,
    pub port: u32,
    /// Whether this kernel accounts for the value.
    pub counts: bool,
}

fn same<B: Behaviour>(group: &dyn Group) -> &B {
    (group as &dyn Any).downcast_ref().expect("groups with one key have one type")
}

#[inline(always)]
fn each(me: u32, core: &mut Core, who: &[u32], mut act: impl FnMut(usize, &mut Call<'_>)) -> usize {
    for (done, &local) in who.iter().enumerate() {
        who.get(done + 12).and_then(|&ahead| core.cells.get(ahead as usize)).into_iter().for_each(prefetch);
        let cell = &mut core.cells[local as usize];
        if core.effects.structure.shape_groups[cell.shape as usize] != me || core.effects.fault.is_some() {
            return done;
        }
        core.effects.current = cell.id;
        let slot = cell.slot as usize;
        act(slot, &mut Call { cell, effects: &mut core.effects, mail: &core.mail, local, first_letter: 0 });
    }
    who.len()
}

impl<B: Behaviour> Group for B {
    fn key(&self) -> (TypeId, usize) {
        (TypeId::of::<B>(), self.definition())
    }

    fn fresh(&self) -> Box<dyn Group> {
        Box::new(self.empty())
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
        each(
            me,
            core,
            who,
            #[inline(always)]
            |slot, call| {
                call.cell.make_imminent();
                self.output(slot, call);
            },
        )
    }

    fn transitions(&mut self, me: u32, core: &mut Core, who: &[u32]) -> usize {
        each(
            me,
            core,
            who,
            #[inline(always)]
            |slot, call| {
                let mail = std::mem::take(&mut call.cell.mail);
                call.first_letter = mail & !IMMINENT;
                let kind = match (mail & IMMINENT != 0, call.first_letter != 0) {
                    (true, true) => Kind::Confluent,
                    (true, false) => Kind::Internal,
                    (false, _) => Kind::External,
                };
                transition(self, slot, kind, call);
            },
        )
    }

    fn lone_steps(&mut self, me: u32, core: &mut Core, steps: &[LoneStep], events: &[Event], done: &mut usize) {
        let Core { cells, mail, effects } = core;
        while let Some(step) = steps.get(*done) {
            if let Some(cell) = steps.get(*done + 4).and_then(|ahead| cells.get(ahead.local as usize)) {
                self.prefetch(cell.slot as usize);
            }
            let (event, cell) = (&events[events.len() - 1 - *done], &mut cells[step.local as usize]);
            if event.time >= effects.horizon || effects.structure.shape_groups[cell.shape as usize] != me {
                return;
            }
            (*done, effects.now, effects.current) = (*done + 1, event.time, cell.id);
            if step.counts {
                effects.totals.emit(event);
            }
            mail.push(&event.value, step.port, 0);
            let slot = cell.slot as usize;
            transition(
                self,
                slot,
                Kind::External,
                &mut Call { cell, effects, mail, local: step.local, first_letter: 1 },
            );
            mail.clear();
        }
    }

    fn starts(&mut self, me: u32, core: &mut Core, who: &[u32]) -> usize {
        each(
            me,
            core,
            who,
            #[inline(always)]
            |slot, call| {
                let ta = self.transition(slot, Kind::Start, call);
                schedule(self, slot, Kind::Start, ta, call);
            },
        )
    }

    fn finishes(&mut self, me: u32, core: &mut Core, who: &[u32]) -> usize {
        each(
            me,
            core,
            who,
            #[inline(always)]
            |slot, call| self.finish(slot, call),
        )
    }
}

/// One component's part in a step:
/// 1. The bag must not break a hint, and the component must not be in a livelock.
/// 2. δ runs, and then ta.
/// 3. The transition joins the counts and the digest, and the next internal event is scheduled.
#[inline(always)]
fn transition<B: Behaviour>(group: &mut B, slot: usize, kind: Kind, call: &mut Call<'_>) {
    let now = call.effects.now;
    call.cell.burst = if call.cell.t_last == now { call.cell.burst.saturating_add(1) } else { 1 };
    let limits = &call.effects.limits;
    let suspect = u64::from(call.cell.burst) > limits.instant_transitions
        || call.mail.letter_count() as u64 > limits.list_size
        || !call.effects.hints.is_empty();
    if suspect && !admissible(call) {
        return;
    }
    let ta = group.transition(slot, kind, call);
    let totals = &mut call.effects.totals;
    totals.transitions[kind as usize] += 1;
    let which = u64::from(call.cell.burst) << 2 | kind as u64;
    totals.digest = totals.digest.wrapping_add(digest::hash(call.cell.id, call.cell.order, now, which));
    schedule(group, slot, kind, ta, call);
}

#[cold]
fn admissible(call: &mut Call<'_>) -> bool {
    let hints = call.effects.hints.get(call.local as usize);
    let closed = hints
        .and_then(|hints| call.letters().map(|letter| letter.0).filter(|&port| call.now() < hints.input(port)).min());
    let limits = call.limits();
    if let Some(port) = closed {
        call.effects.fault = Some(call.effects.structure.false_hint(call.cell.id, port));
        call.effects.horizon = Time::ZERO;
    } else if u64::from(call.cell.burst) > limits.instant_transitions {
        let limit = past_limit("instant_transitions", limits.instant_transitions);
        call.fail(format!("livelock: it keeps making transitions while time stands still; {limit}"));
    } else if call.mail.letter_count() as u64 > limits.list_size && call.letters().count() as u64 > limits.list_size {
        let limit = past_limit("list_size", limits.list_size);
        call.fail(format!("it received too many values in one step; {limit}"));
    }
    call.effects.fault.is_none()
}

#[inline(always)]
fn schedule<B: Behaviour>(group: &B, slot: usize, kind: Kind, ta: Time, call: &mut Call<'_>) {
    let now = call.effects.now;
    let t_next = now.saturating_add(ta);
    if t_next == Time::INF && ta != Time::INF {
        past_range(ta, call);
    }
    let pending = if kind == Kind::External { call.cell.t_next } else { Time::INF };
    if t_next != pending {
        call.effects.horizon = call.effects.horizon.min(t_next);
        call.effects.cancelled += usize::from(pending != Time::INF);
        if t_next == now {
            call.effects.again.push(call.local);
        } else if t_next != Time::INF {
            push_in_place(&mut call.effects.made, || Event::wake_up(t_next, call.cell.id, call.local));
        }
    }
    (call.cell.t_last, call.cell.t_next) = (now, t_next);
    if call.effects.interest.transitions {
        record(group, slot, kind, call);
    }
}

#[inline(never)]
fn record<B: Behaviour>(group: &B, slot: usize, kind: Kind, call: &mut Call<'_>) {
    let (component, t_next, sent) = (call.cell.id, call.cell.t_next, call.cell.order >> PORT_BITS);
    call.effects.records.push(What::Transition { component, kind, t_next, sent, state: group.state(slot) });
}

#[cold]
fn past_range(ta: Time, call: &mut Call<'_>) {
    call.fail(format!("a time advance of {ta} is {}", TimeError::PastRange));
}
