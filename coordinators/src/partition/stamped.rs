//! An event together with its stamp, as it travels between parts and waits in a heap.

use std::cmp::Ordering;

use devs_core::event::Event;
use devs_core::stamp::{Moment, Phase, Stamp};
use serde::{Deserialize, Serialize};

/// An event with the stamp of the step in which it is heard. The *earliest* is the greatest, for heaps.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Stamped {
    pub stamp: Stamp,
    pub event: Event,
}

impl Stamped {
    /// The size of a stamped event on an emulated bus.
    pub const BYTES: usize = 32;

    pub fn moment(&self) -> Moment {
        self.stamp.clone().at(Phase::Transition)
    }
}

impl Ord for Stamped {
    fn cmp(&self, other: &Stamped) -> Ordering {
        other.stamp.cmp(&self.stamp)
    }
}

impl PartialOrd for Stamped {
    fn partial_cmp(&self, other: &Stamped) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Stamped {
    fn eq(&self, other: &Stamped) -> bool {
        self.stamp == other.stamp
    }
}

impl Eq for Stamped {}
