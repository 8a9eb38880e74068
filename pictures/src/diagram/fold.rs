//! Folding: gathers the children or the ports of a coupled model into few enough groups to read.

use std::collections::HashMap;
use std::hash::Hash;
use std::ops::Range;

use devs_core::shape::Ports;
use devs_core::structure::{Part, Structure};

use super::{Node, NodeKind};
use crate::text::{count, grouped};

/// A row longer than this is folded even if there is room for it.
const LONGEST_ROW: usize = 8;
const MOST_CHILDREN: usize = 24;
const MOST_PORTS: usize = 8;

pub(super) fn components(structure: &Structure, part: Part) -> Range<u32> {
    match part {
        Part::Atomic(component) => component..component + 1,
        Part::Coupled(level) => structure.levels[level as usize].components.clone(),
    }
}

/// The items with equal keys, in order of first appearance.
fn gather<T: Copy, K: Hash + Eq>(items: &[T], key: impl Fn(T) -> K) -> Vec<Vec<T>> {
    let (mut numbers, mut groups) = (HashMap::new(), Vec::<Vec<T>>::new());
    for &item in items {
        let number = *numbers.entry(key(item)).or_insert(groups.len());
        groups.resize_with(groups.len().max(number + 1), Vec::new);
        groups[number].push(item);
    }
    groups
}

/// Groups rows, and takes the short ones apart again if that leaves at most `most` groups.
fn rows<T: Copy, K: Hash + Eq>(items: &[T], most: usize, key: impl Fn(T) -> K) -> Option<Vec<Vec<T>>> {
    let rows = gather(items, key);
    let apart = |row: &Vec<T>| row.len() <= LONGEST_ROW;
    if rows.iter().map(|row| if apart(row) { row.len() } else { 1 }).sum::<usize>() > most {
        return (rows.len() <= most).then_some(rows);
    }
    let split = |row: Vec<T>| if apart(&row) { row.into_iter().map(|item| vec![item]).collect() } else { vec![row] };
    Some(rows.into_iter().flat_map(split).collect())
}

/// The name of a row, without any of its indices.
fn row_name(stem: &str, index: Option<u32>) -> &str {
    stem.split('[').next().filter(|_| index.is_some()).unwrap_or(stem)
}

fn stem(structure: &Structure, part: Part) -> (&str, bool) {
    let (stem, index) = structure.label(part).map_or(("", None), |label| structure.stem(label));
    (row_name(stem, index), index.is_some())
}

/// The children of `level`: by row, or failing that by definition, with the rarest definitions together.
pub(super) fn children(structure: &Structure, level: u32) -> Vec<Vec<Part>> {
    let children = &structure.levels[level as usize].children;
    let definition = |part| (&*structure.part_shape(part).definition, matches!(part, Part::Atomic(_)));
    rows(children, MOST_CHILDREN, |part| (stem(structure, part), definition(part))).unwrap_or_else(|| {
        let mut groups = gather(children, definition);
        if groups.len() > MOST_CHILDREN {
            groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
            let rest = groups.split_off(MOST_CHILDREN - 1).concat();
            groups.push(rest);
        }
        groups
    })
}

/// The ports on one side, as named groups: by row, or failing that all together.
pub(super) fn ports(ports: &Ports, noun: &str) -> Vec<(String, Vec<u32>)> {
    let all: Vec<_> = ports.iter().collect();
    let Some(rows) = rows(&all, MOST_PORTS, |(_, port)| (row_name(&port.name, port.index), port.index.is_some()))
    else {
        return vec![(count(all.len() as u64, noun), all.iter().map(|port| port.0).collect())];
    };
    let named = rows.into_iter().map(|row| {
        let name = match row[..] {
            [(_, port)] => port.to_string(),
            _ => format!("{}[*] ×{}", row_name(&row[0].1.name, row[0].1.index), grouped(row.len() as u64)),
        };
        (name, row.iter().map(|port| port.0).collect())
    });
    named.collect()
}

/// The level that can stand for the whole group when it is opened: the first, if all have the same ports.
pub(super) fn representative(structure: &Structure, group: &[Part]) -> Option<u32> {
    let Part::Coupled(level) = group[0] else { return None };
    let alike =
        |&part| matches!(part, Part::Coupled(_)) && structure.part_shape(part) == structure.part_shape(group[0]);
    group[1..].iter().all(alike).then_some(level)
}

/// A closed box for `group`, with its name and its definition.
pub(super) fn node(structure: &Structure, group: &[Part]) -> Node {
    let definition = |part| &*structure.part_shape(part).definition;
    let name = |part| structure.label(part).map_or(definition(part).into(), |label| structure.leaf_name(label));
    let (first, size) = (group[0], grouped(group.len() as u64));
    let mut lines = if group.len() == 1 {
        vec![name(first), definition(first).into()]
    } else if group.iter().any(|&part| definition(part) != definition(first)) {
        vec![format!("{size} others"), format!("{}, {}, …", name(first), name(group[1]))]
    } else if group.iter().all(|&part| stem(structure, part) == stem(structure, first)) {
        vec![format!("{}[*]", stem(structure, first).0), format!("{size} × {}", definition(first))]
    } else {
        let more = if group.len() > 2 { ", …" } else { "" };
        vec![format!("{size} × {}", definition(first)), format!("{}, {}{more}", name(first), name(group[1]))]
    };
    lines.dedup();
    let kind =
        if group.iter().any(|part| matches!(part, Part::Coupled(_))) { NodeKind::Coupled } else { NodeKind::Atomic };
    Node { kind, lines, stacked: group.len() > 1, ..Node::default() }
}

/// The line that says what a closed group of coupled models hides.
pub(super) fn hidden(structure: &Structure, group: &[Part]) -> String {
    format!("{} inside", count(group.iter().map(|&part| components(structure, part).len() as u64).sum(), "component"))
}

/// The line that says which member of an opened group is drawn.
pub(super) fn shown(structure: &Structure, group: &[Part]) -> Option<String> {
    let label = structure.label(group[0]).filter(|_| group.len() > 1)?;
    Some(format!("showing {}", structure.leaf_name(label)))
}
