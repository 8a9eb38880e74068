//! The flattened model as a petgraph graph, for placement, analysis and pictures.

use petgraph::graph::{DiGraph, NodeIndex};

use super::Structure;
use super::routes::{TABLE, Target};
use crate::base::Time;
use crate::base::event::OUTSIDE;

/// A component, whose index is its number, or the row at the end of an addressed coupling. A row is a vertex
/// so that `n` senders and `n` members take 2`n` edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vertex {
    Component,
    Row,
}

/// One edge for each coupling path, with its sender's lookahead. An edge out of a row has infinite lookahead.
pub type CouplingGraph = DiGraph<Vertex, Time>;

impl Structure {
    /// Whether some component has inputs, and no coupling to any of them.
    pub fn has_uncoupled(&self) -> bool {
        let mut is_coupled = vec![false; self.components.len()];
        let mut mark = |to: Target| is_coupled.get_mut(to.component as usize).into_iter().for_each(|mark| *mark = true);
        self.routes.targets.iter().copied().for_each(&mut mark);
        (0..self.routes.table_count() as u32).for_each(|table| self.routes.members(table).for_each(&mut mark));
        (0..).zip(is_coupled).any(|(component, is_coupled)| !is_coupled && !self.shape(component).inputs.0.is_empty())
    }

    pub fn graph(&self) -> CouplingGraph {
        let count = self.components.len();
        let mut graph = CouplingGraph::with_capacity(count, count);
        for vertex in 0..count + self.routes.table_count() {
            graph.add_node(if vertex < count { Vertex::Component } else { Vertex::Row });
        }
        let mut join = |from: usize, to: &Target, lookahead| {
            if to.component != OUTSIDE {
                let to = if to.component == TABLE { count + to.port as usize } else { to.component as usize };
                graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), lookahead);
            }
        };
        for component in 0..count as u32 {
            let shape = self.shape(component);
            for (port, _) in shape.outputs.iter() {
                let targets = self.routes.targets(self.routes.first(component) + port);
                targets.iter().for_each(|target| join(component as usize, target, shape.lookahead));
            }
        }
        for table in 0..self.routes.table_count() {
            self.routes.members(table as u32).for_each(|target| join(count + table, &target, Time::INF));
        }
        graph
    }
}
