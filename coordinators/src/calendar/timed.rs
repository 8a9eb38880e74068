//! What a calendar can hold.

use devs_core::event::Event;

/// An item with a time. The default item must own nothing.
pub(crate) trait Timed: Default {
    fn ticks(&self) -> u64;
    /// Moves the item out, and leaves a moved-from item that owns nothing.
    fn take(&mut self) -> Self;
}

impl Timed for Event {
    #[inline]
    fn ticks(&self) -> u64 {
        self.time.ticks()
    }

    #[inline]
    fn take(&mut self) -> Event {
        Event::take(self)
    }
}
