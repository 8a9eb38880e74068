//! Hands a compound [`Value`] across serde whole, when it lies inside a Rust type that becomes a `Value` or comes from
//! one. Serde passes only plain data, so the value goes by way of a thread-local cell.
//!
//! Taken apart and rebuilt, the value would lose its sharing, and take time exponential in its depth.

use std::cell::Cell;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Compound, Value};

thread_local! {
    /// Whether the next compound to be serialised is to be left in `HELD`.
    static WANTED: Cell<bool> = const { Cell::new(false) };
    static HELD: Cell<Option<Value>> = const { Cell::new(None) };
}

/// Serialises as the compound of a value.
pub(super) struct Relayed<'a>(pub &'a Value, pub &'a Compound);

impl Serialize for Relayed<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !WANTED.replace(false) {
            return self.1.serialize(serializer);
        }
        HELD.set(Some(self.0.clone()));
        serializer.serialize_bool(true)
    }
}

/// The value of the [`Relayed`] that `serialise` serialises.
pub(super) fn catch(serialise: impl FnOnce()) -> Option<Value> {
    WANTED.set(true);
    serialise();
    WANTED.set(false);
    HELD.take()
}

/// Runs `deserialise`, in which [`receive`] gives `value`.
pub(super) fn offer<R>(value: &Value, deserialise: impl FnOnce() -> R) -> R {
    HELD.set(Some(value.clone()));
    let result = deserialise();
    HELD.take();
    result
}

/// A compound value: the one on offer, or else one read from `deserializer`.
pub(super) fn receive<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Value, D::Error> {
    HELD.take().map_or_else(|| Compound::deserialize(deserializer).map(Value::from), Ok)
}
