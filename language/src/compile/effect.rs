//! The clock, and the built-in functions that act on the simulation, each allowed only where the formalism has it.

use devs_core::statistics::StatisticKind;
use devs_core::suggest::hint;
use devs_formats::Result;

use super::call::CallSite;
use super::{CodeContext, Compiler, Expectation, Operand, Outcome};
use crate::syntax::ExprKind;
use crate::types::Ty;
use crate::vm::{Effect, Op, Side};

pub(super) const NAMES: [&str; 13] = [
    "send",
    "send_to",
    "post",
    "post_to",
    "tally",
    "accumulate",
    "null_output",
    "ignore",
    "deactivate",
    "activate",
    "hold",
    "receive",
    "wait",
];

impl Compiler<'_> {
    pub(super) fn clock_names(&self) -> &'static [&'static str] {
        match self.context {
            CodeContext::Structure | CodeContext::InitialState => &[],
            CodeContext::Internal
            | CodeContext::External
            | CodeContext::ExternalAfterInternal
            | CodeContext::Confluent => &["now", "elapsed"],
            _ => &["now"],
        }
    }

    pub(super) fn clock(&mut self, name: &str, want: Expectation) -> Result<Operand> {
        self.permit(self.clock_names().contains(&name), &format!("`{name}`"), "")?;
        if name == "elapsed" && self.context == CodeContext::ExternalAfterInternal {
            return Ok(self.word(Ty::Time, 0));
        }
        let to = self.result(want, Ty::Time);
        self.emit(Op::Effect(if name == "now" { Effect::Now(to.reg) } else { Effect::Elapsed(to.reg) }));
        Ok(to)
    }

    /// Compiles a call of one of [`NAMES`].
    pub(super) fn effect(&mut self, call: &CallSite, want: Expectation) -> Result<Outcome> {
        let (name, context) = (format!("`{}`", call.name), self.context);
        let transition = context.changes_state() && context != CodeContext::Finish;
        let effect = match call.name {
            "hold" | "receive" | "wait" => {
                self.permit(context == CodeContext::Process, &name, "; only a Process can wait")?;
                return self.waiting(call, want);
            }
            "send" | "send_to" => {
                let advice = if transition { "; use `post`, with a delay that may be 0" } else { "" };
                self.permit(matches!(context, CodeContext::Output | CodeContext::Process), &name, advice)?;
                self.post(call)?
            }
            "post" | "post_to" => {
                self.permit(transition, &name, if context == CodeContext::Output { "; use `send`" } else { "" })?;
                self.post(call)?
            }
            "tally" | "accumulate" => {
                self.permit(context.changes_state(), &name, "")?;
                self.observation(call)?
            }
            _ => {
                self.permit(transition, &name, "")?;
                self.promise(call)?
            }
        };
        self.emit(Op::Effect(effect));
        Ok(Outcome::Nothing)
    }

    fn post(&mut self, call: &CallSite) -> Result<Effect> {
        let (addressed, delayed) = (call.name.ends_with("_to"), call.name.starts_with("post"));
        let parts = [("port", true), ("index", addressed), ("value", true), ("delay", delayed)];
        let names: Vec<&str> = parts.iter().filter(|part| part.1).map(|part| part.0).collect();
        let arguments = call.matching(&names)?;
        let port = self.port(arguments[0], Side::Output)?;
        let types = [addressed.then_some(Ty::Int), Some(port.ty), delayed.then_some(Ty::Time)];
        let operands = self.expect_all(&arguments[1..], &types.into_iter().flatten().collect::<Vec<_>>())?;
        let value = &operands[usize::from(addressed)];
        let delay = if delayed { operands[operands.len() - 1].reg } else { self.word(Ty::Time, 0).reg };
        Ok(Effect::Post { port: port.number, address: addressed.then(|| operands[0].reg), value: value.slot(), delay })
    }

    fn observation(&mut self, call: &CallSite) -> Result<Effect> {
        let [statistic, value] = call.exactly(["statistic", "value"])?;
        let ExprKind::Name(name) = &statistic.kind else { return statistic.span.fail("expected a statistic's name") };
        if !self.inlining.is_empty() {
            return statistic.span.fail("a function cannot use statistics");
        }
        let Some(number) = self.statistics.iter().position(|(known, _)| known == name) else {
            let tail = hint(name, self.statistics.iter().map(|(known, _)| known));
            return statistic.span.fail(format!("unknown statistic `{name}`{tail}"));
        };
        let kind = self.statistics[number].1;
        let function = if kind == StatisticKind::Tally { "tally" } else { "accumulate" };
        if function != call.name {
            return self.span.fail(format!("`{name}` is declared as {kind:?}, so it takes `{function}`"));
        }
        let mut observed = self.infer(value, Expectation::of(&Ty::Real))?;
        if observed.ty == Ty::Bool {
            observed.ty = Ty::Int;
        }
        let value = self.convert(observed, Expectation::of(&Ty::Real), value.span)?.reg;
        Ok(Effect::Observe { statistic: number as u32, value })
    }

    /// Compiles one of Yaddes' hints: `null_output`, `ignore`, `deactivate` or `activate`.
    fn promise(&mut self, call: &CallSite) -> Result<Effect> {
        if call.name.ends_with("activate") {
            let port = self.port(call.exactly(["port"])?[0], Side::Input)?.number;
            return Ok(if call.name == "activate" { Effect::Activate(port) } else { Effect::Deactivate(port) });
        }
        let [port, delay] = call.exactly(["port", "delay"])?;
        let port = self.port(port, if call.name == "ignore" { Side::Input } else { Side::Output })?.number;
        let delay = self.expect(delay, &Ty::Time)?.reg;
        Ok(if call.name == "ignore" { Effect::Ignore { port, delay } } else { Effect::NullOutput { port, delay } })
    }
}
