//! Reed's dynamic node assignment, live: idle threads take nodes from one shared work queue.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard};

use devs_node::{Node, NodeId, Status, Turn};

use super::{Crew, SLICE};
use crate::Layout;
use crate::processor::visit;

struct Inbox<M> {
    messages: Vec<(NodeId, M)>,
    /// Reed's flag: the node is off the queue, and whoever sends to it must put it back.
    waiting: bool,
}

#[derive(Default)]
struct WorkQueue {
    nodes: VecDeque<usize>,
    sleepers: Vec<usize>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}

pub(super) fn run<N: Node>(layout: &Layout, waiting: bool, build: impl Fn(NodeId) -> N) -> std::io::Result<Vec<N>> {
    let count = layout.hosts.len();
    let nodes: Vec<Mutex<N>> = (0..count as NodeId).map(|id| Mutex::new(build(id))).collect();
    let inboxes: Vec<_> = (0..count).map(|_| Mutex::new(Inbox { messages: Vec::new(), waiting: false })).collect();
    let queue = Mutex::new(WorkQueue { nodes: (0..count).collect(), sleepers: Vec::new() });
    let (unfinished, (crew, parkers)) = (AtomicUsize::new(count), Crew::new(layout.processors));
    let enqueue = |node| {
        let mut queue = lock(&queue);
        queue.nodes.push_back(node);
        queue.sleepers.pop().into_iter().for_each(|thread| crew.wake(thread));
    };
    crew.run(parkers, vec![(); layout.processors], |me, (), mut rest| {
        let (mut turn, mut messages) = (Turn::new(SLICE), Vec::new());
        while !crew.is_dismissed() {
            let mut work = lock(&queue);
            work.sleepers.retain(|&thread| thread != me);
            let Some(id) = work.nodes.pop_front() else {
                work.sleepers.push(me);
                drop(work);
                rest.take();
                continue;
            };
            drop(work);
            rest.reset();
            std::mem::swap(&mut messages, &mut lock(&inboxes[id]).messages);
            let (mut node, mut worked) = (lock(&nodes[id]), false);
            visit(&mut *node, &mut messages, &mut turn, |turn, _| {
                worked = true;
                for (to, message) in turn.sent.drain(..) {
                    let mut inbox = lock(&inboxes[to as usize]);
                    inbox.messages.push((id as NodeId, message));
                    if std::mem::take(&mut inbox.waiting) {
                        enqueue(to as usize);
                    }
                }
            });
            let status = node.status();
            drop(node);
            let mut inbox = lock(&inboxes[id]);
            match status {
                Status::Finished if unfinished.fetch_sub(1, Ordering::AcqRel) == 1 => crew.dismiss(),
                Status::Finished => {}
                Status::Waiting if waiting && inbox.messages.is_empty() => inbox.waiting = true,
                _ => enqueue(id),
            }
            drop(inbox);
            if !worked {
                std::thread::yield_now();
            }
        }
    })?;
    Ok(nodes.into_iter().map(|node| node.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner())).collect())
}
