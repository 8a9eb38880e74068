//! The live HM²A: a batch travels bus by bus. The element that holds the batch wins the next bus, and hands the batch
//! to the destination or to a bridge. A cluster's bridge is worked by the cluster's first element.

use std::sync::{Arc, Mutex};
use std::task::Waker;

use super::Topology;
use crate::machine::{Batch, BusUsage, Transport};
use crate::threads::{Mailbox, lock, mailboxes};

struct Buses {
    topology: Topology,
    /// The traffic on each bus. An element is master of a bus while it holds that bus's lock.
    usage: Vec<Mutex<BusUsage>>,
}

/// A batch, with the element that sent it and the number of its next hop.
struct Frame {
    from: usize,
    hop: usize,
    batch: Batch,
}

/// One processing element.
struct Element {
    me: usize,
    buses: Arc<Buses>,
    mailbox: Mailbox<Frame>,
}

pub(super) fn connect(topology: Topology, wakers: &[Waker]) -> Vec<Box<dyn Transport>> {
    let buses = Arc::new(Buses { usage: topology.buses().into_iter().map(Mutex::new).collect(), topology });
    mailboxes(wakers)
        .enumerate()
        .map(|(me, mailbox)| Box::new(Element { me, buses: buses.clone(), mailbox }) as _)
        .collect()
}

impl Element {
    /// Takes a frame over its next bus, or returns the frame's batch if it has arrived.
    fn forward(&self, Frame { from, hop, batch }: Frame) -> Option<Batch> {
        let Some((bus, next)) = self.buses.topology.hop(from, batch.destination, hop) else { return Some(batch) };
        let mut bus = lock(&self.buses.usage[bus]);
        bus.count(&batch);
        self.mailbox.put(next, Frame { from, hop: hop + 1, batch });
        None
    }
}

impl Transport for Element {
    fn send(&mut self, batch: Batch) {
        self.forward(Frame { from: self.me, hop: 0, batch });
    }

    fn poll(&mut self, deliver: &mut dyn FnMut(Batch)) -> bool {
        let frames = std::iter::from_fn(|| self.mailbox.take());
        frames.map(|frame| self.forward(frame).map(&mut *deliver)).count() > 0
    }

    fn bus_usage(&self) -> Vec<BusUsage> {
        self.buses.usage.iter().map(|bus| lock(bus).clone()).collect()
    }
}
