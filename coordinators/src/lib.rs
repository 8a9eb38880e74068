//! The protocols: ways of running a model's components in step order, on one node or many.
//! Each is a set of nodes that touch no thread or channel. This crate is a part of `devs-run`.

mod calendar;
mod census;
mod cmb;
mod event_list;
mod gasp;
mod job;
mod outbox;
mod partition;
mod pilot;
mod reach;
mod report;
mod scribe;
mod sequential;
mod share;
mod simulation;
mod synchronised;
mod throttle;
mod time_warp;
mod tree;

pub use cmb::{Variant, cmb};
pub use gasp::{GASP_WRITER, gasp, gasp_hosts};
pub use job::{Cancellation, Control, Job, Launcher, ProtocolNode, Tuning};
pub use partition::Partition;
pub use pilot::Pilot;
pub use report::{Counters, Outcome, Report, Stopped, Transitions};
pub use sequential::sequential;
pub use simulation::{OutputValue, Simulation};
pub use synchronised::{Stride, synchronised};
pub use time_warp::time_warp;
pub use tree::tree;
