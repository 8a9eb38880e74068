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
    let chosen = [
        ("opt_level", "speed"),
        ("enable_verifier", verify),
        ("is_pic", "false"),
        ("unwind_info", "false"),
        // A frame larger than a page must touch each of its pages in turn, or it could step over the stack's guard
        // page, by which Windows also grows the stack.
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
    ];
    chosen.iter().try_for_each(|(name, value)| flags.set(name, value)).ok()?;
    let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
    Some(JITModule::new(JITBuilder::with_isa(isa, cranelift_module::default_libcall_names())))
}

#[cfg(all(test, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests {
    use std::ptr::null;
    use std::sync::Arc;

    use cranelift_codegen::ir::{InstBuilder, StackSlotData, StackSlotKind};
    use cranelift_frontend::FunctionBuilder;
    use devs_formats::Sources;

    use super::*;
    use crate::define::{self, Files};
    use crate::jit::{Exit, Status};
    use crate::vm::Op;

    /// A definition whose δ_int adds 10 to its one word of state.
    fn adder() -> Definition<Behaviour> {
        let text = r#"Model(top: "A", define: {"A": Atomic(state: {"n": Int}, ta: "n", internal: "for k in 1..5 { n += k; }")})"#;
        let (limits, mut sources) = (Default::default(), Sources::default());
        let file = sources.add("m.ron", text.into(), &limits).unwrap();
        let files = Files::read(&mut sources, "m.ron".as_ref(), file, &limits).unwrap();
        let definition = define::compile(&sources, &files, &[], &[], &Default::default()).unwrap().0.atomics.remove(0);
        Arc::into_inner(definition).unwrap()
    }

    /// The helpers for a routine that needs no host, and so calls none of them.
    const NO_HELPERS: Helpers = Helpers {
        interpret: null(),
        random: null(),
        exponential_delay: null(),
        post: null(),
        post_to: null(),
        queue_length: null(),
    };

    #[test]
    fn a_routine_with_a_register_outside_its_frame_gets_no_machine_code() {
        let words = adder().program.frame.words.len() as i32;
        for (register, is_inside) in [(words - 1, true), (words, false), (1 << 28, false), (-1, false)] {
            let mut definition = adder();
            let sums = definition.program.ops.iter_mut().filter(|op| matches!(op, Op::AddInts(..)));
            sums.for_each(|op| *op = Op::Move(register, 0));
            assert_eq!(compile(&definition, &NO_HELPERS).unwrap().routine(0).is_some(), is_inside, "{register}");
        }
    }

    #[test]
    fn a_frame_of_many_pages_is_probed() {
        let module = new_module().unwrap();
        let (mut context, mut scratch) = (module.make_context(), FunctionBuilderContext::new());
        let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
        builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 1 << 16, 4));
        let block = builder.create_block();
        builder.switch_to_block(block);
        builder.ins().return_(&[]);
        builder.seal_all_blocks();
        builder.finalize(module.isa().frontend_config());
        context.set_disasm(true);
        let listing = context.compile(module.isa(), &mut Default::default()).unwrap().vcode.clone().unwrap();
        assert!(listing.contains("stack_probe_loop"), "{listing}");
    }

    /// Checks that machine code is made at all: tests of results would pass with everything left to the interpreter.
    #[test]
    fn a_routine_becomes_machine_code_that_changes_its_instance_in_place() {
        let definition = adder();
        let (code, mut frame) = (compile(&definition, &NO_HELPERS).unwrap(), definition.program.frame.clone());
        let (mut words, mut exit) = ([100], Exit::default());
        assert!(code.routine(0).unwrap().run_alone(&mut words, &mut frame.words, 3, &mut exit) == Status::Stopped);
        assert_eq!((words, exit.word), ([110], 110_000_000_000));
        assert!(code.routine(0).unwrap().run_alone(&mut words, &mut frame.words, 2, &mut exit) == Status::Refused);
    }
}
