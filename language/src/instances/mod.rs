//! The instances of one compiled definition, as the kernel sees them. Their states lie end to end; a call copies
//! one into the frame, where the constants are, runs a routine, and copies it back.

mod host;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use devs_core::kernel::{self, Call, Kind};
use devs_core::value::Compound;
use devs_core::{Time, Value};
use host::Surroundings;

use crate::compile::EXPIRED;
use crate::define::{Behaviour, Definition, Routines};
use crate::directory::Family;
use crate::machine::number::{self, Word};
use crate::machine::{Cursor, Frame, Label};
use crate::source::Sources;

/// The values that wait on one port of a process, each with the time of its arrival.
type Queue = VecDeque<(Time, Value)>;

/// A definition with one set of ports.
pub(crate) struct Layout {
    pub definition: Arc<Definition<Behaviour>>,
    /// Port numbers, by family.
    pub ports: Vec<Family>,
    /// How many queues an instance has: one for each input of a process.
    pub queues: usize,
    /// So that a failure can name its place in the file.
    pub sources: Arc<Sources>,
}

pub(crate) struct Instances {
    layout: Arc<Layout>,
    count: usize,
    words: Vec<Word>,
    values: Vec<Value>,
    queues: Vec<Queue>,
    /// Made at the first call: most groups only store states.
    scratch: Option<Scratch>,
}

struct Scratch {
    frame: Frame,
    /// The bag of each input port, during a transition.
    bags: Vec<Vec<Value>>,
}

#[inline(always)]
fn of(slot: usize, each: usize) -> Range<usize> {
    slot * each..(slot + 1) * each
}

impl Instances {
    pub fn new(layout: Arc<Layout>) -> Instances {
        Instances { layout, count: 0, words: Vec::new(), values: Vec::new(), queues: Vec::new(), scratch: None }
    }

    /// Adds an instance whose parameters and state are in `frame`.
    pub fn push(&mut self, frame: &mut Frame) {
        let kept = self.layout.definition.body.kept;
        self.words.extend_from_slice(frame.words.variables(kept.words));
        self.values.extend_from_slice(frame.values.variables(kept.values));
        self.queues.resize_with(self.queues.len() + self.layout.queues, Queue::new);
        self.count += 1;
    }

    /// Runs one instance from `entry` to its next stop, and returns the time that it stops with. That is 0 for
    /// a routine that is no transition, and `inf` after a failure.
    fn run(&mut self, slot: usize, entry: Label, call: &mut Call, mode: Mode) -> Time {
        let Instances { layout, words, values, queues, scratch, .. } = self;
        let Definition { program, body, .. } = &*layout.definition;
        let Scratch { frame, bags } =
            scratch.get_or_insert_with(|| Scratch { frame: program.frame.clone(), bags: Vec::new() });
        let (words, values) = (&mut words[of(slot, body.kept.words)], &mut values[of(slot, body.kept.values)]);
        copy(frame.words.variables(words.len()), words);
        // Values are swapped and not cloned, so that a list that nothing shares is changed in place.
        frame.values.variables(values.len()).swap_with_slice(values);
        if mode == Mode::WithBags {
            for (port, value) in call.letters() {
                if bags.len() <= port as usize {
                    bags.resize_with(port as usize + 1, Vec::new);
                }
                bags[port as usize].push(value.clone());
            }
        }

        let mut cursor = Cursor::new(entry, call.limits());
        let mut host = Surroundings { call, layout, bags, queues: &mut queues[of(slot, layout.queues)], posts: 0 };
        let stop = program.run(&mut cursor, frame.registers(), &mut host);

        if mode == Mode::WithBags {
            call.letters().for_each(|(port, _)| bags[port as usize].clear());
        }
        frame.values.variables(values.len()).swap_with_slice(values);
        if mode != Mode::ReadOnly {
            copy(words, frame.words.variables(words.len()));
        }
        if let Mode::Resumable(counter) = mode {
            words[counter] = cursor.at.into();
        }
        stop.and_then(number::time).unwrap_or_else(|message| {
            // Where the kernel has refused something, its own reason stands.
            call.fail(message);
            call.explain(&format!(" (at {})", layout.sources.place(program.last_span(&cursor))));
            Time::INF
        })
    }

