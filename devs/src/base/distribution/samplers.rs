//! How each law is drawn. The order in which a sampler uses its stream is fixed for good, and so is its arithmetic at
//! ordinary arguments: results must be the same in every release.
//!
//! Where that arithmetic would overflow or underflow on the way to a result that a real can hold, a sampler takes
//! another way. So a draw is never NaN, and is infinite only if its true value is past the greatest real.

use std::f64::consts::TAU;

use super::Law;
use crate::base::Random;

impl Law {
    /// One draw. The arguments must have passed [`Law::check`].
    #[inline]
    pub fn sample(self, [a, b, c]: [f64; 3], random: &mut Random<'_>) -> f64 {
        match self {
            Law::Constant => a,
            Law::Uniform => match random.unit() {
                unit if b - a < f64::INFINITY => a + (b - a) * unit,
                unit => a * (1.0 - unit) + b * unit,
            },
            Law::Exponential => random.exponential(a),
            Law::Normal => normal(a, b, random),
            Law::Lognormal => libm::exp(normal(a, b, random)),
            Law::Triangular => triangular(a, b, c, random.unit()),
            Law::Erlang => match gamma(a, random) {
                sum if sum * b < f64::INFINITY => sum * b / a,
                sum => sum / a * b,
            },
            Law::Gamma if a < 1.0 => {
                let (larger, log) = (gamma(a + 1.0, random), -random.exponential(1.0) / a);
                scaled(b, larger * libm::exp(log), || libm::log(larger) + log)
            }
            Law::Gamma => gamma(a, random) * b,
            Law::Weibull => {
                let exponential = random.exponential(1.0);
                scaled(b, libm::pow(exponential, 1.0 / a), || libm::log(exponential) / a)
            }
            Law::Pareto => {
                let log = random.exponential((1.0 / a).min(f64::MAX));
                scaled(b, libm::exp(log), || log)
            }
            Law::UniformInt => (a as i64 + random.below_u64((b as i64 - a as i64) as u64 + 1) as i64) as f64,
            Law::Bernoulli => f64::from(random.unit() < a),
            Law::Geometric => libm::floor(random.exponential(-1.0 / libm::log1p(-a))),
            Law::Poisson => poisson(a, random),
        }
    }
}

/// `scale` times `value`. If `value` has overflowed, or has underflowed where a vast scale would bring it back, the
/// product comes from `log`, the logarithm of what `value` should have been.
fn scaled(scale: f64, value: f64, log: impl FnOnce() -> f64) -> f64 {
    if value.is_normal() || (value.is_finite() && scale < 1e16) {
        scale * value
    } else if scale == 0.0 {
        0.0
    } else {
        libm::exp(libm::log(scale) + log())
    }
}

fn normal(mean: f64, sd: f64, random: &mut Random<'_>) -> f64 {
    let standard = standard_normal(random);
    let value = mean + sd * standard;
    if value.is_finite() { value } else { 2.0 * (mean / 2.0 + sd / 2.0 * standard) }
}

/// The inverse of the distribution function at `unit`.
fn triangular(low: f64, mode: f64, high: f64, unit: f64) -> f64 {
    let width = high - low;
    if width == 0.0 || (1e-140..1e150).contains(&width) {
        return match unit * width {
            area if area < mode - low => low + libm::sqrt(area * (mode - low)),
            area => high - libm::sqrt((width - area) * (high - mode)),
        };
    }
    // The square of this width is out of range, so the draw is made from 0 to 1 and stretched.
    let peak =
        if width.is_finite() { (mode - low) / width } else { (mode / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0) };
    let share = triangular(0.0, peak, 1.0, unit);
    (low * (1.0 - share) + high * share).clamp(low, high)
}

/// Box and Muller's transform.
fn standard_normal(random: &mut Random<'_>) -> f64 {
    libm::sqrt(random.exponential(2.0)) * libm::cos(TAU * random.unit())
}

/// Marsaglia and Tsang's method, at scale 1, for a shape of at least 1.
fn gamma(shape: f64, random: &mut Random<'_>) -> f64 {
    let d = shape - 1.0 / 3.0;
    loop {
        let x = standard_normal(random);
        let root = 1.0 + x / libm::sqrt(9.0 * d);
        let v = root * root * root;
        if v > 0.0 && -random.exponential(1.0) <= 0.5 * x * x + d * (1.0 - v + libm::log(v)) {
            return d * v;
        }
    }
}

/// Counts arrivals for a small mean; Hörmann's transformed rejection for a large one.
fn poisson(mean: f64, random: &mut Random<'_>) -> f64 {
    if mean < 10.0 {
        let (mut count, mut sum) = (0.0, random.exponential(1.0));
        while sum < mean {
            count += 1.0;
            sum += random.exponential(1.0);
        }
        return count;
    }
    let b = 0.931 + 2.53 * libm::sqrt(mean);
    let a = -0.059 + 0.02483 * b;
    let inverse_alpha = 1.1239 + 1.1328 / (b - 3.4);
    loop {
        let (u, v) = (random.unit() - 0.5, random.unit());
        let margin = 0.5 - u.abs();
        let k = libm::floor((2.0 * a / margin + b) * u + mean + 0.43);
        let hat = libm::log(v * inverse_alpha / (a / (margin * margin) + b));
        if k >= 0.0 && hat <= poisson_log_probability(mean, k) {
            return k;
        }
    }
}

fn poisson_log_probability(mean: f64, k: f64) -> f64 {
    if mean <= 1e10 {
        return k * libm::log(mean) - mean - libm::lgamma(k + 1.0);
    }
    // The terms above would cancel to a few digits, so Stirling's formula cancels them beforehand.
    k - mean - k * libm::log1p((k - mean) / mean) - 0.5 * libm::log(TAU * k)
}
