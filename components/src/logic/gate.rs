//! Logic as atomic models. Ports carry 0 or 1, every level starts at 0, and a changed result is posted one delay
//! later, so that glitches get through and the delay is the lookahead.

use std::sync::Arc;

use devs_core::{Atomic, Context, Input, Output, Port, Time};
use serde::{Deserialize, Serialize};

/// What a [`Gate`] computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Logic {
    /// 1 if every input is 1.
    And,
    /// 0 if every input is 1.
    Nand,
    /// 1 if any input is 1.
    Or,
    /// 0 if any input is 1.
    Nor,
    /// 1 if an odd number of inputs are 1.
    Xor,
    /// 0 if an odd number of inputs are 1.
    Xnor,
    /// The opposite of the gate's one input.
    Not,
    /// The same as the gate's one input.
    Buffer,
}

/// The output of a gate.
#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
struct Driver {
    level: bool,
    #[serde(skip)]
    delay: Time,
}

impl Driver {
    #[inline]
    fn drive<A: Atomic>(&mut self, level: bool, cx: &mut Context<A>) {
        if level != self.level {
            self.level = level;
            cx.post(Gate::OUT, level.into(), self.delay);
        }
    }
}

#[inline]
fn bit<A: Atomic>(value: i64, cx: &mut Context<A>) -> u64 {
    if value as u64 > 1 {
        cx.fail(not_a_level(value));
    }
    value as u64 & 1
}

#[cold]
fn not_a_level(value: i64) -> String {
    format!("a logic level is 0 or 1, but it received {value}")
}

/// The bits of `levels`, updated with the values that have arrived on the row `in`.
#[inline(always)]
fn updated<A: Atomic>(mut levels: u64, cx: &mut Context<A>) -> u64 {
    for (input, value) in cx.received_on_row_unsorted(Gate::IN) {
        levels = levels & !(1 << input) | bit(value, cx) << input;
    }
    levels
}

/// A logic gate, with the inputs `in[0]`, `in[1]`, … and the output `out`. It is evaluated at the start too.
#[derive(Clone, Debug, Serialize)]
pub struct Gate {
    inputs: u64,
    out: Driver,
    /// Whether the inputs are compared with all 1, and not with all 0. Every function but parity is such a comparison.
    #[serde(skip)]
    all_ones: bool,
    #[serde(skip)]
    parity: bool,
    #[serde(skip)]
    inverted: bool,
    #[serde(skip)]
    fan_in: u8,
}

impl Gate {
    /// The most inputs of a gate, whose levels are the bits of one word. A [`WideGate`] takes more.
    pub const MAX_INPUTS: usize = 64;
    /// The row of inputs.
    pub const IN: Input<i64> = Input::new("in");
    /// The gate's output.
    pub const OUT: Output<i64> = Output::new("out");

    /// A gate with from 1 to 64 inputs, or exactly one for `Not` and `Buffer`.
    pub fn new(logic: Logic, inputs: usize, delay: Time) -> Result<Gate, String> {
        match logic {
            Logic::Not | Logic::Buffer if inputs != 1 => Err(format!("this gate takes one input, not {inputs}")),
            _ if !(1..=Gate::MAX_INPUTS).contains(&inputs) => {
                Err(format!("a gate takes from 1 to {} inputs, not {inputs}", Gate::MAX_INPUTS))
            }
            _ => Ok(Gate {
                inputs: 0,
                out: Driver { level: false, delay },
                all_ones: matches!(logic, Logic::And | Logic::Nand),
                parity: matches!(logic, Logic::Xor | Logic::Xnor),
                inverted: matches!(logic, Logic::Nand | Logic::Or | Logic::Xnor | Logic::Buffer),
                fan_in: inputs as u8,
            }),
        }
    }
}

impl Atomic for Gate {
    const PORTS: &'static [Port] = &[Gate::IN.row(), Gate::OUT.port()];

    fn start(&mut self, cx: &mut Context<Self>) {
        self.external(cx);
    }

    #[inline(always)]
    fn external(&mut self, cx: &mut Context<Self>) {
        self.inputs = updated(self.inputs, cx);
        let pattern = u64::from(self.all_ones).wrapping_neg() >> (64 - self.fan_in);
        let result = if self.parity { self.inputs.count_ones() % 2 == 1 } else { self.inputs == pattern };
        self.out.drive(result != self.inverted, cx);
    }

    fn lookahead(&self) -> Time {
        self.out.delay
    }

    fn row_length(&self, _: &str) -> usize {
        self.fan_in.into()
    }
}

/// A gate with any number of inputs. It is a type apart so that a [`Gate`] owns no memory and is cheap to copy.
#[derive(Clone, Debug, Serialize)]
pub struct WideGate {
    /// The inputs' levels, with `in[0]` as the lowest bit of the first word.
    inputs: Box<[u64]>,
    out: Driver,
    /// How many inputs are 1.
    #[serde(skip)]
    ones: usize,
    #[serde(skip)]
    fan_in: usize,
    #[serde(skip)]
    logic: Logic,
}

