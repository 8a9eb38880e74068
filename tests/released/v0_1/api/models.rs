//! Small models that several tests share.

use devs_run::prelude::*;

pub const IN: Input<i64> = Input::new("in");
pub const OUT: Output<i64> = Output::new("out");
const SEEN: Tally = Tally::new("seen");
const LAST: Level = Level::new("last");

/// Sends 1, 2, 3 and so on, each at the time of that number.
#[derive(Clone, serde::Serialize)]
pub struct Counter(pub i64);

impl Atomic for Counter {
    const PORTS: &[Port] = &[OUT.port()];

    fn ta(&self, _: &mut Random) -> Time {
        Time::units(1)
    }

    fn output(&self, out: &mut Outputs<Self>) {
        out.send(OUT, self.0 + 1);
    }

    fn internal(&mut self, _: &mut Context<Self>) {
        self.0 += 1;
    }
}

/// Hands each value on after `delay`, and keeps statistics of the values.
#[derive(Clone, serde::Serialize)]
pub struct Relay {
    pub delay: Time,
}

impl Atomic for Relay {
    const PORTS: &[Port] = &[IN.port(), OUT.port()];
    const STATISTICS: &[Statistic] = &[SEEN.statistic(), LAST.statistic()];

    fn lookahead(&self) -> Time {
        self.delay
    }

    fn external(&mut self, cx: &mut Context<Self>) {
        for value in cx.received(IN) {
            cx.post(OUT, value, self.delay);
            cx.tally(SEEN, value as f64);
            cx.accumulate(LAST, value as f64);
        }
    }
}

pub fn relay() -> Relay {
    Relay { delay: Time::new(0.5) }
}

/// A `counter` and the model's input feed a `relay`, until time 4.
pub fn line() -> Model {
    let mut line = Coupled::new("Line");
    let (counter, relay) = (line.add("counter", Counter(0)), line.add("relay", relay()));
    line.connect((counter, OUT), (relay, IN));
    line.connect(IN, (relay, IN));
    line.connect((relay, OUT), OUT);
    let mut model = Model::new(line).unwrap();
    model.settings.until = Some(Time::units(4));
    model
}

/// The rows of the output table of `model`, given `inputs` of time, port and value.
pub fn outputs(model: &Model, inputs: &[(u32, &str, i64)]) -> Vec<String> {
    let mut table = Vec::new();
    let feed = |run, &(time, port, value)| Run::input(run, Time::units(time), port, value).unwrap();
    inputs.iter().fold(Run::new(model), feed).outputs(&mut table).execute().unwrap();
    String::from_utf8(table).unwrap().lines().skip(1).map(String::from).collect()
}
