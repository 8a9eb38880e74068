//! Concepcion's handshake: every message passes through its receiver's two full/empty cells.
//!
//! 1. A sender fills `$DONE` to mark the receiving process busy, and then fills `$MESS`.
//! 2. The process empties `$MESS`, does the work, and empties `$DONE`.
//!
//! A sender that finds `$DONE` full keeps the message and lets its processor's other processes take their turns, so a
//! (y,τ) going up and an (x,τ) coming down cannot block each other. The HEP's switch retried for such a sender. Here
//! the sender's processor joins the process's wait queue, and is notified when `$DONE` is emptied.

use std::collections::VecDeque;
use std::sync::Arc;

use devs_node::NodeId;
use rustc_hash::FxHashMap;

use super::cell::Cell;
use super::sync::{Mailbox, Mutex, MutexGuard};

/// One node's part of the data memory.
struct Process<M> {
    /// The processor that runs the process.
    host: usize,
    mess: Cell<M>,
    done: Cell<()>,
    /// The processors that found `done` full. Each has a message for the process, and is in the queue at most once.
    wait_queue: Mutex<VecDeque<usize>>,
}

impl<M> Process<M> {
    fn wait_queue(&self) -> MutexGuard<'_, VecDeque<usize>> {
        self.wait_queue.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}

/// Tells a processor which cell to look at, so that it need not scan them all.
pub(super) enum Notification {
    MessFilled(NodeId),
    DoneEmptied(NodeId),
}

/// One processor, which the HEP calls an instruction stream.
pub(super) struct Stream<M> {
    me: usize,
    memory: Arc<[Process<M>]>,
    mailbox: Mailbox<Notification>,
    /// For each process, the messages that wait for its cells. No list is empty.
    unsent: FxHashMap<NodeId, VecDeque<M>>,
}

/// A stream for each mailbox. `hosts` gives the processor of each process.
pub(super) fn streams<M>(hosts: &[u32], mailboxes: impl Iterator<Item = Mailbox<Notification>>) -> Vec<Stream<M>> {
    let process = |&host: &u32| Process {
        host: host as usize,
        mess: Cell::default(),
        done: Cell::default(),
        wait_queue: Mutex::new(VecDeque::new()),
    };
    let memory: Arc<[_]> = hosts.iter().map(process).collect();
    let stream = |(me, mailbox)| Stream { me, memory: memory.clone(), mailbox, unsent: FxHashMap::default() };
    mailboxes.enumerate().map(stream).collect()
}

impl<M> Stream<M> {
    pub fn send(&mut self, to: NodeId, message: M) {
        let unsent = self.unsent.entry(to).or_default();
        unsent.push_back(message);
        // With earlier messages unsent, this processor is already in the wait queue or has been notified.
        if unsent.len() == 1 {
            self.offer(to);
        }
    }

    /// Step 1: hands process `to` the first unsent message if the process is free. Joins its wait queue if any is left.
    fn offer(&mut self, to: NodeId) {
        let (process, Some(unsent)) = (&self.memory[to as usize], self.unsent.get_mut(&to)) else { return };
        // The queue is locked before `done` is tried. Otherwise `done` could be emptied between the try and the
        // joining, and the wake-up would be lost.
        let mut wait_queue = process.wait_queue();
        if process.done.try_write(()).is_ok() {
            unsent.pop_front().into_iter().for_each(|message| process.mess.write(message));
            self.mailbox.put(process.host, Notification::MessFilled(to));
        }
        if unsent.is_empty() {
            self.unsent.remove(&to);
        } else {
            wait_queue.push_back(self.me);
        }
    }

    /// Acts on this processor's notifications, which starts step 2 for each `$MESS` that is full. Tells whether there
    /// were any.
    pub fn poll(&mut self, deliver: &mut dyn FnMut(M)) -> bool {
        let mut any = false;
        while let Some(notification) = self.mailbox.take() {
            any = true;
            match notification {
                Notification::MessFilled(node) => deliver(self.memory[node as usize].mess.read()),
                Notification::DoneEmptied(node) => self.offer(node),
            }
        }
        any
    }

    /// Ends step 2: empties the `$DONE` of process `node`, and notifies the first processor in its wait queue.
    ///
    /// Notifying only one strands no other. The notified processor has a message, so it either fills `$DONE` or finds
    /// that another sender has. Either way the process is served again, and then notifies the next in the queue.
    pub fn served(&mut self, node: NodeId) {
        let process = &self.memory[node as usize];
        let mut wait_queue = process.wait_queue();
        process.done.read();
        if let Some(waiter) = wait_queue.pop_front() {
            self.mailbox.put(waiter, Notification::DoneEmptied(node));
        }
    }
}
