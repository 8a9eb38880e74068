//! What happens when an instruction's result is past the range of time.
//!
//! Nothing can fall due that late, so in a run with an `until` a result that serves only as a delay becomes `inf`, and
//! the code goes on. Any other such result fails the run. What a result serves as is found by following it through the
//! definition's code, the first time that its instruction overflows.

use std::sync::PoisonError;

use devs_core::Time;
use devs_core::kernel::NEEDS_UNTIL;
use rustc_hash::FxHashSet;

use super::host::InstanceHost;
use crate::define::{Behaviour, Definition, Routines};
use crate::vm::number::{self, INF, Intrinsic};
use crate::vm::{self, Cursor, DataOp, Effect, Label, Op, Program, Reg, Registers};

/// Interprets from `cursor` to the next stop, past any delays that overflow. If the instruction before `cursor` has
/// just failed, `failure` is its message.
#[cold]
#[inline(never)]
pub(super) fn resume(
    mut failure: Option<String>,
    cursor: &mut Cursor,
    mut registers: Registers,
    host: &mut InstanceHost,
) -> Result<Time, String> {
    let (layout, ops) = (host.layout, &host.layout.definition.program.ops);
    loop {
        if let Some(message) = failure {
            let Some(overflow) = number::overflow(&message) else { return Err(message) };
            let at = cursor.at - 1;
            let is_delay = overflow.is_late() && {
                let mut known = layout.delays.lock().unwrap_or_else(PoisonError::into_inner);
                *known.entry(at).or_insert_with(|| is_only_a_delay(&layout.definition, at))
            };
            match ops[at as usize].words().written {
                Some(to) if is_delay && host.call.has_until() => registers.words[to] = INF,
                _ if is_delay => return Err(format!("{overflow}{NEEDS_UNTIL}")),
                _ => return Err(overflow.to_string()),
            }
        }
        match vm::run::<false>(ops, cursor, registers.reborrow(), host) {
            Ok(time) => return number::time(time),
            Err(message) => failure = Some(message),
        }
    }
}

/// What an instruction does with a time that it reads.
enum Use {
    Delay,
    /// The outcome is the same for `inf` as for any time past the range.
    Test,
    /// The result is past the range as well, or else does not depend on how far past it the time is.
    Passed,
    Data,
}

/// Whether the result of instruction `origin` can become a delay, and can have no other effect that `inf` would change.
fn is_only_a_delay(definition: &Definition<Behaviour>, origin: Label) -> bool {
    let (ops, mut is_delay) = (&definition.program.ops, false);
    // Each entry is an instruction, and a register that may hold the time once that instruction has run.
    let mut open = Vec::from_iter(ops[origin as usize].words().written.map(|reg| (origin, reg)));
    let mut seen = FxHashSet::default();
    while let Some((from, reg)) = open.pop() {
        for at in successors(definition, from, reg).into_iter().filter(|&at| seen.insert((at, reg))) {
            let operands = ops[at as usize].words();
            match operands.read.contains(&reg).then(|| use_of(&definition.program, at, reg)) {
                Some(Use::Data) => return false,
                Some(Use::Delay) => is_delay = true,
                Some(Use::Passed) => open.extend(operands.written.map(|to| (at, to))),
                Some(Use::Test) | None => {}
            }
            if operands.written != Some(reg) {
                open.push((at, reg));
            }
        }
    }
    is_delay
}

/// The instructions that can run next after `at`, and still see what `reg` holds.
fn successors(Definition { program, body, .. }: &Definition<Behaviour>, at: Label, reg: Reg) -> Vec<Label> {
    match (&program.ops[at as usize], &body.routines) {
        (Op::Jump(to) | Op::Repeat(to), _) => vec![*to],
        (Op::Data(DataOp::Fail(_)), _) => Vec::new(),
        (Op::Stop(_), _) if reg as usize >= body.kept.words => Vec::new(),
        (Op::Stop(_), Routines::Process { body: entry, .. }) if at >= *entry => vec![at + 1],
        (Op::Stop(_), routines) => {
            let mut entries: Vec<Label> = body.late_initialisers.iter().copied().filter(|entry| *entry > at).collect();
            match routines {
                Routines::Process { body, .. } => entries.push(*body),
                Routines::Atomic { transitions, output, finish } => {
                    entries.extend(transitions.iter().chain(output).chain(finish).map(|routine| routine.entry));
                }
            }
            entries
        }
        (op, _) => op.jumps_to().into_iter().chain([at + 1]).collect(),
    }
}

fn use_of(program: &Program, at: Label, reg: Reg) -> Use {
    let (ops, is_zero) = (&program.ops, |reg: Reg| reg < 0 && *program.frame.words.get(reg) == 0);
    let is_clock = |wanted: Reg| {
        let before = ops[..at as usize].last();
        matches!(before, Some(&Op::Effect(Effect::Now(to) | Effect::Elapsed(to))) if to == wanted)
    };
    match ops[at as usize] {
        Op::Effect(Effect::Post { ref value, .. }) if value.ty.is_word() && value.reg == reg => Use::Data,
        Op::Stop(_) | Op::Effect(Effect::Post { .. } | Effect::NullOutput { .. } | Effect::Ignore { .. }) => Use::Delay,
        Op::CheckTime(_) | Op::IfEqual(..) | Op::IfUnequal(..) | Op::IfLess(..) | Op::IfAtMost(..) => Use::Test,
        Op::Move(..) | Op::AddTimes(..) => Use::Passed,
        // `sigma - elapsed` and `due - now` leave the event where it was. In a default δ_con, `elapsed` is 0.
        Op::SubtractTimes(_, _, b) if b != reg && (is_zero(b) || is_clock(b)) => Use::Passed,
        Op::Apply(.., function) if is_min_or_max(function) => Use::Passed,
        _ => Use::Data,
    }
}

/// Whether `function` is `min` or `max`. No other intrinsic picks the same one of two unrelated words either way round.
fn is_min_or_max(function: Intrinsic) -> bool {
    let picked = function(1_009, 7_919);
    matches!(picked, Ok(1_009 | 7_919)) && picked == function(7_919, 1_009)
}
