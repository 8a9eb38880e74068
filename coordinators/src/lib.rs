//! The protocols: ways of running a model's components in step order, on one node or many.
//! Each is a set of nodes that touch no thread or channel. This crate is a part of `devs-run`.
//!
//! What the protocols share comes first, each module importing only those before it: `report`, `commit`, `job`, `gvt`,
//! `partition`, `calendar` and `event_list`. Then each protocol has a folder, and none imports another.

mod calendar;
mod cmb;
mod commit;
mod event_list;
mod gasp;
mod gvt;
mod job;
mod partition;
mod report;
mod sequential;
mod synchronised;
mod time_warp;
mod tree;

pub use cmb::{Variant, cmb};
pub use commit::{Control, MemoryCheck};
pub use gasp::{GASP_WRITER, gasp, gasp_hosts};
pub use job::{Cancellation, Job, Launcher, ProtocolNode, Tuning};
pub use partition::Partition;
pub use report::{Counters, Outcome, Report, Stopped, Transitions};
pub use sequential::{OutputValue, Pilot, Simulation, sequential};
pub use synchronised::{Stride, synchronised};
pub use time_warp::time_warp;
pub use tree::tree;
