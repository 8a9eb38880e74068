//! Follows a model's values from the top down, through arguments and into actions, for the warnings of [`crate::flow`].
//!
//! A definition is followed once for each distinct set of arguments, and so costs no more for having many instances.

use std::collections::VecDeque;

use devs_components::Component;
use devs_core::Value;
use devs_core::distribution::Law;
use devs_core::kernel::Kind;
use devs_core::value::Compound;
use devs_formats::Span;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Behaviour, Composition, Declaration, Definition, Definitions, Routines, Target};
use crate::compile::END;
use crate::flow::{Cause, Fact, Flow, Rounding, State, Warnings, leaves};
use crate::types::Ty;
use crate::vm::number::INF;
use crate::vm::{Effect, Label, Op, Side};

/// How many instances of one key of `components` are followed.
const INSTANCES: usize = 32;

/// The work, in the units of [`Flow::work`], after which no more instances are followed.
const MOST_WORK: u64 = 20_000_000;

/// The parameters of standard components that are periods.
const PERIODS: [(&str, &str); 2] = [("Clock", "period"), ("Source", "gap")];

/// A definition, and what is known of each argument that an instance is given.
type Instance = (Target, Vec<Option<Fact>>);

/// An argument of a Rust component, where its value is known.
type Argument = Option<(Value, Fact, Span)>;

struct Review<'a> {
    definitions: &'a Definitions,
    registered: &'a [Component],
    warnings: &'a Warnings,
    waiting: VecDeque<Instance>,
    seen: FxHashSet<Instance>,
    /// How many instances each key has had followed.
    counts: FxHashMap<Span, usize>,
    work: u64,
}

/// Adds the warnings of `definitions`. Those that the model does not use are followed with unknown parameters.
pub(crate) fn review(definitions: &Definitions, registered: &[Component], warnings: &Warnings) {
    let (waiting, seen, counts) = Default::default();
    let mut review = Review { definitions, registered, warnings, waiting, seen, counts, work: 0 };
    if let Target::Rust(number) = definitions.target {
        let given = definitions.arguments.iter().zip(&definitions.facts);
        let given =
            given.map(|(value, fact)| value.clone().zip(fact.clone()).map(|(value, (fact, span))| (value, fact, span)));
        review.rust(&registered[number], &given.collect::<Vec<_>>());
    }
    review.follow((definitions.target, definitions.facts.iter().map(|one| Some(one.clone()?.0)).collect()));

    let used: FxHashSet<Target> = review.seen.iter().map(|instance| instance.0).collect();
    let atomics = definitions.atomics.iter().enumerate().map(|(at, one)| (Target::Atomic(at), &one.header));
    let coupleds = definitions.coupleds.iter().enumerate().map(|(at, one)| (Target::Coupled(at), &one.header));
    for (target, header) in coupleds.chain(atomics).filter(|(target, _)| !used.contains(target)) {
        let unknown = header.params.iter().map(|param| param.default.is_none().then(Fact::default));
        review.follow((target, unknown.collect()));
    }
}

/// A flow through `definition`, and its state once the parameters are set and the ports declared.
fn begin<'a, B>(
    definition: &'a Definition<B>,
    arguments: &[Option<Fact>],
    warnings: &'a Warnings,
) -> Option<(Flow<'a>, State)> {
    let mut flow = Flow::new(&definition.program, &definition.notes, warnings);
    let mut state = flow.unknown();
    for (param, given) in definition.header.params.iter().zip(arguments) {
        match (given, param.default) {
            (None, Some(default)) => state = flow.through(default, state)?,
            _ => state.set(&param.slot, given.clone().unwrap_or_default()),
        }
    }
    flow.enter(definition.header.declare_ports, state.clone());
    while let Some((at, key, state)) = flow.next_stop() {
        if key.word() != Some(END) {
            flow.enter(at + 1, state);
        }
    }
    Some((flow, state))
}

/// Whether the instruction `at` is the stop of a `hold`.
fn is_hold(ops: &[Op], at: Label) -> bool {
    matches!(ops[at as usize..], [Op::Stop(_), Op::IfAtMost(.., top), ..] if top == at)
}

