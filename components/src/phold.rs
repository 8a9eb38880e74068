//! The logical process of the PHOLD benchmark: a fixed population of tokens hops between LPs after random delays.

use devs_core::kernel::NEEDS_UNTIL;
use devs_core::time::TimeError;
use devs_core::{Atomic, Context, Input, Output, Port, Time};
use serde::Serialize;

use crate::check::{self, MAX_POPULATION};
use crate::component::{Arguments, Component};

const IN: Input<i64> = Input::new("in");
const OUT: Output<i64> = Output::new("out");

/// The most rounds of `work` for one token: a few seconds' worth, since a transition cannot be interrupted.
pub(crate) const MAX_WORK: u32 = 1_000_000_000;

#[derive(Clone, Serialize)]
struct PholdLp {
    id: u32,
    lps: u32,
    events: u32,
    work: u32,
    remote: f64,
    lookahead: Time,
    mean: f64,
}

impl PholdLp {
    fn new(args: &Arguments) -> Result<PholdLp, String> {
        let (remote, lookahead, mean) = (args.get("remote")?, args.get("lookahead")?, args.get("mean")?);
        if !(0.0..=1.0).contains(&remote) {
            return Err(format!("`remote` must be from 0 to 1, but is {remote}"));
        }
        if !(0.0..f64::INFINITY).contains(&mean) {
            return Err(format!("`mean` must be finite and not negative, but is {mean}"));
        }
        if lookahead == Time::INF {
            return Err("`lookahead` must be finite".into());
        }
        let lps = check::count(args, "lps", 1..=u32::MAX)?;
        let id = check::count(args, "id", 0..=lps - 1)?;
        let events = check::count(args, "events", 0..=MAX_POPULATION)?;
        Ok(PholdLp { id, lps, events, work: check::count(args, "work", 0..=MAX_WORK)?, remote, lookahead, mean })
    }

    #[inline(always)]
    fn post(&self, cx: &mut Context<Self>, to: usize, token: i64) {
        if let Ok(wait) = cx.random().exponential_delay(self.mean)
            && let Some(ticks) = wait.ticks().checked_add(self.lookahead.ticks()).filter(|ticks| *ticks < u64::MAX)
        {
            return cx.post_to(OUT, to, token, Time::from_ticks(ticks));
        }
        std::hint::cold_path();
        if !cx.has_until() {
            cx.fail(past_range(self.mean));
        }
    }
}

/// Busy work. Each round needs the one before, and the result is sent on, so no round can be left out or run alongside
/// another.
#[inline(never)]
pub(crate) fn churn(token: i64, rounds: u32) -> i64 {
    (0..rounds).fold(token as u64, |x, _| (x ^ (x >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(1)) as i64
}

#[cold]
fn past_range(mean: f64) -> String {
    format!("a delay with a `mean` of {mean:?} is {}{NEEDS_UNTIL}", TimeError::PastRange)
}

impl Atomic for PholdLp {
    const PORTS: &'static [Port] = &[IN.port(), OUT.port()];

    fn lookahead(&self) -> Time {
        self.lookahead
    }

    fn start(&mut self, cx: &mut Context<Self>) {
        for token in 0..self.events {
            self.post(cx, self.id as usize, token.into());
        }
    }

    #[inline(always)]
    fn external(&mut self, cx: &mut Context<Self>) {
        for token in cx.received(IN) {
            let mut random = cx.random();
            let to = if random.unit() < self.remote { random.below(self.lps as usize) } else { self.id as usize };
            self.post(cx, to, if self.work > 0 { churn(token, self.work) } else { token });
        }
    }
}

pub(crate) fn component() -> Component {
    Component::new("PholdLp", "A logical process of PHOLD. Couple `out` to `[*].in` of its row.", PholdLp::new)
        .param("id", 0, "Its own index in the row.")
        .param("lps", 1, "The length of the row.")
        .param("events", 16, "How many tokens it starts with.")
        .param("remote", 0.1, "The probability that a token goes to an LP drawn from all.")
        .param("lookahead", Time::new(0.1), "The fixed part of every delay.")
        .param("mean", 0.9, "The mean of the exponential part.")
        .param("work", 0, "Rounds of arithmetic for each token received.")
}
