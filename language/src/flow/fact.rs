//! What is known of a register at one point of the code: its value, and what has been lost from that value.

use std::hash::{Hash, Hasher};
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use devs_core::value::Compound;
use devs_core::{Distribution, Value};
use devs_formats::Span;

use crate::vm::number::{self, Word};
use crate::vm::{Reg, Slot};

/// The most marks on one value, and the longest path of one. Both bounds make merging come to an end.
const MOST: usize = 12;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Word(Reg),
    Value(Reg),
}

impl From<&Slot> for Place {
    fn from(slot: &Slot) -> Place {
        if slot.ty.is_word() { Place::Word(slot.reg) } else { Place::Value(slot.reg) }
    }
}

/// A value that is compared by address, since a list may hold a whole table.
#[derive(Clone)]
pub(super) struct Shared(pub Value);

impl Shared {
    fn key(&self) -> (std::mem::Discriminant<Value>, u64) {
        let bits = match &self.0 {
            Value::Int(n) => *n as u64,
            Value::Real(x) => x.to_bits(),
            Value::Time(t) => t.ticks(),
            Value::Compound(compound) => Arc::as_ptr(compound).addr() as u64,
            other => u64::from(*other == Value::Bool(true)),
        };
        (std::mem::discriminant(&self.0), bits)
    }
}

impl PartialEq for Shared {
    fn eq(&self, other: &Shared) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Shared {}

impl Hash for Shared {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.key().hash(hasher);
    }
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) enum Known {
    #[default]
    Nothing,
    Word(Word),
    Value(Shared),
    /// A random `Real` with this mean.
    Mean(Word),
}

impl Known {
    pub fn value(value: Value) -> Known {
        Known::Value(Shared(value))
    }
}

/// A time that is no whole number of ticks, and the place where it is rounded to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Rounding {
    pub span: Span,
    bits: u64,
}

impl Rounding {
    /// The rounding of `exact` units, unless it changes nothing but a real's own error.
    pub fn of(exact: f64, span: Span) -> Option<Rounding> {
        let ticks = exact.abs() * 1e9;
        let error = (ticks - ticks.round()).abs();
        (error > ticks * 1e-14 && (error > 1e-4 || ticks < 0.5))
            .then_some(Rounding { span, bits: exact.abs().to_bits() })
    }

