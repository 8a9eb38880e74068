//! Calls into instances. A call is interpreted until a definition has run often enough to be worth machine code.

use devs_core::kernel::{self, Call, Kind, OutputRegister};
use devs_core::memory::prefetch;
use devs_core::{Time, Value};

use super::host::{self, InstanceHost, Queue};
use super::layout::Layout;
use super::overflow;
use super::runtime::RuntimeContext;
use super::states::{Scratch, States, describe, of};
use crate::compile::{EXPIRED, Extent};
use crate::define::{Definition, Routine, Routines};
use crate::jit::{self, Exit, MachineCode, Status};
use crate::vm::number::{self, Word};
use crate::vm::{self, Cursor, Frame, Label};

pub(crate) struct Runner<'a> {
    layout: &'a Layout,
    code: Option<&'a MachineCode>,
    kept: Extent,
    /// The routine of each kind of transition, which a process lacks.
    transitions: Option<&'a [Routine; 4]>,
    output: Option<&'a Routine>,
    scratch: &'a mut Scratch,
    words: &'a mut [Word],
    values: &'a mut Vec<Value>,
    queues: &'a mut Vec<Queue>,
}

/// Where a routine stopped, and with what time: 0 if it is no transition, and `inf` after a failure.
type Stop = (Label, Time);

