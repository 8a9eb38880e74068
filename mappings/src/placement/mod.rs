//! Placement: a processor for every component, and for every coordinator in case the tree is run.

pub(crate) mod balanced;
mod bisection;
mod hierarchy;
mod min_cut;
mod paths;
mod weights;

use devs_architectures::{Machine, Topology};
use devs_coordinators::Job;
use devs_core::model::Structure;
use devs_core::random::{PathHash, Stream};
pub(crate) use paths::{assign, count_processors, from_bits};
use weights::Weights;

use crate::{Mapping, Placement};

/// Processors, by level and by component.
#[derive(Clone, Debug, Default)]
pub(crate) struct Hosts {
    pub coordinators: Vec<u32>,
    pub components: Vec<u32>,
}

impl Hosts {
    /// Each coordinator goes with its first component.
    fn following(structure: &Structure, components: Vec<u32>) -> Hosts {
        let first =
            |level: &devs_core::model::Level| components.get(level.components.start as usize).copied().unwrap_or(0);
        Hosts { coordinators: structure.levels.iter().map(first).collect(), components }
    }
}

/// A processor for each of `count` things, by one of the placements that look at nothing else.
pub(crate) fn deal(placement: Placement, count: usize, processors: usize, seed: u64) -> Vec<u32> {
    let mut hosts: Vec<u32> = match placement {
        Placement::RoundRobin | Placement::Random => (0..count).map(|k| (k % processors) as u32).collect(),
        _ => (0..processors as u64).fold(Vec::with_capacity(count), |mut hosts, host| {
            hosts.resize(((host + 1) * count as u64).div_ceil(processors as u64) as usize, host as u32);
            hosts
        }),
    };
    if placement == Placement::Random {
        let mut stream = Stream::new(seed, PathHash::default());
        (1..count).rev().for_each(|last| hosts.swap(last, stream.random().below(last + 1)));
    }
    hosts
}

/// How many flattened couplings join components on different processors, and how many there are. Addressed
/// couplings are left out.
pub fn cut_couplings(structure: &Structure, hosts: &[u32]) -> (usize, usize) {
    let (mut cut, mut all) = (0, 0);
    for (sender, host) in (0..).zip(hosts) {
        let others = structure.targets_of(sender).filter_map(|to| hosts.get(to.component as usize));
        others.for_each(|other| (cut, all) = (cut + usize::from(other != host), all + 1));
    }
    (cut, all)
}

/// What `--placement auto` stands for, and why.
pub(crate) fn choose(structure: &Structure, mapping: &Mapping, processors: usize, tree: bool) -> (Placement, String) {
    if (tree || matches!(mapping.machine, Machine::Hm2a(_))) && structure.levels.len() > 1 {
        return (Placement::Hierarchy, "it keeps each coupled model with its coordinator, or in one cluster".into());
    }
    match cut_couplings(structure, &deal(Placement::Block, structure.components.len(), processors, 0)) {
        (cut, all) if cut * 50 <= all => {
            (Placement::Block, format!("runs of components cut only {cut} of {all} plain couplings"))
        }
        (cut, all) => (Placement::MinCut, format!("runs of components would cut {cut} of {all} plain couplings")),
    }
}

pub(crate) fn place(job: &Job<'_>, mapping: &Mapping, placement: Placement, processors: usize, tree: bool) -> Hosts {
    let structure = &*job.model.structure;
    let (levels, count) = (structure.levels.len(), structure.components.len());
    match placement {
        _ if processors == 1 => Hosts::following(structure, vec![0; count]),
        Placement::MinCut => {
            Hosts::following(structure, min_cut::place(structure, &Weights::new(job, mapping.pilot), processors))
        }
        Placement::Hierarchy => {
            let spans = match &mapping.machine {
                Machine::Hm2a(hm2a) => Topology::new(&hm2a.fan_outs, processors).spans(),
                _ => Vec::new(),
            };
            hierarchy::place(structure, &Weights::new(job, mapping.pilot).components, processors, &spans, tree)
        }
        Placement::RoundRobin | Placement::Random if tree => {
            let mut coordinators = deal(placement, levels + count, processors, job.model.settings.seed);
            Hosts { components: coordinators.split_off(levels), coordinators }
        }
        _ => Hosts::following(structure, deal(placement, count, processors, job.model.settings.seed)),
    }
}
