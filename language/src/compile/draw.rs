//! Random draws, and distributions as values. `exponential(2)` is the distribution itself where one is wanted,
//! and a draw from it anywhere else.

use devs_core::distribution::Law;
use devs_formats::{Result, Span};

use super::call::CallSite;
use super::{CodeContext, Compiler, Expectation, Operand};
use crate::syntax::Operator;
use crate::types::Ty;
use crate::vm::number::word;
use crate::vm::{DataOp, Effect, Op};

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    Law::ALL.iter().map(|law| law.name()).chain(["random", "draw"])
}

pub(super) fn law(name: &str) -> Option<Law> {
    Law::ALL.iter().copied().find(|law| law.name() == name)
}

impl Compiler<'_> {
    fn permit_draws(&mut self) -> Result<()> {
        self.draws = true;
        let advice = match self.context {
            CodeContext::Structure => "; make the parameter a Distribution, and `draw` from it in an action",
            _ => "; draw in a transition, and keep the value in the state",
        };
        self.permit(!matches!(self.context, CodeContext::Structure | CodeContext::Output), "a random draw", advice)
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
        let given = self.expect_all(&call.matching(law.arguments())?, &[Ty::Real, Ty::Real, Ty::Real])?;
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
        let unsupported = "a Distribution can only be scaled or shifted by a number; take a value from it with `draw`";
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
