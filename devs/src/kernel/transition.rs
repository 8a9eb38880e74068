//! The transition itself. The transition is written once, for every protocol, and is compiled for each type of model.

use super::{Call, Effects, Kind, NEEDS_UNTIL, Runner, What};
use crate::base::event::Event;
use crate::base::memory::push_with;
use crate::base::settings::past_limit;
use crate::base::shape::PORT_BITS;
use crate::base::time::TimeError;
use crate::base::{Time, Value, digest};

impl Effects {
    /// Sets `calm_burst` for transitions whose bags hold this many `inputs` in all.
    #[inline]
    pub fn expect_inputs(&mut self, inputs: usize) {
        let calm = self.hints.is_empty() && inputs as u64 <= self.limits.list_size;
        self.calm_burst = if calm { self.limits.instant_transitions } else { 0 };
    }
}

/// Runs one component's transition:
/// 1. The bag must not break a hint, and the component must not be in a livelock.
/// 2. δ runs, and then ta.
/// 3. The transition joins the counts and the digest, and the next internal event is scheduled.
#[inline(always)]
pub(super) fn transition<R: Runner>(runner: &mut R, slot: usize, kind: Kind, call: &mut Call<'_>) {
    let now = call.effects.now;
    call.block.burst = if call.block.t_last == now { call.block.burst.saturating_add(1) } else { 1 };
    if u64::from(call.block.burst) > call.effects.calm_burst && !admissible(call.reborrow()) {
        return;
    }
    let ta = runner.transition(slot, kind, call);
    let totals = &mut call.effects.totals;
    totals.transitions[kind as usize] += 1;
    let which = u64::from(call.block.burst) << 2 | kind as u64;
    totals.digest = totals.digest.wrapping_add(digest::hash(call.block.id, call.block.order, now, which));
    schedule(runner, slot, kind, ta, call);
}

/// Whether a transition may go ahead. If not, the fault is set.
#[cold]
fn admissible(mut call: Call<'_>) -> bool {
    let hints = call.effects.hints.get(call.local as usize);
    let closed =
        hints.and_then(|hints| call.inputs().map(|input| input.0).filter(|&port| call.now() < hints.input(port)).min());
    let limits = call.limits();
    if let Some(port) = closed {
        call.effects.fault = Some(call.effects.structure.false_hint(call.block.id, port).into());
        call.effects.batch_end = Time::ZERO;
    } else if u64::from(call.block.burst) > limits.instant_transitions {
        let limit = past_limit("instant_transitions", limits.instant_transitions);
        call.fail(format!("livelock: it keeps making transitions while time stands still; {limit}"));
    } else if call.inputs().count() as u64 > limits.list_size {
        let limit = past_limit("list_size", limits.list_size);
        call.fail(format!("it received too many values in one step; {limit}"));
    }
    call.effects.fault.is_none()
}

/// Schedules the internal event that the time advance `ta` calls for, and records the transition.
#[inline(always)]
pub(super) fn schedule<R: Runner>(runner: &R, slot: usize, kind: Kind, ta: Time, call: &mut Call<'_>) {
    let now = call.effects.now;
    let pending = if kind == Kind::External { call.block.t_next } else { Time::INF };
    let t_next = if ta == Time::ZERO {
        // Under Classic DEVS the component may be waiting for its turn at this time already.
        if pending != now {
            push_with(&mut call.effects.transient, || call.local);
        }
        call.effects.batch_end = now;
        now
    } else if ta == Time::INF {
        Time::INF
    } else {
        let t_next = now.saturating_add(ta);
        if t_next == Time::INF {
            past_range(ta, call.reborrow());
        } else if t_next != pending {
            call.effects.end_batch_before(t_next);
            push_with(&mut call.effects.scheduled, || Event::wake_up(t_next, call.block.id, call.local));
        }
        t_next
    };
    if pending != Time::INF && pending != t_next {
        call.effects.void_wake_ups += 1;
    }
    (call.block.t_last, call.block.t_next) = (now, t_next);
    if call.effects.interest.transitions {
        record(runner.state(slot), kind, call.reborrow());
    }
}

#[inline(never)]
fn record(state: Value, kind: Kind, call: Call<'_>) {
    let (component, t_next, sent) = (call.block.id, call.block.t_next, call.block.order >> PORT_BITS);
    call.effects.records.push(What::Transition { component, kind, t_next, sent, state });
}

#[cold]
fn past_range(ta: Time, mut call: Call<'_>) {
    if !call.has_until() {
        call.fail(format!("a time advance of {ta} is {}{NEEDS_UNTIL}", TimeError::PastRange));
    }
}
