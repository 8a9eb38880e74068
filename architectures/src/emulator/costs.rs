//! The cost model that every emulated machine has.
//!
//! Prices are in units of the user's choosing. By default one unit is a sweep: the time of one model call.

use devs_node::{WORK_KINDS, Work};
use serde::{Deserialize, Serialize};

/// The price of one piece of work.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Cost {
    Fixed(f64),
    /// A price drawn afresh each time, between these bounds.
    Uniform(f64, f64),
    /// A price drawn afresh each time, with this mean.
    Exponential(f64),
}

impl Cost {
    pub fn mean(self) -> f64 {
        match self {
            Cost::Fixed(mean) | Cost::Exponential(mean) => mean,
            Cost::Uniform(low, high) => (low + high) / 2.0,
        }
    }
}

/// The prices that every emulated machine has.
#[derive(Clone, Debug, PartialEq)]
pub struct Costs {
    /// The price of each kind of [`Work`].
    pub work: [Cost; WORK_KINDS],
    /// The processor's time to send a message to another processor.
    pub send: f64,
    /// The processor's time to receive a message from another processor.
    pub receive: f64,
    /// The delay of a message between processors, on top of its hops. At 0 the message is there for the next sweep.
    pub latency: f64,
    /// The most that is added, at random, to the delay of any message.
    pub jitter: f64,
    /// The time of one use of the shared work queue, which one processor uses at a time. It must be above 0.
    pub queue_lock: f64,
    /// The seed for drawn costs, jitter and the lengths of turns.
    pub seed: u64,
    /// The most model calls in one turn. Above 1, each turn's length is drawn, so that tests can reach the batched code
    /// that live threads run, and replay a failure from its seed. No file or flag sets it.
    pub longest_turn: u64,
}

impl Default for Costs {
    /// Su and Seitz's sweep mode: model calls and null messages take one sweep each, and all else is free.
    fn default() -> Costs {
        let mut work = [Cost::Fixed(0.0); WORK_KINDS];
        work[Work::Transition as usize] = Cost::Fixed(1.0);
        work[Work::Null as usize] = Cost::Fixed(1.0);
        Costs { work, send: 0.0, receive: 0.0, latency: 0.0, jitter: 0.0, queue_lock: 0.05, seed: 0, longest_turn: 1 }
    }
}
