//! The two atomic models of the DEVStone benchmark.

use devs_core::{Atomic, Context, Input, Output, Outputs, Port, Random, Time};
use serde::Serialize;

use crate::check;
use crate::component::Component;
use crate::phold::{MAX_WORK, churn};

const IN: Input<i64> = Input::new("in");
const OUT: Output<i64> = Output::new("out");

/// Answers any input with one value, at once.
#[derive(Clone, Serialize)]
struct Stone {
    active: bool,
    work: u32,
}

impl Atomic for Stone {
    const PORTS: &'static [Port] = &[IN.port(), OUT.port()];

    #[inline]
    fn ta(&self, _: &mut Random<'_>) -> Time {
        if self.active { Time::ZERO } else { Time::INF }
    }

    #[inline(always)]
    fn output(&self, out: &mut Outputs<Self>) {
        out.send(OUT, 0);
    }

    #[inline]
    fn internal(&mut self, _: &mut Context<Self>) {
        self.active = false;
    }

    #[inline]
    fn external(&mut self, _: &mut Context<Self>) {
        self.active = true;
        if self.work > 0 {
            std::hint::black_box(churn(1, self.work));
        }
    }
}

/// Sends one value at time 0.
#[derive(Clone, Default, Serialize)]
struct Seeder {
    done: bool,
}

impl Atomic for Seeder {
    const PORTS: &'static [Port] = &[OUT.port()];

    fn ta(&self, _: &mut Random<'_>) -> Time {
        if self.done { Time::INF } else { Time::ZERO }
    }

    fn output(&self, out: &mut Outputs<Self>) {
        out.send(OUT, 0);
    }

    fn internal(&mut self, _: &mut Context<Self>) {
        self.done = true;
    }
}

pub(crate) fn components() -> [Component; 2] {
    [
        Component::new("Stone", "DEVStone's atomic model: answers any input with one value.", |args| {
            Ok(Stone { active: false, work: check::count(args, "work", 0..=MAX_WORK)? })
        })
        .param("work", 0, "Rounds of arithmetic in each external transition."),
        Component::new("Seeder", "Starts DEVStone: sends one value at time 0.", |_| Ok(Seeder::default())),
    ]
}
