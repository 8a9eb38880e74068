//! The interface of a machine: a transport for live runs, and a network for emulated ones. The built-in machines
//! implement it as a user's machine does. The hidden methods are for what only built-in machines need.

mod batch;
mod usage;

use std::task::Waker;

pub use batch::Batch;
use devs_node::NodeId;
pub use usage::{BusUsage, Usage};

/// A parallel machine of your own, for `Mapping::machine`. Every protocol runs on it, with the same results.
///
/// A machine says only how messages get from one processor to another. Processors are numbered from 0. Each run asks
/// for new transports or a new network, and replications may ask from several threads at once. A run on the event
/// list asks for one processor. `examples/hypercube.rs` is a whole machine.
pub trait Machine: Send + Sync {
    /// What error messages call the machine.
    fn name(&self) -> &str;

    /// Builds the live machine: a transport for each processor, in order. There is a processor for each of `wakers`,
    /// and an idle processor sleeps until its waker is woken.
    ///
    /// An error, such as a number of processors that the machine cannot have, refuses the run.
    fn connect(&self, wakers: &[Waker]) -> Result<Vec<Box<dyn Transport>>, String>;

    /// Builds the emulated machine's network. An error refuses the run.
    fn network(&self, processors: usize) -> Result<Box<dyn Network>, String>;

    /// Builds the live machine, knowing the processor of each node.
    #[doc(hidden)]
    fn connect_nodes(&self, _hosts: &[u32], wakers: &[Waker]) -> Result<Vec<Box<dyn Transport>>, String> {
        self.connect(wakers)
    }

    /// Whether the machine is known to lose and reorder nothing, so that a run need not keep track of its messages.
    #[doc(hidden)]
    fn is_trusted(&self) -> bool {
        false
    }
}

/// One processor's connection to a live machine. Only that processor's thread calls it, and neither method may wait
/// for another processor to poll.
///
/// Together the transports must deliver every batch to its destination, in the order sent for each pair of
/// processors. A batch that is dropped, misdelivered or delivered out of order ends the run with an error.
///
/// After leaving a batch where another processor will find it, wake that processor's [`Waker`]. Otherwise the
/// processor may sleep for ever.
pub trait Transport: Send {
    /// Starts `batch` on its way to [`Batch::destination`], which is another processor.
    fn send(&mut self, batch: Batch);

    /// Calls `deliver` with each batch that has arrived for this processor, and passes on any that are bound for
    /// others. Returns whether there was anything to do.
    ///
    /// A processor polls between spells of work, and until the whole run is over even if it has no work of its own.
    fn poll(&mut self, deliver: &mut dyn FnMut(Batch)) -> bool;

    /// Whether each message is a batch by itself, and passes through the transport even within one processor.
    #[doc(hidden)]
    fn carries_single_messages(&self) -> bool {
        false
    }

    /// Called when `node` has dealt with a message.
    #[doc(hidden)]
    fn served(&mut self, _node: NodeId) {}

    /// The traffic on all the machine's buses.
    #[doc(hidden)]
    fn bus_usage(&self) -> Vec<BusUsage> {
        Vec::new()
    }
}

/// The links of an emulated machine, which decide how long a message between two processors is under way.
///
/// Times are in the unit of the mapping's costs. The emulator itself adds the costs `send`, `latency` and `receive`.
pub trait Network {
    /// Takes a message of `bytes` bytes over hop number `hop`, counted from 0, of its way from processor `from` to
    /// processor `to`. The message is ready for the hop at `now`. Returns the time at which the hop ends, or `None`
    /// if there is no such hop because the message has arrived.
    ///
    /// Calls come in order of `now`, so a link can queue messages by remembering when it is next free. A message
    /// that overtakes an earlier one between the same two processors waits for that one at the destination.
    ///
    /// A time that is before `now` or is not finite ends the run with an error. So does a way of over a million hops.
    fn cross(&mut self, now: f64, from: usize, to: usize, hop: usize, bytes: usize) -> Option<f64>;

    /// The processor's time to send or to receive any message, even within one processor.
    #[doc(hidden)]
    fn message_overhead(&self) -> f64 {
        0.0
    }

    /// Called when `processor` starts a turn. Returns the factor by which other processors slow that turn down.
    #[doc(hidden)]
    fn start_turn(&mut self, _processor: usize) -> f64 {
        1.0
    }

    /// Called when the turn that `processor` started is over.
    #[doc(hidden)]
    fn end_turn(&mut self, _processor: usize) {}

    /// The traffic on all the machine's buses.
    #[doc(hidden)]
    fn bus_usage(&self) -> Vec<BusUsage> {
        Vec::new()
    }
}

/// The error for a run that `machine` refused or spoiled.
pub(crate) fn blame(machine: &str, fault: impl std::fmt::Display) -> String {
    format!("machine `{machine}`: {fault}")
}
