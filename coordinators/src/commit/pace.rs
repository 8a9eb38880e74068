//! How far in model time a conservative node may run ahead of the slowest.
//!
//! Such a node cannot go back, so a cut must wait until all nodes have caught up with the foremost. The lead is
//! therefore held to what the slowest node has lately covered in a short while. A node that far ahead delays no other.

use devs_core::Time;
use devs_core::stamp::Moment;

/// The short while on a live machine, in nanoseconds.
const WHILE: f64 = 1e8;
/// The short while in model calls, where there is no clock. An emulated run must be repeatable.
const CALLS: u64 = 1 << 18;
/// Without a clock there is no bound until this many calls are made. A rash estimate would show in an emulated time.
const FIRST_CALLS: u64 = CALLS / 16;
/// However slow its calls are, a node's lead is worth this many, so that slow calls still run side by side.
const CALLS_PER_NODE: u64 = 64;
/// On a live machine the lead is at most this many times the model time from which it is estimated.
const MOST_GROWTH: f64 = 16.0;

/// A point in a run's progress.
#[derive(Clone, Copy)]
struct Milestone {
    time: Time,
    calls: u64,
    nanoseconds: u64,
}

pub(crate) struct Pace {
    /// The least calls in a short while, with a clock and without one.
    least_calls: [u64; 2],
    calls: u64,
    /// The lead is estimated from the older of these, and the newer takes its place after a short while.
    milestones: Option<[Milestone; 2]>,
}

impl Pace {
    pub fn new(nodes: usize, components: usize) -> Pace {
        let for_nodes = CALLS_PER_NODE * nodes as u64;
        Pace { least_calls: [for_nodes, for_nodes.max(CALLS).max(4 * components as u64)], calls: 0, milestones: None }
    }

    /// The first moment that may not run before anything is known of the model. An emulated machine sets no bound
    /// there, since the wait would show in its time.
    pub fn first_bound(is_emulated: bool) -> Moment {
        if is_emulated { Moment::NEVER } else { Moment::past(Time::ZERO) }
    }

    /// Counts model calls that some node has made.
    pub fn count(&mut self, calls: u64) {
        self.calls += calls;
    }

    /// The first moment that may not run yet, when the slowest node is at `time`.
    pub fn bound(&mut self, time: Time, clock: Option<fn() -> u64>) -> Moment {
        let now = Milestone { time, calls: self.calls, nanoseconds: clock.map_or(0, |clock| clock()) };
        let least_calls = self.least_calls[usize::from(clock.is_none())] as f64;
        let whiles_since = |then: &Milestone| {
            let by_calls = (now.calls - then.calls) as f64 / least_calls;
            clock.map_or(by_calls, |_| by_calls.min(now.nanoseconds.saturating_sub(then.nanoseconds) as f64 / WHILE))
        };
        // The leap from 0 to a model's first event says nothing of its pace.
        let [mut older, mut newer] = self.milestones.filter(|[older, _]| older.time > Time::ZERO).unwrap_or([now; 2]);
        if whiles_since(&newer) >= 1.0 && time > newer.time {
            (older, newer) = (newer, now);
        }
        self.milestones = Some([older, newer]);
        let covered = time.ticks().saturating_sub(older.time.ticks()) as f64;
        let lead = match clock {
            Some(_) => covered * whiles_since(&older).recip().min(MOST_GROWTH),
            None if covered == 0.0 || self.calls < FIRST_CALLS => f64::INFINITY,
            None => covered / whiles_since(&older),
        };
        Moment::past(Time::from_ticks(time.ticks().saturating_add(lead as u64)).min(Time::MAX))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lead_is_the_model_time_that_a_short_while_has_lately_covered() {
        let mut pace = Pace::new(2, 2);
        let mut lead_after = |units: std::ops::Range<u32>, calls_per_unit: u64| {
            let leads = units.map(|unit| {
                pace.count(calls_per_unit);
                pace.bound(Time::units(unit), None).time().as_f64() - f64::from(unit)
            });
            leads.fold(0.0, |_, lead| lead).round()
        };
        assert_eq!(lead_after(1..1000, CALLS / 128), 128.0);
        assert_eq!(lead_after(1000..1100, CALLS / 4), 4.0);
    }
}
