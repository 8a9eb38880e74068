//! `tree`: Concepcion's hierarchical abstract simulator (1985). Each coupled model has a coordinator and each
//! atomic model a simulator, under one root. Each process knows only its own tables, never the flattened routes.
//!
//! A step under Classic DEVS, as in the paper:
//! 1. (*,τ) goes down to the imminent simulator, which sends its output up as (y,τ).
//! 2. Each coordinator on the way sends (x,τ) to the influencees, and (y,τ) on up for what leaves its model.
//! 3. `done` comes back up with t_N, and each coordinator takes MINTN.
//!
//! A bag must be whole, which the paper does not need. So a process whose output can come back to it waits,
//! after its (y,τ), for an (x,τ) that may be empty.
//!
//! Under Parallel DEVS, (o,τ) first goes down to all imminent simulators and (y,τ) comes back from each. Then
//! (*,τ) brings the imminent ones their bags, and (x,τ) the others theirs. When one thread has the whole
//! tree, a coordinator passes those to its simulators as calls, and takes their replies as they return.

mod coordinator;
mod host;
mod message;
mod mintn;
mod root;
mod simulator;
mod tables;

use std::sync::Arc;

use crate::job::{Job, Launcher};

/// Launches the tree. `nodes` gives the node of each level's coordinator and then of each component's
/// simulator. The root is with the top coordinator, which must be on node 0.
pub fn tree<L: Launcher>(job: &Job<'_>, nodes: &[u32], launcher: L) -> L::Result {
    let directory = host::Directory::new(tables::Tables::new(Arc::clone(&job.model.structure)), nodes);
    launcher.launch(|me| host::Host::new(job, &directory, me))
}
