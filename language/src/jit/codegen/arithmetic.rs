//! Machine code for the instructions that compute a word.

use std::panic::catch_unwind;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::F64;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::emitter::{Emitter, WORD};
use crate::jit::Status;
use crate::vm::number::{self, Intrinsic, Word};
use crate::vm::{Op, Reg};

static DIVIDE: Intrinsic = |a, b| number::divide(a as i64, b as i64);
static REMAINDER: Intrinsic = |a, b| number::remainder(a as i64, b as i64);
static ADD_TIMES: Intrinsic = number::add_times;
static SUBTRACT_TIMES: Intrinsic = |a, b| number::add_times(a, -b);
static INT_TO_TIME: Intrinsic = |units, _| number::int_to_time(units);
static REAL_TO_TIME: Intrinsic = |units, _| number::real_to_time(number::real(units));
static TIME_TO_REAL: Intrinsic = |time, _| Ok(number::word(number::time_to_real(time)));

impl<'a> Emitter<'a> {
    /// Emits `op` if it computes a word, and tells whether it does.
    pub(super) fn arithmetic(&mut self, op: &'a Op) -> bool {
        match *op {
            Op::Move(to, from) => {
                let word = self.get(from);
                self.set(to, word);
            }
            Op::AddInts(to, a, b) | Op::SubtractInts(to, a, b) | Op::MultiplyInts(to, a, b) => {
                let (a, b, emit) = (self.int(a), self.int(b), self.builder.ins());
                let (result, overflowed) = match op {
                    Op::AddInts(..) => emit.sadd_overflow(a, b),
                    Op::SubtractInts(..) => emit.ssub_overflow(a, b),
                    _ => emit.smul_overflow(a, b),
                };
                self.leave_if(overflowed, Status::Refused);
                self.set_int(to, result);
            }
            Op::DivideInts(to, a, b) => self.apply(to, a, b, &DIVIDE),
            Op::Remainder(to, a, b) => self.apply(to, a, b, &REMAINDER),
            Op::AddReals(to, a, b)
            | Op::SubtractReals(to, a, b)
            | Op::MultiplyReals(to, a, b)
            | Op::DivideReals(to, a, b) => {
                let (a, b, emit) = (self.real(a), self.real(b), self.builder.ins());
                let result = match op {
                    Op::AddReals(..) => emit.fadd(a, b),
                    Op::SubtractReals(..) => emit.fsub(a, b),
                    Op::MultiplyReals(..) => emit.fmul(a, b),
                    _ => emit.fdiv(a, b),
                };
                self.set_real(to, result);
            }
            Op::AddTimes(to, a, b) => self.times(to, a, b, &ADD_TIMES, |this, a, b| this.builder.ins().iadd(a, b)),
            Op::SubtractTimes(to, a, b) => {
                self.times(to, a, b, &SUBTRACT_TIMES, |this, a, b| this.builder.ins().isub(a, b))
            }
            Op::IntToReal(to, from) => {
                let int = self.int(from);
                let real = self.builder.ins().fcvt_from_sint(F64, int);
                self.set_real(to, real);
            }
            Op::IntToTime(to, from) => self.apply(to, from, from, &INT_TO_TIME),
            Op::RealToTime(to, from) => self.apply(to, from, from, &REAL_TO_TIME),
            Op::TimeToReal(to, from) => self.apply(to, from, from, &TIME_TO_REAL),
            Op::Apply(to, a, b, ref function) => self.apply(to, a, b, function),
            Op::CheckTime(time) => _ = self.time(time),
            _ => return false,
        }
        true
    }

    /// The ticks of the time in `reg`. The instruction is refused if that time is negative.
    pub(super) fn time(&mut self, reg: Reg) -> Value {
        let [ticks, sign] = self.get(reg);
        if self.constant(reg).is_none_or(|time| time < 0) {
            self.leave_if(sign, Status::Refused);
        }
        ticks
    }

    /// Emits a sum or difference of times: `quick` for times from 0 to 2⁶³ ticks, whose result 64 bits hold, and
    /// otherwise a call of `slow`. Without `quick`, PHOLD as actions takes 6% more instructions.
    fn times(&mut self, to: Reg, a: Reg, b: Reg, slow: &'a Intrinsic, quick: fn(&mut Self, Value, Value) -> Value) {
        let ([x, x_sign], [y, y_sign], zero) = (self.get(a), self.get(b), self.number(0));
        let bits = [x_sign, y, y_sign].into_iter().fold(x, |bits, more| self.builder.ins().bor(bits, more));
        let small = self.builder.ins().icmp(IntCC::SignedGreaterThanOrEqual, bits, zero);
        let usual = |this: &mut Self| {
            let result = quick(this, x, y);
            match this.program.ops[this.at as usize] {
                Op::AddTimes(..) => this.set_unsigned(to, result),
                _ => this.set_int(to, result),
            }
        };
        self.either(small, usual, |this| this.apply(to, a, b, slow));
    }

    /// Emits a call of `function`. The machine code keeps its address, which lies in the definition or in a static.
    fn apply(&mut self, to: Reg, a: Reg, b: Reg, function: &'a Intrinsic) {
        let operands = self.operands();
        for (offset, reg) in [(0, a), (WORD, b)] {
            let word = self.get(reg);
            self.store(operands, offset, word);
        }
        let function = self.number(std::ptr::from_ref(function).expose_provenance() as i64);
        let has_none = self.call(apply as _, &[function, operands]);
        self.leave_if(has_none, Status::Refused);
        let result = self.load(operands, 0);
        self.set(to, result);
    }
}

/// Calls `function` for machine code, and puts the result in place of the first operand. Returns 1 if the function
/// fails, and otherwise 0.
extern "C" fn apply(function: &Intrinsic, operands: &mut [Word; 2]) -> u64 {
    let [a, b] = *operands;
    let result = catch_unwind(|| function(a, b)).ok().and_then(Result::ok);
    result.map(|word| operands[0] = word).is_none().into()
}
