//! The work queue on a virtual clock. Taking a node from the queue and putting one on it each hold the queue's lock.
//! A node may be on any processor, so every message pays the price of one between processors.

use std::collections::VecDeque;

use devs_node::{NodeId, Status, Turn};

use super::dispatch;
use crate::emulator::{Calendar, Costs, Prices};
use crate::machine::Usage;
use crate::scheduler::{Layout, Nodes, Packet};

enum Event {
    /// A processor is done with a node, or has just started.
    Release { processor: usize, node: Option<usize> },
    /// A packet reaches its node's inbox.
    Arrive(Packet),
}

/// Runs the nodes until all have finished. With `waiting`, a node that has nothing to do stays off the queue.
pub(crate) fn emulate(costs: &Costs, layout: &Layout, waiting: bool, nodes: &mut dyn Nodes) -> Usage {
    let count = layout.hosts.len();
    let mut inboxes = vec![Vec::new(); count];
    let (mut queue, mut is_waiting): (VecDeque<usize>, _) = ((0..count).collect(), vec![false; count]);
    let (mut calendar, mut prices, mut turn) = (Calendar::default(), Prices::new(costs), Turn::new(1));
    (0..layout.processors).for_each(|processor| calendar.add_late(0.0, Event::Release { processor, node: None }));
    let (mut idle, mut busy) = (VecDeque::new(), vec![0.0; layout.processors]);
    let (mut unfinished, mut now, mut lock_free_at) = (count, 0.0, 0.0f64);
    while unfinished > 0 {
        let event;
        (now, event) = calendar.pop();
        let mut lock = || {
            lock_free_at = lock_free_at.max(now) + costs.queue_lock;
            lock_free_at
        };
        let returning = match event {
            Event::Arrive(Packet { from, to, message }) => {
                inboxes[to as usize].push((from, message));
                std::mem::take(&mut is_waiting[to as usize]).then_some(to as usize)
            }
            Event::Release { processor, node } => {
                idle.push_back(processor);
                node.filter(|&node| {
                    let status = nodes.status(node);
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
            let (start, from) = (lock(), node as NodeId);
            let mut time = start;
            dispatch(nodes.status(node), &mut inboxes[node], |message| {
                turn.slice = prices.slice();
                let status = nodes.take_turn(node, message, &mut turn);
                time += prices.work(turn.work) + if message.is_some() { costs.receive } else { 0.0 };
                let pause = prices.pause(turn.pause);
                for (to, message) in turn.sent.drain(..) {
                    time += costs.send;
                    let due = time + costs.latency + if to == from { pause } else { 0.0 };
                    calendar.add(prices.arrival(due, from, to), Event::Arrive(Packet { from, to, message }));
                }
                status
            });
            busy[processor] += time - start;
            calendar.add_late(time, Event::Release { processor, node: Some(node) });
        }
    }
    Usage { machine_time: Some(now), busy, buses: Vec::new() }
}
