//! One processor's nodes, taking turns. Live and emulated machines share it, so they schedule alike.
//!
//! Messages and ready nodes wait in one queue. Lazy work is done when that is empty, lowest number first.

use std::collections::{BTreeSet, VecDeque};

use devs_node::{Node, NodeId, Status, Turn};
use serde::{Deserialize, Serialize};

use crate::Layout;

/// Once in this many turns a lazy node goes regardless, so that a processor that is never idle starves nobody.
const FAIR_EVERY: u64 = 512;

#[derive(Serialize, Deserialize)]
pub(crate) struct Packet<M> {
    pub from: NodeId,
    pub to: NodeId,
    pub message: M,
}

/// The nodes of each processor, and each node's place among them.
pub(crate) struct Seating {
    pub nodes: Vec<Vec<NodeId>>,
    pub seats: Vec<u32>,
}

impl Seating {
    pub fn new(layout: &Layout) -> Seating {
        let mut nodes = vec![Vec::new(); layout.processors];
        let seats = (0..).zip(&layout.hosts).map(|(node, &host)| {
            nodes[host as usize].push(node);
            nodes[host as usize].len() as u32 - 1
        });
        Seating { seats: seats.collect(), nodes }
    }
}

enum Task<M> {
    Deliver(Packet<M>),
    Run(u32),
}

struct Seat<N> {
    node: N,
    id: NodeId,
    status: Status,
    queued: bool,
}

/// Who had a turn, and whose message it took, if any.
pub(crate) struct Served {
    pub node: NodeId,
    pub from: Option<NodeId>,
}

pub(crate) struct Processor<'s, N: Node> {
    seats: Vec<Seat<N>>,
    places: &'s [u32],
    tasks: VecDeque<Task<N::Message>>,
    lazy: BTreeSet<(u64, u32)>,
    turns: u64,
    fair_cursor: usize,
    pub unfinished: usize,
}

impl<'s, N: Node> Processor<'s, N> {
    pub fn new(seating: &'s Seating, me: usize, build: impl Fn(NodeId) -> N) -> Self {
        let seat = |&id| Seat { node: build(id), id, status: Status::Waiting, queued: false };
        let seats: Vec<_> = seating.nodes[me].iter().map(seat).collect();
        let mut processor = Processor {
            unfinished: seats.len(),
            seats,
            places: &seating.seats,
            tasks: VecDeque::new(),
            lazy: BTreeSet::new(),
            turns: 0,
            fair_cursor: 0,
        };
        (0..processor.seats.len() as u32).for_each(|seat| processor.review(seat));
        processor
    }

    #[inline]
    pub fn deliver(&mut self, packet: Packet<N::Message>) {
        self.tasks.push_back(Task::Deliver(packet));
    }

    /// Gives one node a turn, if any wants one.
    #[inline]
    pub fn turn(&mut self, turn: &mut Turn<N::Message>) -> Option<Served> {
        self.turns += 1;
        let mut starving = None;
        if self.turns.is_multiple_of(FAIR_EVERY) && !self.lazy.is_empty() {
            let order = (self.fair_cursor..self.seats.len()).chain(0..self.fair_cursor);
            starving = order.into_iter().find(|&seat| matches!(self.seats[seat].status, Status::Lazy(_)));
            self.fair_cursor = starving.map_or(0, |seat| seat + 1);
        }
        let (seat, packet) = loop {
            if let Some(seat) = starving {
                break (seat as u32, None);
            }
            match self.tasks.pop_front() {
                Some(Task::Deliver(packet)) => break (self.places[packet.to as usize], Some(packet)),
                Some(Task::Run(seat)) => {
                    self.seats[seat as usize].queued = false;
                    if self.seats[seat as usize].status == Status::Ready {
                        break (seat, None);
                    }
                }
                None => break (self.lazy.first()?.1, None),
            }
        };
        let Seat { node, id, status, .. } = &mut self.seats[seat as usize];
        let served = Served { node: *id, from: packet.as_ref().map(|packet| packet.from) };
        if *status != Status::Finished {
            match packet {
                Some(packet) => node.receive(packet.from, packet.message, turn),
                None => node.idle(turn),
            }
            self.review(seat);
        }
        Some(served)
    }

    #[inline]
    fn review(&mut self, place: u32) {
        let seat = &mut self.seats[place as usize];
        if let Status::Lazy(number) = std::mem::replace(&mut seat.status, seat.node.status()) {
            self.lazy.remove(&(number, place));
        }
        match seat.status {
            Status::Ready if !std::mem::replace(&mut seat.queued, true) => self.tasks.push_back(Task::Run(place)),
            Status::Lazy(number) => _ = self.lazy.insert((number, place)),
            Status::Finished => self.unfinished -= 1,
            Status::Ready | Status::Waiting => {}
        }
    }

    pub fn into_nodes(self) -> impl Iterator<Item = N> {
        self.seats.into_iter().map(|seat| seat.node)
    }
}

/// A node's stay on a processor under dynamic assignment: it takes its messages and does the work that it has,
/// up to a point. `each` is called after every turn, with whether that took a message.
pub(crate) fn visit<N: Node>(
    node: &mut N,
    inbox: &mut Vec<(NodeId, N::Message)>,
    turn: &mut Turn<N::Message>,
    mut each: impl FnMut(&mut Turn<N::Message>, bool),
) {
    for (from, message) in inbox.drain(..) {
        if node.status() != Status::Finished {
            node.receive(from, message, turn);
            each(turn, true);
        }
    }
    for _ in 0..64 {
        if matches!(node.status(), Status::Ready | Status::Lazy(_)) {
            node.idle(turn);
            each(turn, false);
        }
    }
}
