//! Which components and ports a trace is limited to, found from the paths that a user names.

use rustc_hash::FxHashSet;

use crate::base::shape::{Ports, Shape};
use crate::base::suggest;
use crate::structure::{Part, Structure};

/// The inputs or the outputs of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Input,
    Output,
}

impl Side {
    pub fn of(self, shape: &Shape) -> &Ports {
        match self {
            Side::Input => &shape.inputs,
            Side::Output => &shape.outputs,
        }
    }
}

/// A port of an atomic or coupled model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Pin {
    pub part: Part,
    pub side: Side,
    pub port: u32,
}

/// The ports of `part`, with their names. An input that shares its name with an output is `name:in`.
pub(super) fn pins(structure: &Structure, part: Part) -> impl Iterator<Item = (Pin, String)> {
    let shape = structure.part_shape(part);
    let outputs: FxHashSet<_> = shape.outputs.iter().map(|(_, info)| (&*info.name, info.index)).collect();
    let inputs = shape.inputs.iter().map(move |(port, info)| {
        let suffix = if outputs.contains(&(&*info.name, info.index)) { ":in" } else { "" };
        (Pin { part, side: Side::Input, port }, format!("{info}{suffix}"))
    });
    inputs
        .chain(shape.outputs.iter().map(move |(port, info)| (Pin { part, side: Side::Output, port }, info.to_string())))
}

/// The components and ports that have been named. With none, a trace is whole.
#[derive(Clone, Debug, Default)]
pub struct Watch {
    pub(super) parts: Vec<Part>,
    pub(super) pins: Vec<Pin>,
}

/// What follows `name` at the start of `path`. A member of a row also answers to `*` for any of its indices, and to
/// its name without the last of them: `cell[1][2]` to `cell[*][2]`, `cell[1]` and `cell`.
fn after<'a>(path: &'a str, name: &str) -> Option<&'a str> {
    let boundary = |rest: &&str| rest.is_empty() || rest.starts_with('.');
    path.strip_prefix(name).filter(boundary).or_else(|| {
        let (member, suffix) = name.strip_suffix(":in").map_or((name, ""), |member| (member, ":in"));
        let (row, indices) = member.strip_suffix(']')?.split_once('[')?;
        let mut rest = path.strip_prefix(row)?;
        for index in indices.split("][") {
            let Some((given, more)) = rest.strip_prefix('[').and_then(|rest| rest.split_once(']')) else { break };
            rest = (given == "*" || given == index).then_some(more)?;
        }
        rest.trim_start_matches("[*]").strip_prefix(suffix).filter(boundary)
    })
}

impl Watch {
    pub fn is_empty(&self) -> bool {
        self.parts.is_empty() && self.pins.is_empty()
    }

    /// Adds all that `path` names. Names from Rust may hold dots, so every way to read it is tried.
    pub fn add(&mut self, structure: &Structure, path: &str) -> Result<(), String> {
        let before = self.parts.len() + self.pins.len();
        let mut open = vec![(Part::Coupled(0), path)];
        let mut furthest = open[0];
        while let Some((part, rest)) = open.pop() {
            if rest.len() < furthest.1.len() {
                furthest = (part, rest);
            }
            self.pins.extend(pins(structure, part).filter(|(_, name)| after(rest, name) == Some("")).map(|pin| pin.0));
            for (child, name) in children(structure, part) {
                match after(rest, &name) {
                    Some("") => self.parts.push(child),
                    Some(rest) => open.push((child, &rest[1..])),
                    None => {}
                }
            }
        }
        if self.parts.len() + self.pins.len() > before {
            return Ok(());
        }
        let (part, rest) = furthest;
        let name = rest.split('.').next().unwrap_or(rest);
        let known = children(structure, part).map(|child| child.1).chain(pins(structure, part).map(|pin| pin.1));
        let owner = match part {
            Part::Coupled(0) => structure.top().definition.to_string(),
            _ => format!("`{}`", structure.part_path(part)),
        };
        Err(format!("cannot watch `{path}`: {owner} has no component or port `{name}`{}", suggest::hint(name, known)))
    }
}

/// The children of `part`, with their names.
pub(super) fn children(structure: &Structure, part: Part) -> impl Iterator<Item = (Part, String)> {
    let children = match part {
        Part::Coupled(level) => &structure.levels[level as usize].children[..],
        Part::Atomic(_) => &[],
    };
    children.iter().filter_map(|&child| Some((child, structure.leaf_name(structure.label(child)?))))
}
