//! Chandy-Misra-Bryant, in Su and Seitz's framework of indefinite lazy message sending (1988), with Reed's
//! deadlock recovery and the Texas A&M forward simulation time as two more sending policies.
//!
//! Each logical process is an *envelope* round an event list. Every message carries the sender's promise that
//! nothing earlier will follow; the envelope runs what is before the least promise on its inputs. Promises do not
//! creep round cycles without lookahead: GVT breaks those deadlocks, for every policy.

mod envelope;
mod link;
mod policy;

use std::sync::Arc;

pub use policy::Variant;

use crate::job::{Job, Launcher};
use crate::partition::Partition;

/// Launches an envelope for each part of a linked partition.
pub fn cmb<L: Launcher>(job: &Job<'_>, partition: Partition, variant: Variant, launcher: L) -> L::Result {
    let partition = Arc::new(partition);
    let inputs = partition.deal(&job.inputs);
    let links = partition.successors.iter().map(|links| links.len() as u64).sum();
    launcher.launch(|me| envelope::Envelope::new(job, &partition, me, variant, &inputs[me as usize], links))
}
