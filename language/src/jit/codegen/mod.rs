//! The code generator: translates each routine of a definition for Cranelift, and keeps the machine code it makes.

mod arithmetic;
mod effects;
mod emitter;
mod flow;

use std::mem::ManuallyDrop;
use std::sync::Mutex;

use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::Module;

use super::{Entry, Helpers, MachineCode, NativeRoutine};
use crate::define::{Behaviour, Definition, Routines};
use crate::vm::Label;

pub(super) fn compile(
    Definition { program, body, .. }: &Definition<Behaviour>,
    helpers: &Helpers,
) -> Option<MachineCode> {
    if cfg!(not(all(target_pointer_width = "64", target_endian = "little"))) {
        return None;
    }
    let entries: Vec<Label> = match &body.routines {
        Routines::Atomic { transitions, output, .. } => transitions.iter().chain(output).map(|one| one.entry).collect(),
        Routines::Process { body, .. } => vec![*body],
    };
    let mut module = new_module()?;
    let (mut context, mut scratch) = (module.make_context(), FunctionBuilderContext::new());
    let mut made = [None; 5];
    for (made, entry) in made.iter_mut().zip(entries) {
        module.clear_context(&mut context);
        if let Some(needs_host) =
            flow::translate(program, body, entry, helpers, &mut context.func, &mut scratch, module.isa())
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
        Some(NativeRoutine { entry, needs_host, words: body.kept.words, frame_words: program.frame.words.len() })
    });
    Some(MachineCode { routines, _memory: Box::new(Memory(ManuallyDrop::new(module.into()))) })
}

/// Executable memory, which is freed with the [`MachineCode`] that holds it. The mutex only makes it `Sync`.
struct Memory(ManuallyDrop<Mutex<JITModule>>);

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: the module is taken once, and no routine can be running, since each is borrowed from the
        // `MachineCode` that owns this memory.
        unsafe { ManuallyDrop::take(&mut self.0).into_inner().into_iter().for_each(|module| module.free_memory()) }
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
    use devs_formats::Sources;

    use super::*;
    use crate::define::{self, Files};
    use crate::jit::{Exit, Status};

    /// Checks that machine code is made at all: tests of results would pass with everything left to the interpreter.
    #[test]
    fn a_routine_becomes_machine_code_that_changes_its_instance_in_place() {
        let text = r#"Model(top: "A", define: {"A": Atomic(state: {"n": Int}, ta: "n", internal: "for k in 1..5 { n += k; }")})"#;
        let (limits, mut sources) = (Default::default(), Sources::default());
        let file = sources.add("m.ron", text.into(), &limits).unwrap();
        let files = Files::read(&mut sources, "m.ron".as_ref(), file, &limits).unwrap();
        let definition = &define::compile(&sources, &files, &[], &[], &limits).unwrap().atomics[0];
        // The routine needs no host, so it calls none of the helpers.
        let none = std::ptr::null();
        let helpers = Helpers {
            interpret: none,
            random: none,
            exponential_delay: none,
            post: none,
            post_to: none,
            queue_length: none,
        };
        let (code, mut frame) = (compile(definition, &helpers).unwrap(), definition.program.frame.clone());
        let (mut words, mut exit) = ([100], Exit::default());
        assert!(code.routine(0).unwrap().run_alone(&mut words, &mut frame.words, 3, &mut exit) == Status::Stopped);
        assert_eq!((words, exit.word), ([110], 110_000_000_000));
        assert!(code.routine(0).unwrap().run_alone(&mut words, &mut frame.words, 2, &mut exit) == Status::Refused);
    }
}
