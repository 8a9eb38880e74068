//! Lone steps: those in which one value reaches one component, and nothing else happens. One call into a group
//! serves many. They are listed latest first.

use super::group::Group;
use super::mail::{Event, Letters};
use super::transition::calm_burst;
use super::{Call, Core, Kernel, guard, prefetch};
use crate::Time;

/// The states of more components than this are unlikely to be in the first-level cache.
const CACHED: usize = 256;
/// A cell is fetched this many steps before its own, and its state half as many.
const AHEAD: usize = 20;

/// Who hears the value.
#[derive(Clone, Copy, Default)]
pub struct LoneStep {
    pub local: u32,
    pub port: u32,
}

/// `receiver` reads one of `steps`, and `event` gives the value of the step at a place.
#[inline(always)]
pub(super) fn each_lone<'e, G, S>(
    (group, fetch): (&mut G, impl Fn(&G, usize)),
    me: u32,
    core: &mut Core,
    (steps, receiver, event): (&[S], impl Fn(&S) -> LoneStep, impl Fn(usize) -> &'e Event),
    left: &mut usize,
    mut act: impl FnMut(&mut G, usize, u64, Call<'_>),
) {
    let Core { cells, effects, classes, .. } = core;
    let (cells, classes, calm) = (&mut cells[..], &classes[..], calm_burst(effects, 1));
    let fetch_from = if cells.len() > CACHED { AHEAD / 2 } else { usize::MAX };
    if *left == steps.len() && *left > fetch_from {
        let first = steps.iter().rev().take(AHEAD / 2);
        first.for_each(|step| fetch(group, cells[receiver(step).local as usize].slot as usize));
    }
    for at in (0..steps[..*left].len()).rev() {
        if let Some(sooner) = at.checked_sub(fetch_from) {
            prefetch(cells, receiver(&steps[sooner.saturating_sub(AHEAD / 2)]).local as usize);
            fetch(group, cells[receiver(&steps[sooner]).local as usize].slot as usize);
        }
        let (LoneStep { local, port }, event) = (receiver(&steps[at]), event(at));
        let cell = &mut cells[local as usize];
        let class = &classes[cell.class as usize];
        if event.time >= effects.horizon || class.group != me {
            return;
        }
        (*left, effects.now) = (at, event.time);
        let (slot, letters) = (cell.slot as usize, Letters::lone(port, &event.value));
        act(group, slot, calm, Call { cell, effects, class, letters, local, lone: true });
    }
}

impl Kernel {
    /// Runs the steps, each with its event, for as long as none schedules anything that could come before the next.
    /// Returns how many ran, with the one that failed if any did. The caller accounts for the values.
    ///
    /// No transition may be of interest to a trace, and no other task may supply the variates.
    #[inline]
    pub fn lone_steps(&mut self, steps: &[LoneStep], events: &[Event]) -> usize {
        let step = |at: usize| (steps[at].local, events[at].time);
        self.dispatch_lone(steps.len(), step, |group, me, core, left| group.lone_steps(me, core, steps, events, left))
    }

    /// `step` gives the component and the time of each of `count` steps, of which there is at least one.
    #[inline(always)]
    pub(super) fn dispatch_lone(
        &mut self,
        count: usize,
        step: impl Fn(usize) -> (u32, Time),
        mut act: impl FnMut(&mut dyn Group, u32, &mut Core, &mut usize),
    ) -> usize {
        let (Kernel { groups, core, .. }, mut left) = (self, count);
        debug_assert!(!core.effects.interest.transitions && core.effects.supplies.is_empty());
        core.effects.horizon = step(0).1.saturating_add(Time::from_ticks(1));
        (0..count).rev().take(AHEAD).for_each(|at| prefetch(&core.cells, step(at).0 as usize));
        let result = guard::guarded(|| {
            while left > 0 && step(left - 1).1 < core.effects.horizon {
                let number = core.group_of(step(left - 1).0);
                let group = groups[number as usize].as_deref_mut();
                act(group.expect("a kernel has the group of each of its components"), number, core, &mut left);
            }
        });
        if let Err(message) = result {
            left = left.min(count - 1);
            core.effects.fail(core.cells[step(left).0 as usize].id, message);
        }
        count - left
    }
}
