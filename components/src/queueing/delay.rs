//! Holds each job for a time of its own, with no queue: a station with a server for every job.

use devs_core::{Atomic, Context, Port, Statistic, Tally, Time};
use serde::Serialize;

use super::{IN, Job, OUT, unit_exponential};
use crate::check::{self, MAX_POPULATION};
use crate::component::{Arguments, Component};
use crate::duration::Duration;

const HELD: Tally = Tally::new("held");

#[derive(Clone, Serialize)]
struct Delay {
    delay: Duration,
    population: u32,
}

impl Delay {
    fn new(args: &Arguments) -> Result<Delay, String> {
        let population = check::count(args, "population", 0..=MAX_POPULATION)?;
        Ok(Delay { delay: Duration::new("delay", args.get("delay")?), population })
    }

    #[inline]
    fn hold(&self, cx: &mut Context<Self>, job: Job) {
        let delay = self.delay.draw(cx);
        if delay != Time::INF {
            cx.tally(HELD, delay.as_f64());
            cx.post(OUT, job, delay);
        }
    }
}

impl Atomic for Delay {
    const PORTS: &'static [Port] = &[IN.port(), OUT.port()];
    const STATISTICS: &'static [Statistic] = &[HELD.statistic()];

    fn lookahead(&self) -> Time {
        self.delay.least()
    }

    fn start(&mut self, cx: &mut Context<Self>) {
        (0..self.population).for_each(|_| self.hold(cx, Time::ZERO));
    }

    #[inline]
    fn external(&mut self, cx: &mut Context<Self>) {
        cx.received(IN).for_each(|job| self.hold(cx, job));
    }
}

pub(super) fn component() -> Component {
    Component::new("Delay", "Holds each job for a time of its own, with no queue.", Delay::new)
        .param("delay", unit_exponential(), "How long a job is held.")
        .param("population", 0, "How many jobs it holds at time 0.")
}
