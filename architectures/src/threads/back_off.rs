//! Adaptive back-off: how long an idle processor spins before it sleeps. The spin grows when work arrives during it,
//! and shrinks when the processor has to sleep all the same.

use std::time::{Duration, Instant};

/// The longest spin. Sleeping and being woken costs some tens of microseconds, on both sides.
pub(super) const LONGEST_SPIN: Duration = Duration::from_micros(400);

pub(super) struct BackOff {
    shortest: Duration,
    longest: Duration,
    spin: Duration,
    idle_since: Option<Instant>,
    slept: bool,
    sleeps: u32,
}

impl BackOff {
    pub fn new(longest: Duration) -> BackOff {
        BackOff { shortest: longest / 16, longest, spin: longest, idle_since: None, slept: false, sleeps: 0 }
    }

    /// Spins once, or calls `sleep` if the processor has been idle for longer than the current spin.
    pub fn spin_or(&mut self, sleep: impl FnOnce()) {
        if self.idle_since.get_or_insert_with(Instant::now).elapsed() < self.spin {
            return std::hint::spin_loop();
        }
        self.slept = true;
        sleep();
    }

    /// Ends an idle spell, because there is work again.
    #[inline]
    pub fn reset(&mut self) {
        if self.idle_since.take().is_some() {
            self.adapt();
        }
    }

    /// Sets the next spin by how the last idle spell ended. Every 64th sleep restores the longest spin, or processors
    /// that all sleep would keep each other too slow for spinning ever to pay.
    fn adapt(&mut self) {
        let slept = std::mem::take(&mut self.slept);
        self.sleeps = self.sleeps.wrapping_add(slept.into());
        let spin = match slept {
            true if self.sleeps.is_multiple_of(64) => self.longest,
            true => self.spin * 3 / 4,
            false => self.spin * 2,
        };
        self.spin = spin.clamp(self.shortest, self.longest);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spinning_that_fails_gets_shorter_and_is_later_tried_again_in_full() {
        let mut back_off = BackOff::new(LONGEST_SPIN);
        let mut after_sleeps = |count| {
            for _ in 0..count {
                back_off.slept = true;
                back_off.adapt();
            }
            back_off.spin
        };
        assert_eq!(
            [after_sleeps(1), after_sleeps(62), after_sleeps(1)],
            [LONGEST_SPIN * 3 / 4, LONGEST_SPIN / 16, LONGEST_SPIN]
        );
    }
}
