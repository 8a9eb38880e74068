//! Queueing networks from the five RESQ nodes that Reed, Malony and McCredie simulate (source, server, fork, merge
//! and sink) and a delay. A job is the `Time` at which it was made: one word, which any model can send.

mod delay;
mod fork;
mod merge;
mod server;
mod sink;
mod source;

use devs_core::{Distribution, Input, Output, Time};

use crate::component::Component;

type Job = Time;

const IN: Input<Job> = Input::new("in");
const OUT: Output<Job> = Output::new("out");

/// The longest row of ports on one node.
const MAX_ROW: u32 = 100_000;

/// The default of every gap, service and delay.
fn unit_exponential() -> Distribution {
    Distribution::new("exponential", &[1.0]).expect("1 is a valid mean")
}

pub(crate) fn components() -> Vec<Component> {
    let [server, priority_server] = server::components();
    vec![
        source::component(),
        server,
        priority_server,
        delay::component(),
        fork::component(),
        merge::component(),
        sink::component(),
    ]
}
