//! Machine code for the routines that run often, made by Cranelift.
//!
//! It works on an instance's words where they lie, and does only the usual case of each instruction. For any other it
//! calls the interpreter on that one instruction, so results and errors are the interpreter's.
#![allow(unsafe_code)]

mod arithmetic;
mod effects;
mod emitter;
mod flow;
mod helpers;

use std::mem::ManuallyDrop;
use std::sync::Mutex;

use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::Module;
pub(super) use helpers::Hosting;

use crate::define::{Behaviour, Definition, Routines};
use crate::machine::number::Word;
use crate::machine::{Bank, Label};

/// Compiling can take the square of a routine's length, so one with more instructions is left to the interpreter.
const MOST_OPS: usize = 2_000;

/// How many calls and rounds of loops take about as long to interpret as so many instructions may take to compile.
pub(super) fn patience(ops: usize) -> u64 {
    let ops = ops.min(2 * MOST_OPS) as u64;
    50_000 + ops * (500 + ops)
}

/// Among an atomic model's routines, λ follows the four transitions. A process has only one routine.
pub(super) const OUTPUT: usize = 4;

/// Why a routine returned.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u32)]
pub(super) enum Why {
    /// With `word` as its time.
    Stopped,
    /// A λ that needs no host ends by sending `word` on `port`, which is left to the caller.
    Sends,
    /// The instruction would fail. Its operands are in the frame, so the interpreter can give the reason.
    Refused,
    /// A helper failed, and left the reason with the host.
    Failed,
}

/// What a routine leaves behind, besides its [`Why`].
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Exit {
    pub word: u64,
    /// The instruction after the one that ran last. A process is also told here where to go on.
    pub at: Label,
    pub port: u32,
}

type Entry = unsafe extern "C" fn(*mut Word, *mut Word, *mut Hosting<'_>, u64, &mut Exit) -> Why;

pub(super) struct Routine {
    entry: Entry,
    /// Whether it touches anything but words.
    pub needs_host: bool,
    words: usize,
    frame_words: usize,
}

impl Routine {
    /// `words` are the instance's, and `steps` bounds its loops.
    #[inline(always)]
    pub fn run_alone(&self, words: &mut [Word], frame: &mut Bank<Word>, steps: u64, exit: &mut Exit) -> Why {
        let (frame, frame_words) = frame.address();
        assert!(!self.needs_host && words.len() == self.words && frame_words == self.frame_words);
        // SAFETY: the code keeps within those two lengths, and never looks at a host. It outlives this reference,
        // which only its `Code` gives out.
        unsafe { (self.entry)(words.as_mut_ptr(), frame, std::ptr::null_mut(), steps, exit) }
    }

    #[inline(always)]
    pub fn run(&self, words: &mut [Word], hosting: &mut Hosting<'_>, steps: u64, exit: &mut Exit) -> Why {
        let (frame, frame_words) = hosting.frame.words.address();
        assert!(words.len() == self.words && frame_words == self.frame_words);
        // SAFETY: as above. The helpers borrow the frame only while the code waits for them, and never move it.
        unsafe { (self.entry)(words.as_mut_ptr(), frame, hosting, steps, exit) }
    }
}

/// The machine code of one definition.
pub(super) struct Code {
    routines: [Option<Routine>; 5],
    module: ManuallyDrop<Mutex<JITModule>>,
}

impl Code {
    /// `None` if Cranelift does not know this processor, or the system allows no new code.
    #[cold]
    pub fn compile(Definition { program, body, .. }: &Definition<Behaviour>) -> Option<Code> {
        if cfg!(not(all(target_pointer_width = "64", target_endian = "little"))) {
            return None;
        }
        let entries: Vec<Label> = match &body.routines {
            Routines::Atomic { transitions, output, .. } => {
                transitions.iter().chain(output).map(|one| one.entry).collect()
            }
            Routines::Process { body, .. } => vec![*body],
        };
        let mut module = new_module()?;
        let (mut context, mut scratch) = (module.make_context(), FunctionBuilderContext::new());
        let mut made = [None; 5];
        for (made, entry) in made.iter_mut().zip(entries) {
            module.clear_context(&mut context);
            if let Some(needs_host) =
                flow::translate(program, body, entry, &mut context.func, &mut scratch, module.isa())
            {
                let id = module.declare_anonymous_function(&context.func.signature).ok()?;
                module.define_function(id, &mut context).inspect_err(|error| debug_assert!(false, "{error:?}")).ok()?;
                *made = Some((id, needs_host));
            }
        }
        module.finalize_definitions().ok()?;
        let routines = made.map(|made| {
            let (id, needs_host) = made?;
            // SAFETY: `translate` gives every routine this signature.
            let entry = unsafe { std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(id)) };
            Some(Routine { entry, needs_host, words: body.kept.words, frame_words: program.frame.words.len() })
        });
        Some(Code { routines, module: ManuallyDrop::new(module.into()) })
    }

    #[inline(always)]
    pub fn routine(&self, number: usize) -> Option<&Routine> {
        self.routines[number].as_ref()
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: the module is taken once, and no routine can be running, since each is borrowed from here.
        unsafe { ManuallyDrop::take(&mut self.module).into_inner().into_iter().for_each(|module| module.free_memory()) }
    }
}

fn new_module() -> Option<JITModule> {
    let mut flags = settings::builder();
    let verify = if cfg!(debug_assertions) { "true" } else { "false" };
    let chosen = [("opt_level", "speed"), ("enable_verifier", verify), ("is_pic", "false"), ("unwind_info", "false")];
    chosen.iter().try_for_each(|(name, value)| flags.set(name, value)).ok()?;
    let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
    Some(JITModule::new(JITBuilder::with_isa(isa, cranelift_module::default_libcall_names())))
}

#[cfg(all(test, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests {
    use super::*;
    use crate::define::{self, Files};
    use crate::source::Sources;

    /// The other tests would pass just as well if everything were left to the interpreter.
    #[test]
    fn a_routine_becomes_machine_code_that_changes_its_instance_in_place() {
        let text = r#"Model(top: "A", define: {"A": Atomic(state: {"n": Int}, ta: "n", internal: "for k in 1..5 { n += k; }")})"#;
        let (limits, mut sources) = (Default::default(), Sources::default());
        let file = sources.add("m.ron", text.into(), &limits).unwrap();
        let files = Files::read(&mut sources, "m.ron".as_ref(), file, &limits).unwrap();
        let definition = &define::compile(&sources, &files, &[], &[], &limits).unwrap().atomics[0];
        let (code, mut frame) = (Code::compile(definition).unwrap(), definition.program.frame.clone());
        let (mut words, mut exit) = ([100], Exit::default());
        assert!(code.routine(0).unwrap().run_alone(&mut words, &mut frame.words, 3, &mut exit) == Why::Stopped);
        assert_eq!((words, exit.word), ([110], 110_000_000_000));
        assert!(code.routine(0).unwrap().run_alone(&mut words, &mut frame.words, 2, &mut exit) == Why::Refused);
    }
}