impl WideGate {
    /// A gate with `fan_in` inputs. `Not` is taken as `Nor`, and `Buffer` as `Or`.
    pub fn new(logic: Logic, fan_in: usize, delay: Time) -> WideGate {
        let inputs = vec![0; fan_in.div_ceil(64)].into();
        WideGate { inputs, out: Driver { level: false, delay }, ones: 0, fan_in, logic }
    }
}

impl Atomic for WideGate {
    const PORTS: &'static [Port] = Gate::PORTS;

    fn start(&mut self, cx: &mut Context<Self>) {
        self.external(cx);
    }

    fn external(&mut self, cx: &mut Context<Self>) {
        for (input, value) in cx.received_on_row_unsorted(Gate::IN) {
            let (word, place, level) = (&mut self.inputs[input / 64], input % 64, bit(value, cx));
            self.ones = self.ones + level as usize - (*word >> place & 1) as usize;
            *word = *word & !(1 << place) | level << place;
        }
        let result = match self.logic {
            Logic::And => self.ones == self.fan_in,
            Logic::Nand => self.ones != self.fan_in,
            Logic::Or | Logic::Buffer => self.ones > 0,
            Logic::Nor | Logic::Not => self.ones == 0,
            Logic::Xor => !self.ones.is_multiple_of(2),
            Logic::Xnor => self.ones.is_multiple_of(2),
        };
        self.out.drive(result, cx);
    }

    fn lookahead(&self) -> Time {
        self.out.delay
    }

    fn row_length(&self, _: &str) -> usize {
        self.fan_in
    }
}

/// A gate given by its truth table, in which `in[0]` is the lowest bit of the row's number.
#[derive(Clone, Debug, Serialize)]
pub struct Lut {
    inputs: u64,
    out: Driver,
    #[serde(skip)]
    table: Arc<[u64]>,
    #[serde(skip)]
    fan_in: usize,
}

impl Lut {
    /// `table` holds a bit for each row, least significant word first. Rows past its end are 0.
    pub fn new(table: &[u64], fan_in: usize, delay: Time) -> Lut {
        Lut { inputs: 0, out: Driver { level: false, delay }, table: table.into(), fan_in }
    }
}

impl Atomic for Lut {
    const PORTS: &'static [Port] = Gate::PORTS;

    fn start(&mut self, cx: &mut Context<Self>) {
        self.external(cx);
    }

    #[inline(always)]
    fn external(&mut self, cx: &mut Context<Self>) {
        self.inputs = updated(self.inputs, cx);
        let word = self.table.get(self.inputs as usize / 64).copied().unwrap_or(0);
        self.out.drive(word >> (self.inputs % 64) & 1 == 1, cx);
    }

    fn lookahead(&self) -> Time {
        self.out.delay
    }

    fn row_length(&self, _: &str) -> usize {
        self.fan_in
    }
}

/// A D flip-flop. When `clock` rises, `out` takes the level that `d` had before that step.
#[derive(Clone, Debug, Serialize)]
pub struct FlipFlop {
    d: bool,
    clock: bool,
    out: Driver,
}

impl FlipFlop {
    /// The level to be taken.
    pub const D: Input<i64> = Input::new("d");
    /// The clock. The flip-flop takes `d` when this goes from 0 to 1.
    pub const CLOCK: Input<i64> = Input::new("clock");
    /// The level that the flip-flop holds.
    pub const OUT: Output<i64> = Gate::OUT;

    /// A flip-flop that holds 0.
    pub fn new(delay: Time) -> FlipFlop {
        FlipFlop::holding(false, delay)
    }

    /// A flip-flop that holds `level`. Like any net, its output starts at 0, and shows a 1 after one delay.
    pub fn holding(level: bool, delay: Time) -> FlipFlop {
        FlipFlop { d: false, clock: false, out: Driver { level, delay } }
    }
}

impl Atomic for FlipFlop {
    const PORTS: &'static [Port] = &[FlipFlop::D.port(), FlipFlop::CLOCK.port(), FlipFlop::OUT.port()];

    fn start(&mut self, cx: &mut Context<Self>) {
        if self.out.level {
            cx.post(FlipFlop::OUT, 1, self.out.delay);
        }
    }

    #[inline(always)]
    fn external(&mut self, cx: &mut Context<Self>) {
        for value in cx.received(FlipFlop::CLOCK) {
            let high = bit(value, cx) == 1;
            if high && !self.clock {
                self.out.drive(self.d, cx);
            }
            self.clock = high;
        }
        for value in cx.received(FlipFlop::D) {
            self.d = bit(value, cx) == 1;
        }
    }

    fn lookahead(&self) -> Time {
        self.out.delay
    }
}