/// Whether a process can come back to the `hold` at `start` with no wait on the way but for holds that are `steady`.
fn recurs(ops: &[Op], start: Label, steady: impl Fn(Label) -> bool) -> bool {
    let (mut waiting, mut seen) = (vec![start + 2], FxHashSet::default());
    while let Some(at) = waiting.pop() {
        match &ops[at as usize] {
            _ if at == start => return true,
            _ if !seen.insert(at) => {}
            Op::Stop(_) => waiting.extend((is_hold(ops, at) && steady(at)).then_some(at + 2)),
            Op::Effect(Effect::Dequeue { .. }) => {}
            Op::Jump(to) | Op::Repeat(to) => waiting.push(*to),
            op => waiting.extend([at + 1].into_iter().chain(op.jumps_to())),
        }
    }
    false
}

impl Review<'_> {
    /// Follows `first`, and the instances inside it.
    fn follow(&mut self, first: Instance) {
        self.seen.insert(first.clone());
        self.waiting.push_back(first);
        while let Some((target, arguments)) = self.waiting.pop_front().filter(|_| self.work < MOST_WORK) {
            let work = match target {
                Target::Atomic(number) => self.atomic(&self.definitions.atomics[number], &arguments),
                Target::Coupled(number) => self.coupled(&self.definitions.coupleds[number], &arguments),
                Target::Rust(_) => None,
            };
            self.work += work.unwrap_or(0);
        }
    }

    /// Follows one instance of a coupled model, and returns the work done.
    fn coupled(&mut self, definition: &Definition<Composition>, arguments: &[Option<Fact>]) -> Option<u64> {
        let (mut flow, state) = begin(definition, arguments, self.warnings)?;
        flow.apart = INSTANCES;
        flow.enter(definition.body.entry, state);
        while let Some((at, stop, state)) = flow.next_stop() {
            let Some(position) = stop.word().filter(|stop| *stop != END) else { continue };
            let Declaration::Component { target, arguments, places, span, .. } =
                &definition.body.declarations[position as usize]
            else {
                // No argument depends on a coupling, so the rounds of couplings are merged at once.
                flow.apart = 0;
                flow.enter(at + 1, state);
                continue;
            };
            let count = self.counts.entry(*span).or_default();
            let instance: Instance =
                (*target, arguments.iter().map(|slot| Some(flow.get(&state, slot.as_ref()?))).collect());
            if *count < INSTANCES && self.seen.insert(instance.clone()) {
                *count += 1;
                if let Target::Rust(number) = *target {
                    let given = arguments.iter().zip(instance.1).zip(places);
                    let given =
                        given.map(|((slot, fact), place)| Some((flow.value(&state, slot.as_ref()?)?, fact?, *place)));
                    self.rust(&self.registered[number], &given.collect::<Vec<_>>());
                } else {
                    self.waiting.push_back(instance);
                }
            }
            flow.enter(at + 1, state);
        }
        Some(flow.work)
    }

    /// Follows one instance of an `Atomic` or `Process`, and returns the work done.
    fn atomic(&self, definition: &Definition<Behaviour>, arguments: &[Option<Fact>]) -> Option<u64> {
        let ((mut flow, mut state), body) = (begin(definition, arguments, self.warnings)?, &definition.body);
        for entry in body.lookahead.iter().chain(&body.initialisers).chain(&body.late_initialisers) {
            state = flow.through(*entry, state)?;
        }
        let periods = match body.routines {
            Routines::Atomic { .. } => transitions(&mut flow, definition, state),
            Routines::Process { .. } => process(&mut flow, definition, state),
        };
        periods.into_iter().filter(|period| flow.is_constant(period)).for_each(|period| self.warnings.drift(period));
        Some(flow.work)
    }

    /// Checks the arguments of a Rust component. Every distribution among them is taken for one of times.
    fn rust(&self, component: &Component, arguments: &[Argument]) {
        let warnings = self.warnings;
        for (param, argument) in component.params().iter().zip(arguments) {
            let Some((given, fact, span)) = argument else { continue };
            let name = (component.name(), param.name());
            let taken = if Ty::of(param.kind()) == Ty::Any { param.reread(given) } else { Some(given.clone()) };
            let mut periods: Vec<Rounding> = fact.roundings().collect();
            leaves(given, taken.as_ref().unwrap_or(given), &mut Vec::new(), &mut |path, given, taken| {
                warnings.conversion(given, taken, *span);
                let ty = match (taken, taken.compound()) {
                    (Value::Real(mean), _) if name == ("PholdLp", "mean") => return warnings.mean(*mean, *span),
                    (Value::Real(_), _) => Ty::Real,
                    (Value::Time(_), _) => Ty::Time,
                    (_, Some(Compound::Distribution(law))) if law.law() == Law::Constant => {
                        periods.extend(Rounding::of(law.mean(), *span).inspect(|one| warnings.rounding(*one)));
                        Ty::Distribution
                    }
                    (_, Some(Compound::Distribution(law))) if !law.law().is_whole() => {
                        return warnings.mean(law.mean(), *span);
                    }
                    _ => return,
                };
                for cause in fact.causes(path) {
                    if let Cause::Quotient(place) = cause {
                        warnings.quotient(place, &ty);
                    }
                }
            });
            if PERIODS.contains(&name) {
                periods.into_iter().for_each(|period| warnings.drift(period));
            }
        }
        if component.name() == "Clock" {
            self.duty(component, arguments);
        }
    }

    /// Checks the time for which a `Clock` with a `period` is high.
    fn duty(&self, clock: &Component, arguments: &[Argument]) -> Option<()> {
        let find = |name| clock.params().iter().zip(arguments).find(|(param, _)| param.name() == name);
        let ((param, duty), (period, _, span)) = (find("duty")?, find("period")?.1.as_ref()?);
        let share: f64 = duty.as_ref().map_or(param.default(), |duty| &duty.0).get().ok()?;
        let high = Rounding::of(period.get::<f64>().ok()? * share, duty.as_ref().map_or(*span, |duty| duty.2))?;
        self.warnings.rounding(high);
        Some(())
    }
}

