//! What the instances of a definition share.

use std::sync::{Arc, Mutex, OnceLock};

use devs_formats::Sources;
use rustc_hash::FxHashMap;

use super::runtime::HELPERS;
use crate::define::{Behaviour, Definition};
use crate::directory::Family;
use crate::jit::{self, MachineCode};
use crate::vm::Label;

/// A definition with one set of ports.
pub(crate) struct Layout {
    pub definition: Arc<Definition<Behaviour>>,
    /// Port numbers, by family.
    pub ports: Vec<Family>,
    /// How many queues an instance has: one for each input of a process.
    pub queues: usize,
    /// The model's files, so that a failure can name its place in them.
    pub sources: Arc<Sources>,
    /// How many calls and rounds of loops one group interprets before it asks for machine code.
    jit_threshold: u64,
    code: OnceLock<Option<MachineCode>>,
    /// For each instruction that has overflowed, whether its result serves only as a delay.
    pub(super) delays: Mutex<FxHashMap<Label, bool>>,
}

impl Layout {
    pub fn new(
        definition: Arc<Definition<Behaviour>>,
        ports: Vec<Family>,
        queues: usize,
        sources: Arc<Sources>,
        jit_threshold: Option<u64>,
    ) -> Layout {
        let jit_threshold = jit_threshold.unwrap_or(jit::threshold(definition.program.ops.len()));
        Layout { definition, ports, queues, sources, jit_threshold, code: OnceLock::new(), delays: Mutex::default() }
    }

    /// The definition's machine code, if there is any. It is compiled once some group has `interpreted` as much as the
    /// JIT threshold.
    #[inline]
    pub(super) fn code(&self, interpreted: u64) -> Option<&MachineCode> {
        match self.code.get() {
            Some(code) => code.as_ref(),
            None if interpreted < self.jit_threshold => None,
            None => self.code.get_or_init(|| MachineCode::compile(&self.definition, &HELPERS)).as_ref(),
        }
    }
}
