//! Emits the parts of one routine: access to its registers, and its calls and returns.
//!
//! An instance's own words stay where they lie, other variables are in the frame, and constants are folded in.

use std::mem::offset_of;

use cranelift_codegen::ir::types::{F64, I8, I32, I64};
use cranelift_codegen::ir::{
    AbiParam, Block, InstBuilder, MemFlagsData, Signature, StackSlot, StackSlotData, StackSlotKind, Value,
};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, Variable};

use crate::jit::{Exit, Header, Helpers, Status};
use crate::vm::number::Word;
use crate::vm::{Label, Program, Reg};

/// A word's low and high halves.
pub(super) type Halves = [Value; 2];

/// The bytes in a word.
pub(super) const WORD: i32 = size_of::<Word>() as i32;

pub(super) struct Emitter<'a> {
    pub builder: FunctionBuilder<'a>,
    pub program: &'a Program,
    pub helpers: &'a Helpers,
    /// The instruction being translated.
    pub at: Label,
    pub needs_host: bool,
    /// Whether some register has been outside the frame. Machine code checks no address, so the routine must not run.
    pub is_out_of_bounds: bool,
    /// The address of the instance's words. This field and the next four hold the routine's arguments.
    words: Value,
    frame: Value,
    context: Value,
    pub steps: Variable,
    pub exit: Value,
    kept: usize,
    operands: Option<StackSlot>,
}

pub(super) fn signature(call_conv: CallConv, arguments: usize, result: cranelift_codegen::ir::Type) -> Signature {
    Signature { params: vec![AbiParam::new(I64); arguments], returns: vec![AbiParam::new(result)], call_conv }
}

