//! The idle strategy: how a processor with nothing to do waits. It spins for as long as its back-off allows, and then
//! sleeps. It never yields, since that hands a whole time slice to any other busy program.

use std::time::Duration;

use crossbeam_utils::sync::Parker;

use super::back_off::{BackOff, LONGEST_SPIN};
use super::cores::Core;

/// How long a processor that nothing can wake sleeps between polls.
const POLL_INTERVAL: Duration = Duration::from_micros(20);

pub(crate) struct IdleStrategy<'a> {
    back_off: BackOff,
    /// `None` for a processor that nothing can wake.
    parker: Option<Parker>,
    core: Option<Core<'a>>,
}

impl<'a> IdleStrategy<'a> {
    /// For a thread of a pool, which sleeps until it is woken.
    pub(super) fn parking(parker: Parker, longest_spin: Duration, core: Option<Core<'a>>) -> Self {
        IdleStrategy { back_off: BackOff::new(longest_spin), parker: Some(parker), core }
    }

    /// For an MPI rank, which other processes cannot wake, and so sleeps only briefly.
    pub fn polling() -> Self {
        IdleStrategy { back_off: BackOff::new(LONGEST_SPIN), parker: None, core: None }
    }

    /// Ends one pass of a processor's loop. If the pass found no work, spins once or sleeps.
    #[inline]
    pub fn after_pass(&mut self, found_work: bool) {
        if found_work { self.back_off.reset() } else { self.wait() }
    }

    fn wait(&mut self) {
        self.core.inspect(|core| _ = core.record());
        self.back_off.spin_or(|| {
            self.parker.as_ref().map_or_else(|| std::thread::sleep(POLL_INTERVAL), Parker::park);
            self.core.inspect(|core| core.leave_if_shared());
        });
    }
}
