//! A protocol's nodes, with their type erased. The nodes' messages stay here too, and the scheduler and the emulator
//! handle only their slots. So those, and the machines, are compiled once and not for each protocol.

use devs_node::{Message, Node, NodeId, Status, Turn};
use serde::{Deserialize, Serialize};

use super::{Slab, Slot};
use crate::machine::Batch;

/// A message with its sender and receiver.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Packet<M = Slot> {
    pub from: NodeId,
    pub to: NodeId,
    pub message: M,
}

/// A list of nodes, and the messages that they have sent or are yet to receive.
pub(crate) trait Nodes {
    fn status(&self, index: usize) -> Status;

    /// Gives the node at `index` a turn, in which it receives `message` from its sender or else works by itself.
    /// A node that has finished drops the message. Returns the node's new status.
    fn take_turn(&mut self, index: usize, message: Option<(NodeId, Slot)>, turn: &mut Turn<Slot>) -> Status;

    /// The nominal size of a message.
    fn bytes(&self, message: Slot) -> usize;

    /// Moves messages out, into a batch for processor `destination`.
    fn pack(&mut self, destination: usize, packets: &[Packet]) -> Batch;

    /// Moves a batch's messages in, and calls `each` for them in order.
    fn unpack(&mut self, batch: Batch, each: &mut dyn FnMut(Packet));
}

pub(crate) struct TypedNodes<N: Node> {
    nodes: Vec<N>,
    messages: Slab<N::Message>,
    turn: Turn<N::Message>,
}

impl<N: Node> TypedNodes<N> {
    pub fn new(ids: &[NodeId], build: &dyn Fn(NodeId) -> N) -> Self {
        TypedNodes { nodes: ids.iter().map(|&id| build(id)).collect(), messages: Slab::default(), turn: Turn::new(1) }
    }

    pub fn into_vec(self) -> Vec<N> {
        self.nodes
    }
}

impl<N: Node> Nodes for TypedNodes<N> {
    fn status(&self, index: usize) -> Status {
        self.nodes[index].status()
    }

    fn take_turn(&mut self, index: usize, message: Option<(NodeId, Slot)>, turn: &mut Turn<Slot>) -> Status {
        let (node, typed) = (&mut self.nodes[index], &mut self.turn);
        (typed.slice, typed.clock) = (turn.slice, turn.clock);
        match message {
            Some((_, slot)) if node.status() == Status::Finished => drop(self.messages.remove(slot)),
            Some((from, slot)) => node.receive(from, self.messages.remove(slot), typed),
            None => node.idle(typed),
        }
        (turn.work, turn.pause) = (std::mem::take(&mut typed.work), std::mem::take(&mut typed.pause));
        for (to, message) in typed.sent.drain(..) {
            turn.sent.push((to, self.messages.insert(message)));
        }
        node.status()
    }

    fn bytes(&self, message: Slot) -> usize {
        self.messages.get(message).bytes()
    }

    fn pack(&mut self, destination: usize, packets: &[Packet]) -> Batch {
        let typed = |&Packet { from, to, message }| Packet { from, to, message: self.messages.remove(message) };
        Batch::of(destination, packets.iter().map(typed).collect())
    }

    fn unpack(&mut self, batch: Batch, each: &mut dyn FnMut(Packet)) {
        for Packet { from, to, message } in batch.into_packets() {
            each(Packet { from, to, message: self.messages.insert(message) });
        }
    }
}

impl Batch {
    /// A batch of one or more packets.
    pub(crate) fn of<M: Message>(destination: usize, packets: Vec<Packet<M>>) -> Batch {
        let bytes = packets.iter().map(|packet| packet.message.bytes()).sum();
        Batch { destination, receiver: packets[0].to, count: packets.len(), bytes, payload: Box::new(packets) }
    }

    pub(crate) fn into_packets<M: Message>(self) -> Vec<Packet<M>> {
        *self.payload.downcast().expect("all the nodes of a run have one type of message")
    }
}