impl<'a> Emitter<'a> {
    pub fn new(
        mut builder: FunctionBuilder<'a>,
        program: &'a Program,
        helpers: &'a Helpers,
        kept: usize,
    ) -> Emitter<'a> {
        let start = builder.create_block();
        builder.append_block_params_for_function_params(start);
        builder.switch_to_block(start);
        let [words, frame, context, most_steps, exit] = std::array::from_fn(|at| builder.block_params(start)[at]);
        let steps = builder.declare_var(I64);
        builder.def_var(steps, most_steps);
        Emitter {
            builder,
            program,
            helpers,
            at: 0,
            needs_host: false,
            is_out_of_bounds: false,
            words,
            frame,
            context,
            steps,
            exit,
            kept,
            operands: None,
        }
    }

    pub fn number(&mut self, number: i64) -> Value {
        self.builder.ins().iconst(I64, number)
    }

    pub fn constant(&self, reg: Reg) -> Option<Word> {
        (reg < 0).then(|| *self.program.frame.words.get(reg))
    }

    /// The offset of `reg` in its bank, in bytes. Every register that machine code reads or writes passes through here.
    fn offset(&mut self, reg: Reg) -> i32 {
        let is_in_frame = usize::try_from(reg).is_ok_and(|reg| reg < self.program.frame.words.len());
        let offset = reg.checked_mul(WORD).filter(|_| is_in_frame);
        self.is_out_of_bounds |= offset.is_none();
        offset.unwrap_or(0)
    }

    pub fn load(&mut self, base: Value, offset: i32) -> Halves {
        [0, 8].map(|half| self.builder.ins().load(I64, MemFlagsData::trusted(), base, offset + half))
    }

    pub fn store(&mut self, base: Value, offset: i32, word: Halves) {
        for (half, value) in [0, 8].into_iter().zip(word) {
            self.builder.ins().store(MemFlagsData::trusted(), value, base, offset + half);
        }
    }

    fn read(&mut self, bank: Value, reg: Reg) -> Halves {
        let offset = self.offset(reg);
        self.load(bank, offset)
    }

    fn write(&mut self, bank: Value, reg: Reg, word: Halves) {
        let offset = self.offset(reg);
        self.store(bank, offset, word);
    }

    /// The address of room on the stack for two words, which all the routine's calls share to keep its frame small.
    pub fn operands(&mut self) -> Value {
        let data = StackSlotData::new(StackSlotKind::ExplicitSlot, 2 * WORD as u32, 4);
        let slot = *self.operands.get_or_insert_with(|| self.builder.create_sized_stack_slot(data));
        self.builder.ins().stack_addr(I64, slot, 0)
    }

    /// The address of the words among which `reg` lies.
    fn bank(&self, reg: Reg) -> Value {
        if (reg as usize) < self.kept { self.words } else { self.frame }
    }

    pub fn get(&mut self, reg: Reg) -> Halves {
        match self.constant(reg) {
            Some(word) => [word, word >> 64].map(|half| self.number(half as i64)),
            None => self.read(self.bank(reg), reg),
        }
    }

    pub fn set(&mut self, reg: Reg, word: Halves) {
        self.write(self.bank(reg), reg, word);
    }

    /// All 128 bits of `reg`.
    pub fn whole(&mut self, reg: Reg) -> Value {
        let [low, high] = self.get(reg);
        self.builder.ins().iconcat(low, high)
    }

    pub fn int(&mut self, reg: Reg) -> Value {
        self.get(reg)[0]
    }

    pub fn real(&mut self, reg: Reg) -> Value {
        let bits = self.int(reg);
        self.builder.ins().bitcast(F64, MemFlagsData::new(), bits)
    }

    pub fn set_int(&mut self, reg: Reg, int: Value) {
        let shift = self.number(63);
        let sign = self.builder.ins().sshr(int, shift);
        self.set(reg, [int, sign]);
    }

    /// Sets `reg` to a count, a time that is not negative, or the bits of a real.
    pub fn set_unsigned(&mut self, reg: Reg, low: Value) {
        let zero = self.number(0);
        self.set(reg, [low, zero]);
    }

    pub fn set_real(&mut self, reg: Reg, real: Value) {
        let bits = self.builder.ins().bitcast(I64, MemFlagsData::new(), real);
        self.set_unsigned(reg, bits);
    }

    /// Stores the current instruction's operands in the frame, where the interpreter looks for them.
    pub fn spill(&mut self) {
        for reg in self.program.ops[self.at as usize].words().read.into_iter().filter(|reg| *reg >= 0) {
            let word = self.get(reg);
            self.write(self.frame, reg, word);
        }
    }

    /// Loads the current instruction's result from the frame, where the interpreter has left it.
    pub fn reload(&mut self) {
        if let Some(reg) = self.program.ops[self.at as usize].words().written {
            let word = self.read(self.frame, reg);
            self.set(reg, word);
        }
    }

    pub fn leave(&mut self, status: Status) {
        let [after, status] =
            [self.at + 1, status as u32].map(|number| self.builder.ins().iconst(I32, i64::from(number)));
        self.builder.ins().store(MemFlagsData::trusted(), after, self.exit, offset_of!(Exit, at) as i32);
        self.builder.ins().return_(&[status]);
    }

    /// Branches on `condition`. Emission goes on in the block for true; the cold block for false is returned.
    pub fn expect(&mut self, condition: Value) -> Block {
        let [usual, rare] = [(); 2].map(|()| self.builder.create_block());
        self.builder.set_cold_block(rare);
        self.builder.ins().brif(condition, usual, &[], rare, &[]);
        self.builder.switch_to_block(usual);
        rare
    }

    /// Emits a return with `status` for when `condition` is not zero, from which the interpreter can go on.
    pub fn leave_if(&mut self, condition: Value, status: Status) {
        let [usual, rare] = [(); 2].map(|()| self.builder.create_block());
        self.builder.set_cold_block(rare);
        self.builder.ins().brif(condition, rare, &[], usual, &[]);
        self.builder.switch_to_block(rare);
        let steps = self.builder.use_var(self.steps);
        self.builder.ins().store(MemFlagsData::trusted(), steps, self.exit, offset_of!(Exit, word) as i32);
        self.leave(status);
        self.builder.switch_to_block(usual);
    }

    /// Emits `usual` for when `condition` holds, and `other` for when it does not.
    pub fn either(&mut self, condition: Value, usual: impl FnOnce(&mut Self), other: impl FnOnce(&mut Self)) {
        let (rare, end) = (self.expect(condition), self.builder.create_block());
        usual(self);
        self.builder.ins().jump(end, &[]);
        self.builder.switch_to_block(rare);
        other(self);
        self.builder.ins().jump(end, &[]);
        self.builder.switch_to_block(end);
    }

    /// Calls a C function whose arguments and result are all of 64 bits.
    pub fn call(&mut self, function: *const (), arguments: &[Value]) -> Value {
        let signature = signature(self.builder.func.signature.call_conv, arguments.len(), I64);
        let (signature, address) =
            (self.builder.import_signature(signature), self.number(function.expose_provenance() as i64));
        let call = self.builder.ins().call_indirect(signature, address, arguments);
        self.builder.inst_results(call)[0]
    }

    /// Calls `helper` with the context as its first argument. The routine returns if the helper fails.
    pub fn call_host(&mut self, helper: *const (), arguments: &[Value]) -> Value {
        self.needs_host = true;
        let result = self.call(helper, &[&[self.context], arguments].concat());
        let place = offset_of!(Header, has_failed) as i32;
        let has_failed = self.builder.ins().load(I8, MemFlagsData::trusted(), self.context, place);
        self.leave_if(has_failed, Status::Failed);
        result
    }

    /// The 64 bits at `offset` in the [`Header`].
    pub fn ask_host(&mut self, offset: usize) -> Value {
        self.needs_host = true;
        self.builder.ins().load(I64, MemFlagsData::trusted(), self.context, offset as i32)
    }
}
