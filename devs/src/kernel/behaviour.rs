//! What a kind of model, written in Rust or compiled from a file, gives the kernel.

use super::{Call, Kind};
use crate::{Time, Value};

/// The states and functions of many components of one type, each known by its slot.
pub trait Behaviour: Send + Sync + 'static {
    /// Whether `transition` is too large to be compiled once for each kind.
    const ONE_COPY: bool = false;

    /// Tells apart definitions that share this Rust type. Equal ones are put in one group.
    fn definition(&self) -> usize {
        0
    }

    /// A group of the same definition with nobody in it.
    fn empty(&self) -> Self;
    fn count(&self) -> usize;
    /// Makes room for this many more.
    fn reserve(&mut self, count: usize);
    /// Removes every component.
    fn clear(&mut self);
    /// Appends a copy of `from`'s component `slot`.
    fn push_from(&mut self, from: &Self, slot: usize);
    /// Overwrites component `slot` with a copy of `from`'s component `from_slot`.
    fn copy_from(&mut self, slot: usize, from: &Self, from_slot: usize);
    /// Has the state of a component fetched, ahead of a call.
    fn prefetch(&self, _slot: usize) {}
    /// The state, as a `.jsonl` trace shows it.
    fn state(&self, slot: usize) -> Value;
    /// λ. It takes `&mut self` for scratch space, and must leave the state alone. Returns false if the definition
    /// has no λ, so that it need not be asked again.
    fn output(&mut self, slot: usize, call: &mut Call<'_>) -> bool;
    /// Runs `start` or a δ, and then returns ta. After a failure the result is ignored.
    fn transition(&mut self, slot: usize, kind: Kind, call: &mut Call<'_>) -> Time;
    fn finish(&mut self, slot: usize, call: &mut Call<'_>);
}
