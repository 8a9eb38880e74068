//! The messages of the hierarchical abstract simulator.

use devs_core::Time;
use devs_core::kernel::{Event, Fault, Kernel, push_in_place};
use devs_core::trace::What;
use devs_node::NodeId;
use serde::{Deserialize, Serialize};

use crate::report::keep_least;

/// Coordinators have the numbers of their levels, and simulators follow in component order.
pub(super) type Process = u32;
pub(super) const ROOT: Process = u32::MAX;

/// A list with room for more is not kept for reuse.
pub(super) const KEPT_ITEMS: usize = 16;

/// A value at one port: the receiver's in an (x,τ), and the sender's in a (y,τ).
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Item {
    pub port: u32,
    pub event: Event,
}

/// What goes up to the root along with a reply.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Remarks {
    pub records: Vec<What>,
    pub fault: Option<Fault>,
}

/// Takes what the last call into a model has left to be told.
#[inline(always)]
pub(super) fn remarks_of(kernel: &mut Kernel) -> Option<Box<Remarks>> {
    let effects = &mut kernel.core.effects;
    (effects.fault.is_some() || !effects.records.is_empty())
        .then(|| Box::new(Remarks { records: std::mem::take(&mut effects.records), fault: effects.fault.take() }))
}

#[inline(always)]
pub(super) fn gather(kept: &mut Option<Box<Remarks>>, more: Option<Box<Remarks>>) {
    if let Some(more) = more {
        merge(kept, more);
    }
}

#[inline(never)]
fn merge(kept: &mut Option<Box<Remarks>>, mut more: Box<Remarks>) {
    match kept {
        Some(kept) => {
            kept.records.append(&mut more.records);
            keep_least(&mut kept.fault, more.fault);
        }
        None => *kept = Some(more),
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Signal {
    /// Run `start`, and reply with the first t_N.
    Init,
    /// (o,τ): give the outputs that are ready.
    Output(Time),
    /// (y,τ).
    Y(Time, Vec<Item>, Option<Box<Remarks>>),
    /// (x,τ).
    X(Time, Vec<Item>),
    /// (*,τ), with the bag for a confluent transition under Parallel DEVS.
    Star(Time, Vec<Item>),
    /// `done`, with t_N.
    Done(Time, Option<Box<Remarks>>),
    /// The run is over; sent to nodes, not processes.
    Stop(Option<Time>),
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Envelope {
    pub from: Process,
    pub to: Process,
    pub signal: Signal,
}

impl devs_node::Message for Envelope {
    fn bytes(&self) -> usize {
        match &self.signal {
            Signal::X(_, items) | Signal::Star(_, items) | Signal::Y(_, items, _) => 16 + 24 * items.len(),
            _ => 16,
        }
    }
}

/// Where a process is, in the tree and on the machine.
#[derive(Clone, Copy)]
pub(super) struct Seat {
    pub node: NodeId,
    /// Its place among that node's coordinators or simulators.
    pub place: u32,
    /// Its coordinator, and its position there.
    pub parent: Process,
    pub position: u32,
}

/// Where the processes of one node put what they send.
pub(super) struct Post<'p> {
    pub seats: &'p [Seat],
    pub node: NodeId,
    /// Messages for this node.
    pub queue: Vec<Envelope>,
    pub away: Vec<(NodeId, Envelope)>,
    /// Emptied lists of values, so that a message seldom allocates.
    pub spare: Vec<Vec<Item>>,
}

impl Post<'_> {
    #[inline(always)]
    pub fn send(&mut self, from: Process, to: Process, signal: impl FnOnce() -> Signal) {
        match self.seats.get(to as usize).map_or(0, |seat| seat.node) {
            node if node == self.node => _ = push_in_place(&mut self.queue, || Envelope { from, to, signal: signal() }),
            node => self.away.push((node, Envelope { from, to, signal: signal() })),
        }
    }

    #[inline(always)]
    pub fn send_up(&mut self, from: Process, signal: impl FnOnce() -> Signal) {
        self.send(from, self.seats[from as usize].parent, signal);
    }

    /// An empty list with room for a value.
    #[inline(always)]
    pub fn list(&mut self) -> Vec<Item> {
        self.spare.pop().unwrap_or_else(|| Vec::with_capacity(1))
    }

    /// Adds to a list of values.
    #[inline(always)]
    pub fn pack(&mut self, items: &mut Vec<Item>, item: impl FnOnce() -> Item) {
        if items.capacity() == 0 {
            *items = self.list();
        }
        push_in_place(items, item);
    }

    /// Takes a list that has been read, and keeps it unless it is large or there are more than the processes can use.
    #[inline(always)]
    pub fn recycle(&mut self, items: &mut Vec<Item>) {
        items.clear();
        if (1..=KEPT_ITEMS).contains(&items.capacity()) && self.spare.len() < self.seats.len() {
            push_in_place(&mut self.spare, || std::mem::take(items));
        } else {
            *items = Vec::new();
        }
    }
}

/// The paper's check on every message. It can fail only by a fault in the protocol, never in a model.
#[inline(always)]
pub(super) fn check(t_last: Time, time: Time, t_next: Time, imminent: bool) {
    let holds = t_last <= time && if imminent { time == t_next } else { time <= t_next };
    if !holds {
        out_of_step(t_last, time, t_next)
    }
}

#[cold]
fn out_of_step(t_last: Time, time: Time, t_next: Time) -> ! {
    panic!("the tree is out of step: t_L = {t_last}, τ = {time}, t_N = {t_next}")
}
