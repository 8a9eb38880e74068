//! The instances of one compiled definition, as the kernel sees them.

mod host;
mod layout;
mod overflow;
mod runner;
mod runtime;
mod states;

use std::sync::Arc;

use devs_core::memory::prefetch;
use devs_core::{Value, kernel};
use host::Queue;
pub(crate) use layout::Layout;
use runner::Runner;
use states::{States, describe, of};

use crate::vm::Frame;

pub(crate) struct Instances {
    layout: Arc<Layout>,
    count: usize,
    states: States,
}

impl Instances {
    pub fn new(layout: Arc<Layout>) -> Instances {
        Instances { layout, count: 0, states: States::default() }
    }

    /// Adds an instance whose parameters and state are in `frame`.
    pub fn push(&mut self, frame: &mut Frame) {
        let kept = self.layout.definition.body.kept;
        self.states.words.extend_from_slice(frame.words.variables(kept.words));
        self.states.values.extend_from_slice(frame.values.variables(kept.values));
        self.states.queues.resize_with(self.states.queues.len() + self.layout.queues, Queue::new);
        self.count += 1;
    }
}

impl kernel::Behaviour for Instances {
    type Runner<'a> = Runner<'a>;

    fn definition(&self) -> usize {
        Arc::as_ptr(&self.layout).addr()
    }

    fn empty(&self) -> Instances {
        Instances::new(self.layout.clone())
    }

    fn count(&self) -> usize {
        self.count
    }

    fn reserve(&mut self, count: usize) {
        let kept = self.layout.definition.body.kept;
        self.states.words.reserve_exact(count * kept.words);
        self.states.values.reserve_exact(count * kept.values);
        self.states.queues.reserve_exact(count * self.layout.queues);
    }

    fn clear(&mut self) {
        self.states.words.clear();
        self.states.values.clear();
        self.states.queues.clear();
        self.count = 0;
    }

    fn push_from(&mut self, from: &Instances, slot: usize) {
        let kept = self.layout.definition.body.kept;
        self.states.words.extend_from_slice(&from.states.words[of(slot, kept.words)]);
        self.states.values.extend_from_slice(&from.states.values[of(slot, kept.values)]);
        self.states.queues.extend_from_slice(&from.states.queues[of(slot, self.layout.queues)]);
        self.count += 1;
    }

    fn copy_from(&mut self, slot: usize, from: &Instances, from_slot: usize) {
        let (kept, queues) = (self.layout.definition.body.kept, self.layout.queues);
        self.states.words[of(slot, kept.words)].copy_from_slice(&from.states.words[of(from_slot, kept.words)]);
        self.states.values[of(slot, kept.values)].clone_from_slice(&from.states.values[of(from_slot, kept.values)]);
        self.states.queues[of(slot, queues)].clone_from_slice(&from.states.queues[of(from_slot, queues)]);
    }

    fn prefetch(&self, slot: usize) {
        prefetch(&self.states.words, slot * self.layout.definition.body.kept.words);
    }

    fn state(&self, slot: usize) -> Value {
        describe(&self.layout, &self.states.words, &self.states.values, slot)
    }

    #[inline(always)]
    fn runner(&mut self) -> Runner<'_> {
        Runner::new(&self.layout, &mut self.states)
    }
}
