//! The messages of the hierarchical abstract simulator.

use std::collections::VecDeque;

use devs_core::Time;
use devs_core::kernel::{Event, Fault};
use devs_core::trace::What;
use devs_node::NodeId;
use serde::{Deserialize, Serialize};

use crate::report::keep_least;

/// Coordinators have the numbers of their levels, and simulators follow in component order.
pub(super) type Process = u32;
pub(super) const ROOT: Process = u32::MAX;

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

pub(super) fn gather(kept: &mut Option<Box<Remarks>>, more: Option<Box<Remarks>>) {
    match (kept.as_mut(), more) {
        (Some(kept), Some(mut more)) => {
            kept.records.append(&mut more.records);
            keep_least(&mut kept.fault, more.fault);
        }
        (None, more) => *kept = more,
        (_, None) => {}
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

/// Where a process puts what it sends.
pub(super) struct Post<'a> {
    pub me: Process,
    /// The node of each process, and this one's.
    pub homes: &'a [(NodeId, u32)],
    pub node: NodeId,
    pub queue: &'a mut VecDeque<Envelope>,
    pub away: &'a mut Vec<(NodeId, Envelope)>,
}

impl Post<'_> {
    #[inline(always)]
    pub fn send(&mut self, to: Process, signal: Signal) {
        match self.homes.get(to as usize).map_or(0, |home| home.0) {
            node if node == self.node => self.queue.push_back(Envelope { from: self.me, to, signal }),
            node => self.away.push((node, Envelope { from: self.me, to, signal })),
        }
    }
}

/// The paper's check on every message. It can fail only by a fault in the protocol, never in a model.
#[inline]
pub(super) fn check(t_last: Time, time: Time, t_next: Time, imminent: bool) {
    let holds = t_last <= time && if imminent { time == t_next } else { time <= t_next };
    assert!(holds, "the tree is out of step: t_L = {t_last}, τ = {time}, t_N = {t_next}");
}
