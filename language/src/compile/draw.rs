//! Random draws, and distributions as values. `exponential(2)` is the distribution itself where one is wanted,
//! and a draw from it anywhere else.

use devs_core::distribution::Law;
use devs_formats::{Result, Span};

use super::call::CallSite;
use super::{CodeContext, Compiler, Expectation, Operand};
use crate::flow::Note;
use crate::syntax::Operator;
use crate::types::Ty;
use crate::vm::number::word;
use crate::vm::{DataOp, Effect, Label, Op};

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    Law::ALL.iter().map(|law| law.name()).chain(["random", "draw"])
}

pub(super) fn law(name: &str) -> Option<Law> {
    Law::ALL.iter().copied().find(|law| law.name() == name)
}

impl Compiler<'_> {
    pub(super) fn may_draw(&self) -> bool {
        !matches!(self.context, CodeContext::Structure | CodeContext::Output)
    }

    fn permit_draws(&mut self) -> Result<()> {
        self.draws = true;
        let advice = match self.context {
            CodeContext::Structure if self.in_distribution => {
                "; a Distribution is one law, perhaps scaled and shifted. Choose one that has the bounds you want, \
                 such as `0.5 + gamma(4, 2)` or `triangular(0.5, 8, 16)`, or write a Process, whose body can \
                 `hold(max(0.5, normal(8, 2)))`"
            }
            CodeContext::Structure if self.in_rust_argument => "; this parameter takes a fixed number",
            CodeContext::Structure => {
                "; give a fixed number, or pass a Distribution to an Atomic or Process, and `draw` from it there"
            }
            _ => "; draw in a transition, and keep the value in the state",
        };
        self.permit(self.may_draw(), "a random draw", advice)
    }

    /// Compiles a call of one of [`names`].
    pub(super) fn draw(&mut self, call: &CallSite, want: Expectation) -> Result<Operand> {
        let Some(law) = law(call.name) else {
            self.permit_draws()?;
            let from = match call.name {
                "random" => call.exactly([]).map(|_| None)?,
                _ => Some(self.expect(call.exactly(["distribution"])?[0], &Ty::Distribution)?.reg),
            };
            let to = self.result(want, Ty::Real);
            let effect = from.map_or(Effect::Random(to.reg), |distribution| Effect::Draw { to: to.reg, distribution });
            self.emit(Op::Effect(effect));
            return Ok(to);
        };
        let start = self.entry();
        let given = self.expect_all(&call.matching(law.arguments())?, &[Ty::Real, Ty::Real, Ty::Real])?;
        // The bounds of `uniform_int` and the phases of `erlang` are whole numbers, although they travel as reals.
        let whole = match law {
            Law::UniformInt => &given[..],
            Law::Erlang => &given[..1],
            _ => &[],
        };
        for operand in whole {
            let converts = |at: &Label| matches!(self.ops[*at as usize], Op::IntToReal(to, _) if to == operand.reg);
            self.notes.ops.extend((start..self.entry()).rfind(converts).map(|at| (at, Note::Whole)));
        }
        let arguments = std::array::from_fn(|position| given.get(position).unwrap_or(&given[0]).reg);
        if want.ty == Some(&Ty::Distribution) {
            let to = self.result(want, Ty::Distribution);
            self.emit(Op::Data(DataOp::Distribution(to.reg, law, arguments)));
            return Ok(to);
        }
        self.permit_draws()?;
        let to = self.result(want, if law.is_whole() { Ty::Int } else { Ty::Real });
        self.emit(Op::Effect(Effect::Sample { to: to.reg, law, arguments }));
        Ok(to)
    }

    /// If the last instruction drew `drawn` from an exponential, rewrites it to draw a time straight into `delay`, and
    /// returns true. Without it, PHOLD as actions takes 39% more instructions.
    pub(super) fn draw_as_delay(&mut self, drawn: &Operand, delay: &Operand) -> bool {
        let straight = drawn.temporary && self.last_place < self.entry();
        match self.ops.last_mut() {
            Some(op @ &mut Op::Effect(Effect::Sample { to, law: Law::Exponential, arguments: [mean, ..] }))
                if straight && to == drawn.reg =>
            {
                *op = Op::Effect(Effect::ExponentialDelay { to: delay.reg, mean });
                true
            }
            _ => false,
        }
    }

    pub(super) fn constant_distribution(&mut self, number: Operand, span: Span) -> Result<Operand> {
        let (value, to) =
            (self.convert(number, Expectation::of(&Ty::Real), span)?.reg, self.temporary(Ty::Distribution));
        self.emit_at(span, Op::Data(DataOp::Distribution(to.reg, Law::Constant, [value; 3])));
        Ok(to)
    }

    /// Arithmetic on a distribution and a number, in either order.
    pub(super) fn affine(&mut self, operator: Operator, a: Operand, b: Operand) -> Result<Operand> {
        let on_left = a.ty == Ty::Distribution;
        let (distribution, number) = if on_left { (a, b) } else { (b, a) };
        let advice = if self.may_draw() { "; take a value from it with `draw`" } else { "" };
        let unsupported = format!("a Distribution can only be scaled or shifted by a number{advice}");
        if !number.ty.is_number() {
            return self.span.fail(unsupported);
        }
        let number = self.convert(number, Expectation::of(&Ty::Real), self.span)?;
        let [zero, one, minus_one] = [0.0, 1.0, -1.0].map(|real| self.word(Ty::Real, word(real)));
        let (scale, shift) = match (operator, on_left) {
            (Operator::Add, _) => (one, number),
            (Operator::Multiply, _) => (number, zero),
            (Operator::Subtract, true) => (one, self.arithmetic(operator, zero, number, Expectation::ANY)?),
            (Operator::Subtract, false) => (minus_one, number),
            (Operator::Divide, true) => (self.arithmetic(operator, one, number, Expectation::ANY)?, zero),
            _ => return self.span.fail(unsupported),
        };
        let to = self.temporary(Ty::Distribution);
        self.emit(Op::Data(DataOp::Affine(to.reg, distribution.reg, scale.reg, shift.reg)));
        Ok(to)
    }
}
