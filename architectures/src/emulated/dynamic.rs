//! Reed's dynamic node assignment, emulated. Taking a node from the work queue and putting one on it each hold the
//! queue's lock, and since a node may be anywhere, every message pays the full price.

use std::collections::VecDeque;

use devs_node::{Node, NodeId, Status, Turn};

use super::{Agenda, Prices};
use crate::processor::{Packet, visit};
use crate::{Costs, Layout, Usage};

enum Happening<M> {
    /// A processor is done with a node, or has just started.
    Release {
        processor: usize,
        node: Option<usize>,
    },
    Arrive(Packet<M>),
}

pub(super) fn emulate<N: Node>(
    costs: &Costs,
    layout: &Layout,
    waiting: bool,
    build: impl Fn(NodeId) -> N,
) -> (Vec<N>, Usage) {
    let count = layout.hosts.len();
    let mut nodes: Vec<N> = (0..count as NodeId).map(build).collect();
    let mut inboxes: Vec<Vec<_>> = (0..count).map(|_| Vec::new()).collect();
    let (mut queue, mut is_waiting): (VecDeque<usize>, _) = ((0..count).collect(), vec![false; count]);
    let (mut agenda, mut prices, mut turn) = (Agenda::default(), Prices::new(costs), Turn::new(1));
    (0..layout.processors).for_each(|processor| agenda.add_late(0.0, Happening::Release { processor, node: None }));
    let (mut idle, mut busy) = (VecDeque::new(), vec![0.0; layout.processors]);
    let (mut unfinished, mut now, mut lock_free_at) = (count, 0.0, 0.0f64);
    while unfinished > 0 {
        let happening;
        (now, happening) = agenda.next().expect("every node waits, and no message is on its way");
        let mut lock = || {
            lock_free_at = lock_free_at.max(now) + costs.queue_lock;
            lock_free_at
        };
        let returning = match happening {
            Happening::Arrive(Packet { from, to, message }) => {
                inboxes[to as usize].push((from, message));
                std::mem::take(&mut is_waiting[to as usize]).then_some(to as usize)
            }
            Happening::Release { processor, node } => {
                idle.push_back(processor);
                node.filter(|&node| {
                    let status = nodes[node].status();
                    unfinished -= usize::from(status == Status::Finished);
                    is_waiting[node] = waiting && status == Status::Waiting && inboxes[node].is_empty();
                    status != Status::Finished && !is_waiting[node]
                })
            }
        };
        if let Some(node) = returning {
            lock();
            queue.push_back(node);
        }
        while !idle.is_empty()
            && !queue.is_empty()
            && let (Some(processor), Some(node)) = (idle.pop_front(), queue.pop_front())
        {
            let start = lock();
            let mut time = start;
            visit(&mut nodes[node], &mut inboxes[node], &mut turn, |turn, received| {
                time += prices.work(&mut turn.work) + if received { costs.receive } else { 0.0 };
                let pause = prices.pause(&mut turn.pause);
                for (to, message) in turn.sent.drain(..) {
                    time += costs.send;
                    let packet = Packet { from: node as NodeId, to, message };
                    agenda.add(
                        prices.arrival(
                            time + costs.latency + if to == packet.from { pause } else { 0.0 },
                            packet.from,
                            to,
                        ),
                        Happening::Arrive(packet),
                    );
                }
            });
            busy[processor] += time - start;
            agenda.add_late(time, Happening::Release { processor, node: Some(node) });
        }
    }
    (nodes, Usage { machine_time: Some(now), busy, buses: Vec::new() })
}
