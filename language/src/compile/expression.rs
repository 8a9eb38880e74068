//! Expressions other than operators and calls: literals, names, items and fields, and the conversions
//! that happen wherever one type is wanted and another is given.

use std::sync::Arc;

use devs_core::suggest::hint;
use devs_core::value::Compound;
use devs_formats::{Result, Span};

use super::{Compiler, Expectation, Operand, Outcome};
use crate::syntax::{Argument, Block, Expr, ExprKind, Ident, Operator};
use crate::types::{Enum, Record, Ty};
use crate::vm::number::{self, INF};
use crate::vm::{DataOp, Op};

/// The type that holds values of both `a` and `b`, if one converts to the other.
pub(super) fn common(a: &Ty, b: &Ty) -> Option<Ty> {
    match (a, b) {
        _ if a == b => Some(a.clone()),
        _ if !a.is_number() || !b.is_number() => None,
        (Ty::Time, _) | (_, Ty::Time) => Some(Ty::Time),
        _ => Some(Ty::Real),
    }
}

/// Whether evaluating `expr` may change a variable.
fn changes(expr: &Expr) -> bool {
    let block = |block: &Block| !block.statements.is_empty() || block.value.as_ref().is_some_and(changes);
    match &expr.kind {
        ExprKind::List(items) => items.iter().any(changes),
        ExprKind::Negate(inner) | ExprKind::Not(inner) | ExprKind::Field(inner, _) => changes(inner),
        ExprKind::Binary(_, a, b) | ExprKind::Item(a, b) => changes(a) || changes(b),
        ExprKind::Call(name, arguments) => {
            super::list::CHANGING.contains(&&*name.text) || arguments.iter().any(|argument| changes(&argument.value))
        }
        ExprKind::If(arms, last) => {
            arms.iter().any(|(condition, arm)| changes(condition) || block(arm)) || last.as_deref().is_some_and(block)
        }
        _ => false,
    }
}

