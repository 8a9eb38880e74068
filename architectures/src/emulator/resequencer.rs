//! Restores the order of messages that overtake each other in a user's network, as a short one may a long one.
//! Protocols rely on the order of the messages between each pair of nodes.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::scheduler::Packet;

/// The messages from one processor to another.
#[derive(Default)]
struct Flow {
    sent: u64,
    released: u64,
    /// The packets that have arrived ahead of an earlier one, by sequence number.
    early: BTreeMap<u64, Packet>,
}

#[derive(Default)]
pub(super) struct Resequencer(FxHashMap<(usize, usize), Flow>);

impl Resequencer {
    /// The sequence number of the next message between a pair of processors.
    pub fn number(&mut self, pair: (usize, usize)) -> u64 {
        let flow = self.0.entry(pair).or_default();
        flow.sent += 1;
        flow.sent - 1
    }

    /// Takes a packet that has arrived, and calls `release` with each packet that no longer waits for an earlier one.
    pub fn arrive(&mut self, pair: (usize, usize), sequence: u64, packet: Packet, mut release: impl FnMut(Packet)) {
        let flow = self.0.entry(pair).or_default();
        flow.early.insert(sequence, packet);
        while let Some(packet) = flow.early.remove(&flow.released) {
            flow.released += 1;
            release(packet);
        }
    }
}
