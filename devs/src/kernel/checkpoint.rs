//! Copies of components, for protocols that take work back.

use super::group::Group;
use super::hints::Hints;
use super::{Cell, Effects, Event, Kernel, LoneStep};
use crate::Time;

/// A value for one input port of one component.
#[derive(Clone, Default)]
pub struct Letter {
    pub event: Event,
    pub target: u32,
    pub port: u32,
}

impl Letter {
    #[inline(always)]
    pub(super) fn step(&self) -> LoneStep {
        LoneStep { local: self.target, port: self.port }
    }
}

/// How things stood after a call.
#[derive(Clone, Copy)]
pub struct Sequel {
    pub t_next: Time,
    /// Whether the call is known to have left `t_next` as it was.
    pub undisturbed: bool,
    /// Of that call alone.
    pub digest: u64,
    /// The lengths of those lists in the effects.
    pub made: u32,
    pub observations: u32,
}

impl Sequel {
    /// Takes the digest out of `effects`.
    #[inline(always)]
    pub fn take(cell: &Cell, effects: &mut Effects) -> Sequel {
        let observations = effects.observations.as_ref().map_or(0, Vec::len) as u32;
        let digest = std::mem::take(&mut effects.totals.digest);
        Sequel { t_next: cell.t_next, undisturbed: false, digest, made: effects.made.len() as u32, observations }
    }
}

/// A store of saved components. Clearing it keeps its memory, so saving soon allocates nothing.
#[derive(Default)]
pub struct Checkpoints {
    /// Each saved cell's `slot` is its place in `groups` here.
    cells: Vec<Cell>,
    groups: Vec<Option<Box<dyn Group>>>,
    hints: Vec<(u32, Hints)>,
}

impl Checkpoints {
    /// The number that the next checkpoint gets.
    pub fn next_number(&self) -> u32 {
        self.cells.len() as u32
    }

    #[inline(always)]
    fn parts(&mut self, number: usize, like: &dyn Group) -> (&mut Vec<Cell>, &mut dyn Group) {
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
    pub(super) cells: &'a mut Vec<Cell>,
    pub(super) states: &'a mut dyn Group,
    pub(super) sequels: &'a mut Vec<Sequel>,
}

impl Kernel {
    /// Saves a component between steps, and returns the number of the checkpoint.
    #[inline]
    pub fn save(&self, local: u32, into: &mut Checkpoints) -> u32 {
        let cell = &self.core.cells[local as usize];
        let number = self.core.group_of(local) as usize;
        let (group, checkpoint) = (self.group(number), into.next_number());
        let (cells, states) = into.parts(number, group);
        cells.push(Cell { slot: states.append(group, cell.slot), mail: 0, ..cell.clone() });
        if let Some(hints) = self.core.effects.hints.get(local as usize) {
            into.hints.push((checkpoint, hints.clone()));
        }
        checkpoint
    }

    /// As [`Kernel::lone_steps`], but each step begins with a checkpoint and ends with a sequel. No hint may be in
    /// force.
    pub fn saved_steps(&mut self, letters: &[Letter], into: &mut Checkpoints, sequels: &mut Vec<Sequel>) -> usize {
        let step = |at: usize| (letters[at].target, letters[at].event.time);
        let done = self.dispatch_lone(letters.len(), step, |group, me, core, left| {
            let (cells, states) = into.parts(me as usize, group);
            group.saved_steps(me, core, letters, Journal { cells, states, sequels }, left);
        });
        // A step that panicked has none yet.
        if sequels.len() < done {
            sequels.push(Sequel::take(&self.core.cells[step(letters.len() - done).0 as usize], &mut self.core.effects));
        }
        done
    }

    pub fn restore(&mut self, local: u32, from: &Checkpoints, checkpoint: u32) {
        let number = self.core.group_of(local) as usize;
        let (cell, saved) = (&mut self.core.cells[local as usize], &from.cells[checkpoint as usize]);
        if let (Some(group), Some(copy)) = (&mut self.groups[number], &from.groups[number]) {
            group.restore(cell.slot, &**copy, saved.slot);
        }
        *cell = Cell { slot: cell.slot, ..saved.clone() };
        if let Some(hints) = self.core.effects.hints.get_mut(local as usize) {
            let found = from.hints.binary_search_by_key(&checkpoint, |saved| saved.0);
            *hints = found.map_or_else(|_| Hints::default(), |at| from.hints[at].1.clone());
        }
    }
}
