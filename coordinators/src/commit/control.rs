//! A run's progress and its interruption, as another thread sees them.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use devs_core::Time;

/// Lets another thread watch a run and stop it.
#[derive(Debug, Default)]
pub struct Control {
    interrupted: AtomicBool,
    time: AtomicU64,
    replications: AtomicU64,
}

impl Control {
    /// Asks the run to stop at the next committed time.
    pub fn interrupt(&self) {
        self.interrupted.store(true, Ordering::Relaxed);
    }

    /// Whether the run has been asked to stop.
    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    /// The model time that the run has committed so far.
    pub fn time(&self) -> Time {
        Time::from_ticks(self.time.load(Ordering::Relaxed))
    }

    /// How many replications have ended.
    pub fn replications(&self) -> u64 {
        self.replications.load(Ordering::Relaxed)
    }

    #[doc(hidden)]
    pub fn finish_replication(&self) {
        self.replications.fetch_add(1, Ordering::Relaxed);
    }

    pub(super) fn set_time(&self, time: Time) {
        self.time.store(time.ticks(), Ordering::Relaxed);
    }
}
