//! Random hierarchical models, dense in ties, zero delays, feedback, posts, pass-through and addressed couplings.
//! Some draw, give true and false hints, panic, or break their promises.

use devs_core::random::{PathHash, Stream};
use devs_run::prelude::*;
use devs_run::{Child, Row};

const INPUTS: [Input<i64>; 2] = [Input::new("in"), Input::new("aux")];
const OUTPUTS: [Output<i64>; 2] = [Output::new("out"), Output::new("side")];
const AIM: Output<i64> = Output::new("aim");
const HEARD: Tally = Tally::new("heard");
const FUEL: Level = Level::new("fuel");

pub struct Dice(Stream);

impl Dice {
    pub fn new(seed: u64) -> Dice {
        Dice(Stream::new(seed, PathHash::default()))
    }

    pub fn below(&mut self, n: usize) -> usize {
        self.0.random().below(n)
    }

    pub fn one_in(&mut self, n: usize) -> bool {
        self.below(n) == 0
    }

    pub fn pick<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.below(all.len())]
    }
}

#[derive(Clone, serde::Serialize)]
struct Knot {
    /// A hash of all that it has heard, in order, which steers everything that it does.
    acc: u64,
    fuel: i64,
    tick: Time,
    promises: bool,
    draws: bool,
    /// Its posts seldom tie with any other.
    scatters: bool,
    hints: bool,
    faulty: bool,
    /// The length of the row that `aim` is coupled to.
    aims: usize,
    quiet_until: Time,
}

impl Knot {
    fn stir(&mut self, value: u64) -> u64 {
        self.acc = (self.acc * 31 + value + 1) % 100_003;
        self.acc
    }

    fn act(&mut self, cx: &mut Context<Self>) {
        self.fuel -= 1;
        cx.accumulate(FUEL, self.fuel as f64);
        if self.draws {
            (0..self.acc % 3).for_each(|_| _ = self.stir(cx.random().below(50) as u64));
        }
        assert!(!(self.faulty && self.acc.is_multiple_of(41)), "knot {} came undone", self.acc);
        let cheats = self.faulty && self.acc.is_multiple_of(37);
        for _ in 0..if self.fuel > 0 { self.stir(1) % 3 } else { 0 } {
            let mut delay = self.tick * (self.stir(2) % 3 + u64::from(self.promises && !cheats));
            if self.scatters {
                delay = delay + Time::new(cx.random().exponential(2.0));
            }
            let (value, port) = (self.stir(3) as i64, self.stir(4) as usize % 3);
            match port {
                2 if self.aims > 0 => cx.post_to(
                    AIM,
                    value as usize % self.aims + usize::from(self.faulty && value % 7 == 0),
                    value,
                    delay,
                ),
                1 if cx.now() + delay >= self.quiet_until || cheats => cx.post(OUTPUTS[1], value, delay),
                _ => cx.post(OUTPUTS[0], value, delay),
            }
        }
        match if self.hints { self.stir(5) % 12 } else { 99 } {
            0..=3 => {
                self.quiet_until = self.quiet_until.max(cx.now() + self.tick * 5);
                cx.null_output(OUTPUTS[1], self.tick * 5);
            }
            4 => INPUTS.into_iter().for_each(|port| cx.ignore(port, self.tick * (self.acc % 2))),
            5 if self.faulty || self.fuel <= 0 => INPUTS.into_iter().for_each(|port| cx.deactivate(port)),
            6 => cx.deactivate(INPUTS[1]),
            7..=11 => INPUTS.into_iter().for_each(|port| cx.activate(port)),
            _ => {}
        }
    }
}

impl Atomic for Knot {
    const PORTS: &[Port] = &[INPUTS[0].port(), INPUTS[1].port(), OUTPUTS[0].port(), OUTPUTS[1].port(), AIM.port()];
    const STATISTICS: &[Statistic] = &[HEARD.statistic(), FUEL.statistic()];

