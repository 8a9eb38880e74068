//! The built-in functions of lists and text.

use devs_formats::Result;

use super::call::CallSite;
use super::{Compiler, Expectation, Operand, Outcome};
use crate::types::Ty;
use crate::vm::{DataOp, Op};

/// The functions that change the list that is their first argument.
pub(super) const CHANGING: [&str; 7] = ["push", "pop", "enqueue", "dequeue", "insert", "remove", "clear"];
pub(super) const READING: [&str; 4] = ["len", "contains", "repeat", "text"];

impl Compiler<'_> {
    pub(super) fn read_list(&mut self, call: &CallSite, want: Expectation) -> Result<Operand> {
        let arguments = match call.name {
            "contains" => call.exactly(["list", "item"])?.to_vec(),
            "repeat" => call.exactly(["item", "count"])?.to_vec(),
            _ => call.exactly(["value"])?.to_vec(),
        };
        if call.name == "len"
            && let Some(port) = self.bag(arguments[0])?
        {
            return Ok(self.bag_length(&port, want));
        }
        let first = match (call.name, want.ty) {
            ("repeat", Some(Ty::List(item))) => self.expect(arguments[0], item)?,
            _ => self.infer(arguments[0], Expectation::ANY)?,
        };
        let first = self.keep(first, arguments.get(1).copied());
        let to = match call.name {
            "len" => Ty::Int,
            "contains" => Ty::Bool,
            "repeat" => self.list_of(first.ty.clone())?,
            _ => Ty::Text,
        };
        let to = self.result(want, to);
        let op = match (call.name, &first.ty) {
            ("text", _) => DataOp::Show(to.reg, first.slot()),
            ("repeat", _) => DataOp::Repeat(to.reg, first.slot(), self.expect(arguments[1], &Ty::Int)?.reg),
            ("len", Ty::Text | Ty::List(_)) => DataOp::Length(to.reg, first.reg),
            (_, Ty::Text) => DataOp::Contains(to.reg, first.reg, self.expect(arguments[1], &Ty::Text)?.slot()),
            (_, Ty::List(item)) => DataOp::Contains(to.reg, first.reg, self.expect(arguments[1], item)?.slot()),
            (_, other) => return arguments[0].span.fail(format!("expected a list or text, found {other}")),
        };
        self.emit(Op::Data(op));
        self.forget(&first);
        Ok(to)
    }

    pub(super) fn change_list(&mut self, call: &CallSite) -> Result<Outcome> {
        let (list, index, item) = match call.name {
            "push" | "enqueue" => call.exactly(["list", "item"]).map(|[list, item]| (list, None, Some(item)))?,
            "insert" => call.exactly(["list", "index", "item"]).map(|[list, at, item]| (list, Some(at), Some(item)))?,
            "remove" => call.exactly(["list", "index"]).map(|[list, at]| (list, Some(at), None))?,
            _ => (call.exactly(["list"])?[0], None, None),
        };
        let place = self.place_of(list, &index.into_iter().chain(item).collect::<Vec<_>>())?;
        let Ty::List(item_type) = place.ty().clone() else {
            return list.span.fail(format!("expected a list, found {}", place.ty()));
        };
        let index = match index {
            Some(index) => Some(self.expect(index, &Ty::Int).map(|index| self.keep(index, item))?.reg),
            None => (call.name == "dequeue").then(|| self.word(Ty::Int, 0).reg),
        };
        let item = item.map(|item| self.expect(item, &item_type)).transpose()?;
        self.modify(&place, |compiler, list| {
            if let Some(item) = item {
                compiler.emit(Op::Data(DataOp::Insert(list.reg, index, item.slot())));
            } else if call.name == "clear" {
                let empty = compiler.constant(list.ty.clone(), list.ty.zero());
                compiler.copy(&empty, list);
            } else {
                let taken = compiler.temporary((*item_type).clone());
                compiler.emit(Op::Data(DataOp::Remove(taken.slot(), list.reg, index)));
                return Ok(Outcome::Value(taken));
            }
            Ok(Outcome::Nothing)
        })
    }
}
