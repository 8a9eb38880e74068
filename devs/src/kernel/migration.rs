//! Moves components from one kernel to another, between steps.

use std::ops::Range;

use super::{Class, ControlBlock, Groups, Hints, Kernel};
use crate::base::Time;
use crate::base::statistics::Summary;

/// Consecutive components on their way to another kernel.
pub struct Migration {
    /// The control blocks, whose slots and classes are places in the two lists below.
    blocks: Vec<ControlBlock>,
    groups: Groups,
    classes: Vec<Class>,
    hints: Vec<Hints>,
    summaries: Vec<(u32, Summary)>,
}

impl Migration {
    pub fn component_count(&self) -> usize {
        self.blocks.len()
    }

    /// The number and the time of each component that has an internal event to come.
    pub fn internal_events(&self) -> impl Iterator<Item = (u32, Time)> {
        self.blocks.iter().map(|block| (block.id, block.t_next)).filter(|event| event.1 != Time::INF)
    }
}

impl Kernel {
    fn place_of(&self, id: u32) -> usize {
        self.core.blocks.partition_point(|block| block.id < id)
    }

    /// Takes out the components with these numbers in the model. Later components get new local numbers.
    pub fn give(&mut self, ids: Range<u32>) -> Migration {
        let locals = self.place_of(ids.start)..self.place_of(ids.end);
        let mut blocks: Vec<ControlBlock> = self.core.blocks.drain(locals.clone()).collect();
        let (mut groups, mut classes) = (Groups::default(), Vec::new());
        for alike in blocks.chunk_by_mut(|a, b| a.class == b.class) {
            let class = self.core.classes[alike[0].class as usize];
            let states = self.groups.get(class.group);
            let copies = groups.get_or_make(class.group, states, alike.len());
            self.vacant[class.group as usize].extend(alike.iter().map(|block| block.slot));
            for block in alike {
                (block.slot, block.class) = (copies.append(states, block.slot), classes.len() as u32);
            }
            classes.push(class);
        }
        let effects = &mut self.core.effects;
        let hints = if effects.hints.is_empty() { Vec::new() } else { effects.hints.drain(locals).collect() };
        effects.component_count = self.core.blocks.len();
        let summaries = effects.statistics.splice(ids, Vec::new(), &self.core.blocks);
        Migration { blocks, groups, classes, hints, summaries }
    }

    /// Takes components in. The kernel must have no component whose number lies between theirs.
    pub fn admit(&mut self, Migration { mut blocks, groups, classes, mut hints, summaries }: Migration) {
        let Some(first) = blocks.first().map(|block| block.id) else { return };
        for alike in blocks.chunk_by_mut(|a, b| a.class == b.class) {
            let class = classes[alike[0].class as usize];
            let (number, class) = (class.group, self.class_numbers.number(class, &mut self.core.classes));
            let (copies, vacant) = (groups.get(number), &mut self.vacant[number as usize]);
            let group = self.groups.get_or_make(number, copies, 0);
            for block in alike {
                let slot = vacant.pop().inspect(|&slot| group.restore(slot, copies, block.slot));
                (block.slot, block.class) = (slot.unwrap_or_else(|| group.append(copies, block.slot)), class);
            }
        }
        let (at, effects) = (self.place_of(first), &mut self.core.effects);
        if !hints.is_empty() || !effects.hints.is_empty() {
            hints.resize_with(blocks.len(), Hints::default);
            effects.hints.resize_with(effects.component_count, Hints::default);
            effects.hints.splice(at..at, hints);
            effects.check_from = Time::ZERO;
        }
        self.core.blocks.splice(at..at, blocks);
        effects.component_count = self.core.blocks.len();
        effects.statistics.splice(first..first, summaries, &self.core.blocks);
    }
}
