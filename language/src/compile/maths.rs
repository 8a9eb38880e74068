//! The built-in functions of numbers. Those of reals come from `libm`, which gives the same bits everywhere.

use devs_formats::Result;

use super::call::CallSite;
use super::{Compiler, Expectation, Operand};
use crate::flow::Note;
use crate::types::Ty;
use crate::vm::number::{self, Intrinsic, UNIT, real, time_to_int, whole, word};

macro_rules! unary {
    ($($name:literal $function:ident)*) => {
        [$(($name, |x, _| Ok(word(libm::$function(real(x)))))),*]
    };
}

const OF_A_REAL: [(&str, Intrinsic); 16] = unary! {
    "sqrt" sqrt "cbrt" cbrt "exp" exp "ln" log "log" log "log2" log2 "log10" log10
    "sin" sin "cos" cos "tan" tan "asin" asin "acos" acos "atan" atan "sinh" sinh "cosh" cosh "tanh" tanh
};

const OF_TWO_REALS: [(&str, Intrinsic); 2] = [
    ("atan2", |y, x| Ok(word(libm::atan2(real(y), real(x))))),
    ("hypot", |x, y| Ok(word(libm::hypot(real(x), real(y))))),
];

const OF_TWO_INTS: [(&str, Intrinsic); 3] =
    [("bit_and", |a, b| Ok(a & b)), ("bit_or", |a, b| Ok(a | b)), ("bit_xor", |a, b| Ok(a ^ b))];

/// The functions that round to an `Int`, each with its form for a `Real` and for a `Time`.
const ROUNDINGS: [(&str, [Intrinsic; 2]); 4] = [
    ("floor", [|x, _| whole(libm::floor(real(x))), |t, _| time_to_int(t, 0)]),
    ("ceil", [|x, _| whole(libm::ceil(real(x))), |t, _| time_to_int(t, UNIT - 1)]),
    ("round", [|x, _| whole(libm::round(real(x))), |t, _| Ok(time_to_int(t.abs(), UNIT / 2)? * t.signum())]),
    ("int", [|x, _| whole(libm::trunc(real(x))), |t, _| Ok(time_to_int(t.abs(), 0)? * t.signum())]),
];

const OTHERS: [&str; 7] = ["min", "max", "clamp", "abs", "pow", "real", "time"];

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    let tables = OF_A_REAL.iter().chain(&OF_TWO_REALS).chain(&OF_TWO_INTS);
    tables.map(|entry| entry.0).chain(ROUNDINGS.map(|entry| entry.0)).chain(OTHERS)
}

fn find<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

fn extreme(least: bool, ty: &Ty) -> Intrinsic {
    match (least, ty) {
        (true, Ty::Real) => |a, b| Ok(word(libm::fmin(real(a), real(b)))),
        (false, Ty::Real) => |a, b| Ok(word(libm::fmax(real(a), real(b)))),
        (true, _) => |a, b| Ok(a.min(b)),
        (false, _) => |a, b| Ok(a.max(b)),
    }
}

impl Compiler<'_> {
    /// Compiles a call of one of [`names`].
    pub(super) fn maths(&mut self, call: &CallSite, want: Expectation) -> Result<Operand> {
        let name = call.name;
        let (function, operands, ty) = if let Some(function) = find(&OF_A_REAL, name) {
            (function, self.expect_all(&call.exactly(["x"])?, &[Ty::Real])?, Ty::Real)
        } else if let Some(function) = find(&OF_TWO_REALS, name) {
            (function, self.expect_all(&call.exactly(["a", "b"])?, &[Ty::Real, Ty::Real])?, Ty::Real)
        } else if let Some(function) = find(&OF_TWO_INTS, name) {
            (function, self.expect_all(&call.exactly(["a", "b"])?, &[Ty::Int, Ty::Int])?, Ty::Int)
        } else if let Some([of_real, of_time]) = find(&ROUNDINGS, name) {
            let [x] = call.exactly(["x"])?;
            let x = self.infer(x, Expectation::ANY)?;
            let function: Intrinsic = match x.ty {
                Ty::Real => of_real,
                Ty::Time => of_time,
                Ty::Int => |n, _| Ok(n),
                Ty::Bool if name == "int" => |b, _| Ok(b),
                _ => return self.span.fail(format!("`{name}` takes a number, not {}", x.ty)),
            };
            (function, vec![x], Ty::Int)
        } else {
            return self.by_type(call, want);
        };
        let to = self.result(want, ty);
        let result = self.apply(function, &operands[0], &operands[operands.len() - 1], to);
        if result.ty == Ty::Int {
            self.note(if matches!(name, "ceil" | "round") { Note::Rounds } else { Note::Whole });
        }
        Ok(result)
    }

    /// Compiles a conversion, or a call of a function whose result has the type of its arguments.
    fn by_type(&mut self, call: &CallSite, want: Expectation) -> Result<Operand> {
        let arguments = match call.name {
            "real" => return self.expect(call.exactly(["x"])?[0], &Ty::Real),
            "time" => return self.expect(call.exactly(["x"])?[0], &Ty::Time),
            "abs" => call.exactly(["x"])?.to_vec(),
            "pow" => call.exactly(["base", "exponent"])?.to_vec(),
            "clamp" => call.exactly(["x", "low", "high"])?.to_vec(),
            _ if call.arguments.len() > 2 => call.plain()?,
            _ => call.exactly(["a", "b"])?.to_vec(),
        };
        let mut operands = self.unify(&arguments)?;
        if call.name == "pow" && operands[0].ty == Ty::Time {
            let reals =
                operands.into_iter().map(|operand| self.convert(operand, Expectation::of(&Ty::Real), self.span));
            operands = reals.collect::<Result<_>>()?;
        }
        let mut result = operands[0].clone();
        let ty = result.ty.clone();
        if !ty.is_number() {
            return self.span.fail(format!("`{}` takes numbers, not {ty}", call.name));
        }
        let rest = &operands[1.min(operands.len() - 1)..];
        for (position, operand) in rest.iter().enumerate() {
            let function: Intrinsic = match (call.name, &ty) {
                ("abs", Ty::Int) => |n, _| number::int((n as i64).checked_abs()),
                ("abs", Ty::Real) => |x, _| Ok(word(real(x).abs())),
                ("abs", _) => |t, _| Ok(t.abs()),
                ("pow", Ty::Int) => number::power,
                ("pow", _) => |x, y| Ok(word(libm::pow(real(x), real(y)))),
                ("clamp", _) => extreme(position == 1, &ty),
                (name, _) => extreme(name == "min", &ty),
            };
            let to = self.result(if position + 1 == rest.len() { want } else { Expectation::ANY }, ty.clone());
            result = self.apply(function, &result, operand, to);
        }
        Ok(result)
    }
}
