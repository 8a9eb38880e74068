//! The digest: a sum of one hash per transition and per emitted value.
//!
//! Each hash covers the component, the time, and the component's own counts of its values so far and of its
//! transitions at this instant, which fix the order. The sum itself needs no order, so parts add up.

use crate::base::value::Compound;
use crate::base::{Time, Value};

/// Both halves of a 128-bit product, as in wyhash.
#[inline]
pub(crate) fn fold(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    (product >> 64) as u64 ^ product as u64
}

#[inline]
pub(crate) fn hash(component: u32, order: u64, time: Time, what: u64) -> u64 {
    let when = fold(time.ticks() ^ 0xa076_1d64_78bd_642f, order ^ 0xe703_7ed1_a0b4_28db);
    fold(when ^ what, u64::from(component) ^ 0x8ebc_6af0_9c88_c6e3)
}

#[inline]
pub(crate) fn of_value(value: &Value) -> u64 {
    match value {
        Value::Int(n) => *n as u64 ^ INT,
        Value::Time(t) => t.ticks() ^ TIME,
        _ => of_any(value),
    }
}

const INT: u64 = 0x5899_65cc_7537_4cc3;
const TIME: u64 = 0x9e37_79b9_7f4a_7c15;

#[inline(never)]
fn of_any(value: &Value) -> u64 {
    match value {
        Value::Int(n) => *n as u64 ^ INT,
        // Platforms differ in the NaN that they make.
        Value::Real(x) => (if x.is_nan() { u64::MAX } else { x.to_bits() }) ^ 0x1d8e_4e27_c47d_124f,
        Value::Bool(b) => u64::from(*b) ^ 0xeb44_acca_b455_d165,
        Value::Time(t) => t.ticks() ^ TIME,
        Value::Compound(compound) => of_compound(compound),
    }
}

#[inline(never)]
fn of_compound(compound: &Compound) -> u64 {
    let step = |hash: u64, next: u64| fold(hash ^ next ^ 0x2d35_8dcc_aa6c_78a5, 0x8bb8_4b93_962e_acc9);
    let text = |text: &str| text.bytes().map(u64::from).fold(1, step);
    match compound {
        Compound::Text(words) => text(words),
        Compound::List(items) => items.iter().map(of_value).fold(2, step),
        Compound::Record(name, fields) => fields.iter().map(|field| of_value(&field.1)).fold(text(name) ^ 3, step),
        Compound::Variant(name, items) => items.iter().map(of_value).fold(text(name) ^ 4, step),
        Compound::Distribution(distribution) => text(&distribution.to_string()) ^ 5,
    }
}
