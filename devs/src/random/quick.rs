//! Exponential delays, sooner. A delay is rounded to a tick, so a rough logarithm nearly always gives the same
//! one as `libm`'s, whose long chain of dependent steps is otherwise a quarter of a light event's time.

use std::f64::consts::LN_2;
use std::sync::LazyLock;

const BITS: u32 = 8;
/// Well above the error of [`log`] and all rounding after it, as a fraction of the mean.
const ERROR: f64 = 1e-13;

/// For the middle of each of 256 equal parts of [1, 2): its reciprocal, and its logarithm.
static TABLE: LazyLock<[(f64, f64); 1 << BITS]> = LazyLock::new(|| {
    std::array::from_fn(|part| {
        let reciprocal = 1.0 / (1.0 + (part as f64 + 0.5) / f64::from(1 << BITS));
        (reciprocal, -libm::log(reciprocal))
    })
});

/// Within 3 × 10⁻¹⁴ of the logarithm, for `x` from 2⁻⁵³ to 1.
#[inline(always)]
fn log(x: f64) -> f64 {
    let bits = x.to_bits();
    let (reciprocal, logarithm) = TABLE[(bits >> (52 - BITS)) as usize % (1 << BITS)];
    let whole = f64::from((bits >> 52) as i32 - 1023) * LN_2 + logarithm;
    let r = f64::from_bits(bits << 12 >> 12 | 1f64.to_bits()) * reciprocal - 1.0;
    let square = r * r;
    (whole + r) + square * ((r * (1.0 / 3.0) - 0.5) - square * 0.25)
}

/// The ticks nearest to `-mean × ln(1 - unit)`, unless that is too close to call.
#[inline(always)]
pub(super) fn exponential_ticks(unit: f64, mean: f64) -> Option<u64> {
    // Adding this rounds to a whole number, which is left in the low bits.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let ticks = log(1.0 - unit) * (mean * -1e9);
    let rounded = ticks + ROUNDER;
    let sure = (ticks - (rounded - ROUNDER)).abs() < 0.5 - mean * (1e9 * ERROR);
    (sure && mean > 0.0).then(|| rounded.to_bits() - ROUNDER.to_bits())
}

#[cfg(test)]
mod tests {
    use super::super::{PathHash, Stream, exponential_of};
    use super::*;
    use crate::Time;

    #[test]
    fn a_quick_delay_is_the_very_tick_that_the_exact_logarithm_gives() {
        let (mut stream, mut quick) = (Stream::new(1, PathHash::default()), 0);
        let ends = (0..=53).map(|power| 1.0 - 0.5f64.powi(power));
        let units: Vec<f64> = ends.chain((0..300_000).map(|_| stream.unit())).collect();
        for &unit in &units {
            assert!((log(1.0 - unit) + exponential_of(unit)).abs() < 3e-14, "{unit}");
            for mean in [1e-9, 0.9, 60.0, 4000.0] {
                if let Some(ticks) = exponential_ticks(unit, mean) {
                    assert_eq!(Ok(Time::from_ticks(ticks)), Time::try_from(mean * exponential_of(unit)));
                    quick += 1;
                }
            }
        }
        assert!(quick > 3 * units.len());
        for mean in [0.0, -1.0, 1e4, f64::INFINITY, f64::NAN] {
            assert_eq!(exponential_ticks(0.5, mean), None);
        }
    }
}
