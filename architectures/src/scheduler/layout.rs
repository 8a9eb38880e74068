//! Which processor runs which node.

use devs_node::NodeId;

/// How nodes get processors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    /// Each node stays on its host.
    Static,
    /// Reed's shared work queue. With `waiting`, a node that has nothing to do stays off the queue.
    Dynamic { waiting: bool },
}

/// Where the nodes of a run are.
#[derive(Clone, Debug)]
pub struct Layout {
    pub processors: usize,
    /// The processor of each node.
    pub hosts: Vec<u32>,
    pub sharing: Sharing,
}

/// A static layout, listed by processor.
pub(crate) struct Roster {
    /// The nodes of each processor.
    pub nodes: Vec<Vec<NodeId>>,
    /// Each node's index in its processor's list.
    pub indices: Vec<u32>,
}

impl Roster {
    pub fn new(layout: &Layout) -> Roster {
        let mut nodes = vec![Vec::new(); layout.processors];
        let indices = (0..).zip(&layout.hosts).map(|(node, &host)| {
            nodes[host as usize].push(node);
            nodes[host as usize].len() as u32 - 1
        });
        Roster { indices: indices.collect(), nodes }
    }
}
