//! Moves components from one kernel to another, between steps.

use std::ops::Range;

use super::class::Class;
use super::{Cell, Group, Hints, Kernel};
use crate::Time;
use crate::statistics::Summary;

/// Consecutive components on their way.
pub struct Consignment {
    /// Their slots and classes are those of the two lists below.
    cells: Vec<Cell>,
    groups: Vec<Option<Box<dyn Group>>>,
    classes: Vec<Class>,
    hints: Vec<Hints>,
    summaries: Vec<(u32, Summary)>,
}

impl Consignment {
    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }
}

impl Kernel {
    fn place_of(&self, id: u32) -> usize {
        self.core.cells.partition_point(|cell| cell.id < id)
    }

    /// Takes out the components with these numbers in the model. Later ones get new local numbers.
    pub fn give(&mut self, ids: Range<u32>) -> Consignment {
        let locals = self.place_of(ids.start)..self.place_of(ids.end);
        let mut cells: Vec<Cell> = self.core.cells.drain(locals.clone()).collect();
        let mut groups: Vec<Option<Box<dyn Group>>> = self.groups.iter().map(|_| None).collect();
        let mut classes = Vec::new();
        self.vacant.resize_with(self.groups.len(), Vec::new);
        for alike in cells.chunk_by_mut(|a, b| a.class == b.class) {
            let class = self.core.classes[alike[0].class as usize];
            let number = class.group as usize;
            let copies = groups[number].get_or_insert_with(|| self.group(number).fresh(alike.len()));
            self.vacant[number].extend(alike.iter().map(|cell| cell.slot));
            for cell in alike {
                (cell.slot, cell.class) = (copies.append(self.group(number), cell.slot), classes.len() as u32);
            }
            classes.push(class);
        }
        let effects = &mut self.core.effects;
        let hints = if effects.hints.is_empty() { Vec::new() } else { effects.hints.drain(locals).collect() };
        effects.component_count = self.core.cells.len();
        let summaries = effects.statistics.splice(ids, Vec::new(), &self.core.cells);
        Consignment { cells, groups, classes, hints, summaries }
    }

    /// Takes in components, between whose numbers it has none.
    pub fn admit(&mut self, Consignment { mut cells, groups, classes, mut hints, summaries }: Consignment) {
        let Some(first) = cells.first().map(|cell| cell.id) else { return };
        self.vacant.resize_with(self.groups.len(), Vec::new);
        for alike in cells.chunk_by_mut(|a, b| a.class == b.class) {
            let class = classes[alike[0].class as usize];
            let (number, class) = (class.group as usize, self.class_numbers.number(class, &mut self.core.classes));
            let copies = groups[number].as_deref().expect("a consignment has the group of each of its components");
            let group = self.groups[number].get_or_insert_with(|| copies.fresh(0));
            for cell in alike {
                let slot = self.vacant[number].pop().inspect(|&slot| group.restore(slot, copies, cell.slot));
                (cell.slot, cell.class) = (slot.unwrap_or_else(|| group.append(copies, cell.slot)), class);
            }
        }
        let (at, effects) = (self.place_of(first), &mut self.core.effects);
        if !hints.is_empty() || !effects.hints.is_empty() {
            hints.resize_with(cells.len(), Hints::default);
            effects.hints.resize_with(effects.component_count, Hints::default);
            effects.hints.splice(at..at, hints);
            effects.vet_from = Time::ZERO;
        }
        self.core.cells.splice(at..at, cells);
        effects.component_count = self.core.cells.len();
        effects.statistics.splice(first..first, summaries, &self.core.cells);
    }
}
