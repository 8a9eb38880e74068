//! The whole `devs-run` command with one more component, written in Rust, for model files to use by name.
//!
//! `cargo run --example shuttle -- examples/shuttle.ron --replications 10`

use devs_run::Component;
use devs_run::prelude::*;

const IN: Input<Time> = Input::new("in");
const OUT: Output<Time> = Output::new("out");
const WAITING: Level = Level::new("waiting");

/// Gathers jobs until its seats are full, and delivers them together one trip later.
#[derive(Clone, serde::Serialize)]
struct Shuttle {
    seats: usize,
    trip: Time,
    aboard: Vec<Time>,
}

impl Atomic for Shuttle {
    const PORTS: &[Port] = &[IN.port(), OUT.port()];
    const STATISTICS: &[Statistic] = &[WAITING.statistic()];

    fn lookahead(&self) -> Time {
        self.trip
    }

    fn external(&mut self, cx: &mut Context<Self>) {
        for job in cx.received(IN) {
            self.aboard.push(job);
            if self.aboard.len() == self.seats {
                self.aboard.drain(..).for_each(|job| cx.post(OUT, job, self.trip));
            }
        }
        cx.accumulate(WAITING, self.aboard.len() as f64);
    }
}

fn main() -> std::process::ExitCode {
    let shuttle = Component::new("Shuttle", "Carries jobs in full loads.", |args| match args.get("seats")? {
        0 => Err("a shuttle needs at least one seat".into()),
        seats => Ok(Shuttle { seats, trip: args.get("trip")?, aboard: Vec::new() }),
    });
    let shuttle = shuttle.param("seats", 4, "Jobs in a load.").param("trip", Time::units(5), "The time under way.");
    devs_run::main_with([shuttle])
}
