//! Blocks, variables, assignment and loops.

use devs_formats::{Result, Span};

use super::scope::Role;
use super::{CodeContext, Compiler, Expectation, Loop, Operand, Outcome, ReturnTarget};
use crate::flow::Note;
use crate::syntax::{Block, Expr, ExprKind, Ident, Operator, Sequence, Statement, TypeName};
use crate::types::Ty;
use crate::vm::{DataOp, Op};

/// What can be assigned to: a variable, and the positions that lead from it to an item or field.
pub(super) struct Place {
    variable: Operand,
    path: Vec<(Operand, Ty)>,
}

impl Place {
    pub fn ty(&self) -> &Ty {
        self.path.last().map_or(&self.variable.ty, |(_, ty)| ty)
    }
}

impl Compiler<'_> {
    /// Compiles a block. Its registers stay taken if it gives a value, which may be in one of them.
    pub(super) fn block(&mut self, block: &Block, want: Expectation) -> Result<Outcome> {
        self.descend()?;
        let (names, registers) = (self.scope.len(), self.next);
        let mut left = false;
        for statement in &block.statements {
            left |= self.statement(statement)?;
        }
        let outcome = match &block.value {
            Some(value) if want.unused => self.discard(value)?,
            Some(value) => self.evaluate(value, want)?,
            None => Outcome::Nothing,
        };
        self.scope.truncate(names);
        if !matches!(outcome, Outcome::Value(_)) {
            self.next = registers;
        }
        self.depth -= 1;
        Ok(if left { Outcome::Diverges } else { outcome })
    }

    /// Compiles an expression whose value is unused. It must have an effect: `x == 1;` is a slip.
    fn discard(&mut self, expr: &Expr) -> Result<Outcome> {
        match (self.evaluate(expr, Expectation::UNUSED)?, &expr.kind) {
            (Outcome::Value(_), ExprKind::Call(..)) => Ok(Outcome::Nothing),
            (Outcome::Value(_), ExprKind::Binary(Operator::Equal, ..)) => {
                expr.span.fail("this comparison is not used; did you mean `=`?")
            }
            (Outcome::Value(_), _) => expr.span.fail("this value is not used"),
            (outcome, _) => Ok(outcome),
        }
    }

    /// Compiles a statement, and returns whether control never goes on to the next.
    fn statement(&mut self, statement: &Statement) -> Result<bool> {
        let registers = self.next;
        let left = match statement {
            Statement::Let(name, declared, value) => return self.local(name, declared.as_ref(), value).map(|()| false),
            Statement::Assign(target, operator, value) => self.assignment(target, *operator, value).map(|()| false)?,
            Statement::While(condition, body) => self.repeat(condition.as_ref(), body)?,
            Statement::For(name, sequence, body) => {
                self.each(name, sequence, |compiler| compiler.block(body, Expectation::UNUSED).map(drop))?;
                false
            }
            Statement::Break(span) | Statement::Continue(span) => {
                let Some(inner) = self.loops.last_mut() else { return span.fail("this is not inside a loop") };
                let breaks = matches!(statement, Statement::Break(_));
                inner.broken |= breaks;
                let target = if breaks { inner.end } else { inner.again };
                self.emit(Op::Jump(target));
                true
            }
            Statement::Return(span, value) => self.leave(*span, value.as_ref()).map(|()| true)?,
            Statement::Expr(expr) => matches!(self.discard(expr)?, Outcome::Diverges),
        };
        self.next = registers;
        Ok(left)
    }

    fn leave(&mut self, span: Span, value: Option<&Expr>) -> Result<()> {
        let Some(ReturnTarget { label, result }) = self.exit.clone() else {
            return span.fail("`return` belongs in an action or a function");
        };
        match (value, result) {
            (Some(value), Some(result)) => self.put(value, &result)?,
            (None, None) => {}
            (Some(value), None) => return value.span.fail("nothing is returned from here"),
            (None, Some(result)) => return span.fail(format!("this must return {}", result.ty)),
        }
        self.emit(Op::Jump(label));
        Ok(())
    }

    fn local(&mut self, name: &Ident, declared: Option<&TypeName>, value: &Expr) -> Result<()> {
        let operand = match declared {
            Some(TypeName { name, lists }) => {
                let item = self.library.named_type(name)?;
                let ty = (0..*lists).try_fold(item, |ty, _| self.library.list_of(ty, name.span))?;
                self.expect(value, &ty)?
            }
            None => self.infer(value, Expectation::ANY)?,
        };
        let variable = if operand.temporary { operand.clone() } else { self.temporary(operand.ty.clone()) };
        self.assign(operand, &variable, value.span)?;
        self.scope.bind(&name.text, variable, Role::Local);
        Ok(())
    }

    pub(super) fn place_of(&mut self, target: &Expr, later: &[&Expr]) -> Result<Place> {
        match &target.kind {
            ExprKind::Name(name) => {
                let Some(variable) = self.scope.find(name) else {
                    self.infer(target, Expectation::ANY)?;
                    return target.span.fail(format!("`{name}` cannot be changed"));
                };
                let reason = match variable.role {
                    Role::Parameter => "it is a parameter".into(),
                    Role::Counter => "it belongs to its loop".into(),
                    Role::State if !self.context.changes_state() => format!("{} cannot change state", self.context),
                    Role::State | Role::Local => {
                        return Ok(Place { variable: variable.operand.clone(), path: Vec::new() });
                    }
                };
                target.span.fail(format!("`{name}` cannot be changed: {reason}"))
            }
            ExprKind::Field(container, field) => {
                let mut place = self.place_of(container, later)?;
                let step = self.field(place.ty(), field)?;
                place.path.push(step);
                Ok(place)
            }
            ExprKind::Item(container, index) => {
                let mut place = self.place_of(container, &[later, &[index]].concat())?;
                let Ty::List(item) = place.ty().clone() else {
                    return container.span.fail(format!("{} has no items", place.ty()));
                };
                let index = self.expect(index, &Ty::Int)?;
                place.path.push((self.keep(index, later.iter().copied()), (*item).clone()));
                Ok(place)
            }
            _ => target.span.fail("expected a variable, or an item or field of one"),
        }
    }

    /// Takes the value at `place` out into a register, lets `change` work on it, and puts it back. Nothing on the
    /// way is shared meanwhile, so nothing is copied.
    pub(super) fn modify<T>(
        &mut self,
        place: &Place,
        change: impl FnOnce(&mut Self, &Operand) -> Result<T>,
    ) -> Result<T> {
        let (mut held, mut swaps) = (place.variable.clone(), Vec::new());
        for (position, ty) in &place.path {
            let inner = Operand { ty: ty.clone(), temporary: false, ..self.temporary(Ty::Any) };
            self.emit(Op::Data(DataOp::Swap(held.reg, position.reg, inner.reg)));
            swaps.push(Op::Data(DataOp::Swap(held.reg, position.reg, inner.reg)));
            held = inner;
        }
        if !swaps.is_empty() && held.ty.is_word() {
            let word = self.temporary(held.ty.clone());
            self.emit(Op::Data(DataOp::Unpack(word.slot(), held.reg)));
            swaps.push(Op::Data(DataOp::Pack(held.reg, word.slot())));
            held = word;
        }
        let result = change(self, &held)?;
        swaps.into_iter().rev().for_each(|op| self.emit(op));
        Ok(result)
    }

    fn assignment(&mut self, target: &Expr, operator: Option<Operator>, value: &Expr) -> Result<()> {
        self.span = target.span.to(value.span);
        let place = self.place_of(target, &[value])?;
        let Some(operator) = operator else {
            if place.path.is_empty() {
                return self.store(value, &place.variable);
            }
            let operand = self.expect(value, place.ty())?;
            return self.modify(&place, |compiler, held| compiler.assign(operand, held, value.span));
        };
        let right = self.infer(value, Expectation::like(place.ty()))?;
        self.modify(&place, |compiler, held| {
            let result = compiler.arithmetic(operator, held.clone(), right, Expectation::at(held))?;
            compiler.assign(result, held, compiler.span)
        })
    }

    /// Compiles a loop's body, with `break` and `continue` bound. Returns the loop's labels, of which `end` is
    /// not yet placed.
    fn rounds(&mut self, body: impl FnOnce(&mut Self, &Loop) -> Result<()>) -> Result<Loop> {
        let labels = Loop { again: self.label(), end: self.label(), broken: false };
        self.loops.push(labels);
        body(self, &labels)?;
        self.place(labels.again);
        Ok(self.loops.pop().unwrap_or(labels))
    }

    fn repeat(&mut self, condition: Option<&Expr>, body: &Block) -> Result<bool> {
        let top = self.label();
        self.place(top);
        let labels = self.rounds(|compiler, labels| {
            if let Some(condition) = condition {
                compiler.branch(condition, false, labels.end)?;
            }
            compiler.block(body, Expectation::UNUSED).map(drop)
        })?;
        self.emit_at(condition.map_or(body.span, |condition| condition.span), Op::Repeat(top));
        self.place(labels.end);
        Ok(condition.is_none() && !labels.broken)
    }

    /// Compiles `for name in sequence` around whatever `body` compiles.
    pub(super) fn each(
        &mut self,
        name: &Ident,
        sequence: &Sequence,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let (counter, end) = (self.temporary(Ty::Int), self.temporary(Ty::Int));
        let (mut bag, mut list) = (None, None);
        match sequence {
            Sequence::Range { from, to, inclusive } => {
                self.put(from, &counter)?;
                self.put(to, &end)?;
                if *inclusive {
                    // A word has room for one more than the largest `Int`.
                    self.apply(|last, _| Ok(last + 1), &end, &end, end.clone());
                }
            }
            Sequence::Items(items) => {
                let zero = self.word(Ty::Int, 0);
                self.copy(&zero, &counter);
                bag = self.bag(items)?;
                if let Some(port) = &bag {
                    if self.context == CodeContext::Process {
                        return items.span.fail("a process takes values from a port's queue with `receive`");
                    }
                    self.bag_length(port, Expectation::at(&end));
                } else {
                    let found = self.infer(items, Expectation::ANY)?;
                    let Ty::List(item) = found.ty.clone() else {
                        return items.span.fail(format!("expected a range, a list or a port, found {}", found.ty));
                    };
                    // The loop goes through the list as it was, whatever the body does to it.
                    let copy = self.temporary(found.ty.clone());
                    self.copy(&found, &copy);
                    self.emit(Op::Data(DataOp::Length(end.reg, copy.reg)));
                    list = Some((copy, item));
                }
            }
        }
        let (top, names) = (self.label(), self.scope.len());
        let labels = self.rounds(|compiler, labels| {
            compiler.emit(Op::IfAtMost(end.reg, counter.reg, labels.end));
            compiler.note(Note::Whole);
            compiler.place(top);
            compiler.span = name.span;
            let (variable, role) = match (&bag, &list) {
                (Some(port), _) => (compiler.read_bag(port, &counter, Expectation::ANY), Role::Local),
                (_, Some((list, item))) => {
                    let list = Operand { temporary: false, ..list.clone() };
                    (compiler.read_item(&list, &counter, (**item).clone(), Expectation::ANY), Role::Local)
                }
                _ => (counter.clone(), Role::Counter),
            };
            compiler.scope.bind(&name.text, variable, role);
            body(compiler)
        })?;
        self.scope.truncate(names);
        self.emit_at(name.span, Op::Next(counter.reg, end.reg, top));
        self.place(labels.end);
        if let Some((list, _)) = &list {
            self.forget(list);
        }
        Ok(())
    }
}
