//! Calls into instances. A call copies what it uses of one into the frame, where the constants are, runs a routine,
//! and copies back what that may have changed.

use devs_core::kernel::{self, Call, Hold, Kind};
use devs_core::{Time, Value};

use super::host::{self, Queue, Surroundings};
use super::layout::Layout;
use super::states::{Scratch, States, describe, of};
use crate::compile::{EXPIRED, Extent};
use crate::define::{Definition, Routine, Routines};
use crate::machine::number::{self, Word};
use crate::machine::{self, Cursor, Label, Op, Registers};

pub(crate) struct Runner<'a> {
    layout: &'a Layout,
    ops: &'a [Op],
    kept: Extent,
    /// `None` for a process.
    transitions: Option<&'a [Routine; 4]>,
    output: Option<&'a Routine>,
    registers: Registers<'a>,
    bags: &'a mut Vec<Vec<Value>>,
    words: &'a mut [Word],
    values: &'a mut Vec<Value>,
    queues: &'a mut Vec<Queue>,
}

impl<'a> Runner<'a> {
    #[inline(always)]
    pub(super) fn new(layout: &'a Layout, states: &'a mut States) -> Runner<'a> {
        let (Definition { program, body, .. }, States { words, values, queues, scratch }) =
            (&*layout.definition, states);
        let Scratch { frame, bags } = scratch.get_or_insert_with(|| Scratch::new(program));
        let (transitions, output) = match &body.routines {
            Routines::Atomic { transitions, output, .. } => (Some(&**transitions), output.as_ref()),
            Routines::Process { .. } => (None, None),
        };
        let (ops, registers) = (&program.ops, frame.registers());
        Runner { layout, ops, kept: body.kept, transitions, output, registers, bags, words, values, queues }
    }

    /// A copy to hand to a function that is not inlined, so that the address of the original is never taken.
    #[inline(always)]
    fn lend(&mut self) -> Runner<'_> {
        let Runner { registers, bags, words, values, queues, .. } = self;
        Runner { registers: registers.lend(), bags, words, values, queues, ..*self }
    }

    /// Runs one instance to its next stop. Returns where that is, and the time that it stops with: 0 for a routine
    /// that is no transition, and `inf` after a failure.
    #[inline(always)]
    fn run(&mut self, slot: usize, routine: &Routine, call: &mut Call, hold: &mut Hold) -> (Label, Time) {
        let Runner { layout, kept, .. } = *self;
        if kept.values > 0 {
            swap_values(self.registers.lend(), &mut self.values[of(slot, kept.values)]);
        }
        let mut letters = call.letters();
        let (lone, several) =
            if routine.reads_bags { (letters.next(), letters.next().is_some()) } else { (None, false) };
        if several {
            fill(self.bags, call.lend());
        }
        let base = slot * kept.words;
        self.registers.words.load(routine.reads, self.words, base);

        let mut cursor = Cursor::new(routine.entry, call.limits());
        let (lone, bags, queues) = (lone.filter(|_| !several), &*self.bags, &mut *self.queues);
        let mut host =
            Surroundings { call: call.lend_without_letters(), layout, lone, bags, queues, slot, posts: 0, hold: *hold };
        let stop = machine::run(self.ops, &mut cursor, self.registers.lend(), &mut host).and_then(number::time);
        *hold = host.hold;
        let time = match stop {
            Ok(time) => time,
            Err(message) => fail(call.lend_without_letters(), message, layout, cursor),
        };

        self.registers.words.store(routine.changes, self.words, base);
        if kept.values > 0 {
            swap_values(self.registers.lend(), &mut self.values[of(slot, kept.values)]);
        }
        if several {
            empty(self.bags, call.lend());
        }
        (cursor.at, time)
    }

    /// The interpreter is inlined where the kernel loops over models; this copy serves all the rest.
    #[inline(never)]
    fn run_apart(&mut self, slot: usize, routine: &Routine, mut call: Call) -> (Label, Time) {
        self.lend().run(slot, routine, &mut call, &mut Hold::Closed)
    }

    #[inline(never)]
    fn start(mut self, slot: usize, mut call: Call) -> Time {
        for entry in &self.layout.definition.body.late_initialisers {
            if self.run_apart(slot, &Routine::on_all(*entry, self.kept), call.lend()).1 != Time::ZERO {
                return Time::INF;
            }
        }
        match self.transitions {
            Some(transitions) => self.run_apart(slot, &transitions[Kind::Start as usize], call).1,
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
            let (queues, mut letters) = (&mut self.queues[of(slot, self.layout.queues)], call.letters().by_port());
            if letters.try_for_each(|(port, value)| host::enqueue(&mut call, body, queues, port, value)).is_err() {
                return Time::INF;
            }
        }
        let (at, time) = self.run(slot, &Routine::on_all(entry, self.kept), &mut call, &mut Hold::Closed);
        self.words[counter] = at.into();
        time
    }
}

impl kernel::Runner for Runner<'_> {
    const ONE_COPY: bool = true;

    #[inline(always)]
    fn prefetch(&self, slot: usize) {
        kernel::prefetch(self.words, slot * self.kept.words);
    }

    #[inline(always)]
    fn state(&self, slot: usize) -> Value {
        describe(self.layout, self.words, self.values, slot)
    }

    #[inline(always)]
    fn output(&mut self, slot: usize, call: &mut Call, hold: &mut Hold) -> bool {
        let Some(routine) = self.output else { return false };
        self.run(slot, routine, call, hold);
        true
    }

    #[inline(always)]
    fn transition(&mut self, slot: usize, kind: Kind, call: &mut Call) -> Time {
        match self.transitions {
            _ if kind == Kind::Start => self.lend().start(slot, call.lend()),
            Some(transitions) => self.run(slot, &transitions[kind as usize], call, &mut Hold::Closed).1,
            None => self.lend().resume(slot, kind, call.lend()),
        }
    }

    fn finish(&mut self, slot: usize, call: &mut Call) {
        if let Routines::Atomic { finish: Some(routine), .. } = &self.layout.definition.body.routines {
            self.run_apart(slot, routine, call.lend());
        }
    }
}

/// Values are swapped and not cloned, so that a list that nothing shares is changed in place.
#[inline(never)]
fn swap_values(mut registers: Registers, values: &mut [Value]) {
    (0..).zip(values).for_each(|(reg, value)| std::mem::swap(&mut registers.values[reg], value));
}

#[inline(never)]
fn fill(bags: &mut Vec<Vec<Value>>, call: Call) {
    for (port, value) in call.letters() {
        if bags.len() <= port as usize {
            bags.resize_with(port as usize + 1, Vec::new);
        }
        bags[port as usize].push(value.clone());
    }
}

#[inline(never)]
fn empty(bags: &mut [Vec<Value>], call: Call) {
    call.letters().for_each(|(port, _)| bags[port as usize].clear());
}

#[cold]
fn fail(mut call: Call, message: String, layout: &Layout, cursor: Cursor) -> Time {
    // Where the kernel has refused something, its own reason stands.
    call.fail(message);
    call.explain(&format!(" (at {})", layout.sources.place(layout.definition.program.last_span(cursor))));
    Time::INF
}
