//! The instances' states, which lie end to end. A call copies what it uses of one into the frame, where the
//! constants are, runs a routine, and copies back what that may have changed.

use std::ops::Range;

use devs_core::kernel::{Call, Kind};
use devs_core::{Time, Value};

use super::host::{self, Queue, Surroundings};
use super::layout::Layout;
use crate::compile::EXPIRED;
use crate::define::{Definition, Routine, Routines};
use crate::machine::number::{self, Word};
use crate::machine::{Cursor, Frame, Label, Program};

#[derive(Default)]
pub(super) struct States {
    pub words: Vec<Word>,
    pub values: Vec<Value>,
    pub queues: Vec<Queue>,
    /// Made at the first call: most groups only store states.
    scratch: Option<Scratch>,
}

struct Scratch {
    frame: Frame,
    /// The bag of each input port, during a transition.
    bags: Vec<Vec<Value>>,
}

impl Scratch {
    #[cold]
    fn new(program: &Program) -> Scratch {
        Scratch { frame: program.frame.clone(), bags: Vec::new() }
    }
}

#[inline(always)]
pub(super) fn of(slot: usize, each: usize) -> Range<usize> {
    slot * each..(slot + 1) * each
}

impl States {
    /// Runs one instance to its next stop. Returns where that is, and the time that it stops with: 0 for a routine
    /// that is no transition, and `inf` after a failure.
    #[inline(always)]
    pub fn run(&mut self, slot: usize, routine: &Routine, layout: &Layout, call: &mut Call) -> (Label, Time) {
        let Definition { program, body, .. } = &*layout.definition;
        let Scratch { frame, bags } = self.scratch.get_or_insert_with(|| Scratch::new(program));
        if body.kept.values > 0 {
            swap_values(frame, &mut self.values[of(slot, body.kept.values)]);
        }
        let mut letters = call.letters();
        let (lone, several) =
            if routine.reads_bags { (letters.next(), letters.next().is_some()) } else { (None, false) };
        if several {
            fill(bags, call.lend());
        }
        let (mut registers, base) = (frame.registers(), slot * body.kept.words);
        registers.words.load(routine.reads, &self.words, base);

        let mut cursor = Cursor::new(routine.entry, call.limits());
        let (lone, queues) = (lone.filter(|_| !several), &mut self.queues);
        let mut host = Surroundings { call: call.lend_without_letters(), layout, lone, bags, queues, slot, posts: 0 };
        let stop = program.run(&mut cursor, registers.lend(), &mut host).and_then(number::time);
        let time = match stop {
            Ok(time) => time,
            Err(message) => fail(call.lend_without_letters(), message, layout, cursor),
        };

        registers.words.store(routine.changes, &mut self.words, base);
        if body.kept.values > 0 {
            swap_values(frame, &mut self.values[of(slot, body.kept.values)]);
        }
        if several {
            empty(bags, call.lend());
        }
        (cursor.at, time)
    }

    /// The interpreter is inlined where the kernel loops over atomic models; this copy serves all the rest.
    #[inline(never)]
    pub fn run_apart(&mut self, slot: usize, routine: &Routine, layout: &Layout, mut call: Call) -> (Label, Time) {
        self.run(slot, routine, layout, &mut call)
    }

    /// Queues what has arrived at a process, winds its timer on, and runs it until it waits again.
    #[inline(never)]
    pub fn resume(&mut self, slot: usize, kind: Kind, layout: &Layout, mut call: Call) -> Time {
        let body = &layout.definition.body;
        let Routines::Process { body: mut entry, timer, counter } = body.routines else { return Time::INF };
        let [timer, counter] = [timer, counter].map(|reg| slot * body.kept.words + reg as usize);
        if kind != Kind::Start {
            entry = self.words[counter] as Label;
            self.words[timer] = if kind == Kind::External { call.remaining().ticks().into() } else { EXPIRED };
            let queues = &mut self.queues[of(slot, layout.queues)];
            if call
                .letters()
                .by_port()
                .try_for_each(|(port, value)| host::enqueue(&mut call, body, queues, port, value))
                .is_err()
            {
                return Time::INF;
            }
        }
        let (at, time) = self.run_apart(slot, &Routine::on_all(entry, body.kept), layout, call);
        self.words[counter] = at.into();
        time
    }
}

/// Values are swapped and not cloned, so that a list that nothing shares is changed in place.
#[inline(never)]
fn swap_values(frame: &mut Frame, values: &mut [Value]) {
    frame.values.variables(values.len()).swap_with_slice(values);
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
