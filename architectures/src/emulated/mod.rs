//! Emulated machines: one thread, a virtual clock and a cost model. A run is a function of its inputs alone.
//!
//! With the default costs this is Su and Seitz's sweep mode. A processor gives one node a turn of one model call,
//! and is busy for its price. What the node sent leaves after that, and crosses the machine's network.

mod agenda;
mod dynamic;
mod network;
mod prices;

use agenda::Agenda;
use devs_node::{Message, Node, NodeId, Turn};
use network::Network;
use prices::Prices;

use crate::processor::{Packet, Processor, Seating};
use crate::{Costs, Hep, Layout, Machine, Sharing, Usage};

enum Happening<M> {
    /// A processor looks for work. If it had a turn, that is over.
    Free {
        processor: usize,
        worked: bool,
    },
    /// A packet asks for its next bus.
    Travel {
        packet: Packet<M>,
        hop: usize,
    },
    Arrive(Packet<M>),
}

/// The HEP's process execution modules, and how many of each one's streams are running.
struct Modules<'a> {
    hep: &'a Hep,
    active: Vec<usize>,
}

impl Modules<'_> {
    /// Starts a turn, and returns how much its module's other streams slow it down.
    fn start(&mut self, processor: usize) -> f64 {
        let count = self.active.len();
        let active = &mut self.active[processor % count];
        *active += 1;
        (*active as f64 / self.hep.pipeline as f64).max(1.0)
    }

    fn end(&mut self, processor: usize) {
        let count = self.active.len();
        self.active[processor % count] -= 1;
    }
}

/// Runs the nodes until all have finished.
///
/// # Panics
/// If they all wait for each other, which no protocol may do.
pub fn emulate<N: Node>(
    machine: &Machine,
    costs: &Costs,
    layout: &Layout,
    build: impl Fn(NodeId) -> N,
) -> (Vec<N>, Usage) {
    if let Sharing::Dynamic { waiting } = layout.sharing {
        return dynamic::emulate(costs, layout, waiting, build);
    }
    let seating = Seating::new(layout);
    let mut processors: Vec<_> = (0..layout.processors).map(|me| Processor::new(&seating, me, &build)).collect();
    let (mut network, mut prices) = (Network::new(machine, layout.processors), Prices::new(costs));
    let mut modules = match machine {
        Machine::Hep(hep) => {
            Some(Modules { hep, active: vec![0; hep.modules.unwrap_or(layout.processors.div_ceil(hep.streams))] })
        }
        _ => None,
    };
    // On the HEP each side of a message touches two cells, even within one processor.
    let cells = modules.as_ref().map_or(0.0, |modules| 2.0 * modules.hep.switch_latency);
    let host = |node: NodeId| layout.hosts[node as usize] as usize;
    let (mut agenda, mut turn) = (Agenda::default(), Turn::new(1));
    (0..layout.processors).for_each(|processor| agenda.add_late(0.0, Happening::Free { processor, worked: false }));
    let (mut engaged, mut busy) = (vec![true; layout.processors], vec![0.0; layout.processors]);
    let (mut unfinished, mut end) = (layout.hosts.len(), 0.0f64);
    while unfinished > 0 {
        let (now, happening) = agenda.next().expect("every node waits, and no message is on its way");
        match happening {
            Happening::Travel { packet, hop } => {
                match network.cross(now, host(packet.from), host(packet.to), hop, Message::bytes(&packet.message)) {
                    Some(later) => agenda.add(later, Happening::Travel { packet, hop: hop + 1 }),
                    None => agenda
                        .add(prices.arrival(now + costs.latency, packet.from, packet.to), Happening::Arrive(packet)),
                }
            }
            Happening::Arrive(packet) => {
                let processor = host(packet.to);
                processors[processor].deliver(packet);
                if !std::mem::replace(&mut engaged[processor], true) {
                    agenda.add_late(now, Happening::Free { processor, worked: false });
                }
            }
            Happening::Free { processor: me, worked } => {
                modules.iter_mut().filter(|_| worked).for_each(|modules| modules.end(me));
                let before = processors[me].unfinished;
                let Some(served) = processors[me].turn(&mut turn) else {
                    engaged[me] = false;
                    continue;
                };
                unfinished -= before - processors[me].unfinished;
                let slowdown = modules.as_mut().map_or(1.0, |modules| modules.start(me));
                let taking = served.from.map_or(0.0, |from| cells + if host(from) == me { 0.0 } else { costs.receive });
                let mut time = now + slowdown * (taking + prices.work(&mut turn.work));
                let pause = prices.pause(&mut turn.pause);
                for (to, message) in turn.sent.drain(..) {
                    time += slowdown * (cells + if host(to) == me { 0.0 } else { costs.send });
                    let packet = Packet { from: served.node, to, message };
                    if host(to) != me {
                        agenda.add(time, Happening::Travel { packet, hop: 0 });
                    } else if costs.jitter > 0.0 || (pause > 0.0 && to == served.node) {
                        agenda.add(
                            prices.arrival(if to == served.node { time + pause } else { time }, packet.from, to),
                            Happening::Arrive(packet),
                        );
                    } else {
                        processors[me].deliver(packet);
                    }
                }
                busy[me] += time - now;
                end = end.max(time);
                agenda.add_late(time, Happening::Free { processor: me, worked: true });
            }
        }
    }
    let usage = Usage { machine_time: Some(end), busy, buses: network.usage() };
    (processors.into_iter().flat_map(Processor::into_nodes).collect(), usage)
}
