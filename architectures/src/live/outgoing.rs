//! A live processor's spell of work, and the batches that it makes for other processors.

use devs_node::{Node, NodeId, Turn, Work};

use crate::Layout;
use crate::processor::{Packet, Processor};

/// Short turns are sent on together, up to this much work.
const BATCH: u64 = 32;

pub(crate) struct Outgoing<'a, M> {
    hosts: &'a [u32],
    /// The processor whose messages need not leave it.
    direct: Option<usize>,
    /// With one node there is nothing to batch with, and another processor may be waiting.
    lone_node: bool,
    batches: Vec<Vec<Packet<M>>>,
    addressed: Vec<usize>,
}

impl<'a, M> Outgoing<'a, M> {
    /// With `carries_local`, messages between nodes of processor `me` are batched too.
    pub fn new(layout: &'a Layout, me: usize, carries_local: bool) -> Self {
        Outgoing {
            hosts: &layout.hosts,
            direct: (!carries_local).then_some(me),
            lone_node: layout.hosts.iter().filter(|&&host| host as usize == me).count() == 1,
            batches: (0..layout.processors).map(|_| Vec::new()).collect(),
            addressed: Vec::new(),
        }
    }

    /// Gives out a batch's worth of turns, and tells whether there were any. `served` hears of each message taken.
    #[inline]
    pub fn take_turns<N: Node<Message = M>>(
        &mut self,
        processor: &mut Processor<'_, N>,
        turn: &mut Turn<M>,
        mut served: impl FnMut(NodeId),
    ) -> bool {
        let mut work = 0;
        while work < BATCH
            && (self.addressed.is_empty() || !self.lone_node)
            && let Some(had) = processor.turn(turn)
        {
            work += 1 + std::mem::take(&mut turn.work)[Work::Transition as usize];
            had.from.into_iter().for_each(|_| served(had.node));
            for (to, message) in turn.sent.drain(..) {
                let (host, packet) = (self.hosts[to as usize] as usize, Packet { from: had.node, to, message });
                if Some(host) == self.direct {
                    processor.deliver(packet);
                } else {
                    self.addressed.extend(self.batches[host].is_empty().then_some(host));
                    self.batches[host].push(packet);
                }
            }
        }
        work > 0
    }

    pub fn drain(&mut self) -> impl Iterator<Item = (usize, Vec<Packet<M>>)> {
        self.addressed.drain(..).map(|host| (host, std::mem::take(&mut self.batches[host])))
    }
}
