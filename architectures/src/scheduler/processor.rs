//! One processor's nodes, taking turns.
//!
//! Messages and ready nodes wait in one run queue. Lazy work is done when that queue is empty, lowest number first.

use std::collections::{BTreeSet, VecDeque};

use devs_node::{NodeId, Status, Turn};

use super::{Nodes, Packet, Roster, Slot};

/// Once in this many turns a lazy node goes regardless, so that a processor that is never idle starves no node.
const FAIR_EVERY: u64 = 512;

enum Task {
    Deliver(Packet),
    Run(u32),
}

/// What the scheduler knows of one node.
struct Entry {
    id: NodeId,
    status: Status,
    /// Whether the run queue holds a `Run` for the node.
    queued: bool,
}

/// The node that had a turn, and the sender of the message that it received in that turn, if any.
pub(crate) struct Served {
    pub node: NodeId,
    pub from: Option<NodeId>,
}

pub(crate) struct Processor<'a> {
    entries: Vec<Entry>,
    /// The index in `entries` of each node.
    indices: &'a [u32],
    /// Where this processor's nodes start in the list of [`Nodes`].
    offset: usize,
    run_queue: VecDeque<Task>,
    /// The lazy nodes, as (number, index).
    lazy: BTreeSet<(u64, u32)>,
    turns: u64,
    /// Where the next search for a starving lazy node starts.
    fair_cursor: usize,
    pub unfinished: usize,
}

impl<'a> Processor<'a> {
    /// The scheduler of processor `me`, whose nodes are in `nodes` from `offset` on.
    pub fn new(roster: &'a Roster, me: usize, nodes: &dyn Nodes, offset: usize) -> Self {
        let entries: Vec<_> =
            roster.nodes[me].iter().map(|&id| Entry { id, status: Status::Waiting, queued: false }).collect();
        let mut processor = Processor {
            unfinished: entries.len(),
            entries,
            indices: &roster.indices,
            offset,
            run_queue: VecDeque::new(),
            lazy: BTreeSet::new(),
            turns: 0,
            fair_cursor: 0,
        };
        (0..processor.entries.len()).for_each(|index| processor.set_status(index as u32, nodes.status(offset + index)));
        processor
    }

    #[inline]
    pub fn deliver(&mut self, packet: Packet) {
        self.run_queue.push_back(Task::Deliver(packet));
    }

    /// Gives one node a turn, if any node wants one.
    #[inline]
    pub fn turn(&mut self, nodes: &mut dyn Nodes, turn: &mut Turn<Slot>) -> Option<Served> {
        self.turns += 1;
        let (index, message) = self.starving().map(|index| (index, None)).or_else(|| self.next_task())?;
        let status = nodes.take_turn(self.offset + index as usize, message, turn);
        let Entry { id, status: before, .. } = self.entries[index as usize];
        if before != Status::Finished {
            self.set_status(index, status);
        }
        Some(Served { node: id, from: message.map(|(from, _)| from) })
    }

    /// The lazy node that goes ahead of the run queue in this turn, if any does.
    #[inline]
    fn starving(&mut self) -> Option<u32> {
        if !self.turns.is_multiple_of(FAIR_EVERY) || self.lazy.is_empty() {
            return None;
        }
        let mut order = (self.fair_cursor..self.entries.len()).chain(0..self.fair_cursor);
        let index = order.find(|&index| matches!(self.entries[index].status, Status::Lazy(_)))?;
        self.fair_cursor = index + 1;
        Some(index as u32)
    }

    /// The index of the next node to run, and the message for it to receive, if any.
    #[inline]
    fn next_task(&mut self) -> Option<(u32, Option<(NodeId, Slot)>)> {
        loop {
            match self.run_queue.pop_front() {
                Some(Task::Deliver(Packet { from, to, message })) => {
                    return Some((self.indices[to as usize], Some((from, message))));
                }
                Some(Task::Run(index)) => {
                    let entry = &mut self.entries[index as usize];
                    entry.queued = false;
                    if entry.status == Status::Ready {
                        return Some((index, None));
                    }
                }
                None => return Some((self.lazy.first()?.1, None)),
            }
        }
    }

    #[inline]
    fn set_status(&mut self, index: u32, status: Status) {
        let entry = &mut self.entries[index as usize];
        if let Status::Lazy(number) = std::mem::replace(&mut entry.status, status) {
            self.lazy.remove(&(number, index));
        }
        match status {
            Status::Ready if !std::mem::replace(&mut entry.queued, true) => self.run_queue.push_back(Task::Run(index)),
            Status::Lazy(number) => _ = self.lazy.insert((number, index)),
            Status::Finished => self.unfinished -= 1,
            Status::Ready | Status::Waiting => {}
        }
    }
}
