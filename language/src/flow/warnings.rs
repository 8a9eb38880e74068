//! The warnings of one load, and the words of those about quotients and rounded times.

use std::cell::RefCell;
use std::fmt::Display;

use devs_core::{Time, Value};
use devs_formats::{Diagnostic, Span};

use super::Rounding;

/// The most warnings that one model gets.
const MOST: usize = 10;

/// The share by which rounding may change a time without a warning.
const TOLERANCE: f64 = 0.001;

const SMALLER_UNIT: &str = "count time in a smaller unit, as with `unit: Nanoseconds` and times such as \"2.5ns\"";

/// Warnings of what is allowed, but is seldom meant.
#[derive(Default)]
pub(crate) struct Warnings(RefCell<Vec<Diagnostic>>);

/// `real` to 12 significant digits, which hides the error of its own arithmetic.
fn short(real: f64) -> Value {
    Value::Real(format!("{real:.11e}").parse().unwrap_or(real))
}

fn rounded(rounding: Rounding) -> Time {
    Time::try_from(rounding.exact()).unwrap_or(Time::INF)
}

impl Warnings {
    /// Adds a warning, unless its place has one: code can be compiled, and followed, more than once.
    pub fn add(&self, span: Span, message: impl Display) {
        let mut warnings = self.0.borrow_mut();
        if warnings.len() < MOST && warnings.iter().all(|other| other.span != span) {
            warnings.push(span.error(message.to_string()));
        }
    }

    pub fn withdraw(&self, span: Span) {
        self.0.borrow_mut().retain(|warning| warning.span != span);
    }

    pub fn take(&self) -> Vec<Diagnostic> {
        self.0.take()
    }

    /// Warns that the quotient at `span` comes to be used as a `ty`.
    pub fn quotient(&self, span: Span, ty: impl Display) {
        let advice = "write 1.0 / 2 or real(n) / 2 for a fraction, or floor(n / 2) if it is meant";
        self.add(
            span,
            format_args!("dividing an Int by an Int rounds down, and this quotient is used as a {ty}; {advice}"),
        );
    }

    /// Warns if a rounding changes its time by more than the tolerance.
    pub fn rounding(&self, rounding: Rounding) {
        let (exact, time) = (rounding.exact(), rounded(rounding));
        let change = (time.as_f64() - exact).abs() / exact;
        if change > TOLERANCE {
            let (exact, percent) = (short(exact), change * 100.0);
            let what = format!("the time {exact} is rounded to {time}, a change of {percent:.1}%");
            self.add(rounding.span, format_args!("{what}, since the resolution is 1e-9 of a unit; {SMALLER_UNIT}"));
        }
    }

    /// Warns if `given` is a `Real` that changes too much as it becomes the time `taken`.
    pub fn conversion(&self, given: &Value, taken: &Value, span: Span) {
        if let (Value::Real(exact), Value::Time(_)) = (given, taken) {
            Rounding::of(*exact, span).into_iter().for_each(|rounding| self.rounding(rounding));
        }
    }

    /// Warns if times are drawn with a mean that rounding, by up to half a tick, can change by more than the tolerance.
    pub fn mean(&self, mean: f64, span: Span) {
        if mean > 0.0 && mean * TOLERANCE < 0.5e-9 {
            let what = format!("these times have a mean of {}, and each is rounded", short(mean));
            self.add(span, format_args!("{what} to the resolution, which is 1e-9 of a unit; {SMALLER_UNIT}"));
        }
    }

    /// Warns that a period is rounded.
    pub fn drift(&self, rounding: Rounding) {
        let what =
            format!("the period {} is rounded to {}, so its ticks drift", short(rounding.exact()), rounded(rounding));
        let advice =
            "give a `Clock` or `Source` a `frequency` instead, or wait for the k-th tick with `k / 60.0 - now`";
        self.add(rounding.span, format_args!("{what}; {advice}. A duration such as `20min` is exact in its own unit"));
    }
}
