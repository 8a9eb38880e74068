//! `hierarchy`: Concepcion's recursive mapping of the coordinator tree onto clusters.
//!
//! The processes are listed depth-first, so a coupled model is a stretch of the list that starts with its
//! coordinator. The list and the processors are then cut in two together, again and again. The processors are cut
//! between the largest clusters among them, and the list as high in the tree as the balance of load allows. So a
//! coordinator and its subordinates share a cluster, and on a small machine whole subtrees fold onto one processor.

use std::ops::Range;

use devs_core::structure::{Part, Structure};

use super::Hosts;

/// How much heavier than the mean a processor may be made, to keep a subtree together.
const TOLERANCE: f64 = 1.2;

struct Process {
    part: Part,
    /// The process's depth in the tree. A cut just before a shallow process splits fewer coupled models.
    depth: u32,
    /// The total load of the processes that come earlier in the list.
    before: u64,
}

fn depth_first(structure: &Structure, loads: &[u64], coordinator_load: u64) -> (Vec<Process>, u64) {
    let (mut list, mut stack, mut total) = (Vec::new(), vec![(Part::Coupled(0), 0)], 0);
    while let Some((part, depth)) = stack.pop() {
        list.push(Process { part, depth, before: total });
        match part {
            Part::Atomic(component) => total += loads[component as usize],
            Part::Coupled(level) => {
                total += coordinator_load;
                stack.extend(structure.levels[level as usize].children.iter().rev().map(|&child| (child, depth + 1)));
            }
        }
    }
    (list, total)
}

/// `spans` is the number of processors under a bus of each level, from the top down. Coordinators count as load
/// only if the tree is what runs.
pub(super) fn place(structure: &Structure, loads: &[u64], processors: usize, spans: &[usize], tree: bool) -> Hosts {
    let typical = loads.iter().sum::<u64>().checked_div(loads.len() as u64).unwrap_or(1);
    let (list, total) = depth_first(structure, loads, if tree { typical } else { 0 });
    let before = |at: usize| list.get(at).map_or(total, |process| process.before);
    let heaviest = loads.iter().copied().max().unwrap_or(1);
    let allowed = (TOLERANCE * total as f64 / processors as f64).max(heaviest as f64);
    let mut hosts = Hosts { coordinators: vec![0; structure.levels.len()], components: vec![0; loads.len()] };
    let mut tasks: Vec<(Range<usize>, Range<usize>)> = vec![(0..list.len(), 0..processors)];
    while let Some((stretch, cluster)) = tasks.pop() {
        let load = (before(stretch.end) - before(stretch.start)) as f64;
        let busy = stretch.clone().filter(|&at| before(at + 1) > before(at)).count();
        if cluster.len() == 1 || busy <= 1 {
            for process in &list[stretch] {
                *match process.part {
                    Part::Coupled(level) => &mut hosts.coordinators[level as usize],
                    Part::Atomic(component) => &mut hosts.components[component as usize],
                } = cluster.start as u32;
            }
            continue;
        }
        let span = spans.iter().copied().find(|&span| span < cluster.len()).unwrap_or(1);
        if busy <= span {
            tasks.push((stretch, cluster.start..cluster.start + span));
            continue;
        }
        let pieces = cluster.len().div_ceil(span);
        let cuts = (stretch.start + 1..stretch.end).flat_map(|at| {
            let left = (before(at) - before(stretch.start)) as f64;
            let ideal = left / load * cluster.len() as f64 / span as f64;
            [ideal.floor(), ideal.ceil()].map(|taken| {
                let taken = (taken as usize).clamp(1, pieces - 1) * span;
                let worst = (left / taken as f64).max((load - left) / (cluster.len() - taken) as f64);
                let excess = if left == 0.0 || left == load { f64::INFINITY } else { (worst - allowed).max(0.0) };
                let off_centre = taken.abs_diff(cluster.len() / 2) / cluster.len().div_ceil(4);
                ((excess.to_bits(), list[at].depth, off_centre, worst.to_bits()), at, cluster.start + taken)
            })
        });
        if let Some((_, at, middle)) = cuts.min() {
            tasks.extend([(stretch.start..at, cluster.start..middle), (at..stretch.end, middle..cluster.end)]);
        }
    }
    hosts
}
