//! Copies of components, for protocols that take work back.

use std::ops::Range;

use super::{ControlBlock, Effects, Group, Groups, Hints, Kernel, RoutedEvent};
use crate::base::Time;
use crate::base::random::Stream;

/// How far the kernel's lists had got after a saved step, and what that step alone added to the digest.
#[derive(Clone, Copy, Default)]
pub struct LogOffsets {
    pub digest: u64,
    pub scheduled: u32,
    pub observations: u32,
}

impl LogOffsets {
    /// Reads the lengths of the lists in `effects`, and takes the digest out.
    #[inline]
    pub(super) fn take(effects: &mut Effects) -> LogOffsets {
        let (scheduled, observations) = (effects.scheduled.len() as u32, effects.deferred.len() as u32);
        LogOffsets { digest: std::mem::take(&mut effects.totals.digest), scheduled, observations }
    }
}

/// What a call can change in a control block. A saved step's offsets fill the rest of the cache line.
#[repr(align(64))]
pub(super) struct Saved {
    t_last: Time,
    t_next: Time,
    stream: Stream,
    order: u64,
    burst: u32,
    /// The place of the model's state among the copies.
    slot: u32,
    pub after: LogOffsets,
}

impl Saved {
    #[inline]
    pub fn of(block: &ControlBlock, slot: u32) -> Saved {
        // Every field is named, so that a new one cannot be overlooked.
        let ControlBlock { t_last, t_next, ref stream, order, burst, bag: _, slot: _, class: _, id: _, first_route: _ } =
            *block;
        Saved { t_last, t_next, stream: stream.clone(), order, burst, slot, after: LogOffsets::default() }
    }
}

/// A store of saved components. Clearing the store keeps its memory, so saving soon allocates nothing.
#[derive(Default)]
pub struct Checkpoints {
    blocks: Vec<Saved>,
    groups: Groups,
    hints: Vec<(u32, Hints)>,
}

impl Checkpoints {
    /// The number that the next checkpoint gets.
    #[inline]
    pub fn next_number(&self) -> u32 {
        self.blocks.len() as u32
    }

    /// The offsets after the saved steps that began with these checkpoints.
    #[inline]
    pub fn offsets(&self, numbers: Range<u32>) -> impl DoubleEndedIterator<Item = LogOffsets> {
        self.blocks[numbers.start as usize..numbers.end as usize].iter().map(|saved| saved.after)
    }

    pub fn clear(&mut self) {
        self.blocks.clear();
        self.hints.clear();
        self.groups.0.iter_mut().flatten().for_each(|group| group.reset());
    }
}

/// Where one group's saved steps are noted.
pub struct Journal<'a> {
    pub(super) blocks: &'a mut Vec<Saved>,
    pub(super) states: &'a mut dyn Group,
    pub(super) rescheduled: &'a mut Vec<(u32, Time)>,
}

impl Kernel {
    /// Saves a component between steps, and returns the number of the checkpoint.
    pub fn save(&self, local: u32, into: &mut Checkpoints) -> u32 {
        let (block, number) = (&self.core.blocks[local as usize], self.core.group_of(local));
        let (group, checkpoint) = (self.groups.get(number), into.next_number());
        into.blocks.push(Saved::of(block, into.groups.get_or_make(number, group, 0).append(group, block.slot)));
        if let Some(hints) = self.core.effects.hints.get(local as usize) {
            into.hints.push((checkpoint, hints.clone()));
        }
        checkpoint
    }

    /// Runs [single-event steps](Kernel::single_event_steps), each of which begins with a checkpoint and, unless it
    /// fails, ends with its offsets. The steps that change `t_next` are added to `rescheduled`, by checkpoint, with
    /// the new time. No value is counted, and no hint may be in force.
    pub fn saved_steps(
        &mut self,
        events: &[RoutedEvent],
        into: &mut Checkpoints,
        rescheduled: &mut Vec<(u32, Time)>,
    ) -> usize {
        let step = |at: usize| (events[at].target(), events[at].event.time);
        self.dispatch_steps(events.len(), step, |group, number, core, left| {
            let (blocks, states) = (&mut into.blocks, into.groups.get_or_make(number, group, 0));
            group.saved_steps(number, core, events, Journal { blocks, states, rescheduled }, left);
        })
    }

    pub fn restore(&mut self, local: u32, from: &Checkpoints, checkpoint: u32) {
        let number = self.core.group_of(local);
        let (block, saved) = (&mut self.core.blocks[local as usize], &from.blocks[checkpoint as usize]);
        self.groups.get_mut(number).restore(block.slot, from.groups.get(number), saved.slot);
        let Saved { t_last, t_next, order, burst, .. } = *saved;
        *block = ControlBlock { t_last, t_next, stream: saved.stream.clone(), order, burst, bag: 0, ..*block };
        if let Some(hints) = self.core.effects.hints.get_mut(local as usize) {
            let found = from.hints.binary_search_by_key(&checkpoint, |saved| saved.0);
            *hints = found.map_or_else(|_| Hints::default(), |at| from.hints[at].1.clone());
        }
    }
}
