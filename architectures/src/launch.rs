//! Starts a protocol's nodes on a machine, live or emulated. The nodes' type is erased here.

use std::sync::Mutex;

use devs_node::{Node, NodeId};

use crate::emulator::{self, Costs};
use crate::machine::{Machine, Usage};
use crate::scheduler::{Layout, Roster, Sharing, TypedNodes};
use crate::threads::lock;
use crate::{live, work_queue};

/// Runs the nodes on threads until all have finished, and returns what `conclude` makes of each, in no fixed order.
/// Fails if the machine refuses the layout or mishandles a message, or if the threads cannot start.
pub fn run_live<N: Node, R: Send>(
    machine: &dyn Machine,
    layout: &Layout,
    build: impl Fn(NodeId) -> N + Sync,
    conclude: impl Fn(N) -> R + Sync,
) -> Result<(Vec<R>, Usage), String> {
    if let Sharing::Dynamic { waiting } = layout.sharing {
        let nodes = work_queue::run_live(layout, waiting, build)?;
        return Ok((nodes.into_iter().map(conclude).collect(), Usage::default()));
    }
    let roster = Roster::new(layout);
    let results: Mutex<Vec<Vec<R>>> = Mutex::new(roster.nodes.iter().map(|_| Vec::new()).collect());
    let usage = live::run(machine, layout, &roster, &|processor, run| {
        let mut nodes = TypedNodes::new(&roster.nodes[processor], &build);
        if run(&mut nodes) {
            let own = nodes.into_vec().into_iter().map(&conclude).collect();
            lock(&results)[processor] = own;
        }
    })?;
    let results = std::mem::take(&mut *lock(&results));
    Ok((results.into_iter().flatten().collect(), usage))
}

/// Runs the nodes on a virtual clock until all have finished, and returns them in no fixed order. Fails if the
/// machine refuses the layout or gives an impossible time.
///
/// # Panics
/// If the nodes all wait for each other, which no protocol may do.
pub fn emulate<N: Node>(
    machine: &dyn Machine,
    costs: &Costs,
    layout: &Layout,
    build: impl Fn(NodeId) -> N,
) -> Result<(Vec<N>, Usage), String> {
    if let Sharing::Dynamic { waiting } = layout.sharing {
        let mut nodes = TypedNodes::new(&Vec::from_iter(0..layout.hosts.len() as NodeId), &build);
        let usage = work_queue::emulate(costs, layout, waiting, &mut nodes);
        return Ok((nodes.into_vec(), usage));
    }
    let roster = Roster::new(layout);
    let mut nodes = TypedNodes::new(&roster.nodes.concat(), &build);
    let usage = emulator::run(machine, costs, layout, &roster, &mut nodes)?;
    Ok((nodes.into_vec(), usage))
}