impl Compiler<'_> {
    /// Compiles `expr`, which need not give a value.
    pub(super) fn evaluate(&mut self, expr: &Expr, want: Expectation) -> Result<Outcome> {
        let outer = std::mem::replace(&mut self.span, expr.span);
        self.descend()?;
        let outcome = match &expr.kind {
            ExprKind::Call(name, arguments) => self.call(name, arguments, want)?,
            ExprKind::If(arms, last) => self.conditional(arms, last.as_deref(), want)?,
            _ => Outcome::Value(self.simple(expr, want)?),
        };
        match (&expr.kind, &outcome) {
            (ExprKind::Binary(Operator::Divide, ..), Outcome::Value(Operand { reg, ty: Ty::Int, .. })) => {
                self.quotient = Some((*reg, expr.span))
            }
            (ExprKind::Call(..), _) => _ = self.quotient.take_if(|quotient| expr.span.covers(quotient.1)),
            _ => {}
        }
        self.depth -= 1;
        self.span = outer;
        Ok(outcome)
    }

    /// Compiles `expr` to a value of whatever type it has. `want` guides the choice of type, but is not enforced.
    pub(super) fn infer(&mut self, expr: &Expr, want: Expectation) -> Result<Operand> {
        match self.evaluate(expr, want)? {
            Outcome::Value(operand) => Ok(operand),
            _ => expr.span.fail("expected a value, but this gives none"),
        }
    }

    /// Compiles `expr` to a value of type `ty`.
    pub fn expect(&mut self, expr: &Expr, ty: &Ty) -> Result<Operand> {
        let operand = self.infer(expr, Expectation::of(ty))?;
        self.convert(operand, Expectation::of(ty), expr.span)
    }

    /// Compiles `expr` into the register of `to`.
    pub(super) fn put(&mut self, expr: &Expr, to: &Operand) -> Result<()> {
        let operand = self.infer(expr, Expectation::at(to))?;
        self.settle(operand, to, expr.span)
    }

    /// Compiles `expr` into the variable `to`.
    pub fn store(&mut self, expr: &Expr, to: &Operand) -> Result<()> {
        let operand = self.infer(expr, Expectation::at(to))?;
        self.assign(operand, to, expr.span)
    }

    pub(super) fn settle(&mut self, operand: Operand, to: &Operand, span: Span) -> Result<()> {
        let operand = self.convert(operand, Expectation::at(to), span)?;
        self.copy(&operand, to);
        Ok(())
    }

    /// Converts `operand` and copies it into the variable `to`, with a check that no negative time is stored.
    pub(super) fn assign(&mut self, operand: Operand, to: &Operand, span: Span) -> Result<()> {
        let operand = self.convert(operand, Expectation::at(to), span)?;
        self.check_time(&operand, span);
        self.copy(&operand, to);
        Ok(())
    }

    pub(super) fn check_time(&mut self, operand: &Operand, span: Span) {
        if operand.ty == Ty::Time && self.known(operand).is_none_or(|ticks| ticks < 0) {
            self.emit_at(span, Op::CheckTime(operand.reg));
        }
    }

    /// `operand`, copied if it is a variable that one of the `later` operands may change.
    pub(super) fn keep<'e>(&mut self, operand: Operand, later: impl IntoIterator<Item = &'e Expr>) -> Operand {
        if operand.temporary || operand.reg < 0 || !later.into_iter().any(changes) {
            return operand;
        }
        let copy = self.temporary(operand.ty.clone());
        self.copy(&operand, &copy);
        copy
    }

    /// Compiles each argument to its type, from left to right.
    pub(super) fn expect_all(&mut self, arguments: &[&Expr], types: &[Ty]) -> Result<Vec<Operand>> {
        let last_change = arguments.iter().rposition(|argument| changes(argument));
        let each = arguments.iter().zip(types).enumerate().map(|(position, (argument, ty))| {
            let operand = self.expect(argument, ty)?;
            Ok(self.keep(operand, last_change.filter(|last| *last > position).map(|last| arguments[last])))
        });
        each.collect()
    }

    /// Compiles expressions that must agree in type, and converts each to the type that they share.
    pub(super) fn unify(&mut self, items: &[&Expr]) -> Result<Vec<Operand>> {
        let last_change = items.iter().rposition(|item| changes(item));
        let (mut operands, mut shared) = (Vec::new(), None::<Ty>);
        for (position, item) in items.iter().enumerate() {
            let operand = self.infer(item, shared.as_ref().map_or(Expectation::ANY, Expectation::like))?;
            let so_far = shared.unwrap_or_else(|| operand.ty.clone());
            let mismatch = || item.span.error(format!("expected {so_far}, found {}", operand.ty));
            shared = Some(common(&so_far, &operand.ty).ok_or_else(mismatch)?);
            operands.push(self.keep(operand, last_change.filter(|last| *last > position).map(|last| items[last])));
        }
        let shared = self.sparing_reals(shared.unwrap_or(Ty::Int), &operands);
        operands
            .into_iter()
            .zip(items)
            .map(|(one, item)| self.convert(one, Expectation::of(&shared), item.span))
            .collect()
    }

    /// The type for `operands`: `shared`, or `Real` if their only times are the literal `inf` and one is a computed
    /// `Real`, which need not be in the range of time.
    pub(super) fn sparing_reals(&self, shared: Ty, operands: &[Operand]) -> Ty {
        let only_inf = |one: &Operand| one.ty != Ty::Time || self.known(one).is_some_and(|ticks| ticks.abs() == INF);
        let computed = |one: &Operand| one.ty == Ty::Real && one.reg >= 0;
        if operands.iter().all(only_inf) && operands.iter().any(computed) { Ty::Real } else { shared }
    }

    pub(super) fn convert(&mut self, from: Operand, want: Expectation, span: Span) -> Result<Operand> {
        let Some(ty) = want.ty.filter(|ty| **ty != from.ty) else { return Ok(from) };
        if let (Some((reg, place)), Ty::Real | Ty::Time | Ty::Distribution) = (self.quotient, ty)
            && reg == from.reg
            && span.covers(place)
        {
            let advice = "write 1.0 / 2 or real(n) / 2 for a fraction, or floor(n / 2) if it is meant";
            self.library.warn(
                place,
                &format!("dividing an Int by an Int rounds down, although a {ty} is wanted here; {advice}"),
            );
        }
        if let Some(known) = self.known(&from) {
            let folded = match (&from.ty, ty) {
                (Ty::Int, Ty::Real) => Some(number::word(known as f64)),
                (Ty::Time, Ty::Real) => Some(number::word(number::time_to_real(known))),
                (Ty::Int, Ty::Time) => Some(number::int_to_time(known).map_err(|error| span.error(error))?),
                (Ty::Real, Ty::Time) => from.ticks.transpose().map_err(|error| span.error(error))?,
                _ => None,
            };
            if let Some(word) = folded {
                return Ok(self.word(ty.clone(), word));
            }
        }
        if from.ty.is_number() && *ty == Ty::Distribution {
            return self.constant_distribution(from, span);
        }
        let to = self.result(want, ty.clone());
        let op = match (&from.ty, ty) {
            (Ty::Int, Ty::Real) => Op::IntToReal(to.reg, from.reg),
            (Ty::Time, Ty::Real) => Op::TimeToReal(to.reg, from.reg),
            (Ty::Int, Ty::Time) => Op::IntToTime(to.reg, from.reg),
            (Ty::Real, Ty::Time) if self.draw_as_delay(&from, &to) => return Ok(to),
            (Ty::Real, Ty::Time) => Op::RealToTime(to.reg, from.reg),
            (Ty::Any, _) => Op::Data(DataOp::Admit(to.slot(), from.reg)),
            // If an `Any` could hold an `Any`, a loop could nest a value without end.
            (inner, Ty::Any) if inner.holds_any() => {
                return span.fail(format!("an Any cannot hold {inner}, which holds an Any itself"));
            }
            (_, Ty::Any) => Op::Data(DataOp::Pack(to.reg, from.slot())),
            (Ty::List(a), Ty::List(b))
                if matches!((&**a, &**b), (Ty::Int | Ty::Real | Ty::Time, Ty::Real | Ty::Time)) =>
            {
                Op::Data(DataOp::Admit(to.slot(), from.reg))
            }
            (found, _) => {
                let advice = match found {
                    Ty::Distribution if ty.is_number() => "; take a value from it with `draw`",
                    _ if *ty == Ty::Int && found.is_number() => {
                        "; round it with `floor`, `ceil` or `round`, or declare what takes it as a Real (`let x = 0.0;`)"
                    }
                    _ => "",
                };
                return span.fail(format!("expected {ty}, found {found}{advice}"));
            }
        };
        self.emit_at(span, op);
        Ok(to)
    }

    fn simple(&mut self, expr: &Expr, want: Expectation) -> Result<Operand> {
        match &expr.kind {
            ExprKind::Int(n) => Ok(self.word(Ty::Int, (*n).into())),
            ExprKind::Decimal(text) => {
                let real = self.word(Ty::Real, number::word(text.parse().unwrap_or(f64::NAN)));
                Ok(Operand { ticks: Some(number::decimal_to_time(text)), ..real })
            }
            ExprKind::Bool(b) => Ok(self.word(Ty::Bool, (*b).into())),
            ExprKind::Text(text) => Ok(self.constant(Ty::Text, Compound::Text(text.clone()).into())),
            ExprKind::Name(name) => self.name(name, want),
            ExprKind::Variant(owner, variant) => match self.library.named_type(owner)? {
                Ty::Enum(choice) => self.variant(&choice, &variant.text, variant.span),
                other => owner.span.fail(format!("{other} is not an enum")),
            },
            ExprKind::List(items) => self.list(items, want),
            ExprKind::Negate(inner) => self.negate(inner, want),
            ExprKind::Binary(operator, a, b) if !super::operator::is_logical(*operator) => {
                // Where a distribution is wanted, `1 + exponential(2)` is one, and not a draw.
                let inherited = want.ty.filter(|ty| matches!(ty, Ty::Distribution | Ty::List(_))).map(Expectation::of);
                let left = self.infer(a, inherited.unwrap_or(Expectation::ANY))?;
                let left = self.keep(left, [&**b]);
                let right = match left.ty {
                    Ty::Distribution => self.infer(b, Expectation::ANY)?,
                    _ => self.infer(b, inherited.unwrap_or(Expectation::like(&left.ty)))?,
                };
                self.arithmetic(*operator, left, right, want)
            }
            ExprKind::Item(container, index) => self.item(container, index, want),
            ExprKind::Field(container, field) => {
                let record = self.infer(container, Expectation::ANY)?;
                let (position, ty) = self.field(&record.ty, field)?;
                Ok(self.read_item(&record, &position, ty, want))
            }
            _ => {
                let otherwise = self.label();
                self.branch(expr, false, otherwise)?;
                Ok(self.truth(true, otherwise, want))
            }
        }
    }

    fn name(&mut self, name: &str, want: Expectation) -> Result<Operand> {
        if let Some(variable) = self.scope.find(name) {
            return Ok(variable.operand.clone());
        }
        match (name, want.ty) {
            ("inf", _) => return Ok(self.word(Ty::Time, INF)),
            ("pi", _) => return Ok(self.word(Ty::Real, number::word(std::f64::consts::PI))),
            ("now" | "elapsed", _) => return self.clock(name, want),
            (_, Some(Ty::Enum(choice))) if choice.position(name).is_some() => {
                return self.variant(choice, name, self.span);
            }
            _ => {}
        }
        let message = match self.library.enums_with(name)[..] {
            [only] => return self.variant(only, name, self.span),
            [first, _, ..] => format!("several enums have `{name}`; say which, as in `{}::{name}`", &*first.name),
            [] if self.has_input(name) => self.port_misused(name),
            [] => {
                let variants = if let Some(Ty::Enum(choice)) = want.ty { &choice.variants[..] } else { &[] };
                let known = self.scope.names().chain(variants.iter().map(|name| &**name));
                let mut tail = hint(name, known.chain(self.clock_names().iter().copied()));
                if want.ty == Some(&Ty::Text) && !tail.ends_with('?') {
                    tail = format!("; a string is an expression, so text needs quotes of its own: '{name}'");
                }
                format!("unknown name `{name}`{tail}")
            }
        };
        self.span.fail(message)
    }

    fn variant(&mut self, choice: &Arc<Enum>, name: &str, span: Span) -> Result<Operand> {
        let Some(position) = choice.position(name) else {
            let known = choice.variants.iter().map(|name| &**name);
            return span.fail(format!("{} has no variant `{name}`{}", &*choice.name, hint(name, known)));
        };
        Ok(self.word(Ty::Enum(choice.clone()), position as i128))
    }

    fn list(&mut self, items: &[Expr], want: Expectation) -> Result<Operand> {
        let items: Vec<&Expr> = items.iter().collect();
        let (item, operands) = match want.ty {
            Some(Ty::List(item)) => ((**item).clone(), self.expect_all(&items, &vec![(**item).clone(); items.len()])?),
            _ if items.is_empty() => {
                return self
                    .span
                    .fail("the type of this empty list is unknown; give it, as in `let x: List(Int) = []`");
            }
            _ => self.unify(&items).map(|operands| (operands[0].ty.clone(), operands))?,
        };
        let ty = self.list_of(item)?;
        let empty = self.constant(ty.clone(), Compound::List(Default::default()).into());
        let list = self.temporary(ty);
        self.copy(&empty, &list);
        for operand in operands {
            self.emit(Op::Data(DataOp::Insert(list.reg, None, operand.slot())));
        }
        Ok(list)
    }

    pub(super) fn list_of(&self, item: Ty) -> Result<Ty> {
        self.library.list_of(item, self.span)
    }

    /// Compiles a record such as `Job(id: 7)`. Fields that are left out take their defaults.
    pub(super) fn record(&mut self, record: &Arc<Record>, arguments: &[Argument]) -> Result<Operand> {
        let ty = Ty::Record(record.clone());
        let default = self.constant(ty.clone(), record.default.clone());
        let made = self.temporary(ty.clone());
        self.copy(&default, &made);
        let mut given = vec![false; record.fields.len()];
        for Argument { label, value } in arguments {
            let Some(label) = label else { return value.span.fail("expected `field: value`") };
            let (position, field) = self.field(&ty, label)?;
            if record.position(&label.text).is_some_and(|at| std::mem::replace(&mut given[at], true)) {
                return label.span.fail(format!("duplicate field `{}`", label.text));
            }
            let operand = self.expect(value, &field)?;
            let packed = self.temporary(Ty::Any);
            self.emit_at(value.span, Op::Data(DataOp::Pack(packed.reg, operand.slot())));
            self.emit(Op::Data(DataOp::Swap(made.reg, position.reg, packed.reg)));
        }
        Ok(made)
    }

    /// The position of a record's field, as a constant, and its type.
    pub(super) fn field(&mut self, of: &Ty, field: &Ident) -> Result<(Operand, Ty)> {
        let Ty::Record(record) = of else { return field.span.fail(format!("{of} has no fields")) };
        let Some(position) = record.position(&field.text) else {
            let tail = hint(&field.text, record.field_names());
            return field.span.fail(format!("{of} has no field `{}`{tail}", field.text));
        };
        Ok((self.word(Ty::Int, position as i128), record.fields[position].1.clone()))
    }

    fn item(&mut self, container: &Expr, index: &Expr, want: Expectation) -> Result<Operand> {
        if let Some(port) = self.bag(container)? {
            let index = self.expect(index, &Ty::Int)?;
            return Ok(self.read_bag(&port, &index, want));
        }
        let list = self.infer(container, Expectation::ANY)?;
        let list = self.keep(list, [index]);
        let Ty::List(item) = &list.ty else { return container.span.fail(format!("{} has no items", list.ty)) };
        let index = self.expect(index, &Ty::Int)?;
        Ok(self.read_item(&list, &index, (**item).clone(), want))
    }

    pub(super) fn read_item(&mut self, container: &Operand, index: &Operand, ty: Ty, want: Expectation) -> Operand {
        let to = self.result(want, ty);
        self.emit(Op::Data(DataOp::Item(to.slot(), container.reg, index.reg)));
        self.forget(container);
        to
    }
}