    /// The size of the time before it is rounded.
    pub fn exact(&self) -> f64 {
        f64::from_bits(self.bits)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Cause {
    /// An `Int` division here has, or may have, dropped a remainder.
    Quotient(Span),
    Rounded(Rounding),
}

/// A loss, and the part of a value that it affects.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Mark {
    /// The positions of items and fields that lead to the part. `None` is any position.
    pub path: Vec<Option<i64>>,
    pub cause: Cause,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Fact {
    pub(super) known: Known,
    pub(super) marks: Vec<Mark>,
}

impl Fact {
    pub(super) fn of(known: Known) -> Fact {
        Fact { known, marks: Vec::new() }
    }

    pub fn word(&self) -> Option<Word> {
        if let Known::Word(word) = self.known { Some(word) } else { None }
    }

    pub(super) fn position(&self) -> Option<i64> {
        self.word().map(|word| word as i64)
    }

    /// A known `Real`, or the mean of a random one.
    pub(super) fn real(&self) -> Option<f64> {
        if let Known::Word(word) | Known::Mean(word) = self.known { Some(number::real(word)) } else { None }
    }

    pub(super) fn compound(&self) -> Option<&Compound> {
        if let Known::Value(Shared(value)) = &self.known { value.compound() } else { None }
    }

    pub(super) fn distribution(&self) -> Option<Distribution> {
        if let Some(Compound::Distribution(distribution)) = self.compound() { Some(*distribution) } else { None }
    }

    /// Adds a mark, and returns whether it is new.
    pub(super) fn add(&mut self, mark: Mark) -> bool {
        let new = self.marks.len() < MOST && mark.path.len() < MOST && !self.marks.contains(&mark);
        self.marks.extend(new.then_some(mark));
        new
    }

    pub(super) fn mark(&mut self, cause: Cause) {
        self.add(Mark { path: Vec::new(), cause });
    }

    /// Takes on the marks of `part`, which becomes the item or field at `position`.
    pub(super) fn hold(&mut self, position: Option<i64>, part: &Fact) {
        for Mark { path, cause } in &part.marks {
            self.add(Mark { path: [&[position], &path[..]].concat(), cause: *cause });
        }
    }

    /// The marks of the item or field at `position`.
    pub(super) fn part(&self, position: Option<i64>) -> Fact {
        let mut part = Fact::default();
        for Mark { path, cause } in &self.marks {
            if let [first, rest @ ..] = &path[..]
                && (first.is_none() || position.is_none() || *first == position)
            {
                part.add(Mark { path: rest.to_vec(), cause: *cause });
            }
        }
        part
    }

    /// The marks of a list whose items have moved.
    pub(super) fn shuffled(&self) -> Fact {
        let mut list = Fact::default();
        list.hold(None, &self.part(None));
        list
    }

    /// The losses of the part that `path` leads to.
    pub fn causes(&self, path: &[i64]) -> Vec<Cause> {
        let part = path.iter().fold(self.clone(), |fact, position| fact.part(Some(*position)));
        part.marks.iter().map(|mark| mark.cause).collect()
    }

    pub fn roundings(&self) -> impl Iterator<Item = Rounding> {
        self.marks
            .iter()
            .filter_map(|mark| if let Cause::Rounded(rounding) = mark.cause { Some(rounding) } else { None })
    }

    /// Makes this fact true of `other`'s value too, and returns whether that changed it.
    fn merge(&mut self, other: &Fact) -> bool {
        let forgets = self.known != other.known && std::mem::take(&mut self.known) != Known::Nothing;
        other.marks.iter().fold(forgets, |changed, mark| self.add(mark.clone()) | changed)
    }
}

/// What is known of every register that is not a constant.
#[derive(Clone, PartialEq)]
pub(crate) struct State {
    words: Vec<Fact>,
    values: Vec<Fact>,
}

impl State {
    pub(super) fn unknown((words, values): (usize, usize)) -> State {
        State { words: vec![Fact::default(); words], values: vec![Fact::default(); values] }
    }

    pub(super) fn size(&self) -> u64 {
        (self.words.len() + self.values.len()) as u64
    }

    pub(super) fn merge(&mut self, other: &State) -> bool {
        let pairs = self.words.iter_mut().zip(&other.words).chain(self.values.iter_mut().zip(&other.values));
        pairs.fold(false, |changed, (fact, other)| fact.merge(other) | changed)
    }

    pub fn set(&mut self, slot: &Slot, fact: Fact) {
        self[slot.into()] = fact;
    }

    pub fn forget_word(&mut self, reg: Reg) {
        self[Place::Word(reg)] = Fact::default();
    }

    /// Forgets all but the first `words` and `values` registers.
    pub fn keep(&mut self, words: usize, values: usize) {
        self.words[words..].fill(Fact::default());
        self.values[values..].fill(Fact::default());
    }
}

impl Index<Place> for State {
    type Output = Fact;

    fn index(&self, place: Place) -> &Fact {
        match place {
            Place::Word(reg) => &self.words[reg as usize],
            Place::Value(reg) => &self.values[reg as usize],
        }
    }
}

impl IndexMut<Place> for State {
    fn index_mut(&mut self, place: Place) -> &mut Fact {
        match place {
            Place::Word(reg) => &mut self.words[reg as usize],
            Place::Value(reg) => &mut self.values[reg as usize],
        }
    }
}

/// Shows `visit` each innermost part of `given`, with its path, beside what it has become in `taken`.
pub(crate) fn leaves(
    given: &Value,
    taken: &Value,
    path: &mut Vec<i64>,
    visit: &mut impl FnMut(&[i64], &Value, &Value),
) {
    fn parts(value: &Value) -> Option<Vec<(&str, &Value)>> {
        Some(match value.compound()? {
            Compound::List(items) => items.iter().take(super::LONGEST as usize).map(|item| ("", item)).collect(),
            Compound::Variant(_, items) => items.iter().map(|item| ("", item)).collect(),
            Compound::Record(_, fields) => fields.iter().map(|(name, item)| (&**name, item)).collect(),
            _ => return None,
        })
    }
    match (parts(given), parts(taken)) {
        (Some(given), Some(taken)) if path.len() < MOST => {
            for (position, (name, part)) in given.into_iter().enumerate() {
                let other = if name.is_empty() { taken.get(position) } else { taken.iter().find(|one| one.0 == name) };
                path.push(position as i64);
                other.into_iter().for_each(|other| leaves(part, other.1, path, visit));
                path.pop();
            }
        }
        _ => visit(path, given, taken),
    }
}