    fn lookahead(&self) -> Time {
        if self.promises { self.tick } else { Time::ZERO }
    }

    fn ta(&self, random: &mut Random) -> Time {
        match self.acc % 5 {
            _ if self.fuel <= 0 => Time::INF,
            4 if self.draws => Time::new(random.exponential(0.3)),
            4 => Time::INF,
            ticks => self.tick * (ticks / 2 + ticks / 3),
        }
    }

    fn output(&self, out: &mut Outputs<Self>) {
        assert!(!(self.faulty && self.acc.is_multiple_of(43)), "no output");
        for k in 0..if self.promises { 0 } else { self.acc % 3 } {
            match (self.acc + k) % 4 {
                0 if self.aims > 0 => out.send_to(AIM, self.acc as usize % self.aims, k as i64),
                1 if out.now() >= self.quiet_until => out.send(OUTPUTS[1], self.fuel),
                _ => out.send(OUTPUTS[0], (self.acc + k) as i64),
            }
        }
    }

    fn start(&mut self, cx: &mut Context<Self>) {
        self.act(cx);
    }

    fn internal(&mut self, cx: &mut Context<Self>) {
        self.stir(7);
        self.act(cx);
    }

    fn external(&mut self, cx: &mut Context<Self>) {
        for value in cx.received(INPUTS[0]).chain([-1]).chain(cx.received(INPUTS[1])) {
            self.stir(value.unsigned_abs());
            cx.tally(HEARD, value as f64 / 7.0);
        }
        if self.stir(cx.elapsed().ticks() % 1009).is_multiple_of(3) {
            cx.resume();
        }
        self.act(cx);
    }

    fn finish(&mut self, cx: &mut Context<Self>) {
        let drawn = cx.random().unit();
        cx.tally(HEARD, cx.elapsed().as_f64() + drawn);
        assert!(!(self.faulty && self.acc.is_multiple_of(5)), "no finish");
    }
}

/// Which troubles a whole model may have. Most have none, so that they run long.
#[derive(Clone, Copy)]
struct Style {
    hints: bool,
    faulty: bool,
    all_promise: bool,
    scatters: bool,
}

fn knot(dice: &mut Dice, style: Style, aims: usize) -> Knot {
    Knot {
        acc: dice.below(100_000) as u64,
        fuel: 8 + dice.below(25) as i64,
        tick: Time::new(dice.pick(&[0.1, 0.1, 0.2, 0.3])),
        promises: style.all_promise || dice.one_in(3),
        draws: dice.one_in(3),
        scatters: style.scatters && !dice.one_in(4),
        hints: style.hints && dice.one_in(2),
        faulty: style.faulty && dice.one_in(2),
        aims,
        quiet_until: Time::ZERO,
    }
}

fn group(dice: &mut Dice, style: Style, depth: usize) -> Coupled {
    let (mut model, mut children) = (Coupled::new("Group"), Vec::<Child>::new());
    let aims = if dice.one_in(3) { 1 + dice.below(3) } else { 0 };
    let row: Row = match depth > 0 && dice.one_in(2) {
        true => model.add_row("row", (0..aims).map(|_| group(dice, style, 0)).collect::<Vec<_>>()),
        false => model.add_row("row", (0..aims).map(|_| knot(dice, style, 0)).collect::<Vec<_>>()),
    };
    children.extend((0..aims).map(|index| row.at(index)));
    for name in ["a", "b", "c", "d"].into_iter().take(1 + dice.below(4)) {
        if depth > 0 && dice.one_in(2) {
            children.push(model.add(name, group(dice, style, depth - 1)));
        } else {
            children.push(model.add(name, knot(dice, style, aims)));
            if aims > 0 {
                model.connect((children[children.len() - 1], AIM), (row, dice.pick(&INPUTS)));
            }
        }
    }
    for (input, output) in INPUTS.into_iter().zip(OUTPUTS) {
        model.connect(input, (dice.pick(&children), dice.pick(&INPUTS)));
        model.connect((dice.pick(&children), dice.pick(&OUTPUTS)), output);
    }
    for _ in 0..dice.below(3 * children.len() + 2) {
        let from = (dice.pick(&children), dice.pick(&OUTPUTS));
        match dice.below(12) {
            0 => model.connect(INPUTS[1], dice.pick(&OUTPUTS)),
            1 => model.connect(from, dice.pick(&OUTPUTS)),
            2 => model.connect(dice.pick(&INPUTS), (dice.pick(&children), dice.pick(&INPUTS))),
            _ => model.connect(from, (dice.pick(&children), dice.pick(&INPUTS))),
        }
    }
    model.select(
        (0..dice.below(children.len())).map(|_| children.swap_remove(dice.below(children.len()))).collect::<Vec<_>>(),
    );
    model
}

