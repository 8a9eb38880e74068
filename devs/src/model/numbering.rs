//! Takes a tree of coupled models apart, depth first, into numbered levels and components.

use rustc_hash::FxHashMap;

use super::{Component, Label, Level, Part, Structure};
use crate::coupled::{Body, End, FAN, Member};
use crate::random::PathHash;
use crate::settings::past_limit;
use crate::shape::{MAX_PORTS, Shape};
use crate::{Coupled, Limits};

/// A level whose children are still being numbered.
struct Open {
    level: usize,
    source: Coupled,
    waiting: std::vec::IntoIter<Member>,
    first_name: u32,
    /// The structure's shape for each of the source's kinds.
    shapes: Vec<u32>,
}

#[derive(Default)]
struct Numbering {
    structure: Structure,
    group_numbers: FxHashMap<(std::any::TypeId, usize), u32>,
    shape_numbers: FxHashMap<(std::sync::Arc<Shape>, u32), u32>,
}

pub(super) fn number(top: Coupled, limits: &Limits) -> Result<Structure, String> {
    let mut numbering = Numbering::default();
    let mut stack = vec![numbering.open(top, None)?];
    while let Some(open) = stack.last_mut() {
        let structure = &mut numbering.structure;
        let Some(Member { name, index, body }) = open.waiting.next() else {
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
        match body {
            Body::Atomic { kind, slot } => {
                children.push(Part::Atomic(component_count));
                let (shape, states) = (open.shapes[kind as usize], open.source.kinds[kind as usize].1);
                let group = &mut structure.groups[structure.shape_groups[shape as usize] as usize];
                let slot = group.append(&*open.source.groups[states as usize], slot);
                structure.components.push(Component { name: label, shape, slot });
            }
            Body::Coupled(inner) => {
                children.push(Part::Coupled(level_count));
                if stack.len() as u64 >= limits.depth {
                    return Err(format!("coupled models nest too deep; {}", past_limit("depth", limits.depth)));
                }
                stack.push(numbering.open(*inner, Some(label))?);
            }
        }
    }
    Ok(numbering.structure)
}

impl Numbering {
    fn open(&mut self, mut source: Coupled, name: Option<Label>) -> Result<Open, String> {
        if source.shape.inputs.0.len().max(source.shape.outputs.0.len()) > MAX_PORTS as usize {
            source.mistake.get_or_insert(format!("a model can have at most {MAX_PORTS} inputs, and as many outputs"));
        }
        let members = match source.mistake.take().map_or_else(|| apply_select(&mut source), Err) {
            Ok(members) => members,
            Err(mistake) => return Err(format!("in {}: {mistake}", source.shape.definition)),
        };
        let structure = &mut self.structure;
        let shapes = source.kinds.iter().map(|(shape, states)| {
            let states = &source.groups[*states as usize];
            let group = *self.group_numbers.entry(states.key()).or_insert_with(|| {
                structure.groups.push(states.fresh(0));
                structure.groups.len() as u32 - 1
            });
            *self.shape_numbers.entry((shape.clone(), group)).or_insert_with(|| {
                structure.shapes.push(Shape::clone(shape));
                structure.shape_groups.push(group);
                structure.shapes.len() as u32 - 1
            })
        });
        let shapes = shapes.collect();
        let mut couplings = std::mem::take(&mut source.couplings);
        couplings.sort_by_key(|coupling| coupling.0);
        couplings.shrink_to_fit();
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
        Ok(Open { level: structure.levels.len() - 1, source, waiting: members.into_iter(), first_name, shapes })
    }
}

/// Takes the children out in numbering order, and renumbers the couplings to match.
fn apply_select(source: &mut Coupled) -> Result<Vec<Member>, String> {
    if source.selected.is_empty() {
        return Ok(std::mem::take(&mut source.members));
    }
    let mut places = vec![u32::MAX; source.members.len()];
    for (place, &position) in (0..).zip(&source.selected) {
        if std::mem::replace(&mut places[position as usize], place) != u32::MAX {
            return Err(format!("`{}` is selected twice", source.child_name(position)));
        }
    }
    let unselected = places.iter_mut().filter(|place| **place == u32::MAX);
    unselected.zip(source.selected.len() as u32..).for_each(|(place, next)| *place = next);
    let ends = source.couplings.iter_mut().flat_map(|(from, to)| [from, to]);
    let ends = ends.chain(source.fans.iter_mut().flatten().map(|member| &mut member.1));
    ends.filter(|end| end.child < FAN).for_each(|End { child, .. }| *child = places[*child as usize]);
    let mut members: Vec<_> = places.into_iter().zip(std::mem::take(&mut source.members)).collect();
    members.sort_unstable_by_key(|member| member.0);
    Ok(members.into_iter().map(|member| member.1).collect())
}
