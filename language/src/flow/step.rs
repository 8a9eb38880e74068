//! What one instruction does to a state.

use devs_core::distribution::Law;
use devs_core::value::Compound;
use devs_core::{Distribution, Value};
use devs_formats::Span;

use super::fact::{Cause, Fact, Known, Mark, Place, Rounding, State, leaves};
use super::{Flow, Note};
use crate::types::Ty;
use crate::vm::number::{self, word};
use crate::vm::{self, Cursor, DataOp, Effect, Label, Op, Reg};

/// The value registers that `op` reads, and those that it writes.
fn values(op: &Op) -> (Vec<Reg>, Vec<Reg>) {
    let of = |slot: &vm::Slot| Some(slot.reg).filter(|_| !slot.ty.is_word());
    let (read, written) = match *op {
        Op::CloneValue(to, from) | Op::TakeValue(to, from) => ([Some(from), None], [Some(to), None]),
        Op::IfValues(_, a, b, _) => ([Some(a), Some(b)], [None; 2]),
        Op::Data(ref op) => match *op {
            DataOp::Pack(to, ref from) | DataOp::Repeat(to, ref from, _) | DataOp::Show(to, ref from) => {
                ([of(from), None], [Some(to), None])
            }
            DataOp::Unpack(ref to, from) | DataOp::Admit(ref to, from) | DataOp::Item(ref to, from, _) => {
                ([Some(from), None], [of(to), None])
            }
            DataOp::Forget(to) | DataOp::Distribution(to, ..) => ([None; 2], [Some(to), None]),
            DataOp::Swap(whole, _, part) => ([Some(whole), Some(part)], [Some(whole), Some(part)]),
            DataOp::Length(_, from) | DataOp::Fail(from) => ([Some(from), None], [None; 2]),
            DataOp::Contains(_, whole, ref part) => ([Some(whole), of(part)], [None; 2]),
            DataOp::Insert(list, _, ref item) => ([Some(list), of(item)], [Some(list), None]),
            DataOp::Remove(ref to, list, _) => ([Some(list), None], [Some(list), of(to)]),
            DataOp::Join(to, a, b) => ([Some(a), Some(b)], [Some(to), None]),
            DataOp::Affine(to, from, ..) => ([Some(from), None], [Some(to), None]),
        },
        Op::Effect(
            Effect::BagItem { ref to, .. } | Effect::QueueItem { ref to, .. } | Effect::Dequeue { ref to, .. },
        ) => ([None; 2], [of(to), None]),
        _ => ([None; 2], [None; 2]),
    };
    (read.into_iter().flatten().collect(), written.into_iter().flatten().collect())
}

/// The type of the part of a `ty` that `path` leads to.
fn type_at<'t>(ty: &'t Ty, path: &[Option<i64>]) -> Option<&'t Ty> {
    path.iter().try_fold(ty, |ty, position| match ty {
        Ty::List(item) => Some(&**item),
        Ty::Record(record) => record.fields.get((*position)? as usize).map(|field| &field.1),
        _ => None,
    })
}

/// What is known of a draw from `distribution`.
fn drawn(distribution: Option<Distribution>) -> Known {
    match distribution {
        Some(distribution) if distribution.law() == Law::Constant => Known::Word(word(distribution.mean())),
        Some(distribution) if !distribution.law().is_whole() => Known::Mean(word(distribution.mean())),
        _ => Known::Nothing,
    }
}

