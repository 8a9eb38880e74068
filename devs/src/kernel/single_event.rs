//! A short cut for single-event steps: those in which one value reaches one component, and nothing else happens. One
//! call into a group serves a batch of them, which is listed latest first. The value stays where it is, and the states
//! of the steps to come are prefetched.
//! Without it, PHOLD takes 89% more instructions.

use super::bags::Inputs;
use super::{Call, Core, Group, Kernel, guard};
use crate::base::Time;
use crate::base::event::Event;
use crate::base::memory::prefetch;
use crate::structure::routes::Target;

/// A control block is prefetched this many steps before its own step, and the model's state half as many.
const AHEAD: usize = 20;

/// Runs steps from the end of the first `left`, for as long as they are for group `number` and the batch has not ended.
/// Each step is taken off `left` as it begins. `target` reads one of `steps`, and `event` gives the event at a place.
#[inline(always)]
pub(super) fn each_step<'e, G, S>(
    (group, number, fetch): (&mut G, u32, impl Fn(&G, usize)),
    core: &mut Core,
    (steps, target, event): (&[S], impl Fn(&S) -> Target, impl Fn(usize) -> &'e Event),
    left: &mut usize,
    mut act: impl FnMut(&mut G, usize, &Event, Call<'_>),
) {
    let Core { blocks, effects, classes, .. } = core;
    let (blocks, classes) = (&mut blocks[..], &classes[..]);
    let receiver = |step| target(step).component as usize;
    if *left == steps.len() {
        steps.iter().rev().take(AHEAD / 2).for_each(|step| fetch(group, blocks[receiver(step)].slot as usize));
    }
    let mut rest = &steps[..*left];
    while let [before @ .., step] = rest {
        if let Some([near, ..]) = before.last_chunk::<{ AHEAD / 2 }>() {
            before.last_chunk::<AHEAD>().inspect(|[far, ..]| prefetch(blocks, receiver(far)));
            fetch(group, blocks[receiver(near)].slot as usize);
        }
        let (Target { component: local, port }, event) = (target(step), event(before.len()));
        let block = &mut blocks[local as usize];
        let class = &classes[block.class as usize];
        if event.time >= effects.batch_end || class.group != number {
            return;
        }
        (*left, effects.now, rest) = (before.len(), event.time, before);
        let (slot, inputs) = (block.slot as usize, Inputs::single(port, &event.value));
        act(group, slot, event, Call { block, effects, class, inputs, local });
    }
}

impl Kernel {
    /// Runs a step for each of `events`, whose receivers are given by local number, for as long as no step schedules
    /// anything that could come before the next. Returns how many ran, with the one that failed if any did.
    ///
    /// The values are counted but not recorded, so no emission or transition may be of interest to a trace.
    #[inline]
    pub fn single_event_steps(&mut self, receivers: &[Target], events: &[Event]) -> usize {
        let step = |at: usize| (receivers[at].component, events[at].time);
        self.dispatch_steps(events.len(), step, |group, number, core, left| {
            group.single_event_steps(number, core, receivers, events, left)
        })
    }

    /// Hands a batch of `count` steps, at least one, to the groups. `step` gives a step's component and time.
    #[inline]
    pub(super) fn dispatch_steps(
        &mut self,
        count: usize,
        step: impl Fn(usize) -> (u32, Time),
        mut act: impl FnMut(&mut dyn Group, u32, &mut Core, &mut usize),
    ) -> usize {
        let (Kernel { groups, core, .. }, mut left) = (self, count);
        debug_assert!(!core.effects.interest.transitions);
        core.effects.expect_inputs(1);
        core.effects.batch_end = step(0).1.next_tick();
        (0..count).rev().take(AHEAD).for_each(|at| prefetch(&core.blocks, step(at).0 as usize));
        let result = guard::guarded(|| {
            while left > 0 && step(left - 1).1 < core.effects.batch_end {
                let number = core.group_of(step(left - 1).0);
                act(groups.get_mut(number), number, core, &mut left);
            }
        });
        if let Err(panic) = result {
            left = left.min(count - 1);
            core.effects.fail(core.blocks[step(left).0 as usize].id, panic.message());
        }
        count - left
    }
}
