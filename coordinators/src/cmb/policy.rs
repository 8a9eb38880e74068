//! When an envelope sends. This is all that the variants differ in.

use super::link::OutLink;

/// Su and Seitz's variants A to F, and two schemes without a stream of null messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    /// A: everything at once.
    Eager,
    /// B: events at once, and null messages when idle.
    LazyNull,
    /// C: when idle, up to the first event.
    LazySingle,
    /// D: when idle, all that is queued.
    LazyMulti,
    /// E: on demand.
    Demand,
    /// F: on demand, or past a threshold that each demand halves.
    Adaptive,
    /// Reed, Malony and McCredie: events only. A deadlock is detected and broken.
    Recovery,
    /// Krishnamurthi, Chandrasekaran and Sheppard: events at once, and a clock value when awakened.
    Fst,
}

/// Variant F's threshold before any demand.
pub(super) const FIRST_THRESHOLD: u32 = 64;

impl Variant {
    /// Whether all that is queued on a link with news must go now.
    pub(super) fn sends_now(self, link: &OutLink) -> bool {
        let has_events = !link.queue.is_empty();
        match self {
            Variant::Eager => true,
            Variant::LazyNull | Variant::Recovery => has_events,
            Variant::LazySingle | Variant::LazyMulti => false,
            Variant::Demand => link.demanded,
            Variant::Adaptive => link.demanded || link.backlog > link.threshold,
            Variant::Fst => has_events || link.awakening.as_ref().is_some_and(|signal| link.promise > signal.need),
        }
    }

    /// How many events an idle processor sends from its earliest link, if that is what it does.
    pub(super) fn sends_when_idle(self) -> Option<usize> {
        match self {
            Variant::LazySingle => Some(1),
            Variant::LazyNull | Variant::LazyMulti => Some(usize::MAX),
            _ => None,
        }
    }

    /// Whether an idle processor sends a demand to its most lagging input.
    pub(super) fn demands(self) -> bool {
        matches!(self, Variant::Demand | Variant::Adaptive)
    }
}
