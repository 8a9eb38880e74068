//! The calls that make up a run, in the order in which a protocol makes them: `start`; then for each step λ, delivery
//! and the transitions; and `finish`. A call on several components runs them in order, and stops at the first fault.

use super::{Core, Group, Kernel, guard};
use crate::base::event::Event;
use crate::base::statistics::Summary;
use crate::base::{Time, Value};
use crate::structure::routes::Target;

/// Components are started in batches of this size, whose events stay in the cache until they are filed.
const START_BATCH: u32 = 1024;
/// Up to this many transitions are run one by one, since setting up a group's loop costs more. With loops alone,
/// for λ too, an M/M/2 queue takes 7% more instructions.
const FEW: usize = 3;

impl Kernel {
    /// The local numbers of all components, in batches for [`Kernel::start`].
    pub fn start_batches(&self) -> impl Iterator<Item = Vec<u32>> + use<> {
        let count = self.component_count() as u32;
        (0..count).step_by(START_BATCH as usize).map(move |first| (first..count.min(first + START_BATCH)).collect())
    }

    /// Runs `start` and the first ta.
    pub fn start(&mut self, who: &[u32]) {
        self.dispatch(who, |group, number, core, left| group.starts(number, core, left));
    }

    /// Sets the time of the calls that follow.
    #[inline]
    pub fn set_time(&mut self, now: Time) {
        self.core.effects.now = now;
    }

    /// Takes a wake-up that is due now, and tells whether it makes its component imminent. A void one does not.
    #[inline]
    pub fn wake(&mut self, local: u32) -> bool {
        let (block, effects) = (&mut self.core.blocks[local as usize], &mut self.core.effects);
        let wakes = block.t_next == effects.now && block.make_imminent();
        if !wakes {
            effects.void_wake_ups = effects.void_wake_ups.saturating_sub(1);
        }
        wakes
    }

    /// Runs λ and marks the components as imminent. What they send is appended to `sent`.
    #[inline(always)]
    pub fn outputs(&mut self, who: &[u32], sent: &mut Vec<Event>) {
        std::mem::swap(&mut self.core.effects.scheduled, sent);
        match *who {
            [only] => self.output(only),
            _ => self.dispatch(who, |group, number, core, left| group.outputs(number, core, left)),
        }
        std::mem::swap(&mut self.core.effects.scheduled, sent);
    }

    /// Runs one component's λ, and appends what it sends to [`Kernel::scheduled`].
    #[inline(always)]
    pub fn output(&mut self, local: u32) {
        self.dispatch_one(local, |group, core| group.output_of(core, local));
    }

    /// Puts the value of `event` at the *front* of a bag, so a step's values are delivered last first. The target is
    /// given by its local number, or is an output of the top model. Tells whether the receiver has just joined the step.
    #[inline(always)]
    pub fn deliver(&mut self, event: &Event, to: Target) -> bool {
        self.core.bags.deliver(&mut self.core.blocks, &mut self.core.effects, event, to)
    }

    /// Runs the transitions of components that are imminent or have received values, and empties the bags.
    #[inline]
    pub fn transitions(&mut self, who: &[u32]) {
        self.core.effects.expect_inputs(self.core.bags.len());
        if who.len() > FEW {
            self.dispatch(who, |group, number, core, left| group.transitions(number, core, left));
        } else {
            for &local in who {
                if !self.has_failed() {
                    self.dispatch_one(local, |group, core| group.transition_of(core, local));
                }
            }
        }
        self.core.bags.clear();
    }

    /// Delivers one component's whole bag, as ports and values in bag order, and runs its transition.
    #[inline(always)]
    pub fn transition<'a>(
        &mut self,
        local: u32,
        imminent: bool,
        bag: impl DoubleEndedIterator<Item = (u32, &'a Value)>,
    ) {
        let block = &mut self.core.blocks[local as usize];
        if imminent {
            block.make_imminent();
        }
        for (port, value) in bag.rev() {
            self.core.bags.push(block, port, value);
        }
        self.core.effects.expect_inputs(self.core.bags.len());
        self.dispatch_one(local, |group, core| group.transition_of(core, local));
        self.core.bags.clear();
    }

    #[inline(always)]
    fn dispatch_one(&mut self, local: u32, act: impl FnOnce(&mut dyn Group, &mut Core)) {
        let (group, core) = (self.groups.get_mut(self.core.group_of(local)), &mut self.core);
        if let Err(panic) = guard::guarded(|| act(group, core)) {
            core.effects.fail(core.blocks[local as usize].id, panic.message());
        }
    }

    /// Runs `finish`.
    pub fn finish(&mut self, who: &[u32], end_time: Time) {
        // After an interruption a component may have run on past the committed time.
        self.set_time(who.iter().map(|&local| self.t_last(local)).fold(end_time, Time::max));
        self.dispatch(who, |group, number, core, left| group.finishes(number, core, left));
    }

    /// Runs `finish` on every component, and closes the statistics. Each summary comes with its component's number.
    pub fn finish_all(&mut self, end_time: Time) -> Vec<(u32, Summary)> {
        self.core.effects.defers = false;
        self.finish(&(0..self.component_count() as u32).collect::<Vec<_>>(), end_time);
        self.core.effects.statistics.close(end_time)
    }

    /// Hands `who` to the groups, stretch by stretch. `act` takes each component off the list once its call is over.
    #[inline]
    fn dispatch(&mut self, mut who: &[u32], act: impl Fn(&mut dyn Group, u32, &mut Core, &mut &[u32])) {
        let Kernel { groups, core, .. } = self;
        let result = guard::guarded(|| {
            while let (Some(&first), None) = (who.first(), &core.effects.fault) {
                let number = core.group_of(first);
                act(groups.get_mut(number), number, core, &mut who);
            }
        });
        if let Err(panic) = result {
            core.effects.fail(core.blocks[who[0] as usize].id, panic.message());
        }
    }
}
