//! `time-warp`: Jefferson's virtual time, as in Yaddes. A node runs its earliest pending work without waiting.
//! A value for a moment that a component has passed, or is at, rolls that one component back, and antimessages
//! take back what it sent. Only what is below GVT is released: records, statistics, counts and failures.
//!
//! λ and δ are separate calls in the history. Were a late value to undo both, two components that send to each
//! other in one step would roll each other back for ever.

mod cut;
mod forward;
mod fossils;
mod history;
mod log;
mod node;
mod pending;
mod processes;
mod rollback;
mod router;
mod segment;

use std::sync::Arc;

use crate::job::{Job, Launcher};
use crate::partition::Partition;

/// Launches a node for each part.
pub fn time_warp<L: Launcher>(job: &Job<'_>, partition: Partition, launcher: L) -> L::Result {
    let partition = Arc::new(partition);
    let inputs = partition.deal(&job.inputs);
    launcher.launch(|me| node::TimeWarp::new(job, &partition, me, &inputs[me as usize]))
}
