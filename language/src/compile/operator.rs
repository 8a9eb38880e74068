//! Arithmetic, and conditions. A condition compiles to jumps, and becomes a value only where one is wanted.

use devs_formats::Result;

use super::expression::common;
use super::{Compiler, Expectation, Literal, Operand};
use crate::flow::Note;
use crate::syntax::{Expr, ExprKind, Operator};
use crate::types::Ty;
use crate::vm::number::{self, Intrinsic};
use crate::vm::{DataOp, Label, Op, Orderings};

pub(super) fn is_logical(operator: Operator) -> bool {
    operator.compares() || matches!(operator, Operator::And | Operator::Or)
}

impl Compiler<'_> {
    pub(super) fn apply(&mut self, function: Intrinsic, a: &Operand, b: &Operand, to: Operand) -> Operand {
        self.emit(Op::Apply(to.reg, a.reg, b.reg, function));
        to
    }

    pub(super) fn negate(&mut self, inner: &Expr, want: Expectation) -> Result<Operand> {
        let operand = self.infer(inner, Expectation::ANY)?;
        if !operand.ty.is_number() {
            return inner.span.fail(format!("expected a number, found {}", operand.ty));
        }
        if let Some(ticks) = self.known(&operand).filter(|_| operand.ty == Ty::Time) {
            return Ok(self.word(Ty::Time, -ticks));
        }
        let minus_one = self.word(Ty::Int, -1);
        self.arithmetic(Operator::Multiply, operand, minus_one, want)
    }

    pub(super) fn arithmetic(
        &mut self,
        operator: Operator,
        a: Operand,
        b: Operand,
        want: Expectation,
    ) -> Result<Operand> {
        use Operator::{Add, Divide, Multiply, Remainder, Subtract};

        // A duration is scaled before it is rounded, so `6 * 10s` is `1min` in any unit.
        let is_rounded = |operand: &Operand| matches!(operand.literal, Some(Literal::Duration(_)));
        let exact: Option<(Intrinsic, Ty)> = match (operator, &a.ty, &b.ty) {
            (_, Ty::Distribution, _) | (_, _, Ty::Distribution) => return self.affine(operator, a, b),
            (Multiply, Ty::Int | Ty::Real, Ty::Time) => return self.arithmetic(operator, b, a, want),
            (Multiply | Divide, Ty::Time, Ty::Int | Ty::Real) if is_rounded(&a) => {
                let a = self.convert(a, Expectation::of(&Ty::Real), self.span)?;
                let scaled = self.arithmetic(operator, a, b, Expectation::ANY)?;
                return self.convert(scaled, Expectation::of(&Ty::Time), self.span);
            }
            (Divide, Ty::Time, Ty::Time) if is_rounded(&a) || is_rounded(&b) => None,
            (Multiply, Ty::Time, Ty::Int) => Some((number::time_times_int, Ty::Time)),
            (Multiply, Ty::Time, Ty::Real) => Some((number::time_times_real, Ty::Time)),
            (Divide, Ty::Time, Ty::Int) => Some((number::time_over_int, Ty::Time)),
            (Divide, Ty::Time, Ty::Real) => Some((number::time_over_real, Ty::Time)),
            (Divide, Ty::Time, Ty::Time) => Some((number::time_over_time, Ty::Real)),
            _ => None,
        };
        if let Some((function, ty)) = exact {
            let to = self.result(want, ty);
            let result = self.apply(function, &a, &b, to);
            if result.ty == Ty::Time {
                self.note(Note::Scales { divides: operator == Divide, by_real: b.ty == Ty::Real });
            }
            return Ok(result);
        }
        let ty = match (operator, common(&a.ty, &b.ty)) {
            (Multiply | Divide, Some(Ty::Time)) => Ty::Real,
            (_, Some(ty)) if ty.is_number() => ty,
            (Add, Some(ty @ (Ty::Text | Ty::List(_)))) => ty,
            _ => {
                let joins = operator == Add && (a.ty == Ty::Text || b.ty == Ty::Text);
                let advice = match (&a.ty, &b.ty) {
                    _ if joins => "; make text of a value with `text(..)`",
                    (Ty::Any, _) | (_, Ty::Any) => "; give the Any a type first, as in `let n: Int = value;`",
                    _ => "",
                };
                return self.span.fail(format!(
                    "`{}` does not apply to {} and {}{advice}",
                    operator.symbol(),
                    a.ty,
                    b.ty
                ));
            }
        };
        let a = self.convert(a, Expectation::of(&ty), self.span)?.reg;
        let b = self.convert(b, Expectation::of(&ty), self.span)?.reg;
        let result = self.result(want, ty);
        let to = result.reg;
        self.emit(match (&result.ty, operator) {
            (Ty::Int, Add) => Op::AddInts(to, a, b),
            (Ty::Int, Subtract) => Op::SubtractInts(to, a, b),
            (Ty::Int, Multiply) => Op::MultiplyInts(to, a, b),
            (Ty::Int, Divide) => Op::DivideInts(to, a, b),
            (Ty::Int, _) => Op::Remainder(to, a, b),
            (Ty::Real, Add) => Op::AddReals(to, a, b),
            (Ty::Real, Subtract) => Op::SubtractReals(to, a, b),
            (Ty::Real, Multiply) => Op::MultiplyReals(to, a, b),
            (Ty::Real, Divide) => Op::DivideReals(to, a, b),
            (Ty::Real, _) => Op::Apply(to, a, b, number::real_remainder),
            (Ty::Time, Add) => Op::AddTimes(to, a, b),
            (Ty::Time, Subtract) => Op::SubtractTimes(to, a, b),
            (Ty::Time, Remainder) => Op::Apply(to, a, b, number::time_remainder),
            _ => Op::Data(DataOp::Join(to, a, b)),
        });
        Ok(result)
    }

    /// A Boolean that is `value` if control comes straight here, and the opposite if it jumps to `otherwise`.
    pub(super) fn truth(&mut self, value: bool, otherwise: Label, want: Expectation) -> Operand {
        let (to, end) = (self.result(want, Ty::Bool), self.label());
        let (here, there) = (self.word(Ty::Bool, value.into()), self.word(Ty::Bool, (!value).into()));
        self.copy(&here, &to);
        self.emit(Op::Jump(end));
        self.place(otherwise);
        self.copy(&there, &to);
        self.place(end);
        to
    }

    /// Jumps to `target` if `condition` comes out as `when`.
    pub(super) fn branch(&mut self, condition: &Expr, when: bool, target: Label) -> Result<()> {
        self.descend()?;
        match &condition.kind {
            ExprKind::Not(inner) => self.branch(inner, !when, target)?,
            ExprKind::Binary(operator @ (Operator::And | Operator::Or), a, b) => {
                let decisive = *operator == Operator::Or;
                let after = self.label();
                self.branch(a, decisive, if decisive == when { target } else { after })?;
                self.branch(b, when, target)?;
                self.place(after);
            }
            ExprKind::Binary(operator, a, b) if operator.compares() => {
                let operands = self.unify(&[a, b])?;
                let (a, b) = (&operands[0], &operands[1]);
                if !matches!(operator, Operator::Equal | Operator::NotEqual) && !a.ty.is_number() && a.ty != Ty::Text {
                    return condition.span.fail(format!("{} has no order; it takes only `==` and `!=`", a.ty));
                }
                self.emit(comparison(*operator, when, a, b, target));
            }
            _ => {
                let (value, no) = (self.expect(condition, &Ty::Bool)?, self.word(Ty::Bool, 0));
                self.emit(comparison(Operator::NotEqual, when, &value, &no, target));
            }
        }
        self.depth -= 1;
        Ok(())
    }
}

