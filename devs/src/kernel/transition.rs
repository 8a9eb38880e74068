//! The transition itself. It is written once, for every protocol, and is compiled for each type of model.

use super::Runner;
use super::call::Call;
use super::{Effects, Event, Kind, digest, push_in_place};
use crate::settings::past_limit;
use crate::shape::PORT_BITS;
use crate::time::TimeError;
use crate::trace::What;
use crate::{Time, Value};

/// How many transitions a component can make at one instant before any needs a closer look.
#[inline]
pub(super) fn calm_burst(effects: &Effects, letters: usize) -> u64 {
    let calm = effects.hints.is_empty() && letters as u64 <= effects.limits.list_size;
    if calm { effects.limits.instant_transitions } else { 0 }
}

/// One component's part in a step:
/// 1. The bag must not break a hint, and the component must not be in a livelock.
/// 2. δ runs, and then ta.
/// 3. The transition joins the counts and the digest, and the next internal event is scheduled.
#[inline(always)]
pub(super) fn transition<R: Runner>(group: &mut R, slot: usize, kind: Kind, calm: u64, call: &mut Call<'_>) {
    let now = call.effects.now;
    call.cell.burst = if call.cell.t_last == now { call.cell.burst.saturating_add(1) } else { 1 };
    if u64::from(call.cell.burst) > calm && !admissible(call.lend()) {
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
fn admissible(mut call: Call<'_>) -> bool {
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
    } else if call.letters().count() as u64 > limits.list_size {
        let limit = past_limit("list_size", limits.list_size);
        call.fail(format!("it received too many values in one step; {limit}"));
    }
    call.effects.fault.is_none()
}

#[inline(always)]
pub(super) fn schedule<R: Runner>(group: &R, slot: usize, kind: Kind, ta: Time, call: &mut Call<'_>) {
    let now = call.effects.now;
    let pending = if kind == Kind::External { call.cell.t_next } else { Time::INF };
    let t_next = if ta == Time::ZERO {
        // Under Classic DEVS it may be waiting for its turn at this time already.
        if pending != now {
            push_in_place(&mut call.effects.again, || call.local);
        }
        call.effects.horizon = now;
        now
    } else if ta == Time::INF {
        Time::INF
    } else {
        let t_next = now.saturating_add(ta);
        if t_next == Time::INF {
            past_range(ta, call.lend());
        } else if t_next != pending {
            call.effects.foresee(t_next);
            push_in_place(&mut call.effects.made, || Event::wake_up(t_next, call.cell.id, call.local));
        }
        t_next
    };
    if pending != Time::INF && pending != t_next {
        call.effects.cancelled += 1;
    }
    (call.cell.t_last, call.cell.t_next) = (now, t_next);
    if !call.lone && call.effects.interest.transitions {
        record(group.state(slot), kind, call.lend());
    }
}

#[inline(never)]
fn record(state: Value, kind: Kind, call: Call<'_>) {
    let (component, t_next, sent) = (call.cell.id, call.cell.t_next, call.cell.order >> PORT_BITS);
    call.effects.records.push(What::Transition { component, kind, t_next, sent, state });
}

#[cold]
fn past_range(ta: Time, mut call: Call<'_>) {
    call.fail(format!("a time advance of {ta} is {}", TimeError::PastRange));
}
