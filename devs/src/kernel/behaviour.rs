//! What a kind of model, written in Rust or compiled from a file, gives the kernel.

use super::{Call, Kind, OutputRegister};
use crate::base::{Time, Value};

/// The states and functions of many components of one type, each known by its slot.
pub trait Behaviour: Send + Sync + 'static {
    type Runner<'a>: Runner;

    /// Tells apart definitions that share this Rust type. Equal definitions are put in one group.
    fn definition(&self) -> usize {
        0
    }

    /// A group of the same definition with no components.
    fn empty(&self) -> Self;
    fn count(&self) -> usize;
    /// Makes room for `count` more components.
    fn reserve(&mut self, count: usize);
    /// Removes every component.
    fn clear(&mut self);
    /// Appends a copy of `from`'s component `slot`.
    fn push_from(&mut self, from: &Self, slot: usize);
    /// Overwrites component `slot` with a copy of `from`'s component `from_slot`.
    fn copy_from(&mut self, slot: usize, from: &Self, from_slot: usize);
    /// The state, as a `.jsonl` trace shows it.
    fn state(&self, slot: usize) -> Value;
    /// Prefetches a component's state, ahead of a call.
    fn prefetch(&self, slot: usize);
    fn runner(&mut self) -> Self::Runner<'_>;
}

/// A group that is ready to be called. What its calls share is looked up once for them all.
pub trait Runner {
    /// Whether `transition` is too large to be compiled once for each kind.
    const ONE_COPY: bool = false;

    /// Prefetches a component's state, ahead of a call.
    fn prefetch(&self, slot: usize);
    /// The state, as a `.jsonl` trace shows it.
    fn state(&self, slot: usize) -> Value;
    /// Runs λ, which must leave the state alone.
    fn output(&mut self, slot: usize, call: &mut Call<'_>, register: &mut OutputRegister);
    /// Runs `start` or a δ, and then returns ta. After a failure the result is ignored.
    fn transition(&mut self, slot: usize, kind: Kind, call: &mut Call<'_>) -> Time;
    fn finish(&mut self, slot: usize, call: &mut Call<'_>);
}
