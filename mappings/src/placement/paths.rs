//! Placement spelled out by the user: by path, or by Concepcion's string of bits.

use std::collections::HashMap;

use devs_core::structure::{Part, Structure};
use devs_core::suggest;

use super::Hosts;
use crate::origin::Origin;

/// How many processors a string of bits asks for. The top coordinator always has one.
pub(crate) fn count_processors(bits: &str) -> usize {
    1 + bits.chars().skip(1).filter(|bit| *bit == '1').count()
}

pub(crate) fn from_bits(structure: &Structure, (bits, origin): &(String, Origin)) -> Result<Hosts, String> {
    let (levels, count) = (structure.levels.len(), structure.components.len());
    if bits.len() != levels + count || bits.chars().any(|bit| !matches!(bit, '0' | '1')) {
        let wanted = format!(
            "{} bits, each 0 or 1: {levels} for its coordinators, then {count} for its simulators",
            levels + count
        );
        return Err(origin.explain(format!("the assignment `{bits}` does not fit this model, which takes {wanted}")));
    }
    let labels = structure
        .levels
        .iter()
        .map(|level| level.name)
        .chain(structure.components.iter().map(|component| Some(component.name)));
    let (mut hosts, mut used) = (Vec::new(), 0);
    for (label, bit) in labels.zip(bits.chars()) {
        used += u32::from(bit == '1' && label.is_some());
        hosts.push(label.filter(|_| bit == '0').map_or(used, |label| hosts[label.parent as usize]));
    }
    Ok(Hosts { components: hosts.split_off(levels), coordinators: hosts })
}

/// Applies assignments by path. A coupled model's assignment covers all its contents, unless a longer path says
/// otherwise. The assignment of a row's member overrides that of the row.
pub(crate) fn assign(
    structure: &Structure,
    assigned: &[(String, usize, Origin)],
    processors: usize,
    hosts: &mut Hosts,
) -> Result<(), String> {
    if assigned.is_empty() {
        return Ok(());
    }
    let mut wanted: HashMap<&str, (u32, bool)> =
        assigned.iter().map(|(path, host, _)| (&**path, (*host as u32, false))).collect();
    let (mut inherited, mut paths) = (Vec::<Option<u32>>::new(), Vec::new());
    let levels = (0..structure.levels.len() as u32).map(Part::Coupled);
    for part in levels.chain((0..structure.components.len() as u32).map(Part::Atomic)) {
        let (path, label) = (structure.part_path(part), structure.label(part));
        let row = path.rfind('[').filter(|_| path.ends_with(']')).map(|open| format!("{}[*]", &path[..open]));
        let mut host = label.and_then(|label| inherited[label.parent as usize]);
        for name in row.iter().chain([&path]) {
            if let Some(entry) = wanted.get_mut(&**name) {
                (host, entry.1) = (Some(entry.0), true);
            }
        }
        let place = match part {
            Part::Coupled(level) => {
                inherited.push(host);
                &mut hosts.coordinators[level as usize]
            }
            Part::Atomic(component) => &mut hosts.components[component as usize],
        };
        *place = host.unwrap_or(*place);
        paths.push(path);
    }
    for (path, host, origin) in assigned {
        if !wanted[&**path].1 {
            return Err(origin
                .explain(format!("the model has nothing at the path `{path}`{}", suggest::hint(path, &paths[1..]))));
        } else if *host >= processors {
            return Err(origin.explain(format!(
                "`{path}` is assigned to processor {host}, but they are numbered 0 to {}",
                processors - 1
            )));
        }
    }
    Ok(())
}
