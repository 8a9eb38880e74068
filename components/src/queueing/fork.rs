//! Sends each job down one of several ways, at once: at random, in turn, or to the way with the fewest jobs.

use devs_core::{Atomic, Context, Input, Port, Time};
use serde::{Deserialize, Serialize};

use super::{IN, Job, MAX_ROW, OUT};
use crate::check;
use crate::component::{Arguments, Component};

/// The row on which a `Shortest` fork hears of each job that leaves a way, since no component can look into another.
const DONE: Input<Job> = Input::new("done");

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Routing {
    Random,
    InTurn,
    Shortest,
}

#[derive(Clone, Serialize)]
enum Rule {
    Uniform,
    /// The cumulative probability of each way. It is exactly 1 from the last way whose weight is above 0.
    Weighted(Vec<f64>),
    InTurn {
        next: usize,
    },
    Shortest {
        jobs: Vec<u64>,
    },
}

#[derive(Clone, Serialize)]
struct Fork {
    ways: usize,
    rule: Rule,
}

impl Fork {
    fn new(args: &Arguments) -> Result<Fork, String> {
        let ways = check::count(args, "ways", 1..=MAX_ROW)? as usize;
        let weights: Vec<f64> = args.get("weights")?;
        let rule = match args.get("routing")? {
            Routing::Random if weights.is_empty() => Rule::Uniform,
            Routing::Random => Rule::Weighted(cumulative(ways, weights)?),
            _ if !weights.is_empty() => return Err("`weights` apply only when `routing` is Random".into()),
            Routing::InTurn => Rule::InTurn { next: 0 },
            Routing::Shortest => Rule::Shortest { jobs: vec![0; ways] },
        };
        Ok(Fork { ways, rule })
    }

    #[inline]
    fn choose(&mut self, cx: &mut Context<Self>) -> usize {
        match &mut self.rule {
            Rule::Uniform => cx.random().below(self.ways),
            Rule::Weighted(cumulative) => {
                let unit = cx.random().unit();
                cumulative.partition_point(|&probability| probability <= unit)
            }
            Rule::InTurn { next } => std::mem::replace(next, (*next + 1) % self.ways),
            Rule::Shortest { jobs } => {
                let way = (0..self.ways).min_by_key(|&way| jobs[way]).unwrap_or(0);
                jobs[way] += 1;
                way
            }
        }
    }
}

fn cumulative(ways: usize, mut weights: Vec<f64>) -> Result<Vec<f64>, String> {
    if weights.len() != ways {
        return Err(format!("`weights` has {} entries, but `ways` is {ways}", weights.len()));
    }
    let total: f64 = weights.iter().sum();
    if weights.iter().any(|&weight| weight < 0.0) || !total.is_finite() || total == 0.0 {
        return Err("`weights` must not be negative, and must have a finite sum above 0".into());
    }
    let mut sum = 0.0;
    for weight in &mut weights {
        sum += *weight;
        *weight = sum / total;
    }
    Ok(weights)
}

impl Atomic for Fork {
    const PORTS: &'static [Port] = &[IN.port(), DONE.row(), OUT.row()];

    /// Only `Shortest` has `done` ports, so that under another rule coupling one is an error and not ignored.
    fn row_length(&self, name: &str) -> usize {
        if name == "out" || matches!(self.rule, Rule::Shortest { .. }) { self.ways } else { 0 }
    }

    #[inline]
    fn external(&mut self, cx: &mut Context<Self>) {
        if let Rule::Shortest { jobs } = &mut self.rule {
            for (way, _) in cx.received_on_row(DONE) {
                if jobs[way] == 0 {
                    return cx.fail(format!("`done[{way}]` reports more jobs than were sent on `out[{way}]`"));
                }
                jobs[way] -= 1;
            }
        }
        for job in cx.received(IN) {
            let way = self.choose(cx);
            cx.post(OUT.at(way), job, Time::ZERO);
        }
    }
}

pub(super) fn component() -> Component {
    Component::new("Fork", "Sends each job at once on one port of the row `out`.", Fork::new)
        .param("ways", 2, "The length of the row `out`.")
        .param(
            "routing",
            Routing::Random,
            "Random, InTurn or Shortest. Shortest needs each job that leaves way k on `done[k]`.",
        )
        .param("weights", Vec::<f64>::new(), "For Random, how likely each way is; equal if left out.")
}
