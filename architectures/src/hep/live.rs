//! The live HEP: each processor's transport is its side of the `$DONE`/`$MESS` handshake.

use std::task::Waker;

use devs_node::NodeId;

use super::handshake::{Stream, streams};
use crate::machine::{Batch, Transport};
use crate::threads::mailboxes;

pub(super) fn connect(hosts: &[u32], wakers: &[Waker]) -> Vec<Box<dyn Transport>> {
    streams::<Batch>(hosts, mailboxes(wakers)).into_iter().map(|stream| Box::new(stream) as _).collect()
}

impl Transport for Stream<Batch> {
    fn send(&mut self, batch: Batch) {
        Stream::send(self, batch.receiver, batch);
    }

    fn poll(&mut self, deliver: &mut dyn FnMut(Batch)) -> bool {
        Stream::poll(self, deliver)
    }

    fn carries_single_messages(&self) -> bool {
        true
    }

    fn served(&mut self, node: NodeId) {
        Stream::served(self, node);
    }
}