/// Follows the transitions of an `Atomic` in every order. Returns the roundings of its period: the time advance after
/// an internal transition, unless the model has inputs and may wait for them.
fn transitions(
    flow: &mut Flow,
    Definition { header, body, .. }: &Definition<Behaviour>,
    state: State,
) -> Vec<Rounding> {
    let Routines::Atomic { transitions, output, finish } = &body.routines else { return Vec::new() };
    let entry = |kind: Kind| transitions[kind as usize].entry;
    let has_inputs = header.ports.iter().any(|port| port.side == Side::Input);
    let transitions_end = output.iter().chain(finish).next().map_or(Label::MAX, |routine| routine.entry);
    let (mut periods, mut waits) = (Vec::new(), false);
    flow.enter(entry(Kind::Start), state);
    while let Some((at, ta, mut state)) = flow.next_stop() {
        if at >= transitions_end {
            continue;
        } else if at < entry(Kind::External) {
            periods.extend(ta.roundings());
            waits |= has_inputs && ta.word().is_none_or(|ta| ta == INF);
        }
        state.keep(body.kept.words, body.kept.values);
        let is_due = ta.word() != Some(INF);
        let next = [
            is_due.then(|| entry(Kind::Internal)),
            has_inputs.then(|| entry(Kind::External)),
            (is_due && has_inputs).then(|| entry(Kind::Confluent)),
            output.as_ref().filter(|_| is_due).map(|routine| routine.entry),
            finish.as_ref().map(|routine| routine.entry),
        ];
        next.into_iter().flatten().for_each(|entry| flow.enter(entry, state.clone()));
    }
    if waits { Vec::new() } else { periods }
}

/// Follows the body of a `Process`. Returns the roundings of its periods: the holds in a loop that waits for nothing
/// but known times.
fn process(flow: &mut Flow, Definition { program, body, .. }: &Definition<Behaviour>, state: State) -> Vec<Rounding> {
    let Routines::Process { body: entry, timer, .. } = body.routines else { return Vec::new() };
    let (mut holds, mut unsteady) = (Vec::new(), FxHashSet::default());
    flow.enter(entry, state);
    while let Some((at, delay, mut state)) = flow.next_stop() {
        let is_hold = is_hold(&program.ops, at);
        for period in delay.roundings().filter(|_| is_hold) {
            if !holds.contains(&(at, period)) {
                holds.push((at, period));
            }
        }
        unsteady.extend(delay.word().is_none().then_some(at));
        state.forget_word(timer);
        flow.enter(at + if is_hold { 2 } else { 1 }, state);
    }
    holds.retain(|(at, _)| recurs(&program.ops, *at, |other| !unsteady.contains(&other)));
    holds.into_iter().map(|(_, period)| period).collect()
}
