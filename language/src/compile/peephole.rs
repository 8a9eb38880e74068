//! The peephole pass over finished code, which saves dispatches in the interpreter. No instruction moves, so labels,
//! spans and the places where processes wait all stay valid.
//!
//! A transition often sets a phase that its ta then tests. So after a constant is stored, jumps are threaded through
//! the branches that the constant decides.

use crate::vm::number::Word;
use crate::vm::{Effect, Label, Op, Reg};

/// How many instructions are followed, so that the pass takes linear time.
const MOST_FOLLOWED: usize = 16;

/// Threads jumps, and turns posts with no delay into sends. `constants[k]` is register `-1 - k`.
pub(super) fn optimise(ops: &mut [Op], constants: &[Word]) {
    let constant = |reg: Reg| constants.get(usize::try_from(-1 - reg).ok()?).copied();
    for at in (0..ops.len()).rev() {
        match ops[at] {
            Op::Move(to, from) => {
                let next = follow(ops, at as Label + 1, |reg| constant(if reg == to { from } else { reg }));
                ops[at] = match ops.get(next as usize) {
                    // The first move's value is overwritten before it is read.
                    Some(&Op::Move(again, later)) if again == to && later != to => Op::MoveAndJump(to, later, next + 1),
                    Some(&Op::MoveAndJump(again, later, next)) if again == to && later != to => {
                        Op::MoveAndJump(to, later, next)
                    }
                    _ if next > at as Label + 1 => Op::MoveAndJump(to, from, next),
                    _ => continue,
                };
            }
            Op::Effect(Effect::Post { port, address: None, ref value, delay }) if constant(delay) == Some(0) => {
                ops[at] = Op::Send(port, value.clone());
            }
            _ => {}
        }
    }
}

/// The first instruction from `at` on that is not a forward jump which the `known` registers decide.
fn follow(ops: &[Op], mut at: Label, known: impl Fn(Reg) -> Option<Word>) -> Label {
    for _ in 0..MOST_FOLLOWED {
        let branch =
            |a, b, to, test: fn(&Word, &Word) -> bool| Some(if test(&known(a)?, &known(b)?) { to } else { at + 1 });
        let next = match ops.get(at as usize) {
            Some(&Op::Jump(to)) => Some(to),
            Some(&Op::IfEqual(a, b, to)) => branch(a, b, to, Word::eq),
            Some(&Op::IfUnequal(a, b, to)) => branch(a, b, to, Word::ne),
            Some(&Op::IfLess(a, b, to)) => branch(a, b, to, Word::lt),
            Some(&Op::IfAtMost(a, b, to)) => branch(a, b, to, Word::le),
            _ => None,
        };
        let Some(next) = next.filter(|next| *next > at) else { break };
        at = next;
    }
    at
}
