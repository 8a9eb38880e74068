//! Which node of a processor has the next turn. Live and emulated machines share this code, so they schedule alike.

mod layout;
mod nodes;
mod processor;
mod slab;

pub(crate) use layout::Roster;
pub use layout::{Layout, Sharing};
pub(crate) use nodes::{Nodes, Packet, TypedNodes};
pub(crate) use processor::Processor;
pub(crate) use slab::{Slab, Slot};
