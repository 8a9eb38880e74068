//! The peephole pass over finished code. No instruction moves, so labels, spans and the places where processes wait all
//! stay valid.

use crate::vm::number::Word;
use crate::vm::{Effect, Op, Reg};

/// Turns posts with no delay into sends. `constants[k]` is register `-1 - k`. Without it, DEVStone HI as actions takes
/// 23% more instructions.
pub(super) fn optimise(ops: &mut [Op], constants: &[Word]) {
    let constant = |reg: Reg| constants.get(usize::try_from(-1 - reg).ok()?).copied();
    for op in ops {
        if let Op::Effect(Effect::Post { port, address: None, ref value, delay }) = *op
            && constant(delay) == Some(0)
        {
            *op = Op::Send(port, value.clone());
        }
    }
}
