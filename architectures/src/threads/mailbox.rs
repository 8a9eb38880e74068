//! A crossbeam channel for each processor, which wakes the processor when something is put in.

use std::sync::Arc;
use std::task::Waker;

use crossbeam_channel::{Receiver, Sender};

/// One processor's own channel, and the sending ends of all the processors' channels.
pub(crate) struct Mailbox<T> {
    all: Arc<[(Sender<T>, Waker)]>,
    own: Receiver<T>,
}

impl<T> Mailbox<T> {
    pub fn put(&self, processor: usize, item: T) {
        let (sender, waker) = &self.all[processor];
        // A channel is closed only once the run is over.
        let _ = sender.send(item);
        waker.wake_by_ref();
    }

    /// The oldest item in this processor's channel, without waiting.
    pub fn take(&self) -> Option<T> {
        self.own.try_recv().ok()
    }
}

/// A mailbox for each processor.
pub(crate) fn mailboxes<T>(wakers: &[Waker]) -> impl Iterator<Item = Mailbox<T>> {
    let (senders, receivers): (Vec<_>, Vec<_>) = wakers.iter().map(|_| crossbeam_channel::unbounded()).unzip();
    let all: Arc<[_]> = senders.into_iter().zip(wakers.iter().cloned()).collect();
    receivers.into_iter().map(move |own| Mailbox { all: all.clone(), own })
}
