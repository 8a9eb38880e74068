//! `channels`: every processor reaches every other directly. Live, each processor has one channel, into which the
//! others put batches. Emulated, a message makes no hop, and so takes only the latency.

use std::task::Waker;

use crate::machine::{Batch, Machine, Network, Transport};
use crate::threads::{Mailbox, mailboxes};

/// The fully connected machine. It has no parameters.
#[derive(Clone, Copy, Debug)]
pub struct Channels;

impl Machine for Channels {
    fn name(&self) -> &str {
        "channels"
    }

    fn connect(&self, wakers: &[Waker]) -> Result<Vec<Box<dyn Transport>>, String> {
        Ok(mailboxes::<Batch>(wakers).map(|mailbox| Box::new(mailbox) as _).collect())
    }

    fn network(&self, _processors: usize) -> Result<Box<dyn Network>, String> {
        Ok(Box::new(Channels))
    }

    fn is_trusted(&self) -> bool {
        true
    }
}

impl Transport for Mailbox<Batch> {
    fn send(&mut self, batch: Batch) {
        self.put(batch.destination, batch);
    }

    fn poll(&mut self, deliver: &mut dyn FnMut(Batch)) -> bool {
        std::iter::from_fn(|| self.take()).map(deliver).count() > 0
    }
}

impl Network for Channels {
    fn cross(&mut self, _now: f64, _from: usize, _to: usize, _hop: usize, _bytes: usize) -> Option<f64> {
        None
    }
}
