//! Placement: a processor for every component, and for every coordinator in case the tree is run.

mod bisection;
mod couplings;
mod hierarchy;
mod min_cut;
mod paths;
mod weights;

pub(crate) use couplings::couplings_into;
pub use couplings::cut_couplings;
use devs_coordinators::Job;
use devs_core::random::{PathHash, Stream};
use devs_core::structure::Structure;
pub(crate) use paths::{assign, count_processors, from_bits};
use weights::Weights;

use crate::choices::Placement;

/// What placement needs to know of the machine and the protocol.
pub(crate) struct Target {
    pub processors: usize,
    /// On a machine of clusters, how many processors are under one bus of each level, from the top down. Else empty.
    pub cluster_sizes: Vec<usize>,
    /// Whether the protocol is the tree, whose coordinators need processors too.
    pub tree: bool,
}

/// The processor of each coupled model's coordinator, and of each component.
#[derive(Clone, Debug, Default)]
pub(crate) struct Hosts {
    pub coordinators: Vec<u32>,
    pub components: Vec<u32>,
}

impl Hosts {
    /// Takes the processors of the components, and puts each coordinator with its first component.
    fn following(structure: &Structure, components: Vec<u32>) -> Hosts {
        let first =
            |level: &devs_core::structure::Level| components.get(level.components.start as usize).copied().unwrap_or(0);
        Hosts { coordinators: structure.levels.iter().map(first).collect(), components }
    }
}

/// A processor for each of `count` things, by `block`, `round-robin` or `random`, which ignore the model's shape.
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

/// What `--placement auto` stands for, and why.
pub(crate) fn choose(structure: &Structure, target: &Target) -> (Placement, String) {
    if (target.tree || !target.cluster_sizes.is_empty()) && structure.levels.len() > 1 {
        return (Placement::Hierarchy, "it keeps each coupled model with its coordinator, or in one cluster".into());
    }
    match cut_couplings(structure, &deal(Placement::Block, structure.components.len(), target.processors, 0)) {
        (cut, all) if cut * 50 <= all => {
            (Placement::Block, format!("runs of components cut only {cut} of {all} plain couplings"))
        }
        (cut, all) => (Placement::MinCut, format!("runs of components would cut {cut} of {all} plain couplings")),
    }
}

/// Applies `placement`. A pilot run of `pilot_calls` model calls supplies the weights, for a placement that uses any.
pub(crate) fn place(job: &Job<'_>, placement: Placement, target: &Target, pilot_calls: u64) -> Hosts {
    let Target { processors, tree, ref cluster_sizes } = *target;
    let structure = &*job.model.structure;
    let (levels, count) = (structure.levels.len(), structure.components.len());
    match placement {
        _ if processors == 1 => Hosts::following(structure, vec![0; count]),
        Placement::MinCut => {
            Hosts::following(structure, min_cut::place(structure, &Weights::new(job, pilot_calls), processors))
        }
        Placement::Hierarchy => {
            hierarchy::place(structure, &Weights::new(job, pilot_calls).components, processors, cluster_sizes, tree)
        }
        Placement::RoundRobin | Placement::Random if tree => {
            let mut coordinators = deal(placement, levels + count, processors, job.model.settings.seed);
            Hosts { components: coordinators.split_off(levels), coordinators }
        }
        _ => Hosts::following(structure, deal(placement, count, processors, job.model.settings.seed)),
    }
}
