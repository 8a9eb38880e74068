//! Makes jobs. Each is posted as the one before it leaves, so the shortest gap is the lookahead.

use devs_core::{Atomic, Context, Port, Random, Time};
use serde::Serialize;

use super::{OUT, unit_exponential};
use crate::check;
use crate::component::{Arguments, Component};
use crate::duration::{Duration, Frequency};

#[derive(Clone, Serialize)]
struct Source {
    gap: Duration,
    /// How many jobs are yet to be posted, if they are limited.
    left: Option<u64>,
    until_next: Time,
}

impl Source {
    fn new(args: &Arguments) -> Result<Source, String> {
        let gap = Duration::new("gap", args.get("gap")?);
        Ok(Source { gap, left: check::bound(args, "count")?, until_next: Time::INF })
    }

    #[inline]
    fn post_next(&mut self, cx: &mut Context<Self>) {
        if self.left == Some(0) {
            self.until_next = Time::INF;
            return;
        }
        self.left = self.left.map(|left| left - 1);
        self.until_next = self.gap.draw(cx);
        cx.post(OUT, cx.now().saturating_add(self.until_next), self.until_next);
    }
}

impl Atomic for Source {
    const PORTS: &'static [Port] = &[OUT.port()];

    fn lookahead(&self) -> Time {
        self.gap.least()
    }

    #[inline]
    fn ta(&self, _: &mut Random<'_>) -> Time {
        self.until_next
    }

    fn start(&mut self, cx: &mut Context<Self>) {
        self.post_next(cx);
    }

    #[inline]
    fn internal(&mut self, cx: &mut Context<Self>) {
        self.post_next(cx);
    }
}

/// A source that is given a frequency. Each job's time is rounded from the exact one, so the errors do not add up.
#[derive(Clone, Serialize)]
struct FrequencySource {
    frequency: Frequency,
    count: Option<u64>,
    posted: u64,
    until_next: Time,
}

impl FrequencySource {
    fn new(args: &Arguments) -> Result<FrequencySource, String> {
        let (frequency, count) = (Frequency::new(args)?, check::bound(args, "count")?);
        Ok(FrequencySource { frequency, count, posted: 0, until_next: Time::INF })
    }

    fn post_next(&mut self, cx: &mut Context<Self>) {
        if self.count == Some(self.posted) {
            self.until_next = Time::INF;
            return;
        }
        self.posted += 1;
        self.until_next = self.frequency.until(cx.now(), self.posted, 0.0);
        cx.post(OUT, cx.now().saturating_add(self.until_next), self.until_next);
    }
}

impl Atomic for FrequencySource {
    const PORTS: &'static [Port] = Source::PORTS;

    fn lookahead(&self) -> Time {
        self.frequency.least(self.frequency.period())
    }

    fn ta(&self, _: &mut Random<'_>) -> Time {
        self.until_next
    }

    fn start(&mut self, cx: &mut Context<Self>) {
        self.post_next(cx);
    }

    fn internal(&mut self, cx: &mut Context<Self>) {
        self.post_next(cx);
    }
}

pub(super) fn component() -> Component {
    Component::new("Source", "Makes jobs. A job is the time at which it was made.", Source::new)
        .param("gap", unit_exponential(), "The time before the first job, and between jobs.")
        .param("count", f64::INFINITY, "How many jobs it makes.")
        .param(
            "frequency",
            0.0,
            "If given, in place of `gap`: evenly spaced jobs in a unit of time. It does not drift.",
        )
        .alternative("frequency", "gap", FrequencySource::new)
}
