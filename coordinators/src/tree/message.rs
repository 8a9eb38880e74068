//! The messages of the hierarchical abstract simulator.

use std::collections::VecDeque;

use devs_core::event::Event;
use devs_core::kernel::Kernel;
use devs_core::trace::What;
use devs_core::{Fault, Time};
use devs_node::NodeId;
use serde::{Deserialize, Serialize};

use crate::report::keep_least;

/// A coordinator or a simulator. Coordinators have the numbers of their levels, and simulators follow in component order.
pub(super) type Process = u32;
pub(super) const ROOT: Process = u32::MAX;

/// A value at one port: the receiver's in an (x,τ), and the sender's in a (y,τ).
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct PortValue {
    pub port: u32,
    pub event: Event,
}

/// What goes up to the root along with a reply.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Piggyback {
    pub records: Vec<What>,
    pub fault: Option<Fault>,
}

/// Takes what the last call into a model has left to be told.
#[inline(always)]
pub(super) fn take_piggyback(kernel: &mut Kernel) -> Option<Box<Piggyback>> {
    (kernel.has_failed() || kernel.has_records())
        .then(|| Box::new(Piggyback { records: kernel.take_records().collect(), fault: kernel.take_fault() }))
}

#[inline]
pub(super) fn gather(kept: &mut Option<Box<Piggyback>>, more: Option<Box<Piggyback>>) {
    if let Some(more) = more {
        merge(kept, more);
    }
}

#[inline(never)]
fn merge(kept: &mut Option<Box<Piggyback>>, mut more: Box<Piggyback>) {
    match kept {
        Some(kept) => {
            kept.records.append(&mut more.records);
            keep_least(&mut kept.fault, more.fault);
        }
        None => *kept = Some(more),
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Body {
    /// Run `start`, and reply with the first t_N.
    Init,
    /// (o,τ): give the outputs that are ready.
    Output(Time),
    /// (y,τ): outputs, on their way up.
    Y(Time, Vec<PortValue>, Option<Box<Piggyback>>),
    /// (x,τ): inputs, on their way down.
    X(Time, Vec<PortValue>),
    /// (*,τ), with the bag for a confluent transition under Parallel DEVS.
    Star(Time, Vec<PortValue>),
    /// `done`, with t_N.
    Done(Time, Option<Box<Piggyback>>),
    /// The run is over; sent to nodes, not processes.
    Stop(Option<Time>),
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct TreeMessage {
    pub from: Process,
    pub to: Process,
    pub body: Body,
}

impl devs_node::Message for TreeMessage {
    fn bytes(&self) -> usize {
        match &self.body {
            Body::X(_, items) | Body::Star(_, items) | Body::Y(_, items, _) => 16 + 24 * items.len(),
            _ => 16,
        }
    }
}

/// Where a process is, in the tree and on the machine.
#[derive(Clone, Copy)]
pub(super) struct Location {
    pub node: NodeId,
    /// The process's place among its node's coordinators or simulators.
    pub place: u32,
    /// The process's coordinator, and its position there.
    pub parent: Process,
    pub position: u32,
}

/// Where the processes of one node put what they send.
pub(super) struct Dispatcher<'p> {
    pub locations: &'p [Location],
    pub node: NodeId,
    /// Messages for this node.
    pub queue: VecDeque<TreeMessage>,
    pub away: Vec<(NodeId, TreeMessage)>,
}

impl Dispatcher<'_> {
    #[inline]
    pub fn send(&mut self, from: Process, to: Process, body: Body) {
        match self.locations.get(to as usize).map_or(0, |location| location.node) {
            node if node == self.node => self.queue.push_back(TreeMessage { from, to, body }),
            node => self.away.push((node, TreeMessage { from, to, body })),
        }
    }

    #[inline]
    pub fn send_up(&mut self, from: Process, body: Body) {
        self.send(from, self.locations[from as usize].parent, body);
    }
}

/// The paper's check on every message. The check can fail only by a fault in the protocol, never in a model.
#[inline]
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
