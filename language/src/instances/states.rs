//! The instances' states, which lie end to end.

use std::ops::Range;

use devs_core::Value;
use devs_core::value::{Compound, Name};

use super::host::Queue;
use super::layout::Layout;
use crate::define::Definition;
use crate::vm::number::Word;
use crate::vm::{Frame, Program};

#[derive(Default)]
pub(super) struct States {
    pub words: Vec<Word>,
    pub values: Vec<Value>,
    pub queues: Vec<Queue>,
    /// Working memory for running actions. It is made at the first call, since most groups only store states.
    pub scratch: Option<Scratch>,
}

pub(super) struct Scratch {
    pub frame: Frame,
    /// The bag of each input port, during a transition.
    pub bags: Vec<Vec<Value>>,
    /// The ports whose bags are not empty.
    pub filled: Vec<u32>,
    /// How many calls and rounds of loops have been interpreted.
    pub interpreted: u64,
}

impl Scratch {
    #[cold]
    pub fn new(program: &Program) -> Scratch {
        Scratch { frame: program.frame.clone(), bags: Vec::new(), filled: Vec::new(), interpreted: 0 }
    }
}

#[inline]
pub(super) fn of(slot: usize, each: usize) -> Range<usize> {
    slot * each..slot * each + each
}

/// One instance's state, as a record.
#[inline(never)]
pub(super) fn describe(layout: &Layout, words: &[Word], values: &[Value], slot: usize) -> Value {
    let Definition { header, body, .. } = &*layout.definition;
    let mut frame = Frame::holding(&words[of(slot, body.kept.words)], &values[of(slot, body.kept.values)]);
    let registers = frame.registers();
    let fields = body.state.iter().map(|(name, slot)| (name.clone(), registers.get(slot).unwrap_or_default()));
    Compound::Record(Name::Shared(header.name.clone()), fields.collect()).into()
}