    /// Queues what has arrived at a process, and winds its timer on.
    fn wake(&mut self, slot: usize, kind: Kind, timer: usize, call: &mut Call) -> Result<(), kernel::Failed> {
        let body = &self.layout.definition.body;
        self.words[of(slot, body.kept.words)][timer] =
            if kind == Kind::External { call.remaining().ticks().into() } else { EXPIRED };
        let queues = &mut self.queues[of(slot, self.layout.queues)];
        call.letters().try_for_each(|(port, value)| host::enqueue(call, body, queues, port, value))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    ReadOnly,
    Plain,
    WithBags,
    /// Saves the program counter in this word.
    Resumable(usize),
}

/// States are mostly a few words, for which a call of `memcpy` costs more than the copy.
#[inline(always)]
fn copy(to: &mut [Word], from: &[Word]) {
    match (to, from) {
        ([], _) => {}
        ([a], [x]) => *a = *x,
        ([a, b], [x, y]) => (*a, *b) = (*x, *y),
        ([a, b, c], [x, y, z]) => (*a, *b, *c) = (*x, *y, *z),
        (to, from) => to.copy_from_slice(from),
    }
}

impl kernel::Behaviour for Instances {
    fn definition(&self) -> usize {
        Arc::as_ptr(&self.layout).addr()
    }

    fn empty(&self) -> Instances {
        Instances::new(self.layout.clone())
    }

    fn count(&self) -> usize {
        self.count
    }

    fn reserve(&mut self, count: usize) {
        let kept = self.layout.definition.body.kept;
        self.words.reserve_exact(count * kept.words);
        self.values.reserve_exact(count * kept.values);
        self.queues.reserve_exact(count * self.layout.queues);
    }

    fn clear(&mut self) {
        self.words.clear();
        self.values.clear();
        self.queues.clear();
        self.count = 0;
    }

    fn push_from(&mut self, from: &Instances, slot: usize) {
        let kept = self.layout.definition.body.kept;
        self.words.extend_from_slice(&from.words[of(slot, kept.words)]);
        self.values.extend_from_slice(&from.values[of(slot, kept.values)]);
        self.queues.extend_from_slice(&from.queues[of(slot, self.layout.queues)]);
        self.count += 1;
    }

    fn copy_from(&mut self, slot: usize, from: &Instances, from_slot: usize) {
        let (kept, queues) = (self.layout.definition.body.kept, self.layout.queues);
        self.words[of(slot, kept.words)].copy_from_slice(&from.words[of(from_slot, kept.words)]);
        self.values[of(slot, kept.values)].clone_from_slice(&from.values[of(from_slot, kept.values)]);
        self.queues[of(slot, queues)].clone_from_slice(&from.queues[of(from_slot, queues)]);
    }

    fn prefetch(&self, slot: usize) {
        kernel::prefetch(&self.words, slot * self.layout.definition.body.kept.words);
    }

    fn state(&self, slot: usize) -> Value {
        let Definition { header, body, .. } = &*self.layout.definition;
        let (words, values) = (&self.words[of(slot, body.kept.words)], &self.values[of(slot, body.kept.values)]);
        let mut frame = Frame::holding(words, values);
        let registers = frame.registers();
        let fields = body.state.iter().map(|(name, slot)| (name.clone(), registers.get(slot).unwrap_or_default()));
        Compound::Record(devs_core::value::Name::Shared(header.name.clone()), fields.collect()).into()
    }

    #[inline]
    fn output(&mut self, slot: usize, call: &mut Call) {
        if let Routines::Atomic { output: Some(entry), .. } = self.layout.definition.body.routines {
            self.run(slot, entry, call, Mode::ReadOnly);
        }
    }

    #[inline]
    fn transition(&mut self, slot: usize, kind: Kind, call: &mut Call) -> Time {
        if kind == Kind::Start {
            for position in 0..self.layout.definition.body.late_initialisers.len() {
                if self.run(slot, self.layout.definition.body.late_initialisers[position], call, Mode::Plain)
                    != Time::ZERO
                {
                    return Time::INF;
                }
            }
        }
        let body = &self.layout.definition.body;
        let (entry, mode) = match body.routines {
            Routines::Atomic { transitions, reads_bags, .. } => {
                (transitions[kind as usize], if reads_bags { Mode::WithBags } else { Mode::Plain })
            }
            Routines::Process { body, counter, .. } if kind == Kind::Start => (body, Mode::Resumable(counter as usize)),
            Routines::Process { timer, counter, .. } => {
                let entry = self.words[of(slot, body.kept.words)][counter as usize] as Label;
                if self.wake(slot, kind, timer as usize, call).is_err() {
                    return Time::INF;
                }
                (entry, Mode::Resumable(counter as usize))
            }
        };
        self.run(slot, entry, call, mode)
    }

    fn finish(&mut self, slot: usize, call: &mut Call) {
        if let Routines::Atomic { finish: Some(entry), .. } = self.layout.definition.body.routines {
            self.run(slot, entry, call, Mode::Plain);
        }
    }
}
