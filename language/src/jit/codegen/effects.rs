//! Machine code for the instructions that need a host. The commonest have helpers of their own, without which PHOLD
//! as actions takes 48% more instructions.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::emitter::Emitter;
use crate::jit::{Header, SEVERAL};
use crate::types::Ty;
use crate::vm::{Effect, Op, Reg, Slot};

impl Emitter<'_> {
    pub(super) fn effect(&mut self, op: &Op) {
        let (to, result) = match *op {
            Op::Effect(Effect::Now(to)) => (to, self.ask_host(offset_of!(Header, now))),
            Op::Effect(Effect::Elapsed(to)) => (to, self.ask_host(offset_of!(Header, elapsed))),
            Op::Effect(Effect::Random(to)) => (to, self.call_host(self.helpers.random, &[])),
            Op::Effect(Effect::ExponentialDelay { to, mean }) => {
                let mean = self.int(mean);
                (to, self.call_host(self.helpers.exponential_delay, &[mean]))
            }
            Op::Effect(Effect::QueueLength { to, port }) => {
                let port = self.int(port);
                (to, self.call_host(self.helpers.queue_length, &[port]))
            }
            Op::Effect(Effect::BagLength { to, port }) => return self.bag_length(to, port),
            Op::Effect(Effect::BagItem { to: Slot { reg, ty: Ty::Int }, port, index }) => {
                return self.bag_number(reg, port, index);
            }
            Op::Effect(Effect::Post { port, address, value: Slot { reg, ty: Ty::Int }, delay }) => {
                let delay = self.time(delay);
                return self.post(port, address, reg, delay);
            }
            Op::Send(port, Slot { reg, ty: Ty::Int }) => {
                let delay = self.number(0);
                return self.post(port, None, reg, delay);
            }
            _ => {
                self.interpret();
                return;
            }
        };
        self.set_unsigned(to, result);
    }

    /// Emits a call of the interpreter on the current instruction. Its result is the number of the next instruction.
    pub(super) fn interpret(&mut self) -> Value {
        self.spill();
        let at = self.number(self.at.into());
        let next = self.call_host(self.helpers.interpret, &[at]);
        self.reload();
        next
    }

    fn bag_length(&mut self, to: Reg, port: Reg) {
        let (port, single, several) =
            (self.int(port), self.ask_host(offset_of!(Header, single_port)), self.number(SEVERAL));
        let is_simple = self.builder.ins().icmp(IntCC::NotEqual, single, several);
        let usual = |this: &mut Self| {
            let has_it = this.builder.ins().icmp(IntCC::Equal, single, port);
            let length = this.builder.ins().uextend(I64, has_it);
            this.set_unsigned(to, length);
        };
        self.either(is_simple, usual, |this| _ = this.interpret());
    }

    fn bag_number(&mut self, to: Reg, port: Reg, index: Reg) {
        let (port, index, single) = (self.int(port), self.int(index), self.ask_host(offset_of!(Header, number_port)));
        let difference = self.builder.ins().bxor(port, single);
        let (difference, zero) = (self.builder.ins().bor(difference, index), self.number(0));
        let is_that_one = self.builder.ins().icmp(IntCC::Equal, difference, zero);
        let usual = |this: &mut Self| {
            let number = this.ask_host(offset_of!(Header, number));
            this.set_int(to, number);
        };
        self.either(is_that_one, usual, |this| _ = this.interpret());
    }

    fn post(&mut self, port: Reg, address: Option<Reg>, number: Reg, delay: Value) {
        let helper = if address.is_some() { self.helpers.post_to } else { self.helpers.post };
        let [port, address, number] = [port, address.unwrap_or(port), number].map(|reg| self.int(reg));
        self.call_host(helper, &[port, address, number, delay]);
    }
}
