//! Calls: finding what a name means, and inlining the model's own functions. Inlining leaves a waiting process
//! with nothing to save but its registers and a program counter; its price is that functions cannot recurse.

use devs_core::suggest::hint;
use devs_core::value::Compound;
use devs_formats::{Result, Span};

use super::library::Function;
use super::scope::{Role, Scope};
use super::{Compiler, Expectation, Operand, Outcome, ReturnTarget, draw, effect, list, maths};
use crate::syntax::{Argument, Expr, Ident};
use crate::types::Ty;
use crate::vm::{DataOp, Op};

pub(super) struct CallSite<'a> {
    pub name: &'a str,
    pub arguments: &'a [Argument],
    pub span: Span,
}

impl<'a> CallSite<'a> {
    /// The arguments, none of which may have a label.
    pub fn plain(&self) -> Result<Vec<&'a Expr>> {
        match self.arguments.iter().find_map(|argument| argument.label.as_ref()) {
            Some(label) => label.span.fail(format!("`{}` takes its arguments in order, without names", self.name)),
            None => Ok(self.arguments.iter().map(|argument| &argument.value).collect()),
        }
    }

    /// The arguments, of which there must be one for each of `names`.
    pub fn matching(&self, names: &[&str]) -> Result<Vec<&'a Expr>> {
        if self.arguments.len() != names.len() {
            let (name, given) = (self.name, self.arguments.len());
            return self.span.fail(format!("expected `{name}({})`, but {given} arguments are given", names.join(", ")));
        }
        self.plain()
    }

    pub fn exactly<const N: usize>(&self, names: [&str; N]) -> Result<[&'a Expr; N]> {
        self.matching(&names).map(|arguments| std::array::from_fn(|position| arguments[position]))
    }
}

impl Compiler<'_> {
    pub(super) fn call(&mut self, name: &Ident, arguments: &[Argument], want: Expectation) -> Result<Outcome> {
        let call = &CallSite { name: &name.text, arguments, span: self.span };
        let library = self.library;
        if let Some(function) = library.functions.get(call.name) {
            let names: Vec<&str> = function.params.iter().map(|(name, _)| name.as_str()).collect();
            let types: Vec<Ty> = function.params.iter().map(|(_, ty)| ty.clone()).collect();
            let operands = self.expect_all(&call.matching(&names)?, &types)?;
            return self.inline(function, operands, want);
        }
        Ok(Outcome::Value(match (call.name, library.types.get(call.name)) {
            (_, Some(Ty::Record(record))) => self.record(record, arguments)?,
            ("assert" | "fail", _) => return self.failure(call),
            (name, _) if list::CHANGING.contains(&name) => return self.change_list(call),
            (name, _) if effect::NAMES.contains(&name) => return self.effect(call, want),
            (name, _) if list::READING.contains(&name) => self.read_list(call, want)?,
            (name, _) if maths::names().any(|known| known == name) => self.maths(call, want)?,
            (name, _) if draw::names().any(|known| known == name) => self.draw(call, want)?,
            ("Some", _) => return self.evaluate(call.exactly(["value"])?[0], want),
            ("print" | "println", _) => {
                return name.span.fail("a model cannot print; `--trace FILE.jsonl` shows every value and state");
            }
            (unknown, _) => {
                let own = library.functions.keys().chain(library.types.keys()).map(String::as_str);
                let built_in = maths::names().chain(draw::names()).chain(effect::NAMES).chain(["assert", "fail"]);
                let built_in: Vec<&str> = built_in.chain(list::CHANGING).chain(list::READING).collect();
                return name.span.fail(format!("unknown function `{unknown}`{}", hint(unknown, own.chain(built_in))));
            }
        }))
    }

    fn failure(&mut self, call: &CallSite) -> Result<Outcome> {
        let (condition, message) = match (call.name, call.arguments.len()) {
            ("fail", _) => (None, Some(call.exactly(["message"])?[0])),
            (_, 1) => (Some(call.plain()?[0]), None),
            _ => call.exactly(["condition", "message"]).map(|[condition, message]| (Some(condition), Some(message)))?,
        };
        let holds = self.label();
        if let Some(condition) = condition {
            self.branch(condition, true, holds)?;
        }
        let message = match message {
            Some(message) => self.expect(message, &Ty::Text)?,
            None => self.constant(Ty::Text, Compound::Text("an assertion does not hold".into()).into()),
        };
        self.emit(Op::Data(DataOp::Fail(message.reg)));
        self.place(holds);
        Ok(if condition.is_some() { Outcome::Nothing } else { Outcome::Diverges })
    }

    fn inline(&mut self, function: &Function, arguments: Vec<Operand>, want: Expectation) -> Result<Outcome> {
        let name = &function.name.text;
        if self.inlining.contains(name) {
            return self.span.fail(format!("`{name}` comes to call itself, which functions cannot do; use a loop"));
        }
        let result = function.returns.clone().map(|ty| self.result(want, ty));
        let (registers, exit) = (self.next, ReturnTarget { label: self.label(), result: result.clone() });
        let mut scope = Scope::default();
        for ((name, _), operand) in function.params.iter().zip(&arguments) {
            scope.bind(name, operand.clone(), Role::Parameter);
        }
        self.inlining.push(name.clone());
        let scope = std::mem::replace(&mut self.scope, scope);
        let loops = std::mem::take(&mut self.loops);
        let (outer_exit, span) = (self.exit.replace(exit.clone()), self.span);

        let body = &function.body;
        match (self.block(body, result.as_ref().map_or(Expectation::UNUSED, Expectation::at))?, &result) {
            (Outcome::Value(value), Some(result)) => {
                self.settle(value, result, body.value.as_ref().map_or(body.span, |value| value.span))?;
            }
            (Outcome::Nothing, Some(result)) => {
                return function.name.span.fail(format!("`{name}` can end without returning {}", result.ty));
            }
            _ => {}
        }
        self.place(exit.label);

        arguments.iter().for_each(|argument| self.forget(argument));
        (self.scope, self.loops, self.exit, self.span, self.next) = (scope, loops, outer_exit, span, registers);
        self.inlining.pop();
        Ok(result.map_or(Outcome::Nothing, Outcome::Value))
    }

    /// Checks a function by itself, as if a process called it.
    pub fn check_function(&mut self, function: &Function) -> Result<()> {
        let arguments = function.params.iter().map(|(_, ty)| self.temporary(ty.clone())).collect();
        self.begin_process();
        self.span = function.name.span;
        self.inline(function, arguments, Expectation::ANY).map(drop)
    }
}
