//! `channels`: each processor has one crossbeam channel, into which the others put batches.

use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};

use super::{Crew, Port};
use crate::processor::Packet;

/// A processor's own channel, and the way into all of them.
pub(super) struct Mailbox<'a, T> {
    crew: &'a Crew,
    all: Arc<[Sender<T>]>,
    pub own: Receiver<T>,
}

impl<T> Mailbox<'_, T> {
    pub fn put(&self, to: usize, item: T) {
        // A channel is closed only once the run is over.
        let _ = self.all[to].send(item);
        self.crew.wake(to);
    }
}

pub(super) fn mailboxes<T>(crew: &Crew) -> Vec<Mailbox<'_, T>> {
    let (senders, receivers): (Vec<_>, Vec<_>) = (0..crew.size()).map(|_| crossbeam_channel::unbounded()).unzip();
    let all: Arc<[_]> = senders.into();
    receivers.into_iter().map(|own| Mailbox { crew, all: all.clone(), own }).collect()
}

pub(super) fn ports<M>(crew: &Crew) -> Vec<Mailbox<'_, Vec<Packet<M>>>> {
    mailboxes(crew)
}

impl<M> Port<M> for Mailbox<'_, Vec<Packet<M>>> {
    fn send(&mut self, to: usize, packets: Vec<Packet<M>>) {
        self.put(to, packets);
    }

    #[inline]
    fn poll(&mut self, deliver: impl FnMut(Packet<M>)) -> bool {
        self.own.try_iter().flatten().map(deliver).count() > 0
    }
}
