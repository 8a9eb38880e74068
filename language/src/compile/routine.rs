//! Whole routines, each from an entry to a stop: an action with its ta, an initial value, or the clauses of a
//! definition's structure, which stop once for each thing that they declare.

use devs_core::Value;
use devs_formats::{Result, Span};

use super::{CodeContext, Compiler, Expectation, Operand, ReturnTarget, Role};
use crate::flow::{Fact, Flow};
use crate::syntax::{Block, Clause, Expr};
use crate::types::Ty;
use crate::vm::number::{INF, Word};
use crate::vm::{Label, Op};

/// What the routines of structure stop with when they have nothing more to declare.
pub(crate) const END: Word = -1;

impl Compiler<'_> {
    /// Where the routine that is compiled next begins.
    pub fn entry(&self) -> Label {
        self.ops.len() as Label
    }

    pub fn stop(&mut self, with: Word) {
        let word = self.word(Ty::Int, with);
        self.emit(Op::Stop(word.reg));
    }

    /// Allocates the register of a parameter or state variable, which is out of scope until `bind` names it.
    pub fn variable(&mut self, ty: Ty) -> Operand {
        let variable = self.temporary(ty);
        self.kept.cover(self.next);
        variable
    }

    pub fn bind(&mut self, name: &str, variable: Operand, role: Role) {
        self.scope.bind(name, variable, role);
    }

    pub fn is_bound(&self, name: &str) -> bool {
        self.scope.find(name).is_some()
    }

    /// Compiles `code` in `context`, and gives back the registers that it took.
    fn within<T>(&mut self, context: CodeContext, code: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let registers = self.next;
        self.context = context;
        let result = code(self);
        (self.next, self.context) = (registers, CodeContext::Structure);
        result
    }

    /// A routine that sets `variable` to `value`, or else to its type's zero.
    pub fn initialiser(&mut self, context: CodeContext, variable: &Operand, value: Option<&Expr>) -> Result<Label> {
        let entry = self.entry();
        match value {
            Some(value) => self.within(context, |compiler| compiler.store(value, variable))?,
            None => {
                let zero = self.constant(variable.ty.clone(), variable.ty.zero());
                self.copy(&zero, variable);
            }
        }
        self.stop(0);
        Ok(entry)
    }

    /// Compiles an action, which falls through into whatever is compiled next.
    pub fn action(&mut self, context: CodeContext, body: Option<&Block>) -> Result<()> {
        let Some(body) = body else { return Ok(()) };
        let label = self.label();
        self.exit = Some(ReturnTarget { label, result: None });
        self.within(context, |compiler| compiler.block(body, Expectation::UNUSED))?;
        self.exit = None;
        self.place(label);
        Ok(())
    }

    /// Ends a routine by stopping with a time, `inf` if none is given. The routine's caller checks the time's sign.
    pub fn stop_with_time(&mut self, context: CodeContext, time: Option<&Expr>) -> Result<()> {
        match time {
            Some(time) => self.within(context, |compiler| {
                let operand = compiler.expect(time, &Ty::Time)?;
                compiler.emit_at(time.span, Op::Stop(operand.reg));
                Ok(())
            })?,
            None => self.stop(INF),
        }
        Ok(())
    }

    /// Compiles `each` inside the loops and conditions of `clauses`.
    pub fn clauses(&mut self, clauses: &[Clause], each: &mut dyn FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.descend()?;
        self.within(CodeContext::Structure, |compiler| match clauses {
            [] => each(compiler),
            [Clause::For(name, sequence), rest @ ..] => {
                compiler.each(name, sequence, |compiler| compiler.clauses(rest, each))
            }
            [Clause::If(condition), rest @ ..] => {
                let skip = compiler.label();
                compiler.branch(condition, false, skip)?;
                compiler.clauses(rest, each).map(|()| compiler.place(skip))
            }
        })?;
        self.depth -= 1;
        Ok(())
    }

    /// Compiles the value for a parameter. For a Rust component, `Any` stands for a Rust type that the language cannot
    /// see into.
    pub fn argument(&mut self, value: &Expr, ty: &Ty, rust: bool) -> Result<Operand> {
        self.in_rust_argument = rust;
        let operand = if rust && *ty == Ty::Any { self.foreign(value)? } else { self.expect(value, ty)? };
        self.in_rust_argument = false;
        self.check_time(&operand, value.span);
        Ok(operand)
    }

    /// Compiles `code` and runs it at once, for the value that it leaves and what a flow knows of that value.
    pub fn now(mut self, span: Span, code: impl FnOnce(&mut Self) -> Result<Operand>) -> Result<(Value, Fact)> {
        let (library, slot) = (self.library, code(&mut self)?.slot());
        self.stop(0);
        let (program, notes) = self.finish();
        let mut frame = program.frame.clone();
        program.evaluate(0, &mut frame, library.limits)?;
        let value = frame.registers().get(&slot).map_err(|message| span.error(message))?;
        let mut flow = Flow::new(&program, &notes, &library.warnings);
        let state = flow.through(0, flow.unknown());
        Ok((value, state.map(|state| flow.get(&state, &slot)).unwrap_or_default()))
    }
}
