//! An event together with its stamp, as it travels between parts and waits in a heap.

use std::cmp::Ordering;

use devs_core::Time;
use devs_core::kernel::Event;
use devs_core::stamp::{Moment, Phase, Stamp};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// An event with the stamp of the step in which it is heard. The *earliest* is the greatest, for heaps.
#[derive(Clone, Debug)]
pub(crate) struct Stamped {
    pub stamp: Stamp,
    pub event: Event,
}

impl Stamped {
    pub const BYTES: usize = 32;

    /// Moves it out, and leaves a husk that owns nothing.
    #[inline(always)]
    pub fn take(&mut self) -> Stamped {
        Stamped { stamp: std::mem::take(&mut self.stamp), event: self.event.take() }
    }

    pub fn moment(&self) -> Moment {
        self.stamp.clone().at(Phase::Transition)
    }
}

/// An event's time, order, sender and address. As one string of bytes they are read far sooner than as four numbers
/// of varying length.
struct Header([u8; 24]);

impl Serialize for Header {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Header {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Header, D::Error> {
        <&[u8]>::deserialize(deserializer)?.try_into().map(Header).map_err(D::Error::custom)
    }
}

/// Most are for the first step at their time, and then the stamp is left out.
impl Serialize for Stamped {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Event { time, order, ref value, sender, address } = self.event;
        let words = [time.ticks(), order, u64::from(sender) << 32 | u64::from(address)].map(u64::to_le_bytes);
        let header = Header(std::array::from_fn(|at| words[at / 8][at % 8]));
        (header, value, Some(&self.stamp).filter(|stamp| **stamp != Stamp::first(time))).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Stamped {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Stamped, D::Error> {
        let (Header(bytes), value, stamp): (_, _, Option<Stamp>) = Deserialize::deserialize(deserializer)?;
        let [ticks, order, ends] = std::array::from_fn(|at| u64::from_le_bytes(bytes.as_chunks().0[at]));
        let event =
            Event { time: Time::from_ticks(ticks), order, value, sender: (ends >> 32) as u32, address: ends as u32 };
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
