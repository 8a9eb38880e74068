//! Expressions other than operators and calls: literals, names, items and fields, and the conversions
//! that happen wherever one type is wanted and another is given.

use std::sync::Arc;

use devs_core::suggest::hint;
use devs_core::value::Compound;
use devs_formats::{Result, Span};

use super::{Compiler, Expectation, Literal, Operand, Outcome};
use crate::syntax::{Argument, Block, Expr, ExprKind, Ident};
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
        let was_in_distribution = self.in_distribution;
        self.in_distribution |= want.ty == Some(&Ty::Distribution);
        let outcome = match &expr.kind {
            ExprKind::Call(name, arguments) => self.call(name, arguments, want)?,
            ExprKind::If(arms, last) => self.conditional(arms, last.as_deref(), want)?,
            _ => Outcome::Value(self.simple(expr, want)?),
        };
        self.in_distribution = was_in_distribution;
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
        if let Some(known) = self.known(&from) {
            let folded = match (&from.ty, ty, from.literal) {
                (Ty::Int, Ty::Real, _) => Some(number::word(known as f64)),
                (Ty::Time, Ty::Real, Some(Literal::Duration(exact))) => return Ok(self.unrounded(&from, exact)),
                (Ty::Time, Ty::Real, _) => Some(number::word(number::time_to_real(known))),
                (Ty::Int, Ty::Time, _) => Some(number::int_to_time(known).map_err(|error| span.error(error))?),
                (Ty::Real, Ty::Time, Some(Literal::Decimal(ticks))) => {
                    return Ok(self.rounded(ticks.map_err(|error| span.error(error))?, number::real(known), span));
                }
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
            _ => return span.fail(self.mismatch(&from, ty)),
        };
        self.emit_at(span, op);
        Ok(to)
    }

    /// The error for `found` where a `ty` is wanted, with what to write instead.
    fn mismatch(&self, found: &Operand, ty: &Ty) -> String {
        let advice = match (&found.ty, ty) {
            (Ty::Time, Ty::Int) if self.known(found).is_some_and(|ticks| ticks.abs() == INF) => {
                return "expected Int, found inf, which is no whole number; give a large one, such as 1000000000"
                    .into();
            }
            (Ty::Distribution, _) if ty.is_number() && self.may_draw() => "; take a value from it with `draw`",
            (Ty::Real | Ty::Time, Ty::Int) if self.in_rust_argument => "; round it, as in \"round(2.5)\"",
            (Ty::Real | Ty::Time, Ty::Int) => {
                "; round it with `floor`, `ceil` or `round`, or declare what takes it as a Real (`let x = 0.0;`)"
            }
            (Ty::Int, Ty::Bool) => "; compare it, as in `bernoulli(0.5) == 1` or `n != 0`",
            (Ty::Bool, _) if ty.is_number() => "; `int(..)` gives 1 for true and 0 for false",
            _ => "",
        };
        format!("expected {ty}, found {}{advice}", found.ty)
    }

    fn simple(&mut self, expr: &Expr, want: Expectation) -> Result<Operand> {
        match &expr.kind {
            ExprKind::Int(n) => Ok(self.word(Ty::Int, (*n).into())),
            ExprKind::Decimal(text) => Ok(self.decimal(text)),
            ExprKind::Wide(text) => self.wide(text, want),
            ExprKind::Duration(digits, unit) => self.duration(digits, *unit, want),
            ExprKind::Unnamed(parts) => self.unnamed(parts, want),
            ExprKind::Bool(b) => Ok(self.word(Ty::Bool, (*b).into())),
            ExprKind::Text(text) => Ok(self.constant(Ty::Text, Compound::Text(text.clone()).into())),
            ExprKind::Name(name) => self.name(name, want),
            ExprKind::Variant(owner, variant) => match self.library.named_type(owner)? {
                Ty::Enum(choice) => self.variant(&choice, &variant.text, variant.span),
                other => owner.span.fail(format!("{other} is not an enum")),
            },
            ExprKind::List(items) => self.list(&items.iter().collect::<Vec<_>>(), want),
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
            (_, Some(Ty::Enum(choice)))
                if choice.position(name).is_some() && !matches!(name, "pi" | "now" | "elapsed") =>
            {
                return self.variant(choice, name, self.span);
            }
            _ if self.library.tables.contains_key(name) => {
                let (ty, rows) = self.library.tables[name].clone();
                return Ok(self.constant(ty, rows));
            }
            ("inf", _) => return Ok(self.word(Ty::Time, INF)),
            ("pi", _) => return Ok(self.word(Ty::Real, number::word(std::f64::consts::PI))),
            ("now" | "elapsed", _) => return self.clock(name, want),
            _ => {}
        }
        let message = match self.library.enums_with(name)[..] {
            [only] => return self.variant(only, name, self.span),
            [first, _, ..] => format!("several enums have `{name}`; say which, as in `{}::{name}`", &*first.name),
            [] if name == "NaN" => return Ok(self.decimal(name)),
            [] if self.has_input(name) => self.port_misused(name),
            [] => {
                let variants = if let Some(Ty::Enum(choice)) = want.ty { &choice.variants[..] } else { &[] };
                let known = self.scope.names().chain(self.library.tables.keys().map(String::as_str));
                let known = known.chain(variants.iter().map(|name| &**name));
                let mut tail = hint(name, known.chain(self.clock_names().iter().copied()));
                if want.ty == Some(&Ty::Text) && !tail.ends_with('?') {
                    tail = format!("; a string is an expression, so text needs quotes of its own: '{name}'");
                } else if self.in_rust_argument && want.ty.is_none() && !tail.ends_with('?') {
                    tail = "; it is no parameter, and the name of a variant begins with a capital".into();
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

    pub(super) fn list(&mut self, items: &[&Expr], want: Expectation) -> Result<Operand> {
        let (item, operands) = match want.ty {
            Some(Ty::List(item)) => ((**item).clone(), self.expect_all(items, &vec![(**item).clone(); items.len()])?),
            _ if items.is_empty() => {
                return self
                    .span
                    .fail("the type of this empty list is unknown; give it, as in `let x: List(Int) = []`");
            }
            _ => self.unify(items).map(|operands| (operands[0].ty.clone(), operands))?,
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
        if let [Argument { label: None, value: Expr { kind: ExprKind::Unnamed(fields), .. } }] = arguments {
            return self.record(record, fields);
        }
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
            if self.library.is_absent(value) && !self.is_bound("None") {
                continue;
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
