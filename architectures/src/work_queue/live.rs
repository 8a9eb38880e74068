//! The work queue on threads. Each node and each inbox has a lock of its own.

use std::collections::VecDeque;
use std::sync::Mutex;

use devs_node::{Node, NodeId, Status, Turn};

use super::dispatch;
use crate::live::SLICE;
use crate::scheduler::Layout;
use crate::threads::{IdleStrategy, ThreadPool, lock};

struct Inbox<M> {
    messages: Vec<(NodeId, M)>,
    /// Reed's flag: the node is off the queue, and whoever sends to the node must put it back.
    waiting: bool,
}

struct Queues {
    nodes: VecDeque<usize>,
    /// The threads that found no node, and must be woken when there is one.
    idle_threads: Vec<usize>,
}

struct WorkQueue {
    queues: Mutex<Queues>,
    pool: ThreadPool,
}

impl WorkQueue {
    fn push(&self, node: usize) {
        let mut queues = lock(&self.queues);
        queues.nodes.push_back(node);
        queues.idle_threads.pop().into_iter().for_each(|thread| self.pool.wakers[thread].wake_by_ref());
    }

    /// Waits for a node for thread `me` to run. Returns `None` once the run is over.
    fn pop(&self, me: usize, idle: &mut IdleStrategy<'_>) -> Option<usize> {
        while !self.pool.is_over() {
            let mut queues = lock(&self.queues);
            queues.idle_threads.retain(|&thread| thread != me);
            let node = queues.nodes.pop_front();
            queues.idle_threads.extend(node.is_none().then_some(me));
            drop(queues);
            idle.after_pass(node.is_some());
            if node.is_some() {
                return node;
            }
        }
        None
    }
}

/// Runs the nodes until all have finished. With `waiting`, a node that has nothing to do stays off the queue.
pub(crate) fn run_live<N: Node>(layout: &Layout, waiting: bool, build: impl Fn(NodeId) -> N) -> Result<Vec<N>, String> {
    let count = layout.hosts.len();
    let nodes: Vec<Mutex<N>> = (0..count as NodeId).map(|id| Mutex::new(build(id))).collect();
    let inboxes: Vec<_> = (0..count).map(|_| Mutex::new(Inbox { messages: Vec::new(), waiting: false })).collect();
    let queues = Mutex::new(Queues { nodes: (0..count).collect(), idle_threads: Vec::new() });
    let queue = WorkQueue { queues, pool: ThreadPool::new(layout.processors, count) };
    queue.pool.run(&|me, mut idle| {
        let (mut turn, mut messages) = (Turn::new(SLICE), Vec::new());
        while let Some(id) = queue.pop(me, &mut idle) {
            std::mem::swap(&mut messages, &mut lock(&inboxes[id]).messages);
            let (mut node, mut worked) = (lock(&nodes[id]), false);
            let status = dispatch(node.status(), &mut messages, |message| {
                match message {
                    Some((from, message)) => node.receive(from, message, &mut turn),
                    None => node.idle(&mut turn),
                }
                worked = true;
                for (to, message) in turn.sent.drain(..) {
                    let mut inbox = lock(&inboxes[to as usize]);
                    inbox.messages.push((id as NodeId, message));
                    if std::mem::take(&mut inbox.waiting) {
                        queue.push(to as usize);
                    }
                }
                node.status()
            });
            drop(node);
            let mut inbox = lock(&inboxes[id]);
            match status {
                Status::Finished => queue.pool.finish_one(),
                Status::Waiting if waiting && inbox.messages.is_empty() => inbox.waiting = true,
                _ => queue.push(id),
            }
            drop(inbox);
            if !worked {
                std::thread::yield_now();
            }
        }
    })?;
    Ok(nodes.into_iter().map(|node| node.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner())).collect())
}
