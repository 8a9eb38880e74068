//! Ports in actions. They have names of their own, so `job` can be an input, an output and a variable at once.

use devs_core::suggest::hint;
use devs_formats::Result;

use super::{CodeContext, Compiler, Expectation, Operand};
use crate::syntax::{Expr, ExprKind};
use crate::types::Ty;
use crate::vm::{Effect, Op, Reg, Side};

/// The ports on one side that share a name: `in`, or every `in[i]`.
#[derive(Clone, Debug)]
pub(crate) struct PortFamily {
    pub name: String,
    pub side: Side,
    pub indices: usize,
    pub ty: Ty,
    /// The number of a plain port, if it is the same in every instance.
    pub number: Option<u32>,
}

pub(super) struct PortOperand {
    pub number: Reg,
    pub ty: Ty,
}

/// `name[i][j]` as its name and indices.
fn split(mut expr: &Expr) -> Option<(&str, Vec<&Expr>)> {
    let mut indices = Vec::new();
    while let ExprKind::Item(inner, index) = &expr.kind {
        indices.insert(0, &**index);
        expr = inner;
    }
    if let ExprKind::Name(name) = &expr.kind { Some((name, indices)) } else { None }
}

impl Compiler<'_> {
    /// The ports that code can name here. A function is shared between definitions, and so sees none.
    fn ports_in_sight(&self) -> &[PortFamily] {
        if self.inlining.is_empty() { &self.ports } else { &[] }
    }

    fn family(&self, name: &str, side: Side) -> Option<usize> {
        self.ports_in_sight().iter().position(|family| family.name == name && family.side == side)
    }

    pub(super) fn has_input(&self, name: &str) -> bool {
        self.family(name, Side::Input).is_some()
    }

    pub(super) fn port_misused(&self, name: &str) -> String {
        match self.context {
            CodeContext::Process => format!("`{name}` is a port; take a value from it with `receive({name})`"),
            _ => format!("`{name}` is a port, which holds a bag of values; use `{name}[0]` or `for v in {name}`"),
        }
    }

    pub(super) fn port(&mut self, expr: &Expr, side: Side) -> Result<PortOperand> {
        let Some((name, indices)) = split(expr) else { return expr.span.fail(format!("expected an {side} port")) };
        let Some(family) = self.family(name, side) else {
            let known = self.ports_in_sight().iter().filter(|family| family.side == side).map(|family| &family.name);
            return expr.span.fail(match self.ports_in_sight().iter().find(|family| family.name == name) {
                Some(other) => format!("`{name}` is an {}, but an {side} is needed here", other.side),
                None if !self.inlining.is_empty() => "a function cannot use ports".into(),
                None => format!("unknown {side} `{name}`{}", hint(name, known)),
            });
        };
        let PortFamily { indices: count, ty, number, .. } = self.ports[family].clone();
        if indices.len() != count {
            return expr.span.fail(format!("expected `{name}{}`, as the port is declared", "[..]".repeat(count)));
        }
        // Knowing the number now saves a look-up in each call: DEVStone HI as actions takes 72% more without it.
        if let Some(number) = number {
            return Ok(PortOperand { number: self.word(Ty::Int, number.into()).reg, ty });
        }
        let indices = self.expect_all(&indices, &vec![Ty::Int; count])?.iter().map(|index| index.reg).collect();
        let to = self.temporary(Ty::Int).reg;
        self.emit_at(expr.span, Op::Effect(Effect::FindPort { to, family: family as u32, indices }));
        Ok(PortOperand { number: to, ty })
    }

    /// The input port that `expr` names, in a place where a list could stand too. A list or text of that name hides the
    /// port.
    pub(super) fn bag(&mut self, expr: &Expr) -> Result<Option<PortOperand>> {
        let Some((name, indices)) = split(expr) else { return Ok(None) };
        let variable = self.scope.find(name).map(|variable| &variable.operand.ty);
        match (self.family(name, Side::Input), variable) {
            (_, Some(Ty::List(_) | Ty::Text)) | (None, Some(_)) => Ok(None),
            (None, None) if self.library.tables.contains_key(name) => Ok(None),
            (Some(family), _) if indices.len() > self.ports[family].indices => Ok(None),
            (Some(_), _) => {
                let advice = "; inputs are seen by `external` and `confluent`";
                self.permit(self.context.sees_inputs(), &format!("the input `{name}`"), advice)?;
                self.reads_bags |= self.context != CodeContext::Process;
                self.port(expr, Side::Input).map(Some)
            }
            (None, None) if self.family(name, Side::Output).is_some() => self.port(expr, Side::Input).map(Some),
            (None, None) => {
                let inputs = self.ports_in_sight().iter().filter(|family| family.side == Side::Input);
                let known = inputs.map(|family| family.name.as_str()).chain(self.scope.names());
                let known = known.chain(self.library.tables.keys().map(String::as_str));
                expr.span.fail(format!("unknown input or list `{name}`{}", hint(name, known)))
            }
        }
    }

    pub(super) fn bag_length(&mut self, port: &PortOperand, want: Expectation) -> Operand {
        let (length, port) = (self.result(want, Ty::Int), port.number);
        self.emit(Op::Effect(match self.context {
            CodeContext::Process => Effect::QueueLength { to: length.reg, port },
            _ => Effect::BagLength { to: length.reg, port },
        }));
        length
    }

    pub(super) fn read_bag(&mut self, port: &PortOperand, index: &Operand, want: Expectation) -> Operand {
        let item = self.result(want, port.ty.clone());
        let (to, port, index) = (item.slot(), port.number, index.reg);
        self.emit(Op::Effect(match self.context {
            CodeContext::Process => Effect::QueueItem { to, port, index },
            _ => Effect::BagItem { to, port, index },
        }));
        item
    }
}
