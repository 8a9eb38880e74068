//! Live machines: a thread for each processor. They differ in the port through which its messages pass.

mod cell;
mod channels;
mod cores;
mod crew;
mod dynamic;
mod hep;
mod hm2a;
mod outgoing;
mod vme;

use std::sync::LazyLock;
use std::time::Instant;

pub use cell::Cell;
use crew::Crew;
use devs_node::{Node, NodeId, Turn};
pub(crate) use outgoing::Outgoing;

use crate::processor::{Packet, Processor, Seating};
use crate::{Layout, Machine, Sharing, Usage};

/// The primitives that a cell is made of, under a name that a model checker can take over.
mod sync {
    pub use std::sync::{Condvar, Mutex, MutexGuard};
}

/// Model calls in one turn: enough to pay for the turn, and few enough that messages are not kept waiting.
pub(crate) const SLICE: u64 = 256;

fn nanoseconds() -> u64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_nanos() as u64
}

/// One processor's way onto the machine.
trait Port<M> {
    /// Whether messages between nodes of one processor go through the port too.
    const CARRIES_LOCAL: bool = false;

    /// The packets are in the order sent.
    fn send(&mut self, to: usize, packets: Vec<Packet<M>>);
    /// Takes what has come, and does the machine's own chores. Tells whether anything happened.
    fn poll(&mut self, deliver: impl FnMut(Packet<M>)) -> bool;
    /// `node` has dealt with a message.
    fn served(&mut self, _node: NodeId) {}
}

/// Runs the nodes until all have finished, and returns what `conclude` makes of each, in no fixed order.
pub fn run_live<N: Node, R: Send>(
    machine: &Machine,
    layout: &Layout,
    build: impl Fn(NodeId) -> N + Sync,
    conclude: impl Fn(N) -> R + Sync,
) -> std::io::Result<(Vec<R>, Usage)> {
    if let Sharing::Dynamic { waiting } = layout.sharing {
        return Ok((dynamic::run(layout, waiting, build)?.into_iter().map(conclude).collect(), Usage::default()));
    }
    let (crew, parkers) = Crew::new(layout.processors);
    let seating = Seating::new(layout);
    let shift = Shift { layout, seating: &seating, crew: &crew, build: &build, conclude: &conclude };
    let mut usage = Usage::default();
    let results = match machine {
        Machine::Mpi => return Err(std::io::Error::other("ranks are processes, not threads")),
        Machine::Channels => crew.run(parkers, channels::ports(&crew), |me, port, rest| shift.work(me, port, rest))?,
        Machine::Hep(_) => {
            let memory = hep::Memory::new(layout);
            crew.run(parkers, memory.ports(&crew, layout), |me, port, rest| shift.work(me, port, rest))?
        }
        Machine::Hm2a(hm2a) => {
            let buses = hm2a::Buses::new(hm2a, layout.processors);
            let results = crew.run(parkers, buses.ports(&crew), |me, port, rest| shift.work(me, port, rest))?;
            usage.buses = buses.usage();
            results
        }
        Machine::Vme(_) => {
            let bus = vme::Backplane::new(layout.processors);
            let results = crew.run(parkers, bus.ports(&crew), |me, port, rest| shift.work(me, port, rest))?;
            usage.buses = vec![bus.usage()];
            results
        }
    };
    Ok((results.into_iter().flatten().collect(), usage))
}

/// What all the threads of a run share.
struct Shift<'a, B, C> {
    layout: &'a Layout,
    seating: &'a Seating,
    crew: &'a Crew,
    build: &'a B,
    conclude: &'a C,
}

impl<N: Node, R, B: Fn(NodeId) -> N, C: Fn(N) -> R> Shift<'_, B, C> {
    /// One processor's loop. It stays until every processor is done, since it may have to pass messages on.
    fn work<P: Port<N::Message>>(&self, me: usize, mut port: P, mut rest: crew::Rest<'_>) -> Vec<R> {
        let mut processor = Processor::new(self.seating, me, self.build);
        let mut turn = Turn { clock: Some(nanoseconds), ..Turn::new(SLICE) };
        let (mut outgoing, mut reported) = (Outgoing::new(self.layout, me, P::CARRIES_LOCAL), false);
        while !self.crew.is_dismissed() {
            let polled = port.poll(|packet| processor.deliver(packet));
            let active = outgoing.take_turns(&mut processor, &mut turn, |node| port.served(node)) || polled;
            outgoing.drain().for_each(|(host, packets)| port.send(host, packets));
            if processor.unfinished == 0 && !std::mem::replace(&mut reported, true) {
                self.crew.finish();
            }
            if active { rest.reset() } else { rest.take() }
        }
        if self.crew.has_failed() { Vec::new() } else { processor.into_nodes().map(self.conclude).collect() }
    }
}
