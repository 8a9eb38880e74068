//! The virtual machine, a register interpreter. Types are settled by the compiler, so an instruction looks at no tags,
//! and running code can stop anywhere and go on later from its program counter.

mod data;
mod effect;
mod frame;
pub(crate) mod number;
mod operands;

use std::cmp::Ordering;

pub(crate) use data::{DataOp, distribution};
use devs_core::Limits;
use devs_core::settings::past_limit;
use devs_formats::{Diagnostic, Result, Span};
pub(crate) use effect::{Effect, Side};
pub(crate) use frame::{Bank, Frame, Registers, as_word};
use number::{Intrinsic, Word, int, word};

use crate::types::Ty;

/// A register of either bank. Constants are negative.
pub(crate) type Reg = i32;

/// A place in the code: a label's number while compiling, and then an instruction's.
pub(crate) type Label = u32;

/// A register with its type, for the instructions that turn it into a `Value` or back.
#[derive(Clone, Debug)]
pub(crate) struct Slot {
    pub reg: Reg,
    pub ty: Ty,
}

/// The outcomes of a comparison on which to jump.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Orderings {
    pub less: bool,
    pub equal: bool,
    pub greater: bool,
    pub unordered: bool,
}

impl Orderings {
    #[inline]
    fn has(self, ordering: Option<Ordering>) -> bool {
        match ordering {
            Some(Ordering::Less) => self.less,
            Some(Ordering::Equal) => self.equal,
            Some(Ordering::Greater) => self.greater,
            None => self.unordered,
        }
    }
}

/// An instruction. Where there is a result, its register comes first.
#[derive(Debug)]
#[repr(u8)]
pub(crate) enum Op {
    Move(Reg, Reg),
    CloneValue(Reg, Reg),
    TakeValue(Reg, Reg),
    AddInts(Reg, Reg, Reg),
    SubtractInts(Reg, Reg, Reg),
    MultiplyInts(Reg, Reg, Reg),
    DivideInts(Reg, Reg, Reg),
    Remainder(Reg, Reg, Reg),
    AddReals(Reg, Reg, Reg),
    SubtractReals(Reg, Reg, Reg),
    MultiplyReals(Reg, Reg, Reg),
    DivideReals(Reg, Reg, Reg),
    AddTimes(Reg, Reg, Reg),
    SubtractTimes(Reg, Reg, Reg),
    IntToReal(Reg, Reg),
    IntToTime(Reg, Reg),
    RealToTime(Reg, Reg),
    TimeToReal(Reg, Reg),
    /// Applies a function of one or two words that has no instruction of its own.
    Apply(Reg, Reg, Reg, Intrinsic),
    /// Fails if the time is negative.
    CheckTime(Reg),
    Jump(Label),
    IfEqual(Reg, Reg, Label),
    IfUnequal(Reg, Reg, Label),
    IfLess(Reg, Reg, Label),
    IfAtMost(Reg, Reg, Label),
    IfReals(Orderings, Reg, Reg, Label),
    IfValues(Orderings, Reg, Reg, Label),
    /// A jump back, which counts as a step.
    Repeat(Label),
    /// Adds 1 to a counter, and repeats while it is below an end.
    Next(Reg, Reg, Label),
    /// Hands a word to whoever runs the code.
    Stop(Reg),
    /// A post with no address and no delay, made by the peephole pass.
    Send(Reg, Slot),
    Data(DataOp),
    Effect(Effect),
}

/// What running code needs from outside its registers: the limits, and a way to carry out effects.
pub(crate) trait Host {
    fn limits(&self) -> &Limits;
    fn perform(&mut self, effect: &Effect, registers: &mut Registers) -> Result<(), String>;
    fn send(&mut self, port: Reg, value: &Slot, registers: &mut Registers) -> Result<(), String>;
}

const NOT_RUNNING: &str = "this can be done only while the model runs";

/// Parameters and structure run before there is a simulation, and are compiled without effects.
impl Host for &Limits {
    fn limits(&self) -> &Limits {
        self
    }

    fn perform(&mut self, _: &Effect, _: &mut Registers) -> Result<(), String> {
        Err(NOT_RUNNING.into())
    }

    fn send(&mut self, _: Reg, _: &Slot, _: &mut Registers) -> Result<(), String> {
        Err(NOT_RUNNING.into())
    }
}

/// All the code of one definition.
#[derive(Debug)]
pub(crate) struct Program {
    pub ops: Vec<Op>,
    pub spans: Vec<Span>,
    /// The frame to start from, with the constants in place.
    pub frame: Frame,
}

/// A program counter, and how many more rounds the code's loops may take.
#[derive(Clone, Copy)]
pub(crate) struct Cursor {
    pub at: Label,
    pub steps: u64,
}

impl Cursor {
    #[inline]
    pub fn new(at: Label, limits: &Limits) -> Cursor {
        Cursor { at, steps: limits.action_steps }
    }
}

impl Program {
    /// Runs code that has no effects, from `entry` to its first stop.
    #[inline(never)]
    pub fn evaluate(&self, entry: Label, frame: &mut Frame, limits: &Limits) -> Result<Word> {
        self.resume(&mut Cursor::new(entry, limits), frame, limits)
    }

