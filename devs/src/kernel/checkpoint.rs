//! Copies of components, for protocols that take work back.

use std::ops::Range;

use super::group::Group;
use super::hints::Hints;
use super::{Cell, Effects, Kernel, Letter};
use crate::Time;
use crate::random::Stream;

/// How things stood after a call.
#[derive(Clone, Copy, Default)]
pub struct Sequel {
    /// Of that call alone.
    pub digest: u64,
    /// The lengths of those lists in the effects.
    pub made: u32,
    pub observations: u32,
}

impl Sequel {
    /// Takes the digest out of `effects`.
    #[inline(always)]
    pub(super) fn take(effects: &mut Effects) -> Sequel {
        let observations = effects.observations.as_ref().map_or(0, Vec::len) as u32;
        Sequel { digest: std::mem::take(&mut effects.totals.digest), made: effects.made.len() as u32, observations }
    }
}

/// What a call can change in a cell. A saved step's sequel fills the rest of the cache line.
#[repr(align(64))]
pub(super) struct Saved {
    t_last: Time,
    t_next: Time,
    stream: Stream,
    order: u64,
    burst: u32,
    /// The place of its state among the copies.
    slot: u32,
    pub sequel: Sequel,
}

impl Saved {
    #[inline(always)]
    pub fn of(cell: &Cell, slot: u32) -> Saved {
        // Every field is named, so that a new one cannot be overlooked.
        let Cell { t_last, t_next, ref stream, order, burst, mail: _, slot: _, class: _, id: _, routes: _ } = *cell;
        Saved { t_last, t_next, stream: stream.clone(), order, burst, slot, sequel: Sequel::default() }
    }
}

/// A store of saved components. Clearing it keeps its memory, so saving soon allocates nothing.
#[derive(Default)]
pub struct Checkpoints {
    cells: Vec<Saved>,
    groups: Vec<Option<Box<dyn Group>>>,
    hints: Vec<(u32, Hints)>,
}

impl Checkpoints {
    /// The number that the next checkpoint gets.
    pub fn next_number(&self) -> u32 {
        self.cells.len() as u32
    }

    /// Of the saved step that began with this checkpoint.
    #[inline(always)]
    pub fn sequel(&self, number: u32) -> Sequel {
        self.cells[number as usize].sequel
    }

    #[inline(always)]
    pub fn sequels(&self, numbers: Range<u32>) -> impl Iterator<Item = Sequel> {
        self.cells[numbers.start as usize..numbers.end as usize].iter().map(|saved| saved.sequel)
    }

    #[inline(always)]
    fn parts(&mut self, number: usize, like: &dyn Group) -> (&mut Vec<Saved>, &mut dyn Group) {
        if self.groups.len() <= number {
            self.groups.resize_with(number + 1, || None);
        }
        (&mut self.cells, &mut **self.groups[number].get_or_insert_with(|| like.fresh(0)))
    }

    pub fn clear(&mut self) {
        self.cells.clear();
        self.hints.clear();
        self.groups.iter_mut().flatten().for_each(|group| group.reset());
    }
}

/// Where one group's saved steps are noted.
pub struct Journal<'a> {
    pub(super) cells: &'a mut Vec<Saved>,
    pub(super) states: &'a mut dyn Group,
    pub(super) moved: &'a mut Vec<(u32, Time)>,
}

impl Kernel {
    /// Saves a component between steps, and returns the number of the checkpoint.
    #[inline]
    pub fn save(&self, local: u32, into: &mut Checkpoints) -> u32 {
        let cell = &self.core.cells[local as usize];
        let number = self.core.group_of(local) as usize;
        let (group, checkpoint) = (self.group(number), into.next_number());
        let (cells, states) = into.parts(number, group);
        cells.push(Saved::of(cell, states.append(group, cell.slot)));
        if let Some(hints) = self.core.effects.hints.get(local as usize) {
            into.hints.push((checkpoint, hints.clone()));
        }
        checkpoint
    }

    /// As [`Kernel::lone_steps`], but each step begins with a checkpoint and, unless it fails, ends with a sequel. Those
    /// that change `t_next` are added to `moved`, by checkpoint, with its new value. No hint may be in force.
    pub fn saved_steps(&mut self, letters: &[Letter], into: &mut Checkpoints, moved: &mut Vec<(u32, Time)>) -> usize {
        let step = |at: usize| (letters[at].target(), letters[at].event.time);
        self.dispatch_lone(letters.len(), step, |group, me, core, left| {
            let (cells, states) = into.parts(me as usize, group);
            group.saved_steps(me, core, letters, Journal { cells, states, moved }, left);
        })
    }

    pub fn restore(&mut self, local: u32, from: &Checkpoints, checkpoint: u32) {
        let number = self.core.group_of(local) as usize;
        let (cell, saved) = (&mut self.core.cells[local as usize], &from.cells[checkpoint as usize]);
        if let (Some(group), Some(copy)) = (&mut self.groups[number], &from.groups[number]) {
            group.restore(cell.slot, &**copy, saved.slot);
        }
        let Saved { t_last, t_next, order, burst, .. } = *saved;
        *cell = Cell { t_last, t_next, stream: saved.stream.clone(), order, burst, mail: 0, ..*cell };
        if let Some(hints) = self.core.effects.hints.get_mut(local as usize) {
            let found = from.hints.binary_search_by_key(&checkpoint, |saved| saved.0);
            *hints = found.map_or_else(|_| Hints::default(), |at| from.hints[at].1.clone());
        }
    }
}
