//! How a process waits. It stops with its timer as ta, and resumes there in every transition: with the timer less the
//! elapsed time after an arrival, or [`EXPIRED`] after its internal event. The code after each stop decides whether the
//! wait is over.

use devs_formats::Result;

use super::call::CallSite;
use super::port::PortOperand;
use super::{CodeContext, Compiler, Expectation, Operand, Outcome};
use crate::syntax::{Block, Expr};
use crate::types::Ty;
use crate::vm::number::{INF, Word};
use crate::vm::{Effect, Label, Op, Reg, Side};

/// The timer of a process whose internal event has come.
pub(crate) const EXPIRED: Word = -1;

impl Compiler<'_> {
    pub(super) fn begin_process(&mut self) {
        self.timer = self.variable(Ty::Time).reg;
        self.context = CodeContext::Process;
    }

    /// Compiles the body of a process. Returns its entry and the register of its timer.
    pub fn process(&mut self, body: &Block) -> Result<(Label, Reg)> {
        self.begin_process();
        let (entry, passive) = (self.entry(), self.label());
        self.action(CodeContext::Process, Some(body))?;
        self.place(passive);
        self.stop(INF);
        self.emit(Op::Jump(passive));
        Ok((entry, self.timer))
    }

    fn set_timer(&mut self, delay: Option<&Expr>) -> Result<()> {
        let timer = Operand { reg: self.timer, ty: Ty::Time, temporary: false, literal: None };
        match delay {
            Some(delay) => self.store(delay, &timer),
            None => {
                let never = self.word(Ty::Time, INF);
                self.copy(&never, &timer);
                Ok(())
            }
        }
    }

    fn suspend(&mut self) {
        self.kept.cover(self.next);
        self.emit(Op::Stop(self.timer));
    }

    /// Jumps to `target` if `port` has a value queued.
    fn if_queued(&mut self, port: &PortOperand, target: Label) {
        let (length, zero) = (self.bag_length(port, Expectation::ANY), self.word(Ty::Int, 0));
        self.emit(Op::IfUnequal(length.reg, zero.reg, target));
        self.next.words -= 1;
    }

    /// Compiles a call of `hold`, `receive` or `wait`.
    pub(super) fn waiting(&mut self, call: &CallSite, want: Expectation) -> Result<Outcome> {
        let (top, zero) = (self.label(), self.word(Ty::Time, 0).reg);
        if call.name == "hold" {
            self.set_timer(Some(call.exactly(["delay"])?[0]))?;
            self.place(top);
            self.suspend();
            self.emit(Op::IfAtMost(zero, self.timer, top));
            return Ok(Outcome::Nothing);
        }
        let (mut ports, mut timeout) = (Vec::new(), None);
        for argument in call.arguments {
            match &argument.label {
                None => ports.push((self.port(&argument.value, Side::Input)?, argument.value.span, self.label())),
                Some(label) if label.text == "timeout" && call.name == "wait" && timeout.is_none() => {
                    timeout = Some(&argument.value);
                }
                Some(label) => return label.span.fail("the one named argument is in `wait(port, .., timeout: delay)`"),
            }
        }
        let Some(ty) = ports.first().map(|(port, ..)| port.ty.clone()) else {
            return self.span.fail(format!("`{}` needs at least one port", call.name));
        };
        let expired = self.label();
        self.set_timer(timeout)?;
        self.place(top);
        ports.iter().for_each(|(port, _, ready)| self.if_queued(port, *ready));
        if timeout.is_some() {
            self.emit(Op::IfLess(self.timer, zero, expired));
        }
        self.suspend();
        self.emit(Op::Jump(top));
        if call.name == "wait" {
            ports.iter().for_each(|(.., ready)| self.place(*ready));
            return Ok(Outcome::Value(self.truth(true, expired, want)));
        }
        let (received, end) = (self.result(want, ty), self.label());
        for (position, (port, span, ready)) in ports.iter().enumerate() {
            if port.ty != received.ty {
                let advice = "`wait` for them, and then see which has a value with `len`";
                return span.fail(format!("these ports carry {} and {}; {advice}", received.ty, port.ty));
            }
            self.place(*ready);
            self.emit(Op::Effect(Effect::Dequeue { to: received.slot(), port: port.number }));
            if position + 1 < ports.len() {
                self.emit(Op::Jump(end));
            }
        }
        self.place(end);
        Ok(Outcome::Value(received))
    }
}
