//! Arguments of Rust components whose types the language cannot see into. Names that mean nothing here are taken
//! for the Rust type's own variants and structs, which that type then checks.

use devs_core::Value;
use devs_core::value::Compound;
use devs_formats::Result;

use super::{Compiler, Expectation, Operand};
use crate::syntax::{Argument, Expr, ExprKind};
use crate::types::Ty;
use crate::vm::{DataOp, Op};

impl Compiler<'_> {
    pub fn foreign(&mut self, expr: &Expr) -> Result<Operand> {
        let capital = |name: &str| {
            name.starts_with(char::is_uppercase)
                && name != "NaN"
                && self.scope.find(name).is_none()
                && !self.library.tables.contains_key(name)
        };
        let record = |name: &str, arguments: &[Argument]| {
            let field = |one: &Argument| one.label.as_ref().map(|label| ((*label.text).into(), Value::default()));
            arguments.iter().map(field).collect::<Option<_>>().map(|fields| Compound::Record(name.into(), fields))
        };
        let list = |length| Compound::List(vec![Value::default(); length].into());
        let (start, parts): (Compound, Vec<&Expr>) = match &expr.kind {
            ExprKind::Name(name) if capital(name) => (Compound::Variant((**name).into(), Vec::new()), Vec::new()),
            ExprKind::Variant(_, name) => (Compound::Variant((*name.text).into(), Vec::new()), Vec::new()),
            ExprKind::List(items) => (list(items.len()), items.iter().collect()),
            ExprKind::Unnamed(parts) => {
                let start = record("", parts).filter(|_| !parts.is_empty()).unwrap_or_else(|| list(parts.len()));
                (start, parts.iter().map(|part| &part.value).collect())
            }
            ExprKind::Call(name, arguments) if capital(&name.text) && !self.library.defines(&name.text) => {
                let variant = || Compound::Variant((*name.text).into(), vec![Value::default(); arguments.len()]);
                let start = record(&name.text, arguments).unwrap_or_else(variant);
                (start, arguments.iter().map(|argument| &argument.value).collect())
            }
            _ => {
                let draws = is_distribution(expr);
                let operand =
                    self.infer(expr, if draws { Expectation::of(&Ty::Distribution) } else { Expectation::ANY })?;
                let packed = self.temporary(Ty::Any);
                self.emit_at(expr.span, Op::Data(DataOp::Pack(packed.reg, operand.slot())));
                return Ok(packed);
            }
        };
        let (start, made) = (self.constant(Ty::Any, start.into()), self.temporary(Ty::Any));
        self.copy(&start, &made);
        for (position, part) in parts.into_iter().enumerate() {
            let (part, position) = (self.foreign(part)?, self.word(Ty::Int, position as i128));
            self.emit(Op::Data(DataOp::Swap(made.reg, position.reg, part.reg)));
        }
        Ok(made)
    }
}

fn is_distribution(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Call(name, arguments) => {
            super::draw::law(&name.text).is_some() || arguments.iter().any(|argument| is_distribution(&argument.value))
        }
        ExprKind::Binary(_, a, b) => is_distribution(a) || is_distribution(b),
        _ => false,
    }
}
