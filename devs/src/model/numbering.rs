//! Takes a tree of coupled models apart, depth first, into numbered levels and components.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::coupled::{COUPLED, Coupled, Member};
use super::finalise::{Finalised, Finaliser};
use super::initial::{InitialStates, Maker};
use crate::base::Limits;
use crate::base::random::PathHash;
use crate::base::settings::past_limit;
use crate::base::shape::{MAX_PORTS, Shape};
use crate::structure::{Component, Label, Level, Part, Structure};

/// A level whose children are still being numbered.
struct Open {
    level: usize,
    source: Coupled,
    members: Arc<Vec<Member>>,
    first_name: u32,
    /// The structure's shape for each of the source's kinds.
    shapes: Vec<u32>,
    /// The model's groups that were taken whole from the source, so that their slots stand.
    moved: Range<u32>,
}

#[derive(Default)]
struct Numbering {
    structure: Structure,
    states: InitialStates,
    finaliser: Finaliser,
    group_numbers: FxHashMap<(std::any::TypeId, usize), u32>,
    shape_numbers: FxHashMap<(Arc<Shape>, u32), u32>,
}

pub(super) fn number(
    top: Coupled,
    limits: &Limits,
    maker: Option<Maker>,
) -> Result<(Structure, InitialStates), String> {
    let mut numbering = Numbering::default();
    numbering.states.maker = maker;
    let mut stack = vec![numbering.open(top, None)?];
    while let Some(open) = stack.last_mut() {
        let Numbering { structure, states, .. } = &mut numbering;
        let Some(&member @ Member { name, index, kind, slot }) =
            open.members.get(structure.levels[open.level].children.len())
        else {
            structure.levels[open.level].components.end = structure.components.len() as u32;
            stack.pop();
            continue;
        };
        let (level_count, component_count) = (structure.levels.len() as u32, structure.components.len() as u32);
        if u64::from(level_count + component_count) > limits.components.min(1 << 30) {
            return Err(format!("too many components; {}", past_limit("components", limits.components)));
        }
        let children = &mut structure.levels[open.level].children;
        let position = children.len() as u32;
        let label = Label { parent: open.level as u32, position, name: open.first_name + name, index };
        if kind != COUPLED {
            children.push(Part::Atomic(component_count));
            let shape = open.shapes[kind as usize];
            let group = structure.shape_groups[shape as usize];
            let in_place = states.maker.is_some() || open.moved.contains(&group);
            let slot =
                if in_place { slot } else { states.groups[group as usize].append(open.source.state(member).0, slot) };
            structure.components.push(Component { name: label, shape, slot });
        } else if let Some(inner) = open.source.inner[slot as usize].take() {
            children.push(Part::Coupled(level_count));
            if stack.len() as u64 >= limits.depth {
                return Err(format!("coupled models nest too deep; {}", past_limit("depth", limits.depth)));
            }
            stack.push(numbering.open(inner, Some(label))?);
        }
    }
    Ok((numbering.structure, numbering.states))
}

impl Numbering {
    fn open(&mut self, mut source: Coupled, name: Option<Label>) -> Result<Open, String> {
        if source.shape.inputs.0.len().max(source.shape.outputs.0.len()) > MAX_PORTS as usize {
            source.mistake.get_or_insert(format!("a model can have at most {MAX_PORTS} inputs, and as many outputs"));
        }
        self.finaliser.finalise(&mut source);
        let (Some(Finalised { members, couplings }), None) = (source.finalised.take(), &source.mistake) else {
            return Err(format!("in {}: {}", source.shape.definition, source.mistake.take().unwrap_or_default()));
        };
        let (structure, groups) = (&mut self.structure, &mut self.states.groups);
        let first_group = groups.len() as u32;
        let shapes = source.kinds.iter().map(|(shape, states)| {
            let states = &mut source.groups[*states as usize];
            let group = *self.group_numbers.entry(states.key()).or_insert_with(|| {
                let empty = states.fresh(0);
                groups.push(std::mem::replace(states, empty));
                groups.len() as u32 - 1
            });
            *self.shape_numbers.entry((shape.clone(), group)).or_insert_with(|| {
                structure.shapes.push(Shape::clone(shape));
                structure.shape_groups.push(group);
                structure.shapes.len() as u32 - 1
            })
        });
        let shapes = shapes.collect();
        let moved = first_group..groups.len() as u32;
        structure.components.reserve(members.len());
        let first = structure.components.len() as u32;
        structure.levels.push(Level {
            name,
            shape: std::mem::take(&mut source.shape),
            children: Vec::with_capacity(members.len()),
            couplings,
            fans: std::mem::take(&mut source.fans),
            components: first..first,
            hash: name.map_or_else(PathHash::default, |label| structure.path_hash(label).then(b".")),
        });
        let first_name = structure.names.len() as u32;
        structure.names.append(&mut source.names);
        Ok(Open { level: structure.levels.len() - 1, source, members, first_name, shapes, moved })
    }
}
