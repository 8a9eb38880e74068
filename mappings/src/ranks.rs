//! A run across MPI ranks: the check that all have the same job, and the gathering of their outcomes.

use std::hash::{DefaultHasher, Hash, Hasher};

use devs_architectures::{Layout, Ranks};
use devs_coordinators::{Outcome, ProtocolNode};
use devs_core::Model;
use devs_core::model::InputRow;
use devs_node::NodeId;

use crate::choices::Architecture;
use crate::mapping::Mapping;

/// A hash that is the same in every process of one program, so that ranks can compare their jobs.
pub fn hash(what: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    what.hash(&mut hasher);
    hasher.finish()
}

pub(crate) fn check_same_job(ranks: &Ranks, model: &Model, rows: &[InputRow], mapping: &Mapping) -> Result<(), String> {
    let own = [
        ("version of devs-run", hash(env!("CARGO_PKG_VERSION"))),
        ("model", model.fingerprint()),
        ("settings", hash(format!("{:?}", model.settings))),
        ("inputs", rows.iter().fold(0, |so_far, row| hash((so_far, row.time, row.port, row.value.to_string())))),
        ("mapping", hash(mapping.to_ron())),
    ];
    let all = ranks.exchange(Ok(own.map(|part| part.1)))?;
    let differs =
        |(rank, theirs): (usize, &[u64; 5])| Some((rank, own[(0..own.len()).find(|&at| theirs[at] != all[0][at])?].0));
    all.iter()
        .enumerate()
        .find_map(differs)
        .map_or(Ok(()), |(rank, what)| Err(format!("rank {rank} does not have the same {what} as rank 0")))
}

/// Runs this rank's nodes, and gives every rank the outcomes of all.
pub(crate) fn run<N: ProtocolNode>(
    ranks: &Ranks,
    layout: &Layout,
    build: impl Fn(NodeId) -> N,
) -> Result<Vec<Outcome>, String> {
    ranks.exchange(Ok(ranks.run(layout, build).into_iter().map(N::outcome).fold(Outcome::default(), Outcome::merge)))
}

impl Mapping {
    /// Whether the mapping runs live on MPI ranks. Unlike [`Mapping::ranks`], this does not join them.
    #[doc(hidden)]
    pub fn is_on_ranks(&self) -> bool {
        self.kind() == Architecture::Mpi && !self.emulate
    }
}
