//! Follows values through compiled code when a model loads, to warn of those that are cut short or rounded.
//!
//! This is abstract interpretation. An instruction whose operands are all known is run by the VM, and a branch on an
//! unknown value goes both ways. The first few states that reach a label are followed one by one, and the rest are
//! merged, so that every loop ends.

mod fact;
mod step;
mod warnings;

use std::collections::BTreeMap;

use devs_core::{Limits, Value};
use devs_formats::Span;
pub(crate) use fact::{Cause, Fact, Rounding, State, leaves};
use fact::{Known, Place};
use rustc_hash::{FxHashMap, FxHashSet};
pub(crate) use warnings::Warnings;

use crate::vm::{Frame, Label, Op, Program, Reg, Slot};

/// The longest list or text that is worked out. Any longer is unknown.
const LONGEST: u64 = 4096;

/// The work after which a flow gives up. A unit of work is to follow an instruction or to copy a register.
const MOST_WORK: u64 = 2_000_000;

/// What the compiler knows of an instruction that the instruction does not say.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Note {
    /// The instruction wants whole numbers, so a quotient that it takes is meant: `floor`, or the start of a range.
    Whole,
    /// `ceil` or `round` of an `Int`, which comes too late for a quotient.
    Rounds,
    /// A time times or over a number.
    Scales { divides: bool, by_real: bool },
}

/// What a flow needs beside a program's instructions.
#[derive(Debug, Default)]
pub(crate) struct Notes {
    pub ops: FxHashMap<Label, Note>,
    /// The constant registers that hold a literal time which is no whole number of ticks.
    pub rounded: FxHashMap<Reg, Rounding>,
    /// The instructions that a jump may lead to.
    pub targets: FxHashSet<Label>,
    /// How many word and value registers are not constants.
    pub variables: (usize, usize),
}

/// The states that have reached one label.
#[derive(Default)]
struct Seen {
    apart: Vec<State>,
    merged: Option<State>,
}

/// One pass through a program, for one set of parameters.
pub(crate) struct Flow<'a> {
    program: &'a Program,
    notes: &'a Notes,
    warnings: &'a Warnings,
    limits: Limits,
    /// The registers on which the VM runs one instruction at a time.
    scratch: Frame,
    /// How many states are followed one by one from each label.
    pub apart: usize,
    seen: FxHashMap<Label, Seen>,
    /// The states still to be followed, by label and position in [`Seen::apart`]. Taking the earliest label first lets
    /// the branches of an `if` merge before the code after it is followed.
    waiting: BTreeMap<(Label, usize), State>,
    /// For each conversion to a time, the one number that it has been given, or `None` if there were others.
    converted: FxHashMap<Span, Option<f64>>,
    pub work: u64,
}

impl<'a> Flow<'a> {
    pub fn new(program: &'a Program, notes: &'a Notes, warnings: &'a Warnings) -> Flow<'a> {
        let mut limits = Limits::default();
        limits.list_size = LONGEST;
        Flow {
            program,
            notes,
            warnings,
            limits,
            scratch: program.frame.clone(),
            apart: 8,
            seen: FxHashMap::default(),
            waiting: BTreeMap::new(),
            converted: FxHashMap::default(),
            work: (program.frame.words.len() + program.frame.values.len()) as u64,
        }
    }

    /// The state in which nothing is known.
    pub fn unknown(&self) -> State {
        State::unknown(self.notes.variables)
    }

    /// Lets `state` reach the instruction `at`.
    pub fn enter(&mut self, at: Label, state: State) {
        self.work += state.size();
        let seen = self.seen.entry(at).or_default();
        if let Some(merged) = &mut seen.merged {
            if merged.merge(&state) {
                self.waiting.insert((at, usize::MAX), merged.clone());
            }
        } else if seen.apart.len() >= self.apart {
            self.waiting.insert((at, usize::MAX), seen.merged.insert(state).clone());
        } else if !seen.apart.contains(&state) {
            self.waiting.insert((at, seen.apart.len()), state.clone());
            seen.apart.push(state);
        }
    }

    /// Follows the waiting states until one reaches a stop. Returns the stop, what it hands over, and the state.
    pub fn next_stop(&mut self) -> Option<(Label, Fact, State)> {
        while self.work < MOST_WORK {
            let ((mut at, _), mut state) = self.waiting.pop_first()?;
            loop {
                self.work += 1;
                if let Op::Stop(reg) = self.program.ops[at as usize] {
                    return Some((at, self.fact(&state, Place::Word(reg)), state));
                }
                let Some(next) = self.step(at, &mut state) else { break };
                if self.notes.targets.contains(&next) {
                    self.enter(next, state);
                    break;
                }
                at = next;
            }
        }
        None
    }

    /// The state at the end of a routine that stops once, or `None` if the routine always fails.
    pub fn through(&mut self, entry: Label, state: State) -> Option<State> {
        self.waiting.insert((entry, 0), state);
        let mut after = self.next_stop()?.2;
        while let Some((.., other)) = self.next_stop() {
            after.merge(&other);
        }
        Some(after)
    }

    fn fact(&self, state: &State, place: Place) -> Fact {
        let frame = &self.program.frame;
        match place {
            Place::Word(reg @ ..0) => {
                let mut fact = Fact::of(Known::Word(*frame.words.get(reg)));
                self.notes.rounded.get(&reg).into_iter().for_each(|rounding| fact.mark(Cause::Rounded(*rounding)));
                fact
            }
            Place::Value(reg @ ..0) => Fact::of(Known::value(frame.values.get(reg).clone())),
            _ => state[place].clone(),
        }
    }

    /// What is known of `slot`.
    pub fn get(&self, state: &State, slot: &Slot) -> Fact {
        self.fact(state, slot.into())
    }

    /// The value in `slot`, if it is known.
    pub fn value(&mut self, state: &State, slot: &Slot) -> Option<Value> {
        let fact = self.get(state, slot);
        self.load(slot.into(), &fact.known).then(|| self.scratch.registers().get(slot).ok())?
    }

    /// Whether the conversion that made `rounding` has always been given the same number.
    pub fn is_constant(&self, rounding: &Rounding) -> bool {
        self.converted.get(&rounding.span) != Some(&None)
    }
}
