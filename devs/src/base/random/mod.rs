//! Each component's random stream: xoroshiro128++, seeded from the run's seed and the component's path.
//!
//! The samplers are written here over `libm` because the draws must never change. `rand_distr` takes its
//! logarithms from the platform as soon as any other crate in a build turns on `num-traits/std`.

mod quick;

use std::collections::VecDeque;

use rand_xoshiro::Xoroshiro128PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use crate::base::time::TimeError;
use crate::base::{Distribution, Time};

/// The most whole numbers that are chosen among by scaling one 53-bit draw. Their chances then differ by at most 2⁻¹³.
const MOST_SCALED: u64 = 1 << 40;

/// The generator's state.
#[derive(Clone, Debug)]
pub struct Stream(Xoroshiro128PlusPlus);

/// A running hash of a path, so that a child's continues its parent's.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub struct PathHash(u64);

impl PathHash {
    pub fn then(self, bytes: &[u8]) -> PathHash {
        PathHash(bytes.iter().fold(self.0, |hash, &byte| {
            let product = (hash ^ (u64::from(byte) + 1)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            product ^ (product >> 29)
        }))
    }
}

impl Stream {
    pub fn new(seed: u64, path: PathHash) -> Stream {
        Stream::of_run(seed)(path)
    }

    /// Gives the stream of each path in a run with this seed.
    pub fn of_run(seed: u64) -> impl Fn(PathHash) -> Stream {
        let seed = Xoroshiro128PlusPlus::seed_from_u64(seed).next_u64();
        move |path| Stream(Xoroshiro128PlusPlus::seed_from_u64(seed ^ path.0))
    }

    /// The top 53 bits of one word.
    #[inline]
    fn numerator(&mut self) -> i64 {
        (self.0.next_u64() >> 11) as i64
    }

    /// Uniform on [0, 1).
    #[inline]
    fn unit(&mut self) -> f64 {
        unit_of(self.numerator())
    }

    /// The next word as both of the variates that every sampler is built from.
    pub fn variate(&mut self) -> Variate {
        let unit = self.unit();
        Variate { unit, exponential: exponential_of(unit) }
    }

    pub fn random(&mut self) -> Random<'_> {
        Random { stream: self, supply: None, draws: None }
    }
}

#[inline]
fn unit_of(numerator: i64) -> f64 {
    numerator as f64 / (1u64 << 53) as f64
}

#[inline]
fn exponential_of(unit: f64) -> f64 {
    0.0 - libm::log(1.0 - unit)
}

#[cold]
fn exact_delay(numerator: i64, mean: f64) -> Result<Time, TimeError> {
    Time::try_from(mean * exponential_of(unit_of(numerator)))
}

/// One word of a stream, worked out ahead of its use.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Variate {
    unit: f64,
    exponential: f64,
}

/// A component's variates when another task generates them.
#[derive(Debug, Default)]
pub struct Supply {
    pub variates: VecDeque<Variate>,
    /// How many the current transition asked for. If that is more than there are, it must be run again.
    pub wanted: usize,
}

/// A component's own stream of random numbers. It is part of the component's state, so it rolls back.
pub struct Random<'a> {
    pub(crate) stream: &'a mut Stream,
    pub(crate) supply: Option<&'a mut Supply>,
    pub(crate) draws: Option<&'a mut u64>,
}

impl Random<'_> {
    #[inline]
    fn supplied(&mut self) -> Option<Variate> {
        self.draws.iter_mut().for_each(|draws| **draws += 1);
        let supply = self.supply.as_deref_mut()?;
        supply.wanted += 1;
        supply.variates.get(supply.wanted - 1).copied()
    }

    /// Uniform on [0, 1).
    #[inline]
    pub fn unit(&mut self) -> f64 {
        if let Some(variate) = self.supplied() { variate.unit } else { self.stream.unit() }
    }

    /// A whole number from 0 to `n - 1`, each as likely.
    #[inline]
    pub fn below(&mut self, n: usize) -> usize {
        self.below_u64(n as u64) as usize
    }

    #[inline]
    pub(crate) fn below_u64(&mut self, n: u64) -> u64 {
        if n > MOST_SCALED {
            return self.below_by_rejection(n);
        }
        ((self.unit() * n as f64) as u64).min(n.saturating_sub(1))
    }

    /// Lemire's method, on the 53 bits of one draw, or on 64 bits of two if `n` needs them.
    #[cold]
    fn below_by_rejection(&mut self, n: u64) -> u64 {
        let bits = if n <= 1 << 53 { 53 } else { 64 };
        let (n, words) = (u128::from(n), 1u128 << bits);
        let mut draw = |bits: u32| u128::from((self.unit() * (1u64 << bits) as f64) as u64);
        loop {
            let word = if bits == 53 { draw(53) } else { draw(53) << 11 | draw(11) };
            if word * n % words >= words % n {
                return ((word * n) >> bits) as u64;
            }
        }
    }

    /// Exponential with this mean.
    #[inline]
    pub fn exponential(&mut self, mean: f64) -> f64 {
        mean * if let Some(variate) = self.supplied() {
            variate.exponential
        } else {
            exponential_of(self.stream.unit())
        }
    }

    /// The same draw as [`Random::exponential`], as a delay. It is quicker than converting that.
    #[inline(always)]
    pub fn exponential_delay(&mut self, mean: f64) -> Result<Time, TimeError> {
        if let Some(variate) = self.supplied() {
            return Time::try_from(mean * variate.exponential);
        }
        let numerator = self.stream.numerator();
        match quick::exponential_ticks(numerator, mean) {
            Some(ticks) => Ok(Time::from_ticks(ticks)),
            // Returned whole, the cold result would send the usual one by way of the stack too.
            None => Ok(exact_delay(numerator, mean)?),
        }
    }

    /// A fresh value from `distribution`.
    #[inline]
    pub fn draw(&mut self, distribution: &Distribution) -> f64 {
        distribution.sample(self)
    }
}
