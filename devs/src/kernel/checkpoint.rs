//! Copies of components, for protocols that take work back.

use super::group::Group;
use super::hints::Hints;
use super::{Cell, Kernel};

/// A store of saved components. Clearing it keeps its memory, so saving soon allocates nothing.
#[derive(Default)]
pub struct Checkpoints {
    /// Each saved cell's `slot` is its place in `groups` here.
    cells: Vec<Cell>,
    groups: Vec<Option<Box<dyn Group>>>,
    hints: Vec<(u32, Hints)>,
}

impl Checkpoints {
    pub fn clear(&mut self) {
        self.cells.clear();
        self.hints.clear();
        self.groups.iter_mut().flatten().for_each(|group| group.reset());
    }
}

impl Kernel {
    /// Saves a component between steps, and returns the number of the checkpoint.
    #[inline]
    pub fn save(&self, local: u32, into: &mut Checkpoints) -> u32 {
        let cell = &self.core.cells[local as usize];
        let number = self.core.effects.structure.shape_groups[cell.shape as usize] as usize;
        if into.groups.len() <= number {
            into.groups.resize_with(number + 1, || None);
        }
        let group = self.group(number);
        let slot = into.groups[number].get_or_insert_with(|| group.fresh()).append(group, cell.slot);
        let checkpoint = into.cells.len() as u32;
        into.cells.push(Cell { slot, mail: 0, ..cell.clone() });
        if let Some(hints) = self.core.effects.hints.get(local as usize) {
            into.hints.push((checkpoint, hints.clone()));
        }
        checkpoint
    }

    pub fn restore(&mut self, local: u32, from: &Checkpoints, checkpoint: u32) {
        let (cell, saved) = (&mut self.core.cells[local as usize], &from.cells[checkpoint as usize]);
        let number = self.core.effects.structure.shape_groups[cell.shape as usize] as usize;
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
