//! What a live transport carries.

use std::any::Any;
use std::fmt;

use devs_node::NodeId;

/// Messages on their way from one processor to another. A [`Transport`](crate::Transport) carries a batch whole, and
/// cannot look inside.
pub struct Batch {
    pub(crate) destination: usize,
    /// The node that the first message is for.
    pub(crate) receiver: NodeId,
    /// How many messages there are.
    pub(crate) count: usize,
    pub(crate) bytes: usize,
    /// The messages. Their type is erased, so that a transport is compiled once and not for each protocol.
    pub(crate) payload: Box<dyn Any + Send>,
}

impl Batch {
    /// The processor that the batch is for.
    pub fn destination(&self) -> usize {
        self.destination
    }

    /// The messages' total size: the nominal size that an emulated network is told, and not the memory in use.
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl fmt::Debug for Batch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch")
            .field("destination", &self.destination)
            .field("bytes", &self.bytes)
            .finish_non_exhaustive()
    }
}
