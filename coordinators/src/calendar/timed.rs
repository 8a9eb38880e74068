//! What a calendar can hold.

use devs_core::kernel::Event;

/// Its default must own nothing.
pub(crate) trait Timed: Default {
    fn ticks(&self) -> u64;
    /// Moves it out, and leaves a husk that owns nothing.
    fn take(&mut self) -> Self;
}

impl Timed for Event {
    #[inline]
    fn ticks(&self) -> u64 {
        self.time.ticks()
    }

    #[inline(always)]
    fn take(&mut self) -> Event {
        Event::take(self)
    }
}
