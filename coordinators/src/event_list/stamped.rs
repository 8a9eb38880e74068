//! An event together with its stamp, as it travels between parts and waits in a heap.

use std::cmp::Ordering;

use devs_core::kernel::Event;
use devs_core::stamp::{Moment, Phase, Stamp};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// An event with the stamp of the step in which it is heard. The *earliest* is the greatest, for heaps.
#[derive(Clone, Debug)]
pub(crate) struct Stamped {
    pub stamp: Stamp,
    pub event: Event,
}

impl Stamped {
    pub const BYTES: usize = 32;

    pub fn moment(&self) -> Moment {
        self.stamp.clone().at(Phase::Transition)
    }
}

/// Most are for the first step at their time, and then the stamp is left out.
impl Serialize for Stamped {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (&self.event, Some(&self.stamp).filter(|stamp| **stamp != Stamp::first(self.event.time))).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Stamped {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Stamped, D::Error> {
        let (event, stamp): (Event, Option<Stamp>) = Deserialize::deserialize(deserializer)?;
        Ok(Stamped { stamp: stamp.unwrap_or(Stamp::first(event.time)), event })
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