impl<'a> Runner<'a> {
    #[inline]
    pub(super) fn new(layout: &'a Layout, states: &'a mut States) -> Runner<'a> {
        let (Definition { program, body, .. }, States { words, values, queues, scratch }) =
            (&*layout.definition, states);
        let scratch = scratch.get_or_insert_with(|| Scratch::new(program));
        let (transitions, output) = match &body.routines {
            Routines::Atomic { transitions, output, .. } => (Some(&**transitions), output.as_ref()),
            Routines::Process { .. } => (None, None),
        };
        let code = layout.code(scratch.interpreted);
        Runner { layout, code, kept: body.kept, transitions, output, scratch, words, values, queues }
    }

    /// A copy to hand to a function that is not inlined, so that the address of the original is never taken.
    #[inline]
    fn reborrow(&mut self) -> Runner<'_> {
        let Runner { scratch, words, values, queues, .. } = self;
        Runner { scratch, words, values, queues, ..*self }
    }

    /// Runs one instance to its next stop. `number` is the routine's among those that have machine code.
    #[inline(always)]
    fn run(
        &mut self,
        slot: usize,
        number: usize,
        routine: &Routine,
        call: &mut Call,
        register: &mut OutputRegister,
    ) -> Stop {
        let steps = call.limits().action_steps;
        let (kept, mut exit) = (self.kept, Exit { at: routine.entry, ..Exit::default() });
        let Some(native) = self.code.and_then(|code| code.routine(number)) else {
            let mut borrowed = *register;
            let stop = self.reborrow().interpret(slot, routine, call.reborrow(), &mut borrowed);
            *register = borrowed;
            return stop;
        };
        if native.needs_host {
            return self.hosted(
                slot,
                routine,
                call,
                register,
                #[inline(always)]
                |words, frame, host, several| {
                    let mut context = RuntimeContext::new(host, frame, several);
                    let stop = match context.run(native, words, steps, &mut exit) {
                        Status::Stopped => Ok(Time::from_ticks(exit.word)),
                        status => {
                            let failure = (status == Status::Failed).then(|| context.reason());
                            take_over(failure, words, context.frame, &mut context.host, &mut exit)
                        }
                    };
                    (exit.at, stop, context.host.register)
                },
            );
        }
        let words = &mut self.words[of(slot, kept.words)];
        match native.run_alone(words, &mut self.scratch.frame.words, steps, &mut exit) {
            Status::Stopped => (exit.at, Time::from_ticks(exit.word)),
            Status::Sends
                if call.limits().list_size > 0 && call.send_by_register(register, exit.port, exit.word as i64) =>
            {
                (exit.at, Time::ZERO)
            }
            status => self.reborrow().conclude(slot, status, exit, call.reborrow_without_inputs()),
        }
    }

    /// Does what a routine without a host has left undone: its last send, or all from an instruction that it refused.
    #[inline(never)]
    fn conclude(mut self, slot: usize, status: Status, mut exit: Exit, mut call: Call) -> Stop {
        let routine = Routine::at(exit.at);
        self.hosted(slot, &routine, &mut call, &mut OutputRegister::Closed, |words, frame, mut host, _| {
            let stop = match status {
                Status::Sends => host.post_number(exit.port, None, exit.word as i64, Time::ZERO).map(|()| Time::ZERO),
                _ => take_over(None, words, frame, &mut host, &mut exit),
            };
            (exit.at, stop, OutputRegister::Closed)
        })
    }

    /// Lets `work` have an instance's words, the frame with its other values, a host, and whether several values have
    /// arrived. `work` returns where it stopped, how, and the host's output register.
    #[inline(always)]
    fn hosted(
        &mut self,
        slot: usize,
        routine: &Routine,
        call: &mut Call,
        register: &mut OutputRegister,
        work: impl for<'s> FnOnce(
            &mut [Word],
            &'s mut Frame,
            InstanceHost<'s>,
            bool,
        ) -> (Label, Result<Time, String>, OutputRegister),
    ) -> Stop {
        let (layout, kept, Scratch { frame, bags, filled, .. }) = (self.layout, self.kept, &mut *self.scratch);
        if kept.values > 0 {
            swap_values(frame, &mut self.values[of(slot, kept.values)]);
        }
        let mut inputs = call.inputs();
        let (single, several) =
            if routine.reads_bags { (inputs.next(), inputs.next().is_some()) } else { (None, false) };
        if several {
            fill(bags, filled, call.reborrow());
        }
        let (single, queues) = (single.filter(|_| !several), &mut *self.queues);
        let host = InstanceHost {
            call: call.reborrow_without_inputs(),
            layout,
            single,
            bags,
            queues,
            slot,
            posts: 0,
            register: *register,
        };
        let (at, stop);
        (at, stop, *register) = work(&mut self.words[of(slot, kept.words)], frame, host, several);
        let time = match stop {
            Ok(time) => time,
            Err(message) => fail(call.reborrow_without_inputs(), message, layout, at),
        };
        if kept.values > 0 {
            swap_values(frame, &mut self.values[of(slot, kept.values)]);
        }
        if several {
            empty(bags, filled);
        }
        (at, time)
    }

    /// Copies an instance's words into the frame, where the constants are, and afterwards copies them back.
    #[inline(never)]
    fn interpret(mut self, slot: usize, routine: &Routine, mut call: Call, register: &mut OutputRegister) -> Stop {
        let (ops, mut cursor) = (&self.layout.definition.program.ops, Cursor::new(routine.entry, call.limits()));
        let stop = self.hosted(slot, routine, &mut call, register, |words, frame, mut host, _| {
            let mut registers = frame.registers();
            registers.words.load(words);
            let stop = match vm::run::<false>(ops, &mut cursor, registers.reborrow(), &mut host) {
                Ok(time) => number::time(time),
                Err(message) => {
                    // The cold path gets copies, so that the originals can stay in registers.
                    let (mut place, mut borrowed) = (cursor, host.reborrow());
                    let stop = overflow::resume(Some(message), &mut place, registers.reborrow(), &mut borrowed);
                    (cursor, host.register) = (place, borrowed.register);
                    stop
                }
            };
            registers.words.store(words);
            (cursor.at, stop, host.register)
        });
        self.scratch.interpreted += 1 + (call.limits().action_steps - cursor.steps);
        stop
    }

    #[inline(never)]
    fn start(mut self, slot: usize, mut call: Call) -> Time {
        for entry in &self.layout.definition.body.late_initialisers {
            let routine = Routine::at(*entry);
            if self.reborrow().interpret(slot, &routine, call.reborrow(), &mut OutputRegister::Closed).1 != Time::ZERO {
                return Time::INF;
            }
        }
        let number = Kind::Start as usize;
        match self.transitions {
            Some(transitions) => self.run(slot, number, &transitions[number], &mut call, &mut OutputRegister::Closed).1,
            None => self.resume(slot, Kind::Start, call),
        }
    }

    /// Queues what has arrived at a process, winds its timer on, and runs it until it waits again.
    #[inline(never)]
    fn resume(mut self, slot: usize, kind: Kind, mut call: Call) -> Time {
        let body = &self.layout.definition.body;
        let Routines::Process { body: mut entry, timer, counter } = body.routines else { return Time::INF };
        let [timer, counter] = [timer, counter].map(|reg| slot * self.kept.words + reg as usize);
        if kind != Kind::Start {
            entry = self.words[counter] as Label;
            self.words[timer] = if kind == Kind::External { call.remaining().ticks().into() } else { EXPIRED };
        }
        if matches!(kind, Kind::External | Kind::Confluent) {
            let (queues, mut inputs) = (&mut self.queues[of(slot, self.layout.queues)], call.inputs().by_port());
            if inputs.try_for_each(|(port, value)| host::enqueue(&mut call, body, queues, port, value)).is_err() {
                return Time::INF;
            }
        }
        let (at, time) = self.run(slot, 0, &Routine::at(entry), &mut call, &mut OutputRegister::Closed);
        self.words[counter] = at.into();
        time
    }
}