fn comparison(operator: Operator, when: bool, a: &Operand, b: &Operand, target: Label) -> Op {
    let (less, equal, greater) = match operator {
        Operator::Equal => (false, true, false),
        Operator::Less => (true, false, false),
        Operator::LessOrEqual => (true, true, false),
        Operator::Greater => (false, false, true),
        Operator::GreaterOrEqual => (false, true, true),
        _ => (true, false, true),
    };
    let unordered = (operator == Operator::NotEqual) == when;
    let jump = Orderings { less: less == when, equal: equal == when, greater: greater == when, unordered };
    match (&a.ty, jump.less, jump.equal, jump.greater) {
        (Ty::Real, ..) => Op::IfReals(jump, a.reg, b.reg, target),
        (ty, ..) if !ty.is_word() => Op::IfValues(jump, a.reg, b.reg, target),
        (_, false, true, false) => Op::IfEqual(a.reg, b.reg, target),
        (_, true, false, false) => Op::IfLess(a.reg, b.reg, target),
        (_, true, true, false) => Op::IfAtMost(a.reg, b.reg, target),
        (_, false, false, true) => Op::IfLess(b.reg, a.reg, target),
        (_, false, true, true) => Op::IfAtMost(b.reg, a.reg, target),
        _ => Op::IfUnequal(a.reg, b.reg, target),
    }
}
