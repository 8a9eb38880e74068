//! `hep`: every message passes through its receiver's two full/empty cells, as in Concepcion's paper.
//!
//! A sender fills `$DONE` to mark the process busy, and then `$MESS`. The process empties `$MESS`, does the work,
//! and empties `$DONE`. A sender that finds `$DONE` full keeps the message and lets its processor's other processes
//! take their turns, so a (y,τ) going up and an (x,τ) coming down cannot block each other.

use std::collections::VecDeque;
use std::sync::Mutex;

use devs_node::NodeId;
use rustc_hash::FxHashMap;

use super::channels::{Mailbox, mailboxes};
use super::{Cell, Crew, Port};
use crate::Layout;
use crate::processor::Packet;

struct Process<M> {
    mess: Cell<Packet<M>>,
    done: Cell<()>,
    /// The processors that found `done` full. The HEP's switch retried for them; here they are told.
    waiting: Mutex<Vec<usize>>,
}

/// The data memory.
pub(super) struct Memory<M>(Vec<Process<M>>);

/// Tells a processor which cell to look at, so that it need not scan them all.
enum Nudge {
    Filled(NodeId),
    Emptied(NodeId),
}

pub(super) struct Stream<'a, M> {
    me: usize,
    memory: &'a Memory<M>,
    hosts: &'a [u32],
    nudges: Mailbox<'a, Nudge>,
    /// Messages that wait for their receiver's cells.
    held: FxHashMap<NodeId, VecDeque<Packet<M>>>,
}

impl<M> Memory<M> {
    pub fn new(layout: &Layout) -> Memory<M> {
        Memory(
            layout
                .hosts
                .iter()
                .map(|_| Process { mess: Cell::default(), done: Cell::default(), waiting: Mutex::default() })
                .collect(),
        )
    }

    pub fn ports<'a>(&'a self, crew: &'a Crew, layout: &'a Layout) -> Vec<Stream<'a, M>> {
        let stream =
            |(me, nudges)| Stream { me, memory: self, hosts: &layout.hosts, nudges, held: FxHashMap::default() };
        mailboxes(crew).into_iter().enumerate().map(stream).collect()
    }
}

impl<M> Process<M> {
    fn waiting(&self) -> std::sync::MutexGuard<'_, Vec<usize>> {
        self.waiting.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}

impl<M> Stream<'_, M> {
    /// Hands over the first message held for `to` if it is free, and asks to be told when it next is.
    fn offer(&mut self, to: NodeId) {
        let (process, Some(held)) = (&self.memory.0[to as usize], self.held.get_mut(&to)) else { return };
        // Held throughout, so that `done` cannot be emptied unnoticed between the try and the asking.
        let mut waiting = process.waiting();
        if process.done.try_write(()).is_ok() {
            held.pop_front().into_iter().for_each(|packet| process.mess.write(packet));
            self.nudges.put(self.hosts[to as usize] as usize, Nudge::Filled(to));
        }
        if held.is_empty() {
            self.held.remove(&to);
        } else if !waiting.contains(&self.me) {
            waiting.push(self.me);
        }
    }
}

impl<M> Port<M> for Stream<'_, M> {
    const CARRIES_LOCAL: bool = true;

    fn send(&mut self, _: usize, packets: Vec<Packet<M>>) {
        for packet in packets {
            let (to, held) = (packet.to, self.held.entry(packet.to).or_default());
            held.push_back(packet);
            if held.len() == 1 {
                self.offer(to);
            }
        }
    }

    fn poll(&mut self, mut deliver: impl FnMut(Packet<M>)) -> bool {
        let mut any = false;
        while let Ok(nudge) = self.nudges.own.try_recv() {
            any = true;
            match nudge {
                Nudge::Filled(node) => deliver(self.memory.0[node as usize].mess.read()),
                Nudge::Emptied(node) => self.offer(node),
            }
        }
        any
    }

    /// One waiter is told at a time, in turn, so that none can be passed over for ever.
    fn served(&mut self, node: NodeId) {
        let process = &self.memory.0[node as usize];
        let mut waiting = process.waiting();
        process.done.read();
        if !waiting.is_empty() {
            self.nudges.put(waiting.remove(0), Nudge::Emptied(node));
        }
    }
}
