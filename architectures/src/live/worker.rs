//! A live processor, whether a thread or an MPI rank: it gives its nodes turns, and batches what they send.

use devs_node::{NodeId, Turn, Work};

use crate::machine::Batch;
use crate::scheduler::{Layout, Nodes, Packet, Processor, Roster, Slot};

/// Model calls in one turn: enough to pay for the turn, and few enough that messages are not kept waiting.
pub(crate) const SLICE: u64 = 256;

/// The messages of several short turns are sent together, until the turns and their transitions add up to this.
const WORK_PER_BATCH: u64 = 32;

pub(crate) struct Worker<'a> {
    nodes: &'a mut dyn Nodes,
    processor: Processor<'a>,
    turn: Turn<Slot>,
    me: usize,
    hosts: &'a [u32],
    /// Whether each message is a batch by itself, even between two nodes of this processor.
    single_messages: bool,
    /// A processor with one node sends after every turn: there is no other node's output to wait for.
    has_one_node: bool,
    /// The unsent packets for each processor.
    outgoing: Vec<Vec<Packet>>,
    /// The processors for which there are unsent packets.
    destinations: Vec<usize>,
}

impl<'a> Worker<'a> {
    /// Processor `me`, whose own nodes are `nodes`. `clock` is lent to the nodes in their turns.
    pub fn new(
        layout: &'a Layout,
        roster: &'a Roster,
        me: usize,
        nodes: &'a mut dyn Nodes,
        single_messages: bool,
        clock: Option<fn() -> u64>,
    ) -> Self {
        Worker {
            processor: Processor::new(roster, me, nodes, 0),
            nodes,
            turn: Turn { clock, ..Turn::new(SLICE) },
            me,
            hosts: &layout.hosts,
            single_messages,
            has_one_node: roster.nodes[me].len() == 1,
            outgoing: vec![Vec::new(); layout.processors],
            destinations: Vec::new(),
        }
    }

    pub fn deliver(&mut self, batch: Batch) {
        self.nodes.unpack(batch, &mut |packet| self.processor.deliver(packet));
    }

    /// Gives out a batch's worth of turns, and tells whether there were any. `served` is called with each node that
    /// has dealt with a message.
    pub fn take_turns(&mut self, mut served: impl FnMut(NodeId)) -> bool {
        let mut work = 0;
        while work < WORK_PER_BATCH
            && (self.destinations.is_empty() || !self.has_one_node)
            && let Some(last) = self.processor.turn(self.nodes, &mut self.turn)
        {
            work += 1 + self.turn.work[Work::Transition as usize];
            if last.from.is_some() {
                served(last.node);
            }
            for (to, message) in self.turn.sent.drain(..) {
                let (host, packet) = (self.hosts[to as usize] as usize, Packet { from: last.node, to, message });
                if host == self.me && !self.single_messages {
                    self.processor.deliver(packet);
                } else {
                    self.destinations.extend(self.outgoing[host].is_empty().then_some(host));
                    self.outgoing[host].push(packet);
                }
            }
        }
        work > 0
    }

    /// Packs all the unsent packets into batches, and calls `send` with each.
    pub fn flush(&mut self, mut send: impl FnMut(Batch)) {
        let most = if self.single_messages { 1 } else { usize::MAX };
        for host in self.destinations.drain(..) {
            self.outgoing[host].chunks(most).for_each(|packets| send(self.nodes.pack(host, packets)));
            self.outgoing[host].clear();
        }
    }

    /// Whether all this processor's nodes have finished.
    pub fn has_finished(&self) -> bool {
        self.processor.unfinished == 0
    }
}
