//! Machine code for the routines that run often, made by Cranelift.
//!
//! Machine code works on an instance's words where they lie, and does only the usual case of each instruction. For any
//! other case it calls the interpreter on that one instruction, so results and errors are the interpreter's.
//!
//! Interpreted throughout, DEVStone HI as actions takes 93% more instructions, and the Game of Life 19%.
#![allow(unsafe_code)]

#[cfg(feature = "jit")]
mod codegen;

use crate::define::{Behaviour, Definition};
use crate::vm::number::Word;
use crate::vm::{Bank, Label};

/// A routine with more instructions than this stays interpreted, since compiling can take the square of its length.
const MOST_OPS: usize = 2_000;

/// The JIT threshold for a definition of `ops` instructions: how many calls and rounds of loops take about as long to
/// interpret as compiling may take.
pub(crate) fn threshold(ops: usize) -> u64 {
    let ops = ops.min(2 * MOST_OPS) as u64;
    50_000 + ops * (500 + ops)
}

/// The number of λ among an atomic model's routines, after the four transitions. A process has only routine 0.
pub(crate) const OUTPUT: usize = 4;

/// Why a routine returned.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u32)]
pub(crate) enum Status {
    /// The routine reached a stop, with the time in [`Exit::word`].
    Stopped,
    /// A λ that needs no host has ended, and its caller is to send [`Exit::word`] on [`Exit::port`].
    Sends,
    /// An instruction would fail, and is left to the interpreter.
    Refused,
    /// A helper failed, and left the reason with the host.
    Failed,
}

/// What a routine leaves behind, besides its [`Status`].
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Exit {
    /// What the [`Status`] says, or after a refusal or failure how many more rounds the loops may take.
    pub word: u64,
    /// The instruction after the one that ran last. On entry, the instruction at which a process resumes.
    pub at: Label,
    pub port: u32,
}

/// In a [`Header`], in place of a port: no value has arrived, or none of the kind in question.
pub(crate) const NO_PORT: i64 = -1;
/// In a [`Header`], in place of a port: more than one value has arrived.
pub(crate) const SEVERAL: i64 = -2;

/// The start of a routine's context, which machine code reads without calling a helper.
#[repr(C)]
pub(crate) struct Header {
    /// The port of the only value that has arrived.
    pub single_port: i64,
    /// The port of the only value that has arrived, if that value is a whole number.
    pub number_port: i64,
    /// The value on `number_port`.
    pub number: i64,
    pub now: u64,
    pub elapsed: u64,
    /// Set by a helper that fails.
    pub has_failed: bool,
}

/// The addresses of the `extern "C"` functions that machine code calls. Each takes the context and then the 64-bit
/// arguments listed here, and returns 64 bits.
pub(crate) struct Helpers {
    /// `(instruction)`: interprets that instruction on the frame, and returns the number of the next.
    pub interpret: *const (),
    /// `()`: the bits of a real from 0 to 1.
    pub random: *const (),
    /// `(bits of the mean)`: a delay in ticks.
    pub exponential_delay: *const (),
    /// `(port, unused, number, delay)`: posts a whole number.
    pub post: *const (),
    /// `(port, address, number, delay)`: posts a whole number to one receiver.
    pub post_to: *const (),
    /// `(port)`: how many values wait there.
    pub queue_length: *const (),
}

type Entry = unsafe extern "C" fn(*mut Word, *mut Word, *mut Header, u64, &mut Exit) -> Status;

pub(crate) struct NativeRoutine {
    entry: Entry,
    /// Whether the routine touches anything but words.
    pub needs_host: bool,
    words: usize,
    frame_words: usize,
}

impl NativeRoutine {
    /// Runs a routine that needs no host on an instance's `words`. `steps` bounds the rounds of its loops.
    /// Setting up a host for such routines costs DEVStone HI as actions 15% more instructions.
    #[inline]
    pub fn run_alone(&self, words: &mut [Word], frame: &mut Bank<Word>, steps: u64, exit: &mut Exit) -> Status {
        let (frame, frame_words) = frame.address();
        assert!(!self.needs_host && words.len() == self.words && frame_words == self.frame_words);
        // SAFETY: the code keeps within the two lengths just checked, and never looks at a context. Its memory belongs
        // to the `MachineCode` from which `self` is borrowed.
        unsafe { (self.entry)(words.as_mut_ptr(), frame, std::ptr::null_mut(), steps, exit) }
    }

    /// Runs a routine that may call helpers. `frame` is the address and length of the frame's words.
    ///
    /// # Safety
    ///
    /// `context` must point to the whole of what the routine's [`Helpers`] take first, and `frame` must stay valid
    /// while they run.
    #[inline(always)]
    pub unsafe fn run(
        &self,
        words: &mut [Word],
        (frame, frame_words): (*mut Word, usize),
        context: *mut Header,
        steps: u64,
        exit: &mut Exit,
    ) -> Status {
        assert!(words.len() == self.words && frame_words == self.frame_words);
        // SAFETY: the code keeps within the two lengths just checked, and the caller answers for `context`.
        unsafe { (self.entry)(words.as_mut_ptr(), frame, context, steps, exit) }
    }
}

/// The machine code of one definition.
pub(crate) struct MachineCode {
    routines: [Option<NativeRoutine>; 5],
    /// Owns the memory that the routines lie in.
    _memory: Box<dyn Send + Sync>,
}

impl MachineCode {
    /// Compiles the routines of `definition`. `None` without the feature `jit`, if Cranelift does not know this
    /// processor, or if the system allows no new code.
    #[cold]
    pub fn compile(definition: &Definition<Behaviour>, helpers: &Helpers) -> Option<MachineCode> {
        cfg_select! {
            feature = "jit" => codegen::compile(definition, helpers),
            _ => None,
        }
    }

    #[inline]
    pub fn routine(&self, number: usize) -> Option<&NativeRoutine> {
        self.routines[number].as_ref()
    }
}
