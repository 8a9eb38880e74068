//! A frequency f, whose k-th period ends at k/f rounded to the resolution of time. Adding up one rounded period drifts.

use devs_core::Time;
use serde::Serialize;

use crate::component::Arguments;

/// `periods` periods take `units` units of time.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Frequency {
    periods: u64,
    units: u64,
}

impl Frequency {
    /// The parameter `frequency`, as the first convergent of its continued fraction that rounds to it. So 0.1, 59.94 and
    /// `1.0 / 3` stand for exactly those numbers, which no real does.
    pub fn new(args: &Arguments) -> Result<Frequency, String> {
        let frequency: f64 = args.get("frequency")?;
        if !(1e-10..=1e9).contains(&frequency) {
            let advice = match frequency {
                0.0 => "; if it is a quotient, divide reals, as in \"1.0 / 3\"",
                f64::INFINITY | ..0.0 => "",
                1.0.. => "; count time in a smaller unit",
                _ => "; count time in a larger unit",
            };
            return Err(format!("`frequency` must be from 1e-10 to 1e9, but is {frequency:?}{advice}"));
        }
        // Every real in that range is a whole number of 2⁻⁹⁰ths.
        let (mut above, mut below) = ((frequency * (1u128 << 90) as f64) as u128, 1u128 << 90);
        let (mut before, mut last) = ((0, 1), (1, 0));
        while below > 0 && last.0 as f64 / last.1 as f64 != frequency {
            let term = above / below;
            (above, below) = (below, above % below);
            (before, last) = (last, (term * last.0 + before.0, term * last.1 + before.1));
        }
        Ok(Frequency { periods: last.0 as u64, units: last.1 as u64 })
    }

    /// The length of a period in ticks.
    pub fn period(self) -> f64 {
        self.units as f64 * Time::TICKS_PER_UNIT as f64 / self.periods as f64
    }

    /// The delay from `now` to the tick nearest to `early` ticks before the end of period `k`, counted from 1.
    pub fn until(self, now: Time, k: u64, early: f64) -> Time {
        let periods = u128::from(self.periods);
        let scaled = u128::from(k) * u128::from(self.units) * u128::from(Time::TICKS_PER_UNIT);
        let (end, rest) = ((scaled / periods) as i128, scaled % periods);
        let rounding = match early {
            0.0 => i128::from(2 * rest >= periods),
            _ => (rest as f64 / periods as f64 - early + 0.5).floor() as i128,
        };
        Time::from_ticks((end + rounding - i128::from(now.ticks())).max(0) as u64)
    }

    /// A lower bound on the delay between two times that are `ticks` apart before they are rounded.
    pub fn least(self, ticks: f64) -> Time {
        Time::from_ticks((ticks - self.period() * 1e-14) as u64)
    }
}
