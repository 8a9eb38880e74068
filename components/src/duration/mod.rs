//! Delays: those drawn from a distribution, with the lookahead that it allows, and those of a frequency.

mod frequency;

use devs_core::kernel::NEEDS_UNTIL;
use devs_core::time::TimeError;
use devs_core::{Atomic, Context, Distribution, Time};
use serde::Serialize;

pub(crate) use self::frequency::Frequency;

#[derive(Clone, Copy, Serialize)]
#[serde(transparent)]
pub(crate) struct Duration {
    distribution: Distribution,
    /// The name of the parameter that gave the distribution, for errors.
    #[serde(skip)]
    name: &'static str,
    #[serde(skip)]
    least: Time,
}

impl Duration {
    pub fn new(name: &'static str, distribution: Distribution) -> Duration {
        let least = Time::try_from(distribution.least()).ok().filter(|&least| least != Time::INF);
        Duration { distribution, name, least: least.unwrap_or(Time::ZERO) }
    }

    /// The shortest delay that can be drawn.
    pub fn least(&self) -> Time {
        self.least
    }

    /// A fresh delay. A negative draw fails the run, since cutting it off would change the law unseen.
    #[inline]
    pub fn draw<A: Atomic>(&self, cx: &mut Context<A>) -> Time {
        // An exponential delay has a quicker way, without which an M/M/2 queue takes 10% more time.
        let delay = match self.distribution.as_exponential() {
            Some(mean) => cx.random().exponential_delay(mean).map_err(|error| (None, error)),
            None => {
                let drawn = cx.random().draw(&self.distribution);
                Time::try_from(drawn).map_err(|error| (Some(drawn), error))
            }
        };
        // Rounding in a sampler must not break the promise of lookahead.
        delay.map_or_else(|(drawn, error)| self.no_time(cx, drawn, error), |delay| delay.max(self.least))
    }

    /// Stands in for a draw that is no time. One past the range is never due if the run has an `until`.
    #[cold]
    fn no_time<A: Atomic>(&self, cx: &mut Context<A>, drawn: Option<f64>, error: TimeError) -> Time {
        let advice = match error {
            TimeError::PastRange if cx.has_until() => return Time::INF,
            TimeError::PastRange => NEEDS_UNTIL.into(),
            _ => self.advice(),
        };
        let drawn = drawn.map_or("a delay".into(), |drawn| format!("{drawn:?}"));
        cx.fail(format!("`{}` drew {drawn} from {}: {error}{advice}", self.name, self.distribution));
        Time::INF
    }

    /// What to give in place of a distribution that drew a negative delay.
    #[cold]
    fn advice(&self) -> String {
        let mean = self.distribution.mean();
        match self.distribution.normal_deviation().map(|sd| [(mean / sd).powi(2), sd * sd / mean]) {
            Some(arguments) if mean > 0.0 && arguments.iter().all(|argument| argument.is_normal()) => {
                let [shape, scale] = arguments.map(|exact| format!("{exact:.5e}").parse().unwrap_or(exact));
                format!("; `gamma({shape}, {scale})` has the same mean and deviation, and is never negative")
            }
            _ => "; use a law that is never negative, such as `gamma(shape, scale)`".into(),
        }
    }
}
