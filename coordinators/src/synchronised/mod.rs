//! `multi-list`: Yaddes' multiple, synchronised event lists (Preiss, 1989). `window`: the same cycle, widened
//! from one step to the lookahead.
//!
//! 1. Each list reports its next moment to the synchroniser, which is node 0.
//! 2. The synchroniser broadcasts the least, and for `window` the earliest value that any list could send.
//! 3. Each list runs λ for that step, sends its values, and then a completion message to each successor.
//! 4. With a completion message from each predecessor its bags are whole, and it runs the step or the window.
//!
//! Posts made in 4 arrive before the next cycle's completion message, and their sender reports their moments.
//! λ sends nothing on a link with lookahead, so there `window` sends that message with its report, a hop sooner.
//! A report goes ahead of the last posts, so an order can come before them: only the completion message vouches.
//!
//! If the partition is movable, 2 may instead give the parts new ends. That cycle runs no step: once the completion
//! messages show that no value is on its way, each list sends off what is no longer its own, and takes in the rest.

mod balance;
mod list;
mod message;
mod synchroniser;

use std::sync::Arc;

use devs_core::Time;

use crate::job::{Job, Launcher};
use crate::partition::Partition;

/// How far the lists go in one cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stride {
    Step,
    Window,
}

/// Launches a node for each part of a linked partition.
pub fn synchronised<L: Launcher>(job: &Job<'_>, partition: Partition, stride: Stride, launcher: L) -> L::Result {
    let partition = Arc::new(partition);
    let inputs = partition.deal(&job.inputs);
    let lookaheads: Vec<Time> = (0..partition.count() as u32).map(|part| partition.lookahead(part)).collect();
    launcher.launch(|me| list::List::new(job, &partition, &lookaheads, me, stride, &inputs[me as usize]))
}
