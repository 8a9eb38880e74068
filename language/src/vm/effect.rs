//! The instructions that reach outside a component's registers. The [`Host`](super::Host) carries them out.

use devs_core::distribution::Law;

use super::{Reg, Slot};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Input,
    Output,
}

impl std::fmt::Display for Side {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if *self == Side::Input { "input" } else { "output" })
    }
}

/// An instruction that needs a host. A port is given by a register that holds its number.
#[derive(Debug)]
#[repr(u8)]
pub(crate) enum Effect {
    Now(Reg),
    Elapsed(Reg),
    /// The number of the port with these indices in a family.
    FindPort {
        to: Reg,
        family: u32,
        indices: Box<[Reg]>,
    },
    BagLength {
        to: Reg,
        port: Reg,
    },
    BagItem {
        to: Slot,
        port: Reg,
        index: Reg,
    },
    QueueLength {
        to: Reg,
        port: Reg,
    },
    QueueItem {
        to: Slot,
        port: Reg,
        index: Reg,
    },
    /// Takes the oldest value from a queue that has one.
    Dequeue {
        to: Slot,
        port: Reg,
    },
    /// Posts a value after a delay. `send` is a post whose delay is 0.
    Post {
        port: Reg,
        address: Option<Reg>,
        value: Slot,
        delay: Reg,
    },
    Random(Reg),
    Sample {
        to: Reg,
        law: Law,
        arguments: [Reg; 3],
    },
    /// An exponential draw that gives a time, with no real in between.
    ExponentialDelay {
        to: Reg,
        mean: Reg,
    },
    Draw {
        to: Reg,
        distribution: Reg,
    },
    Observe {
        statistic: u32,
        value: Reg,
    },
    NullOutput {
        port: Reg,
        delay: Reg,
    },
    Ignore {
        port: Reg,
        delay: Reg,
    },
    Deactivate(Reg),
    Activate(Reg),
}
