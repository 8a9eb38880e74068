//! The coordinators' interface tables, and what can be known from them ahead of the run.
//!
//! EXT_IF maps a model's inputs to its children's. INT_IF maps a child's outputs to children's inputs, and OUT_IF
//! to the model's own outputs. The last two share their rows, since the order written decides that of outputs.

use std::sync::Arc;

use devs_core::structure::{End, FAN, OWN};
use devs_core::structure::{Level, Part, Structure};

use super::message::{Process, ROOT};

pub(super) struct Tables {
    pub structure: Arc<Structure>,
    /// For each level, where each child's rows of INT_IF and OUT_IF begin, and then where EXT_IF does.
    rows: Vec<Vec<u32>>,
    /// For each level, whether an input may lead to an output with no atomic model between.
    feeds_through: Vec<bool>,
    /// For each process, whether its output may come back to it in the same step.
    echoes: Vec<bool>,
}

/// A place in a walk through the tables: a level, and the couplings still to follow there.
pub(super) type Walk<'a> = Vec<(u32, &'a [(End, End)])>;

impl Tables {
    pub fn new(structure: Arc<Structure>) -> Tables {
        let levels = &structure.levels;
        let rows = |level: &Level| {
            let start = |child| level.couplings.partition_point(|coupling| coupling.0.child < child) as u32;
            (0..=level.children.len() as u32).map(start).collect()
        };
        let mut tables = Tables {
            rows: levels.iter().map(rows).collect(),
            feeds_through: vec![false; levels.len()],
            echoes: vec![false; levels.len() + structure.components.len()],
            structure: structure.clone(),
        };
        for (number, level) in levels.iter().enumerate().rev() {
            let onward = tables.onward(level);
            let feeds = tables.ext_if(number as u32).iter().any(|(_, to)| to.child == OWN || onward(*to));
            drop(onward);
            tables.feeds_through[number] = feeds;
        }
        for (number, level) in levels.iter().enumerate() {
            let onward = tables.onward(level);
            let returns = |(from, to): &&(End, End)| match to.child {
                OWN => tables.echoes[number],
                child => child == FAN || child == from.child || onward(*to),
            };
            let echoing = level.couplings.iter().filter(|coupling| coupling.0.child != OWN).filter(returns);
            let echoing: Vec<Process> = echoing.map(|(from, _)| tables.child(number as u32, from.child)).collect();
            drop(onward);
            echoing.into_iter().for_each(|process| tables.echoes[process as usize] = true);
        }
        tables
    }

    /// Whether a value that reaches an end in `level` may come out of that child again.
    fn onward<'a>(&'a self, level: &'a Level) -> impl Fn(End) -> bool + 'a {
        let through = |end: End| matches!(level.children[end.child as usize], Part::Coupled(inner) if self.feeds_through[inner as usize]);
        let fans: Vec<bool> = level.fans.iter().map(|fan| fan.iter().any(|member| through(member.1))).collect();
        move |end| if end.child == FAN { fans[end.port as usize] } else { through(end) }
    }

    pub fn level_count(&self) -> u32 {
        self.rows.len() as u32
    }

    pub fn part(&self, process: Process) -> Part {
        process.checked_sub(self.level_count()).map_or(Part::Coupled(process), Part::Atomic)
    }

    #[inline]
    pub fn child(&self, level: u32, position: u32) -> Process {
        match self.structure.levels[level as usize].children[position as usize] {
            Part::Coupled(inner) => inner,
            Part::Atomic(component) => self.level_count() + component,
        }
    }

    /// A process's coordinator, and its position there.
    #[inline]
    pub fn parent(&self, process: Process) -> (Process, u32) {
        self.structure.label(self.part(process)).map_or((ROOT, 0), |label| (label.parent, label.position))
    }

    pub fn echoes(&self, process: Process) -> bool {
        self.echoes[process as usize]
    }

    fn ext_if(&self, level: u32) -> &[(End, End)] {
        let rows = &self.rows[level as usize];
        &self.structure.levels[level as usize].couplings[rows[rows.len() - 1] as usize..]
    }

    #[inline(always)]
    fn int_and_out_if(&self, level: u32, child: u32) -> &[(End, End)] {
        let rows = &self.rows[level as usize][child as usize..];
        &self.structure.levels[level as usize].couplings[rows[0] as usize..rows[1] as usize]
    }

    #[inline(always)]
    fn look_up(&self, level: u32, from: End) -> &[(End, End)] {
        let table = if from.child == OWN { self.ext_if(level) } else { self.int_and_out_if(level, from.child) };
        let table = &table[table.partition_point(|coupling| coupling.0.port < from.port)..];
        &table[..table.partition_point(|coupling| coupling.0.port == from.port)]
    }

    /// Visits every child input and own output of `home` that a value at `from` reaches, depth-first as written.
    /// A child that passes its input straight to its output is looked through, so the value needs no round trip.
    #[inline(always)]
    pub fn route<'a>(&'a self, home: u32, from: End, address: u32, walk: &mut Walk<'a>, mut visit: impl FnMut(End)) {
        let mut place = Some((home, self.look_up(home, from)));
        while let Some((number, couplings)) = place {
            let Some((&(_, to), rest)) = couplings.split_first() else {
                place = walk.pop();
                continue;
            };
            place = Some((number, rest));
            let level = &self.structure.levels[number as usize];
            let Some(to) = (if to.child == FAN { level.pick(to.port, address) } else { Some(to) }) else { continue };
            if number == home {
                visit(to);
            }
            let (next, from) = match (level.children.get(to.child as usize), level.name) {
                (Some(&Part::Coupled(inner)), _) if self.feeds_through[inner as usize] => (inner, OWN),
                (None, Some(label)) if number != home => (label.parent, label.position),
                _ => continue,
            };
            walk.push((number, rest));
            place = Some((next, self.look_up(next, End { child: from, port: to.port })));
        }
    }
}
