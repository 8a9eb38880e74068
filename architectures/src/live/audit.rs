//! Checks on a user's transports. A batch that is lost, misdelivered or overtaken would hang a protocol or corrupt its
//! result, so each batch is tagged when sent and checked when delivered, and a fault ends the run with an error.

use std::any::Any;
use std::sync::Arc;

use crate::machine::{Batch, Transport, blame};
use crate::threads::ThreadPool;

/// The run that a batch belongs to.
struct Run {
    machine: String,
    pool: Arc<ThreadPool>,
}

impl Run {
    fn fail(&self, fault: String) {
        self.pool.fail(blame(&self.machine, fault));
    }
}

/// Stands in for a batch's payload while a user's transport has the batch.
struct Tag {
    run: Arc<Run>,
    source: usize,
    destination: usize,
    /// How many batches went from `source` to `destination` before this one.
    sequence: u64,
    /// The batch's own payload, until the batch is delivered.
    payload: Option<Box<dyn Any + Send>>,
}

impl Drop for Tag {
    fn drop(&mut self) {
        // Batches that are still under way when the run is over are not needed.
        if self.payload.is_some() && !self.run.pool.is_over() {
            self.run.fail(format!("a batch from processor {} to {} was dropped", self.source, self.destination));
        }
    }
}

pub(super) struct Audited {
    transport: Box<dyn Transport>,
    run: Arc<Run>,
    me: usize,
    /// How many batches this processor has sent to each processor.
    sent: Vec<u64>,
    /// How many batches this processor has received from each processor.
    received: Vec<u64>,
}

impl Audited {
    pub fn wrap(machine: &str, transports: Vec<Box<dyn Transport>>, pool: &Arc<ThreadPool>) -> Vec<Box<dyn Transport>> {
        let (run, zeros) = (Arc::new(Run { machine: machine.into(), pool: pool.clone() }), vec![0; transports.len()]);
        let audited =
            |(me, transport)| Audited { transport, run: run.clone(), me, sent: zeros.clone(), received: zeros.clone() };
        transports.into_iter().enumerate().map(|each| Box::new(audited(each)) as _).collect()
    }
}

impl Transport for Audited {
    fn send(&mut self, batch: Batch) {
        let (destination, payload) = (batch.destination, Some(batch.payload));
        let tag =
            Tag { run: self.run.clone(), source: self.me, destination, sequence: self.sent[destination], payload };
        self.sent[destination] += 1;
        self.transport.send(Batch { payload: Box::new(tag), ..batch });
    }

    fn poll(&mut self, deliver: &mut dyn FnMut(Batch)) -> bool {
        let Audited { transport, run, me, received, .. } = self;
        transport.poll(&mut |mut batch| {
            let Some(tag) = batch.payload.downcast_mut::<Tag>().filter(|tag| Arc::ptr_eq(&tag.run, run)) else {
                return run.fail(format!("processor {me} was given a batch from another run"));
            };
            let Tag { source, destination, sequence, .. } = *tag;
            if destination != *me {
                run.fail(format!("a batch for processor {destination} was delivered to processor {me}"));
            } else if sequence != received[source] {
                run.fail(format!("a batch from processor {source} to {me} overtook an earlier one"));
            } else if let Some(payload) = tag.payload.take() {
                received[source] += 1;
                deliver(Batch { payload, ..batch });
            }
        })
    }
}
