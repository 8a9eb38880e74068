//! `hm2a`: messages travel bus by bus. Whoever holds one wins the next bus, and puts it down at the next station:
//! the receiver, or a bridge, which the first processing element of the cluster below it works.

use std::sync::Mutex;

use devs_node::Message;

use super::channels::{Mailbox, mailboxes};
use super::{Crew, Port};
use crate::processor::Packet;
use crate::{BusUsage, Hm2a, Topology};

pub(super) struct Buses {
    topology: Topology,
    /// Holding the lock is being master of the bus.
    buses: Vec<Mutex<BusUsage>>,
}

struct Frame<M> {
    from: usize,
    to: usize,
    hop: usize,
    packets: Vec<Packet<M>>,
}

pub(super) struct Element<'a, M> {
    me: usize,
    buses: &'a Buses,
    stations: Mailbox<'a, Frame<M>>,
}

impl Buses {
    pub fn new(machine: &Hm2a, processors: usize) -> Buses {
        let topology = Topology::new(&machine.fan_outs, processors);
        Buses { buses: topology.buses().into_iter().map(Mutex::new).collect(), topology }
    }

    pub fn ports<'a, M>(&'a self, crew: &'a Crew) -> Vec<Element<'a, M>> {
        mailboxes(crew).into_iter().enumerate().map(|(me, stations)| Element { me, buses: self, stations }).collect()
    }

    pub fn usage(self) -> Vec<BusUsage> {
        self.buses.into_iter().map(|bus| bus.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner())).collect()
    }
}

impl<M: Message> Element<'_, M> {
    /// Takes a frame over its next bus, or gives it back if it has arrived.
    fn forward(&self, mut frame: Frame<M>) -> Option<Frame<M>> {
        let Some((bus, station)) = self.buses.topology.hop(frame.from, frame.to, frame.hop) else { return Some(frame) };
        let mut bus = self.buses.buses[bus].lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        bus.transfers += frame.packets.len() as u64;
        bus.bytes += frame.packets.iter().map(|packet| packet.message.bytes() as u64).sum::<u64>();
        frame.hop += 1;
        self.stations.put(station, frame);
        None
    }
}

impl<M: Message> Port<M> for Element<'_, M> {
    fn send(&mut self, to: usize, packets: Vec<Packet<M>>) {
        self.forward(Frame { from: self.me, to, hop: 0, packets });
    }

    fn poll(&mut self, mut deliver: impl FnMut(Packet<M>)) -> bool {
        let take = |frame| self.forward(frame).into_iter().flat_map(|frame| frame.packets).for_each(&mut deliver);
        self.stations.own.try_iter().map(take).count() > 0
    }
}
