//! Turns one routine into a Cranelift function: its blocks, jumps and stops.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{I8, I32, I128};
use cranelift_codegen::ir::{Block, Function, InstBuilder, MemFlagsData, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Switch};

use super::emitter::{Emitter, signature};
use crate::define::{Behaviour, Routines};
use crate::jit::{Exit, Helpers, MOST_OPS, Status};
use crate::types::Ty;
use crate::vm::{DataOp, Label, Op, Orderings, Program, Reg, Slot};

/// The instructions that a routine can reach, and those at which it can begin.
fn survey(ops: &[Op], entry: Label, is_process: bool) -> (BTreeSet<Label>, BTreeSet<Label>) {
    let (mut reached, mut entries, mut open) = (BTreeSet::new(), BTreeSet::from([entry]), vec![entry]);
    while let Some(at) = open.pop() {
        if !reached.insert(at) {
            continue;
        }
        let op = &ops[at as usize];
        open.extend(op.jumps_to());
        match op {
            Op::Stop(_) if is_process => {
                entries.insert(at + 1);
                open.push(at + 1);
            }
            Op::Stop(_) | Op::Jump(_) | Op::Repeat(_) | Op::Data(DataOp::Fail(_)) => {}
            _ => open.push(at + 1),
        }
    }
    (reached, entries)
}

/// Fills `function`, and tells whether it needs a host. `None` if the routine is too long, or has a register
/// that machine code cannot reach.
pub(super) fn translate(
    program: &Program,
    body: &Behaviour,
    entry: Label,
    helpers: &Helpers,
    function: &mut Function,
    scratch: &mut FunctionBuilderContext,
    isa: &dyn TargetIsa,
) -> Option<bool> {
    function.signature = signature(isa.default_call_conv(), 5, I32);
    let (reached, entries) = survey(&program.ops, entry, matches!(body.routines, Routines::Process { .. }));
    if reached.len() > MOST_OPS {
        return None;
    }
    let mut emitter = Emitter::new(FunctionBuilder::new(function, scratch), program, helpers, body.kept.words);
    let targets = reached.iter().filter_map(|at| program.ops[*at as usize].jumps_to()).chain(entries.iter().copied());
    let blocks = targets.collect::<BTreeSet<_>>().into_iter().map(|at| (at, emitter.builder.create_block())).collect();
    let is_output = matches!(&body.routines, Routines::Atomic { output: Some(output), .. } if output.entry == entry);
    let mut flow = Flow { emitter, blocks, last_sends: BTreeSet::new() };
    // Leaving a λ's last value for its caller to send saves a call: DEVStone HI as actions takes 23% more without it.
    if is_output {
        flow.find_last_sends(&reached);
    }
    flow.begin(entry, &entries);
    let mut runs_on = false;
    for at in reached {
        if let Some(&block) = flow.blocks.get(&at) {
            if runs_on {
                flow.emitter.builder.ins().jump(block, &[]);
            }
            flow.emitter.builder.switch_to_block(block);
        } else if !runs_on {
            continue;
        }
        flow.emitter.at = at;
        runs_on = flow.instruction(&program.ops[at as usize]);
    }
    let Emitter { mut builder, needs_host, is_out_of_bounds, .. } = flow.emitter;
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
    (!is_out_of_bounds).then_some(needs_host)
}

struct Flow<'a> {
    emitter: Emitter<'a>,
    blocks: BTreeMap<Label, Block>,
    /// The sends that end a λ, which the routine leaves to its caller.
    last_sends: BTreeSet<Label>,
}

impl<'a> Flow<'a> {
    /// Fills `last_sends`, if this λ would need a host only to send a whole number at its end.
    fn find_last_sends(&mut self, reached: &BTreeSet<Label>) {
        let ops = &self.emitter.program.ops;
        let is_last_send = |at: &Label| {
            let mut after = std::iter::successors(Some(at + 1), |&at| match ops[at as usize] {
                Op::Jump(to) if to > at => Some(to),
                _ => None,
            });
            matches!(ops[*at as usize], Op::Send(_, Slot { ty: Ty::Int, .. }))
                && after.any(|at| matches!(ops[at as usize], Op::Stop(_)))
        };
        let (sends, rest): (BTreeSet<Label>, BTreeSet<Label>) = reached.iter().copied().partition(is_last_send);
        if rest.iter().all(|at| ops[*at as usize].is_on_words()) {
            self.last_sends = sends;
        }
    }

    fn begin(&mut self, entry: Label, entries: &BTreeSet<Label>) {
        let Emitter { builder, exit, .. } = &mut self.emitter;
        if entries.len() == 1 {
            builder.ins().jump(self.blocks[&entry], &[]);
            return;
        }
        let at = builder.ins().load(I32, MemFlagsData::trusted(), *exit, offset_of!(Exit, at) as i32);
        let mut switch = Switch::new();
        entries.iter().filter(|at| **at != entry).for_each(|at| switch.set_entry((*at).into(), self.blocks[at]));
        switch.emit(builder, at, self.blocks[&entry]);
    }

