//! A run's progress and its interruption, as another thread sees them.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use devs_core::Time;
use serde::{Deserialize, Serialize};

/// Lets another thread watch a run and stop it.
#[derive(Debug, Default)]
pub struct Control {
    interrupted: AtomicBool,
    time: AtomicU64,
    replications: AtomicU64,
}

impl Control {
    /// Asks the run to stop soon. Its results are those of a run whose `until` is the time at which it stops.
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

/// A reason from outside the model to end a run. Of two, the greater decides.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Alarm {
    Interrupt,
    /// The process holds more memory than it may, as the message says.
    Memory(String),
}

/// Gives the error, if the process holds more memory than it may.
pub type MemoryCheck<'a> = &'a (dyn Fn() -> Option<String> + Sync);

/// Where a node looks for alarms. Under MPI each rank has its own, so any rank can end the run.
#[derive(Clone, Copy)]
pub(crate) struct Lookout<'a> {
    pub control: &'a Control,
    pub memory: MemoryCheck<'a>,
}

impl Lookout<'_> {
    pub fn alarm(&self) -> Option<Alarm> {
        (self.memory)().map(Alarm::Memory).or(self.control.is_interrupted().then_some(Alarm::Interrupt))
    }
}
