//! A square wave for logic circuits. It starts low, and each period ends with its high part.

use devs_core::{Atomic, Context, Output, Port, Random, Time};
use serde::Serialize;

use crate::component::{Arguments, Component};
use crate::duration::Frequency;

const OUT: Output<i64> = Output::new("out");

#[derive(Clone, Serialize)]
struct Clock {
    low: Time,
    high: Time,
    is_high: bool,
}

impl Clock {
    fn new(period: Time, duty: f64) -> Result<Clock, String> {
        if period == Time::ZERO || period == Time::INF {
            return Err(format!("`period` must be above 0 and finite, but is {period}"));
        }
        // A NaN or negative product casts to 0.
        let high = Time::from_ticks((period.ticks() as f64 * duty).round() as u64);
        if high == Time::ZERO || high >= period {
            return Err(format!("a `duty` of {duty} does not leave a period of {period} both a low and a high part"));
        }
        Ok(Clock { low: period - high, high, is_high: false })
    }

    fn until_edge(&self) -> Time {
        if self.is_high { self.high } else { self.low }
    }

    fn post_edge(&self, cx: &mut Context<Self>) {
        cx.post(OUT, i64::from(!self.is_high), self.until_edge());
    }
}

impl Atomic for Clock {
    const PORTS: &'static [Port] = &[OUT.port()];

    fn lookahead(&self) -> Time {
        self.low.min(self.high)
    }

    fn ta(&self, _: &mut Random<'_>) -> Time {
        self.until_edge()
    }

    fn start(&mut self, cx: &mut Context<Self>) {
        self.post_edge(cx);
    }

    fn internal(&mut self, cx: &mut Context<Self>) {
        self.is_high = !self.is_high;
        self.post_edge(cx);
    }
}

/// A clock that is given a frequency. Each edge is rounded from its exact time, so the errors do not add up.
#[derive(Clone, Serialize)]
struct FrequencyClock {
    frequency: Frequency,
    /// The exact length of the high part, in ticks.
    #[serde(skip)]
    high: f64,
    /// How many edges have been posted.
    edges: u64,
    until_edge: Time,
}

impl FrequencyClock {
    fn new(args: &Arguments) -> Result<FrequencyClock, String> {
        let (frequency, duty) = (Frequency::new(args)?, args.get::<f64>("duty")?);
        let high = frequency.period() * duty;
        if !(high >= 1.0 && frequency.period() - high >= 1.0) {
            let advice = if 0.0 < duty && duty < 1.0 { "; count time in a smaller unit" } else { "" };
            return Err(format!(
                "a `duty` of {duty} does not leave this `frequency` both a low and a high part{advice}"
            ));
        }
        Ok(FrequencyClock { frequency, high, edges: 0, until_edge: Time::INF })
    }

    fn post_edge(&mut self, cx: &mut Context<Self>) {
        let (period, rises) = (self.edges / 2 + 1, self.edges.is_multiple_of(2));
        self.until_edge = self.frequency.until(cx.now(), period, if rises { self.high } else { 0.0 });
        self.edges += 1;
        cx.post(OUT, i64::from(rises), self.until_edge);
    }
}

impl Atomic for FrequencyClock {
    const PORTS: &'static [Port] = Clock::PORTS;

    fn lookahead(&self) -> Time {
        self.frequency.least(self.high.min(self.frequency.period() - self.high))
    }

    fn ta(&self, _: &mut Random<'_>) -> Time {
        self.until_edge
    }

    fn start(&mut self, cx: &mut Context<Self>) {
        self.post_edge(cx);
    }

    fn internal(&mut self, cx: &mut Context<Self>) {
        self.post_edge(cx);
    }
}

pub(super) fn component() -> Component {
    let about = "A square wave that starts at 0.";
    Component::new("Clock", about, |args| Clock::new(args.get("period")?, args.get("duty")?))
        .param("period", Time::units(10), "From one rise to the next.")
        .param("duty", 0.5, "The fraction of each period, at its end, for which it is 1.")
        .param("frequency", 0.0, "If given, in place of `period`: periods in a unit of time. It does not drift.")
        .alternative("frequency", "period", FrequencyClock::new)
}