    /// Runs code that has no effects to its next stop.
    #[inline(always)]
    pub fn resume(&self, cursor: &mut Cursor, frame: &mut Frame, mut limits: &Limits) -> Result<Word> {
        run::<false>(&self.ops, cursor, frame.registers(), &mut limits)
            .map_err(|message| self.failure(*cursor, message))
    }

    #[cold]
    fn failure(&self, cursor: Cursor, message: String) -> Diagnostic {
        self.last_span(cursor).error(number::overflow(&message).map_or(message, |overflow| overflow.to_string()))
    }

    /// The source of the instruction that ran last.
    pub fn last_span(&self, cursor: Cursor) -> Span {
        self.spans[cursor.at as usize - 1]
    }
}

/// Runs to the next stop or failure, and leaves `cursor` just after it. With `ONE`, it runs one instruction.
#[inline(always)]
pub(crate) fn run<const ONE: bool>(
    ops: &[Op],
    cursor: &mut Cursor,
    mut r: Registers,
    host: &mut impl Host,
) -> Result<Word, String> {
    loop {
        let op = &ops[cursor.at as usize];
        cursor.at += 1;
        match *op {
            Op::Move(to, from) => r.words[to] = r.words[from],
            Op::CloneValue(to, from) => r.values[to] = r.values[from].clone(),
            Op::TakeValue(to, from) => r.values[to] = std::mem::take(&mut r.values[from]),
            Op::AddInts(to, a, b) => r.words[to] = int(r.int(a).checked_add(r.int(b)))?,
            Op::SubtractInts(to, a, b) => r.words[to] = int(r.int(a).checked_sub(r.int(b)))?,
            Op::MultiplyInts(to, a, b) => r.words[to] = int(r.int(a).checked_mul(r.int(b)))?,
            Op::DivideInts(to, a, b) => r.words[to] = number::divide(r.int(a), r.int(b))?,
            Op::Remainder(to, a, b) => r.words[to] = number::remainder(r.int(a), r.int(b))?,
            Op::AddReals(to, a, b) => r.words[to] = word(r.real(a) + r.real(b)),
            Op::SubtractReals(to, a, b) => r.words[to] = word(r.real(a) - r.real(b)),
            Op::MultiplyReals(to, a, b) => r.words[to] = word(r.real(a) * r.real(b)),
            Op::DivideReals(to, a, b) => r.words[to] = word(r.real(a) / r.real(b)),
            Op::AddTimes(to, a, b) => r.words[to] = number::add_times(r.words[a], r.words[b])?,
            Op::SubtractTimes(to, a, b) => r.words[to] = number::add_times(r.words[a], -r.words[b])?,
            Op::IntToReal(to, from) => r.words[to] = word(r.int(from) as f64),
            Op::IntToTime(to, from) => r.words[to] = number::int_to_time(r.words[from])?,
            Op::RealToTime(to, from) => r.words[to] = number::real_to_time(r.real(from))?,
            Op::TimeToReal(to, from) => r.words[to] = word(number::time_to_real(r.words[from])),
            Op::Apply(to, a, b, function) => r.words[to] = function(r.words[a], r.words[b])?,
            Op::CheckTime(time) => _ = number::time(r.words[time])?,
            Op::Jump(to) => cursor.at = to,
            Op::IfEqual(a, b, to) => cursor.jump_if(r.words[a] == r.words[b], to),
            Op::IfUnequal(a, b, to) => cursor.jump_if(r.words[a] != r.words[b], to),
            Op::IfLess(a, b, to) => cursor.jump_if(r.words[a] < r.words[b], to),
            Op::IfAtMost(a, b, to) => cursor.jump_if(r.words[a] <= r.words[b], to),
            Op::IfReals(when, a, b, to) => cursor.jump_if(when.has(r.real(a).partial_cmp(&r.real(b))), to),
            Op::IfValues(when, a, b, to) => cursor.jump_if(when.has(data::compare(&r.values[a], &r.values[b])), to),
            Op::Repeat(to) => cursor.repeat(to, host.limits())?,
            Op::Next(counter, end, to) => {
                r.words[counter] += 1;
                if r.words[counter] < r.words[end] {
                    cursor.repeat(to, host.limits())?;
                }
            }
            Op::Stop(result) => return Ok(r.words[result]),
            Op::Send(port, ref value) => host.send(port, value, &mut r)?,
            Op::Data(ref op) => op.run(r.reborrow(), host.limits())?,
            Op::Effect(ref effect) => host.perform(effect, &mut r)?,
        }
        if ONE {
            return Ok(0);
        }
    }
}

impl Cursor {
    #[inline]
    fn jump_if(&mut self, condition: bool, to: Label) {
        if condition {
            // The hint keeps this a real branch: after a conditional move, the next dispatch would wait for the
            // comparison.
            std::hint::cold_path();
            self.at = to;
        }
    }

    #[inline]
    fn repeat(&mut self, to: Label, limits: &Limits) -> Result<(), String> {
        self.steps = self.steps.checked_sub(1).ok_or_else(|| endless(limits))?;
        self.at = to;
        Ok(())
    }
}

#[cold]
fn endless(limits: &Limits) -> String {
    format!("a loop goes on too long: {}", past_limit("action_steps", limits.action_steps))
}
