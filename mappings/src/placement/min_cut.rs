//! `min-cut`: the coupling graph, weighted by what a cut costs a conservative protocol, and cut by recursive
//! bisection. Neighbouring processors get the parts that were split last, which suits clusters.

use devs_core::Time;
use devs_core::random::{PathHash, Stream};
use devs_core::structure::{CouplingGraph, Structure};
use petgraph::graph::NodeIndex;
use petgraph::visit::EdgeRef;

use super::bisection::{Graph, bisect};
use super::weights::Weights;
use crate::choices::Placement;

/// The longest addressed row whose edges are kept. Every cut separates a longer row from some of its senders, so
/// that row's edges would only mislead.
const LONGEST_ROW: usize = 64;
/// How many times heavier a coupling is made by having no lookahead, and by lying on a short cycle.
const NO_LOOKAHEAD: u64 = 16;
const ON_CYCLE: u64 = 4;
/// How much heavier than the mean a part may be, after all the bisections together.
const IMBALANCE: f64 = 0.03;

/// Whether `to` leads back to `from` within three more edges, as far as a bounded search can tell.
fn on_short_cycle(graph: &CouplingGraph, from: NodeIndex, to: NodeIndex, queue: &mut Vec<(NodeIndex, u8)>) -> bool {
    queue.clear();
    queue.push((to, 0));
    let mut at = 0;
    while let Some(&(vertex, depth)) = queue.get(at).filter(|entry| entry.1 < 3 && at < 16) {
        for next in graph.neighbors(vertex).take(16) {
            if next == from {
                return true;
            }
            queue.push((next, depth + 1));
        }
        at += 1;
    }
    false
}

fn weighted(structure: &Structure, weights: &Weights) -> Graph {
    let (graph, count) = (structure.graph(), structure.components.len());
    let longest = graph.edge_weights().copied().filter(|&lookahead| lookahead < Time::INF).max().unwrap_or_default();
    let long_row: Vec<bool> = graph
        .node_indices()
        .map(|vertex| vertex.index() >= count && graph.neighbors(vertex).nth(LONGEST_ROW).is_some())
        .collect();
    let (mut edges, mut queue) = (Vec::new(), Vec::new());
    for edge in graph.edge_references() {
        let (from, to) = (edge.source(), edge.target());
        if from != to && !long_row[from.index()] && !long_row[to.index()] {
            let tightness = longest
                .ticks()
                .checked_div(edge.weight().ticks())
                .map_or(NO_LOOKAHEAD, |ratio| ratio.clamp(1, NO_LOOKAHEAD));
            let cycle = if on_short_cycle(&graph, from, to, &mut queue) { ON_CYCLE } else { 1 };
            let traffic = weights.traffic.get(from.index()).or(weights.traffic.get(to.index())).copied().unwrap_or(1);
            edges.push((from.index() as u32, to.index() as u32, traffic * tightness * cycle));
        }
    }
    let loads = (0..graph.node_count()).map(|vertex| weights.components.get(vertex).copied().unwrap_or(0));
    Graph::new(loads.collect(), &edges)
}

pub(super) fn place(structure: &Structure, weights: &Weights, processors: usize) -> Vec<u32> {
    let (graph, count) = (weighted(structure, weights), structure.components.len());
    if graph.has_no_edges() && weights.components.iter().all(|&load| load == 1) {
        return super::deal(Placement::Block, count, processors, 0);
    }
    let tolerance = IMBALANCE / f64::from(processors.next_power_of_two().ilog2());
    let (mut hosts, mut stream) = (vec![0; graph.len()], Stream::new(0, PathHash::default()));
    let mut tasks = vec![((0..graph.len() as u32).collect::<Vec<_>>(), graph, 0..processors)];
    while let Some((vertices, graph, range)) = tasks.pop() {
        if range.len() == 1 || graph.len() <= 1 {
            vertices.iter().for_each(|&vertex| hosts[vertex as usize] = range.start as u32);
            continue;
        }
        let middle = range.start + range.len() / 2;
        let sides = bisect(&graph, (middle - range.start) as f64 / range.len() as f64, tolerance, &mut stream);
        for (side, range) in [(false, range.start..middle), (true, middle..range.end)] {
            let own = vertices.iter().zip(&sides).filter(|vertex| *vertex.1 == side).map(|vertex| *vertex.0);
            tasks.push((own.collect(), graph.half(&sides, side), range));
        }
    }
    hosts.truncate(count);
    hosts
}