impl Flow<'_> {
    /// Carries out the instruction `at`, and returns the next. Where a branch may go both ways, a copy of the state
    /// takes the jump.
    pub(super) fn step(&mut self, at: Label, state: &mut State) -> Option<Label> {
        let op = &self.program.ops[at as usize];
        let (words, (read, written)) = (op.words(), values(op));
        let read = words.read.into_iter().map(Place::Word).chain(read.into_iter().map(Place::Value));
        let read: Vec<(Place, Fact)> = read.map(|place| (place, self.fact(state, place))).collect();
        let written = words.written.into_iter().map(Place::Word).chain(written.into_iter().map(Place::Value));
        let written: Vec<Place> = written.collect();

        let next = self.run(at, &read);
        for place in &written {
            state[*place] = Fact::of(match *place {
                _ if next.is_none() => Known::Nothing,
                Place::Word(reg) => Known::Word(self.scratch.registers().words[reg]),
                Place::Value(reg) => Known::value(std::mem::take(&mut self.scratch.registers().values[reg])),
            });
        }
        let before = |place: Place| read.iter().find(|one| one.0 == place).map(|one| one.1.clone()).unwrap_or_default();
        match (op, written.first()) {
            (Op::Data(DataOp::Fail(_)), _) => return None,
            (Op::Data(op), _) => self.data(op, self.program.spans[at as usize], &before, state),
            (Op::Effect(effect), Some(to)) => state[*to] = self.effect(effect, at, &before, state),
            (Op::Move(..) | Op::CloneValue(..) | Op::TakeValue(..), Some(to)) => state[*to] = read[0].1.clone(),
            (Op::IfAtMost(_, counter, _), _) if self.notes.ops.contains_key(&at) => {
                state[Place::Word(*counter)].marks.clear();
            }
            (Op::Next(..) | Op::Remainder(..), _) | (_, None) => {}
            (_, Some(to)) => self.arithmetic(at, &read[0].1, &read[read.len() - 1].1, &mut state[*to]),
        }
        if let (None, Some(target)) = (next, op.jumps_to()) {
            self.enter(target, state.clone());
        }
        Some(next.unwrap_or(at + 1))
    }

    /// Puts a known value in the scratch registers, and returns whether there is one.
    pub(super) fn load(&mut self, place: Place, known: &Known) -> bool {
        let mut registers = self.scratch.registers();
        match (place, known) {
            (Place::Word(reg), Known::Word(word)) => registers.words[reg] = *word,
            (Place::Value(reg), Known::Value(value)) => registers.values[reg] = value.0.clone(),
            _ => return false,
        }
        true
    }

    /// Runs the instruction `at` on the scratch registers, and returns the next. Returns `None` if an operand is
    /// unknown, or if the instruction fails, needs a simulation or may take long.
    fn run(&mut self, at: Label, read: &[(Place, Fact)]) -> Option<Label> {
        let is_quick = match &self.program.ops[at as usize] {
            Op::Effect(_) | Op::Send(..) | Op::Data(DataOp::Contains(..)) => false,
            Op::IfValues(..) => matches!(read[0].1.compound(), Some(Compound::Text(_))),
            Op::Data(DataOp::Admit(to, _)) => match (&to.ty, read[0].1.compound()) {
                (Ty::List(item), Some(Compound::List(items))) => item.is_word() && items.len() as u64 <= super::LONGEST,
                (ty, _) => ty.depth() <= 1,
            },
            _ => true,
        };
        if !is_quick || !read.iter().all(|(place, fact)| self.load(*place, &fact.known)) {
            return None;
        }
        let mut cursor = Cursor::new(at, &self.limits);
        vm::run::<true>(&self.program.ops, &mut cursor, self.scratch.registers(), &mut &self.limits).ok()?;
        Some(cursor.at)
    }

    /// Completes `result`, the fact of an instruction on the words `a` and `b`, which are the same if it takes one.
    fn arithmetic(&mut self, at: Label, a: &Fact, b: &Fact, result: &mut Fact) {
        let (op, span) = (&self.program.ops[at as usize], self.program.spans[at as usize]);
        let note = self.notes.ops.get(&at).copied();
        let fraction = match (op, note) {
            (_, Some(Note::Whole)) => return,
            (Op::IntToReal(..), _) | (_, Some(Note::Rounds)) => Some(Ty::Real),
            (Op::IntToTime(..), _) | (_, Some(Note::Scales { .. })) => Some(Ty::Time),
            _ => None,
        };
        for Mark { cause, .. } in a.marks.iter().chain(&b.marks) {
            match (cause, &fraction) {
                (Cause::Quotient(place), Some(ty)) => self.warnings.quotient(*place, ty),
                // A time that is worked out afresh, as `due - now` is, does not pile up its errors.
                (Cause::Rounded(_), _) if result.word().is_none() => {}
                _ => result.mark(*cause),
            }
        }
        let is_random = |fact: &Fact| matches!(fact.known, Known::Mean(_));
        let mean = match (op, note, a.real().zip(b.real())) {
            (Op::DivideInts(..), ..) => {
                let remainder = a.position().zip(b.position()).and_then(|(a, b)| a.checked_rem(b));
                if remainder != Some(0) && !matches!(b.position(), Some(1 | -1)) {
                    result.mark(Cause::Quotient(span));
                }
                return;
            }
            (Op::RealToTime(..), ..) => return self.rounds(a.real(), is_random(a), span, result),
            (_, Some(Note::Scales { divides, by_real }), _) => {
                let factor = if by_real { b.real() } else { b.position().map(|whole| whole as f64) };
                let pair = a.word().map(number::time_to_real).zip(factor).filter(|_| !(divides && is_random(b)));
                let exact = pair.map(|(time, factor)| if divides { time / factor } else { time * factor });
                return self.rounds(exact, is_random(b), span, result);
            }
            _ if !is_random(a) && !is_random(b) => return,
            (Op::AddReals(..), _, Some((a, b))) => a + b,
            (Op::SubtractReals(..), _, Some((a, b))) => a - b,
            (Op::MultiplyReals(..), _, Some((a, b))) => a * b,
            (Op::DivideReals(..), _, Some((x, y))) if !is_random(b) => x / y,
            _ => return,
        };
        result.known = Known::Mean(word(mean));
    }

    /// Notes that the time `result` is rounded from `exact`, or from a draw with that mean.
    fn rounds(&mut self, exact: Option<f64>, is_random: bool, span: Span, result: &mut Fact) {
        let first = self.converted.entry(span).or_insert(exact);
        *first = first.filter(|_| *first == exact);
        if let Some(mean) = exact.filter(|_| is_random) {
            self.warnings.mean(mean, span);
        } else if let Some(rounding) = exact.and_then(|exact| Rounding::of(exact, span)) {
            self.warnings.rounding(rounding);
            result.mark(Cause::Rounded(rounding));
        }
    }

    /// The fact of what `effect` writes.
    fn effect(&self, effect: &Effect, at: Label, before: &impl Fn(Place) -> Fact, state: &State) -> Fact {
        let real = |reg: Reg| before(Place::Word(reg)).word().map(number::real);
        Fact::of(match *effect {
            Effect::Random(_) => Known::Mean(word(0.5)),
            Effect::Sample { law, arguments, .. } => {
                let known: Option<Vec<f64>> = arguments[..law.arguments().len()].iter().map(|reg| real(*reg)).collect();
                drawn(known.and_then(|arguments| Distribution::of(law, &arguments).ok()))
            }
            Effect::Draw { distribution, .. } => drawn(self.fact(state, Place::Value(distribution)).distribution()),
            Effect::ExponentialDelay { mean, .. } => {
                real(mean).into_iter().for_each(|mean| self.warnings.mean(mean, self.program.spans[at as usize]));
                Known::Nothing
            }
            _ => Known::Nothing,
        })
    }

    /// Moves marks into and out of lists, records and values of `Any`.
    fn data(&self, op: &DataOp, span: Span, before: &impl Fn(Place) -> Fact, state: &mut State) {
        let (value, position) = (|reg| before(Place::Value(reg)), |reg| before(Place::Word(reg)).position());
        let (to, marks) = match *op {
            DataOp::Pack(to, ref from) => (Place::Value(to), before(from.into())),
            DataOp::Unpack(ref to, from) => (to.into(), value(from)),
            DataOp::Admit(ref to, from) => {
                let mut given = value(from);
                given.marks.retain(|mark| match (mark.cause, type_at(&to.ty, &mark.path)) {
                    (Cause::Quotient(place), Some(ty @ (Ty::Real | Ty::Time))) => {
                        self.warnings.quotient(place, ty);
                        false
                    }
                    _ => true,
                });
                self.admitted(&given, &to.ty, &state[to.into()], span);
                (to.into(), given)
            }
            DataOp::Item(ref to, from, index) => (to.into(), value(from).part(position(index))),
            DataOp::Swap(whole, index, part) => {
                let (mut changed, position) = (value(whole), position(index));
                state[Place::Value(part)].marks = changed.part(position).marks;
                changed.marks.retain(|mark| position.is_none() || mark.path.first() != Some(&position));
                changed.hold(position, &value(part));
                (Place::Value(whole), changed)
            }
            DataOp::Insert(list, index, ref item) => {
                let mut changed = if index.is_some() { value(list).shuffled() } else { value(list) };
                let end =
                    if let Some(Compound::List(items)) = changed.compound() { Some(items.len() as i64) } else { None };
                changed.hold(end, &before(item.into()));
                (Place::Value(list), changed)
            }
            DataOp::Remove(ref to, list, index) => {
                state[to.into()].marks = value(list).part(index.and_then(position)).marks;
                (Place::Value(list), value(list).shuffled())
            }
            DataOp::Repeat(to, ref item, _) => {
                let mut list = Fact::default();
                list.hold(None, &before(item.into()));
                (Place::Value(to), list)
            }
            DataOp::Join(to, a, b) => {
                let mut list = value(a);
                list.hold(None, &value(b).part(None));
                (Place::Value(to), list)
            }
            DataOp::Distribution(to, Law::Constant, [from, ..]) => (Place::Value(to), before(Place::Word(from))),
            _ => return,
        };
        state[to].marks = marks.marks;
    }

    /// Warns of the reals in `given` that are rounded as it becomes `taken`, of type `ty`.
    fn admitted(&self, given: &Fact, ty: &Ty, taken: &Fact, span: Span) {
        let mut check = |_: &[i64], given: &Value, taken: &Value| self.warnings.conversion(given, taken, span);
        match (&given.known, &taken.known, ty) {
            (Known::Value(given), Known::Value(taken), _) => leaves(&given.0, &taken.0, &mut Vec::new(), &mut check),
            (Known::Value(given), _, Ty::Time) => check(&[], &given.0, &ty.zero()),
            _ => {}
        }
    }
}
