//! A model's wiring: its hierarchy, its numbered components, and its flattened routes. It holds no state.

mod coupling;
mod flatten;
mod graph;
pub mod routes;

use std::fmt::Write;
use std::ops::Range;
use std::sync::Arc;

pub use coupling::{End, FAN, Fan, NO_INDEX, OWN};
pub(crate) use flatten::flatten;
pub use graph::{CouplingGraph, Vertex};
use routes::{Routes, Target};

use crate::base::random::PathHash;
use crate::base::shape::Shape;
use crate::base::{Fault, RunError, Time};

/// A child's name and place.
#[derive(Clone, Copy, Debug)]
pub struct Label {
    /// The level that the child belongs to.
    pub parent: u32,
    pub position: u32,
    pub(crate) name: u32,
    pub(crate) index: u32,
}

/// An atomic component.
pub struct Component {
    pub name: Label,
    pub shape: u32,
    /// The place of its initial state in its group or, if the states are deferred, its serial number.
    pub(crate) slot: u32,
}

/// A child of a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Atomic(u32),
    Coupled(u32),
}

/// A coupled model. Levels are numbered depth-first, the top one 0.
pub struct Level {
    /// The level's name, which the top lacks.
    pub name: Option<Label>,
    pub shape: Shape,
    /// The children, in numbering order.
    pub children: Vec<Part>,
    /// The couplings, sorted by source and otherwise as written.
    pub couplings: Arc<Vec<(End, End)>>,
    pub fans: Vec<Fan>,
    /// The components inside the level, at any depth.
    pub components: Range<u32>,
    /// The hash of the level's path and of the dot that follows it.
    pub(crate) hash: PathHash,
}

impl Level {
    /// The couplings that start at `from`, as written.
    pub fn couplings_from(&self, from: End) -> &[(End, End)] {
        let rest = &self.couplings[self.couplings.partition_point(|coupling| coupling.0 < from)..];
        &rest[..rest.partition_point(|coupling| coupling.0 == from)]
    }

    /// The input port that `address` picks from fan number `fan`.
    pub fn pick(&self, fan: u32, address: u32) -> Option<End> {
        let fan = &self.fans[fan as usize];
        fan.binary_search_by_key(&address, |member| member.0).ok().map(|at| fan[at].1)
    }
}

/// The hierarchy and the wiring, which all runs of a model share.
#[derive(Default)]
pub struct Structure {
    pub components: Vec<Component>,
    pub levels: Vec<Level>,
    pub shapes: Vec<Shape>,
    pub routes: Arc<Routes>,
    /// By shape, the number of the group that keeps the states of the components with that shape.
    pub(crate) shape_groups: Vec<u32>,
    pub(crate) names: Vec<Arc<str>>,
}

impl Structure {
    pub fn top(&self) -> &Shape {
        &self.levels[0].shape
    }

    /// What all the outputs of a component are coupled to. An addressed coupling is given as its table.
    #[inline]
    pub fn targets_of(&self, sender: u32) -> impl Iterator<Item = &Target> {
        self.routes.outputs(sender).flatten()
    }

    pub fn shape(&self, component: u32) -> &Shape {
        &self.shapes[self.components[component as usize].shape as usize]
    }

    pub(crate) fn group(&self, component: u32) -> usize {
        self.shape_groups[self.components[component as usize].shape as usize] as usize
    }

    pub fn part_shape(&self, part: Part) -> &Shape {
        match part {
            Part::Atomic(component) => self.shape(component),
            Part::Coupled(level) => &self.levels[level as usize].shape,
        }
    }

    /// The name and place of `part`, which the top lacks.
    pub fn label(&self, part: Part) -> Option<Label> {
        match part {
            Part::Atomic(component) => Some(self.components[component as usize].name),
            Part::Coupled(level) => self.levels[level as usize].name,
        }
    }

    /// A name without its last index, and that index.
    pub fn stem(&self, label: Label) -> (&str, Option<u32>) {
        (&self.names[label.name as usize], (label.index != NO_INDEX).then_some(label.index))
    }

    /// The last part of a path.
    pub fn leaf_name(&self, label: Label) -> String {
        match self.stem(label) {
            (stem, Some(index)) => format!("{stem}[{index}]"),
            (stem, None) => stem.to_string(),
        }
    }

    /// The child names from the top down, joined by dots. The top's own path is empty.
    pub fn part_path(&self, part: Part) -> String {
        let labels = std::iter::successors(self.label(part), |label| self.levels[label.parent as usize].name);
        let mut path = String::new();
        for (depth, label) in labels.collect::<Vec<_>>().into_iter().rev().enumerate() {
            let _ = write!(path, "{}{}", if depth > 0 { "." } else { "" }, self.leaf_name(label));
        }
        path
    }

    pub fn path(&self, component: u32) -> String {
        self.part_path(Part::Atomic(component))
    }

    pub fn path_hash(&self, label: Label) -> PathHash {
        let (stem, index) = self.stem(label);
        let hash = self.levels[label.parent as usize].hash.then(stem.as_bytes());
        let Some(mut index) = index else { return hash };
        let (mut digits, mut first) = ([b'0'; 10], 10);
        while first == 10 || index > 0 {
            first -= 1;
            digits[first] += (index % 10) as u8;
            index /= 10;
        }
        hash.then(b"[").then(&digits[first..]).then(b"]")
    }

    /// The fault of a value that arrives on a port that was promised to be quiet.
    pub fn false_hint(&self, component: u32, port: u32) -> Fault {
        let name = self.shape(component).inputs.name(port);
        let message = format!("false hint: a value arrived on port `{name}` while it was ignored or deactivated");
        Fault { component, rank: port, message }
    }

    pub fn error(&self, time: Time, fault: &Fault) -> RunError {
        RunError::Model { component: self.path(fault.component), time, message: fault.message.clone() }
    }
}
