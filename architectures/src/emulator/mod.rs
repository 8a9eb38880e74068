//! The loop of an emulated machine: one thread, a virtual clock and a cost model. A run is a function of its inputs
//! alone. Machines differ only in their networks.
//!
//! 1. A free processor gives one node a turn, and is busy for the price of the work done in it.
//! 2. What the node sent leaves after that, and crosses the network hop by hop.
//! 3. A message that arrives joins its processor's run queue, and wakes the processor if it is idle.
//!
//! With the default costs this is Su and Seitz's sweep mode.

mod calendar;
mod costs;
mod prices;
mod resequencer;

pub(crate) use calendar::Calendar;
pub use costs::{Cost, Costs};
use devs_node::Turn;
pub(crate) use prices::Prices;
use resequencer::Resequencer;

use crate::machine::{Machine, Network, Usage, blame};
use crate::scheduler::{Layout, Nodes, Packet, Processor, Roster, Slot};

/// A message that has not arrived after this many hops is taken to be going round in circles.
const MOST_HOPS: usize = 1_000_000;

enum Event {
    /// A processor looks for work. `worked` tells whether it has just ended a turn.
    Free { processor: usize, worked: bool },
    /// A packet is ready for its next hop. `sequence` is the number that the resequencer gave it.
    Hop { packet: Packet, hop: usize, sequence: u64 },
    /// A packet reaches its processor.
    Arrive(Packet),
}

struct Emulator<'a> {
    costs: &'a Costs,
    hosts: &'a [u32],
    nodes: &'a mut dyn Nodes,
    processors: Vec<Processor<'a>>,
    network: Box<dyn Network>,
    /// `None` for a network that keeps messages in order by itself.
    resequencer: Option<Resequencer>,
    calendar: Calendar<Event>,
    prices: Prices<'a>,
    turn: Turn<Slot>,
    /// Whether each processor is idle, with no `Free` event in the calendar.
    is_idle: Vec<bool>,
    /// How long each processor has been busy.
    busy: Vec<f64>,
    unfinished: usize,
    /// When the last turn so far ends.
    end: f64,
}

/// Runs the nodes until all have finished. `nodes` holds them processor by processor, as `roster` lists them.
pub(crate) fn run(
    machine: &dyn Machine,
    costs: &Costs,
    layout: &Layout,
    roster: &Roster,
    nodes: &mut dyn Nodes,
) -> Result<Usage, String> {
    let (mut processors, mut calendar, mut offset) = (Vec::new(), Calendar::default(), 0);
    for (processor, own) in roster.nodes.iter().enumerate() {
        processors.push(Processor::new(roster, processor, nodes, offset));
        calendar.add_late(0.0, Event::Free { processor, worked: false });
        offset += own.len();
    }
    let emulator = Emulator {
        costs,
        hosts: &layout.hosts,
        nodes,
        processors,
        network: machine.network(layout.processors).map_err(|refusal| blame(machine.name(), refusal))?,
        resequencer: (!machine.is_trusted()).then(Resequencer::default),
        calendar,
        prices: Prices::new(costs),
        turn: Turn::new(1),
        is_idle: vec![false; layout.processors],
        busy: vec![0.0; layout.processors],
        unfinished: layout.hosts.len(),
        end: 0.0,
    };
    emulator.run().map_err(|fault| blame(machine.name(), fault))
}

impl Emulator<'_> {
    fn run(mut self) -> Result<Usage, String> {
        while self.unfinished > 0 {
            match self.calendar.pop() {
                (now, Event::Free { processor, worked }) => {
                    if worked {
                        self.network.end_turn(processor);
                    }
                    self.take_turn(now, processor);
                }
                (now, Event::Hop { packet, hop, sequence }) => self.hop(now, packet, hop, sequence)?,
                (now, Event::Arrive(packet)) => self.arrive(now, packet),
            }
        }
        Ok(Usage { machine_time: Some(self.end), busy: self.busy, buses: self.network.bus_usage() })
    }

    /// Step 1: processor `me` gives a node a turn, or else goes idle.
    fn take_turn(&mut self, now: f64, me: usize) {
        let (costs, processor, turn) = (self.costs, &mut self.processors[me], &mut self.turn);
        let host = |node| self.hosts[node as usize] as usize;
        let unfinished_before = processor.unfinished;
        turn.slice = self.prices.slice();
        let Some(served) = processor.turn(self.nodes, turn) else {
            self.is_idle[me] = true;
            return;
        };
        self.unfinished -= unfinished_before - processor.unfinished;
        let (slowdown, overhead) = (self.network.start_turn(me), self.network.message_overhead());
        let receiving = served.from.map_or(0.0, |from| overhead + if host(from) == me { 0.0 } else { costs.receive });
        let mut time = now + slowdown * (receiving + self.prices.work(turn.work));
        let pause = self.prices.pause(turn.pause);
        for (to, message) in turn.sent.drain(..) {
            time += slowdown * (overhead + if host(to) == me { 0.0 } else { costs.send });
            let packet = Packet { from: served.node, to, message };
            let pause = if to == served.node { pause } else { 0.0 };
            if host(to) != me {
                let sequence = self.resequencer.as_mut().map_or(0, |resequencer| resequencer.number((me, host(to))));
                self.calendar.add(time, Event::Hop { packet, hop: 0, sequence });
            } else if costs.jitter > 0.0 || pause > 0.0 {
                self.calendar.add(self.prices.arrival(time + pause, packet.from, to), Event::Arrive(packet));
            } else {
                processor.deliver(packet);
            }
        }
        self.busy[me] += time - now;
        self.end = self.end.max(time);
        self.calendar.add_late(time, Event::Free { processor: me, worked: true });
    }

    /// Step 2: a packet makes its next hop, or else leaves the network and arrives after the latency.
    fn hop(&mut self, now: f64, packet: Packet, hop: usize, sequence: u64) -> Result<(), String> {
        let [from, to] = [packet.from, packet.to].map(|node| self.hosts[node as usize] as usize);
        match self.network.cross(now, from, to, hop, self.nodes.bytes(packet.message)) {
            Some(end) if !(now..f64::INFINITY).contains(&end) => {
                return Err(format!(
                    "hop {hop} from processor {from} to {to} starts at {now} and ends at {end}, \
                    but must end at a finite time that is no earlier"
                ));
            }
            Some(_) if hop == MOST_HOPS => {
                return Err(format!("a message from processor {from} to {to} has not arrived after {MOST_HOPS} hops"));
            }
            // `abs` turns -0 into 0, which the calendar sorts first.
            Some(end) => self.calendar.add(end.abs(), Event::Hop { packet, hop: hop + 1, sequence }),
            None => {
                let mut release = |packet: Packet| {
                    let time = self.prices.arrival(now + self.costs.latency, packet.from, packet.to);
                    self.calendar.add(time, Event::Arrive(packet));
                };
                match &mut self.resequencer {
                    Some(resequencer) => resequencer.arrive((from, to), sequence, packet, release),
                    None => release(packet),
                }
            }
        }
        Ok(())
    }

    /// Step 3: a packet joins its processor's run queue.
    fn arrive(&mut self, now: f64, packet: Packet) {
        let processor = self.hosts[packet.to as usize] as usize;
        self.processors[processor].deliver(packet);
        if std::mem::take(&mut self.is_idle[processor]) {
            self.calendar.add_late(now, Event::Free { processor, worked: false });
        }
    }
}
