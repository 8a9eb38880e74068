//! How long an idle processor spins before it sleeps: for as long as that has lately paid.

use std::time::{Duration, Instant};

/// The longest spin. Sleeping and being woken costs some tens of microseconds, on both sides.
pub(crate) const SPIN: Duration = Duration::from_micros(400);

pub(crate) struct Patience {
    shortest: Duration,
    longest: Duration,
    spin: Duration,
    idle_since: Option<Instant>,
    slept: bool,
    sleeps: u32,
}

impl Patience {
    pub fn new(longest: Duration) -> Patience {
        Patience { shortest: longest / 16, longest, spin: longest, idle_since: None, slept: false, sleeps: 0 }
    }

    /// There is nothing to do. Spins once, or else calls `sleep`.
    pub fn wait(&mut self, sleep: impl FnOnce()) {
        if self.idle_since.get_or_insert_with(Instant::now).elapsed() < self.spin {
            return std::hint::spin_loop();
        }
        self.slept = true;
        sleep();
    }

    /// There is work again.
    #[inline]
    pub fn reset(&mut self) {
        if self.idle_since.take().is_some() {
            self.learn();
        }
    }

    /// Now and then it tries again in full, or processors that all sleep would keep each other too slow for spinning
    /// ever to pay.
    fn learn(&mut self) {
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
        let mut patience = Patience::new(SPIN);
        let mut after_sleeps = |count| {
            for _ in 0..count {
                patience.slept = true;
                patience.learn();
            }
            patience.spin
        };
        assert_eq!([after_sleeps(1), after_sleeps(62), after_sleeps(1)], [SPIN * 3 / 4, SPIN / 16, SPIN]);
    }
}
