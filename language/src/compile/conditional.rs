//! `if`, as a statement and as a value, whose branches may each have a type of their own until they are joined.

use devs_formats::Result;

use super::expression::common;
use super::{Compiler, Expectation, Operand, Outcome};
use crate::syntax::{Block, Expr};
use crate::vm::Op;

impl Compiler<'_> {
    pub(super) fn conditional(
        &mut self,
        arms: &[(Expr, Block)],
        last: Option<&Block>,
        want: Expectation,
    ) -> Result<Outcome> {
        if last.is_none() && !want.unused && arms.iter().all(|(_, block)| block.value.is_some()) {
            return self.span.fail("an `if` without an `else` gives no value");
        }
        let wanted = want.ty.filter(|_| last.is_some()).map(|ty| self.result(want, ty.clone()));
        let inner = wanted
            .as_ref()
            .map_or(Expectation { unused: want.unused || last.is_none(), ..Expectation::ANY }, Expectation::at);
        let end = self.label();
        // With no type wanted, each arm's value waits behind a label until the type of them all is known.
        let mut waiting = Vec::new();
        let (mut any_value, mut without_value) = (false, last.is_none().then_some(self.span));
        let mut arms =
            arms.iter().map(|(condition, block)| (Some(condition), block)).chain(last.map(|last| (None, last)));
        let mut arm = arms.next();
        while let Some((condition, block)) = arm {
            let next = self.label();
            if let Some(condition) = condition {
                self.branch(condition, false, next)?;
            }
            arm = arms.next();
            let (mut exit, span) = (end, block.value.as_ref().map_or(block.span, |value| value.span));
            match (self.block(block, inner)?, &wanted) {
                (Outcome::Value(value), Some(wanted)) => {
                    any_value = true;
                    self.settle(value, wanted, span)?;
                }
                (Outcome::Value(value), None) => {
                    any_value = true;
                    exit = self.label();
                    waiting.push((exit, value, span));
                }
                (Outcome::Nothing, _) => without_value = Some(span),
                (Outcome::Diverges, _) => {}
            }
            if arm.is_some() || !waiting.is_empty() {
                self.emit(Op::Jump(exit));
            }
            self.place(next);
        }
        if let Some(span) = without_value.filter(|_| any_value) {
            return span.fail("this branch gives no value, but another does");
        }
        let mut result = wanted.filter(|_| any_value);
        if let Some((_, first, _)) = waiting.first() {
            let shared = waiting.iter().try_fold(first.ty.clone(), |ty, (_, value, span)| {
                common(&ty, &value.ty).ok_or_else(|| span.error(format!("expected {ty}, found {}", value.ty)))
            })?;
            let values: Vec<Operand> = waiting.iter().map(|(_, value, _)| value.clone()).collect();
            let to = self.temporary(self.sparing_reals(shared, &values));
            for (label, value, span) in waiting {
                self.place(label);
                self.settle(value, &to, span)?;
                self.emit(Op::Jump(end));
            }
            result = Some(to);
        }
        self.place(end);
        Ok(result.map_or(if without_value.is_some() { Outcome::Nothing } else { Outcome::Diverges }, Outcome::Value))
    }
}