    /// Emits `op`, and tells whether control can fall through to the next instruction.
    fn instruction(&mut self, op: &'a Op) -> bool {
        let emitter = &mut self.emitter;
        match *op {
            Op::Jump(to) => return self.jump(to),
            Op::IfEqual(a, b, to) => self.compare(IntCC::Equal, a, b, to),
            Op::IfUnequal(a, b, to) => self.compare(IntCC::NotEqual, a, b, to),
            Op::IfLess(a, b, to) => self.compare(IntCC::SignedLessThan, a, b, to),
            Op::IfAtMost(a, b, to) => self.compare(IntCC::SignedLessThanOrEqual, a, b, to),
            Op::IfReals(when, a, b, to) => self.compare_reals(when, a, b, to),
            Op::IfValues(.., to) => {
                let (next, target) = (emitter.interpret(), emitter.number(to.into()));
                let jumped = emitter.builder.ins().icmp(IntCC::Equal, next, target);
                self.branch(jumped, to);
            }
            Op::Repeat(to) => {
                self.count_step();
                return self.jump(to);
            }
            Op::Next(counter, end, to) => self.next(counter, end, to),
            Op::Stop(time) => {
                let ticks = emitter.time(time);
                return self.leave_with(ticks, Status::Stopped);
            }
            Op::Send(port, ref value) if self.last_sends.contains(&emitter.at) => {
                let (port, number) = (emitter.int(port), emitter.int(value.reg));
                emitter.builder.ins().istore32(
                    MemFlagsData::trusted(),
                    port,
                    emitter.exit,
                    offset_of!(Exit, port) as i32,
                );
                return self.leave_with(number, Status::Sends);
            }
            Op::Data(DataOp::Fail(_)) => {
                emitter.interpret();
                emitter.leave(Status::Failed);
                return false;
            }
            _ if emitter.arithmetic(op) => {}
            _ => emitter.effect(op),
        }
        true
    }

    fn leave_with(&mut self, word: Value, status: Status) -> bool {
        let emitter = &mut self.emitter;
        emitter.builder.ins().store(MemFlagsData::trusted(), word, emitter.exit, offset_of!(Exit, word) as i32);
        emitter.leave(status);
        false
    }

    fn jump(&mut self, to: Label) -> bool {
        self.emitter.builder.ins().jump(self.blocks[&to], &[]);
        false
    }

    fn branch(&mut self, condition: Value, to: Label) {
        let onward = self.emitter.builder.create_block();
        self.emitter.builder.ins().brif(condition, self.blocks[&to], &[], onward, &[]);
        self.emitter.builder.switch_to_block(onward);
    }

    fn compare(&mut self, test: IntCC, a: Reg, b: Reg, to: Label) {
        let [a, b] = [a, b].map(|reg| self.emitter.whole(reg));
        let holds = self.emitter.builder.ins().icmp(test, a, b);
        self.branch(holds, to);
    }

    fn compare_reals(&mut self, Orderings { less, equal, greater, unordered }: Orderings, a: Reg, b: Reg, to: Label) {
        let (a, b, builder) = (self.emitter.real(a), self.emitter.real(b), &mut self.emitter.builder);
        // Where a NaN is to jump, the opposite outcomes are tested and the branches swapped.
        let test = match [less, equal, greater].map(|outcome| outcome != unordered) {
            [false, false, false] => None,
            [true, false, false] => Some(FloatCC::LessThan),
            [true, true, false] => Some(FloatCC::LessThanOrEqual),
            [false, true, false] => Some(FloatCC::Equal),
            [false, true, true] => Some(FloatCC::GreaterThanOrEqual),
            [false, false, true] => Some(FloatCC::GreaterThan),
            [true, false, true] => Some(FloatCC::OrderedNotEqual),
            [true, true, true] => Some(FloatCC::Ordered),
        };
        let holds = match test {
            Some(test) => builder.ins().fcmp(test, a, b),
            None => builder.ins().iconst(I8, 0),
        };
        let (target, onward) = (self.blocks[&to], builder.create_block());
        let (then, otherwise) = if unordered { (onward, target) } else { (target, onward) };
        builder.ins().brif(holds, then, &[], otherwise, &[]);
        builder.switch_to_block(onward);
    }

    fn count_step(&mut self) {
        let emitter = &mut self.emitter;
        let (steps, [zero, one]) = (emitter.builder.use_var(emitter.steps), [0, 1].map(|n| emitter.number(n)));
        let is_spent = emitter.builder.ins().icmp(IntCC::Equal, steps, zero);
        emitter.leave_if(is_spent, Status::Refused);
        let left = emitter.builder.ins().isub(steps, one);
        emitter.builder.def_var(emitter.steps, left);
    }

    /// Emits the step of a `for` loop, whose end may be one past the largest `Int`. The counter is set last, since
    /// after a refusal the interpreter runs the whole instruction again.
    fn next(&mut self, counter: Reg, end: Reg, to: Label) {
        let emitter = &mut self.emitter;
        let (count, end, one) = (emitter.whole(counter), emitter.whole(end), emitter.number(1));
        let one = emitter.builder.ins().uextend(I128, one);
        let count = emitter.builder.ins().iadd(count, one);
        let goes_on = emitter.builder.ins().icmp(IntCC::SignedLessThan, count, end);
        let count = emitter.builder.ins().isplit(count).into();
        let [again, done] = [(); 2].map(|()| emitter.builder.create_block());
        emitter.builder.ins().brif(goes_on, again, &[], done, &[]);
        emitter.builder.switch_to_block(again);
        self.count_step();
        self.emitter.set(counter, count);
        self.jump(to);
        self.emitter.builder.switch_to_block(done);
        self.emitter.set(counter, count);
    }
}