impl kernel::Runner for Runner<'_> {
    const ONE_COPY: bool = true;

    #[inline]
    fn prefetch(&self, slot: usize) {
        prefetch(self.words, slot * self.kept.words);
    }

    #[inline]
    fn state(&self, slot: usize) -> Value {
        describe(self.layout, self.words, self.values, slot)
    }

    #[inline(always)]
    fn output(&mut self, slot: usize, call: &mut Call, register: &mut OutputRegister) {
        if let Some(routine) = self.output {
            self.run(slot, jit::OUTPUT, routine, call, register);
        }
    }

    #[inline(always)]
    fn transition(&mut self, slot: usize, kind: Kind, call: &mut Call) -> Time {
        match self.transitions {
            _ if kind == Kind::Start => self.reborrow().start(slot, call.reborrow()),
            Some(transitions) => {
                self.run(slot, kind as usize, &transitions[kind as usize], call, &mut OutputRegister::Closed).1
            }
            None => self.reborrow().resume(slot, kind, call.reborrow()),
        }
    }

    fn finish(&mut self, slot: usize, call: &mut Call) {
        if let Routines::Atomic { finish: Some(routine), .. } = &self.layout.definition.body.routines {
            self.reborrow().interpret(slot, routine, call.reborrow(), &mut OutputRegister::Closed);
        }
    }
}

/// Exchanges an instance's values with the frame's. They are swapped and not cloned, so that a list that nothing shares is changed in place.
#[inline(never)]
fn swap_values(frame: &mut Frame, values: &mut [Value]) {
    frame.values.variables(values.len()).swap_with_slice(values);
}

#[inline(never)]
fn fill(bags: &mut Vec<Vec<Value>>, filled: &mut Vec<u32>, call: Call) {
    for (port, value) in call.inputs() {
        if bags.len() <= port as usize {
            bags.resize_with(port as usize + 1, Vec::new);
        }
        let bag = &mut bags[port as usize];
        if bag.is_empty() {
            filled.push(port);
        }
        bag.push(value.clone());
    }
}

#[inline(never)]
fn empty(bags: &mut [Vec<Value>], filled: &mut Vec<u32>) {
    filled.iter().for_each(|port| bags[*port as usize].clear());
    filled.clear();
}

/// Interprets the rest of a routine that machine code has left, from the instruction that it refused or after the one
/// that met with `failure`. Only a delay that overflows lets the routine go on; otherwise this gives the reason.
#[cold]
fn take_over(
    failure: Option<String>,
    words: &mut [Word],
    frame: &mut Frame,
    host: &mut InstanceHost,
    exit: &mut Exit,
) -> Result<Time, String> {
    let (mut cursor, mut registers) =
        (Cursor { at: exit.at - Label::from(failure.is_none()), steps: exit.word }, frame.registers());
    registers.words.load(words);
    let stop = overflow::resume(failure, &mut cursor, registers.reborrow(), host);
    registers.words.store(words);
    exit.at = cursor.at;
    stop
}

#[cold]
fn fail(mut call: Call, message: String, layout: &Layout, at: Label) -> Time {
    // Where the kernel has refused something, its own reason stands.
    call.fail(message);
    call.explain(&format!(
        " (at {})",
        layout.sources.place(layout.definition.program.last_span(Cursor { at, steps: 0 }))
    ));
    Time::INF
}
