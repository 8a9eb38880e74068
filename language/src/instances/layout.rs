//! What the instances of a definition share.

use std::sync::Arc;

use crate::define::{Behaviour, Definition};
use crate::directory::Family;
use crate::source::Sources;

/// A definition with one set of ports.
pub(crate) struct Layout {
    pub definition: Arc<Definition<Behaviour>>,
    /// Port numbers, by family.
    pub ports: Vec<Family>,
    /// How many queues an instance has: one for each input of a process.
    pub queues: usize,
    /// So that a failure can name its place in the file.
    pub sources: Arc<Sources>,
}
