//! Literals of time, which are read exactly, and the values that RON writes without the name of their type.

use devs_core::{Time, Unit};
use devs_formats::lexer::TOO_LARGE;
use devs_formats::{Result, Span};

use super::{Compiler, Expectation, Operand};
use crate::flow::Rounding;
use crate::syntax::{Argument, Expr};
use crate::types::Ty;
use crate::vm::Reg;
use crate::vm::number::{self, Checked, Word};

/// The exact value of a literal, in the type that its register does not hold.
#[derive(Clone, Copy)]
pub(super) enum Literal {
    /// A decimal as a time.
    Decimal(Checked),
    /// A duration that is no whole number of ticks, as a real.
    Duration(f64),
}

impl Compiler<'_> {
    pub(super) fn decimal(&mut self, text: &str) -> Operand {
        let real = self.word(Ty::Real, number::word(text.parse().unwrap_or(f64::NAN)));
        Operand { literal: Some(Literal::Decimal(number::decimal_to_time(text))), ..real }
    }

    /// A whole number that is too large for an `Int`.
    pub(super) fn wide(&mut self, text: &str, want: Expectation) -> Result<Operand> {
        if want.ty == Some(&Ty::Int) { self.span.fail(TOO_LARGE) } else { Ok(self.decimal(text)) }
    }

    /// A literal such as `2.5ns`: a `Time`, or a `Real` that is not rounded to ticks where a real is wanted.
    pub(super) fn duration(&mut self, digits: &str, written: Unit, want: Expectation) -> Result<Operand> {
        let Some(unit) = self.library.unit else {
            let (name, suffix) = (written.name(), written.suffix());
            let advice = format!("give the model one, as in `Model(unit: {name}, ..)`, or run it with --unit {suffix}");
            return self
                .span
                .fail(format!("`{digits}{suffix}` is a duration, but the model's time has no unit; {advice}"));
        };
        let size = unit.convert(digits.trim_start_matches('-'), written);
        let ticks = number::signed(size.clone().map(|size| size.time), digits.starts_with('-'));
        let ticks = ticks.map_err(|_| {
            self.span
                .error(format!("this is past the range of time, which ends at {} {unit}; use a larger unit", Time::MAX))
        })?;
        if size.is_ok_and(|size| size.change == 0.0) {
            return Ok(self.word(Ty::Time, ticks));
        }
        let exact = unit.real(digits.parse().unwrap_or(f64::NAN), written);
        Ok(match want.ty {
            Some(Ty::Real | Ty::Distribution) => self.word(Ty::Real, number::word(exact)),
            _ => Operand { literal: Some(Literal::Duration(exact)), ..self.rounded(ticks, exact, self.span) },
        })
    }

    /// The constant `ticks`, which is `exact` units after rounding. If that loses anything, the constant gets a
    /// register of its own, by which a flow knows it.
    pub(super) fn rounded(&mut self, ticks: Word, exact: f64, span: Span) -> Operand {
        let Some(rounding) = Rounding::of(exact, span) else { return self.word(Ty::Time, ticks) };
        self.library.warnings.rounding(rounding);
        self.word_constants.push(ticks);
        let reg = -(self.word_constants.len() as Reg);
        self.notes.rounded.insert(reg, rounding);
        Operand { reg, ty: Ty::Time, temporary: false, literal: None }
    }

    /// The rounded `duration` as the real `exact`. Its rounding is then not used, and so needs no warning.
    pub(super) fn unrounded(&mut self, duration: &Operand, exact: f64) -> Operand {
        if let Some(rounding) = self.notes.rounded.get(&duration.reg) {
            self.library.warnings.withdraw(rounding.span);
        }
        self.word(Ty::Real, number::word(exact))
    }

    /// RON's `(field: a, ..)`, a record of the type that is wanted; `(a, b)`, a list; and `(a)`, which is `a`.
    pub(super) fn unnamed(&mut self, parts: &[Argument], want: Expectation) -> Result<Operand> {
        let in_order = parts.iter().all(|part| part.label.is_none());
        match (want.ty, parts) {
            (Some(Ty::List(_)), _) if in_order => {}
            (_, [Argument { label: None, value }]) => return self.infer(value, want),
            (Some(Ty::Record(record)), _) => return self.record(record, parts),
            (None | Some(Ty::Any), _) if in_order => {}
            (None | Some(Ty::Any), _) => return self.span.fail("this record needs its name, as in `Job(id: 1)`"),
            (Some(ty), _) => {
                return self
                    .span
                    .fail(format!("expected {ty}, found {}", if in_order { "a tuple" } else { "a record" }));
            }
        }
        self.list(&parts.iter().map(|part| &part.value).collect::<Vec<&Expr>>(), want)
    }
}
