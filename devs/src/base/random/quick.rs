//! Exponential delays, sooner. A delay is rounded to a tick, so a rough logarithm nearly always gives the same
//! one as `libm`'s, whose long chain of dependent steps is otherwise a quarter of a light event's time.
//! With `libm` alone, PHOLD takes 8% more instructions.

use std::f64::consts::LN_2;

const BITS: u32 = 8;
/// Well above the error of [`scaled_log`] and all rounding after it, as a fraction of the mean.
const ERROR: f64 = 1e-13;

/// One table, so that one register finds all of it.
struct Table {
    /// For the middle of each of 256 equal parts of [1, 2): its reciprocal over 2⁵², and its logarithm.
    parts: [(f64, f64); 1 << BITS],
    /// By the leading zeros of a word, the logarithm of its highest bit's worth in units of 2⁵³.
    powers: [f64; 64],
}

static TABLE: Table = {
    let (mut table, mut at) = (Table { parts: [(0.0, 0.0); _], powers: [0.0; _] }, 0);
    while at < 1 << BITS {
        let reciprocal = 1.0 / (1.0 + (at as f64 + 0.5) / (1 << BITS) as f64);
        table.parts[at] = (reciprocal / (1u64 << 52) as f64, 2.0 * atanh((1.0 - reciprocal) / (1.0 + reciprocal)));
        table.powers[at % 64] = (10.0 - (at % 64) as f64) * LN_2;
        at += 1;
    }
    table
};

/// By its series, for `x` up to a third.
const fn atanh(x: f64) -> f64 {
    let (mut sum, mut power) = (0.0, 41.0);
    while power > 0.0 {
        sum = sum * x * x + 1.0 / power;
        power -= 2.0;
    }
    sum * x
}

/// `scale` times ln(1 − `numerator` / 2⁵³), of which the logarithm is within 3 × 10⁻¹⁴.
#[inline]
fn scaled_log(numerator: i64, scale: f64) -> f64 {
    let x = ((1 << 53) - numerator) as u64;
    let zeros = x.leading_zeros();
    let (reciprocal, logarithm) = TABLE.parts[(x << zeros >> (63 - BITS)) as usize % (1 << BITS)];
    let near_one = (x << zeros >> 11) as i64 as f64 * reciprocal;
    // What is left is r − r²/2 + r³/3 − r⁴/4. With the square completed, few of its steps wait for each other.
    let (r, shifted) = (near_one - 1.0, near_one - 5.0 / 3.0);
    let rest = r * r * (scale * -0.25) * (shifted * shifted + 14.0 / 9.0);
    (TABLE.powers[zeros as usize % 64] + logarithm + r) * scale + rest
}

/// The ticks nearest to `-mean × ln(1 - numerator / 2⁵³)`, unless that is too close to call.
#[inline]
pub(super) fn exponential_ticks(numerator: i64, mean: f64) -> Option<u64> {
    // Adding this rounds to a whole number, which is left in the low bits.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let ticks = scaled_log(numerator, mean * -1e9);
    let rounded = ticks + ROUNDER;
    let sure = (ticks - (rounded - ROUNDER)).abs() < 0.5 - mean * (1e9 * ERROR);
    (sure && mean > 0.0).then(|| rounded.to_bits() - ROUNDER.to_bits())
}

#[cfg(test)]
mod tests {
    use super::super::{PathHash, Stream, exponential_of, unit_of};
    use super::*;
    use crate::base::Time;

    #[test]
    fn a_quick_delay_is_the_very_tick_that_the_exact_logarithm_gives() {
        let (mut stream, mut quick) = (Stream::new(1, PathHash::default()), 0);
        let ends = (0..=53).map(|power| (1 << 53) - (1 << power));
        let numerators: Vec<i64> = ends.chain((0..300_000).map(|_| stream.numerator())).collect();
        for &numerator in &numerators {
            let unit = unit_of(numerator);
            assert!((scaled_log(numerator, 1.0) + exponential_of(unit)).abs() < 3e-14, "{unit}");
            for mean in [1e-9, 0.9, 60.0, 4000.0] {
                if let Some(ticks) = exponential_ticks(numerator, mean) {
                    assert_eq!(Ok(Time::from_ticks(ticks)), Time::try_from(mean * exponential_of(unit)));
                    quick += 1;
                }
            }
        }
        assert!(quick > 3 * numerators.len());
        for mean in [0.0, -1.0, 1e4, f64::INFINITY, f64::NAN] {
            assert_eq!(exponential_ticks(1 << 52, mean), None);
        }
    }
}