/// A model of Rust components. Pass-through couplings can close a loop, and then another is made.
pub fn knots(dice: &mut Dice) -> Model {
    let style =
        Style { hints: dice.one_in(5), faulty: dice.one_in(6), all_promise: dice.one_in(4), scatters: dice.one_in(4) };
    let depth = dice.pick(&[0, 1, 1, 2, 2]);
    std::iter::repeat_with(|| Model::new(group(dice, style, depth))).find_map(Result::ok).unwrap()
}

/// A model file that joins processes and standard components at random.
pub fn queues(dice: &mut Dice) -> Model {
    let kinds = [
        r#"Server(service: "0.1 + exponential(0.2)", servers: 2)"#,
        r#"Server(service: 0.2, capacity: 2, population: 1)"#,
        r#"Delay(delay: "uniform_int(0, 2)")"#,
        "Worker(hold_for: 0)",
        "Worker(hold_for: 0.3)",
        "Impatient",
        "Twice",
    ];
    let count = 2 + dice.below(6);
    let parts: String = (0..count).map(|k| format!(r#""n{k}": {},"#, dice.pick(&kinds))).collect();
    // The odd ones feed the fork, and the even ones go only forwards, so that no job can circle in no time for ever.
    let mut couplings = String::new();
    for k in 0..count {
        let onward = if k + 1 < count { format!("n{}.in", k + 1 + dice.below(count - k - 1)) } else { "out".into() };
        couplings += &format!(r#""n{k}.out -> {}","#, if k % 2 == 1 { "back.in" } else { &onward });
    }
    let (first, second) = (dice.below(count), dice.below(count));
    crate::support::parse(&format!(
        r#"Model(until: 6, top: "Net", define: {{
            "Worker": Process(params: {{"hold_for": Time(0)}}, inputs: {{"in": Time}}, outputs: {{"out": Time}},
                statistics: {{"age": Tally}},
                body: "loop {{ let job = receive(in); tally(age, now - job); hold(hold_for); send(out, job); }}"),
            "Impatient": Process(inputs: {{"in": Time}}, outputs: {{"out": Time}},
                body: "loop {{ if wait(in, timeout: 0.5) {{ send(out, receive(in)); }} else {{ send(out, now); }} }}"),
            "Twice": Coupled(inputs: {{"in": Time}}, outputs: {{"out": Time}},
                components: {{"desk": PriorityServer(capacity: 3, service: "[exponential(0.1), exponential(0.2)]")}},
                couplings: ["in -> desk.in[1], desk.in[0]", "desk.out[0] -> out"]),
            "Net": Coupled(outputs: {{"out": Time}},
                components: {{"source": Source(gap: "exponential(0.3)"), "back": Delay(delay: 0.4), "fork": Fork(ways: 3), "sink": Sink, {parts}}},
                couplings: ["source.out -> n0.in", "back.out -> fork.in", "fork.out[0] -> sink.in, out",
                    "fork.out[1] -> n{first}.in", "fork.out[2] -> n{second}.in", {couplings}]),
        }})"#
    ))
}
