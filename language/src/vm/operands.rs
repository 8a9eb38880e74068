//! Which words an instruction reads and writes, and where it may jump.

use super::{DataOp, Effect, Label, Op, Reg, Slot};

pub(crate) struct Operands {
    pub read: Vec<Reg>,
    pub written: Option<Reg>,
}

fn words(written: Option<Reg>, read: impl IntoIterator<Item = Option<Reg>>) -> Operands {
    Operands { read: read.into_iter().flatten().collect(), written }
}

fn plain(written: Option<Reg>, read: &[Reg]) -> Operands {
    Operands { read: read.to_vec(), written }
}

impl Slot {
    fn word(&self) -> Option<Reg> {
        self.ty.is_word().then_some(self.reg)
    }
}

/// The label in an `&Op` or an `&mut Op`, borrowed in the same way.
macro_rules! label {
    ($op:expr) => {
        match $op {
            Op::Jump(to) | Op::Repeat(to) | Op::Next(.., to) | Op::IfReals(.., to) | Op::IfValues(.., to) => Some(to),
            Op::IfEqual(.., to) | Op::IfUnequal(.., to) | Op::IfLess(.., to) | Op::IfAtMost(.., to) => Some(to),
            _ => None,
        }
    };
}

impl Op {
    pub fn jumps_to(&self) -> Option<Label> {
        label!(self).copied()
    }

    pub fn label_mut(&mut self) -> Option<&mut Label> {
        label!(self)
    }

    /// Whether the instruction touches nothing but word registers.
    pub fn is_on_words(&self) -> bool {
        !matches!(
            self,
            Op::CloneValue(..) | Op::TakeValue(..) | Op::IfValues(..) | Op::Send(..) | Op::Data(_) | Op::Effect(_)
        )
    }

    pub fn words(&self) -> Operands {
        match *self {
            Op::CloneValue(..) | Op::TakeValue(..) | Op::Jump(_) | Op::IfValues(..) | Op::Repeat(_) => plain(None, &[]),
            Op::Move(to, a)
            | Op::IntToReal(to, a)
            | Op::IntToTime(to, a)
            | Op::RealToTime(to, a)
            | Op::TimeToReal(to, a) => plain(Some(to), &[a]),
            Op::AddInts(to, a, b)
            | Op::SubtractInts(to, a, b)
            | Op::MultiplyInts(to, a, b)
            | Op::DivideInts(to, a, b)
            | Op::Remainder(to, a, b)
            | Op::AddReals(to, a, b)
            | Op::SubtractReals(to, a, b)
            | Op::MultiplyReals(to, a, b)
            | Op::DivideReals(to, a, b)
            | Op::AddTimes(to, a, b)
            | Op::SubtractTimes(to, a, b)
            | Op::Apply(to, a, b, _) => plain(Some(to), &[a, b]),
            Op::CheckTime(a) | Op::Stop(a) => plain(None, &[a]),
            Op::IfEqual(a, b, _)
            | Op::IfUnequal(a, b, _)
            | Op::IfLess(a, b, _)
            | Op::IfAtMost(a, b, _)
            | Op::IfReals(_, a, b, _) => plain(None, &[a, b]),
            Op::Next(counter, end, _) => plain(Some(counter), &[counter, end]),
            Op::Send(port, ref value) => words(None, [Some(port), value.word()]),
            Op::Data(ref op) => op.words(),
            Op::Effect(ref effect) => effect.words(),
        }
    }
}

impl DataOp {
    fn words(&self) -> Operands {
        match *self {
            DataOp::Pack(_, ref from) | DataOp::Show(_, ref from) => words(None, [from.word()]),
            DataOp::Unpack(ref to, _) | DataOp::Admit(ref to, _) => plain(to.word(), &[]),
            DataOp::Forget(_) | DataOp::Join(..) | DataOp::Fail(_) => plain(None, &[]),
            DataOp::Item(ref to, _, index) => plain(to.word(), &[index]),
            DataOp::Swap(_, index, _) => plain(None, &[index]),
            DataOp::Length(to, _) => plain(Some(to), &[]),
            DataOp::Contains(to, _, ref part) => words(Some(to), [part.word()]),
            DataOp::Insert(_, index, ref item) => words(None, [index, item.word()]),
            DataOp::Remove(ref to, _, index) => words(to.word(), [index]),
            DataOp::Repeat(_, ref item, count) => words(None, [item.word(), Some(count)]),
            DataOp::Distribution(_, _, arguments) => plain(None, &arguments),
            DataOp::Affine(_, _, scale, shift) => plain(None, &[scale, shift]),
        }
    }
}

impl Effect {
    fn words(&self) -> Operands {
        match *self {
            Effect::Now(to) | Effect::Elapsed(to) | Effect::Random(to) | Effect::Draw { to, .. } => {
                plain(Some(to), &[])
            }
            Effect::FindPort { to, ref indices, .. } => plain(Some(to), indices),
            Effect::BagLength { to, port } | Effect::QueueLength { to, port } => plain(Some(to), &[port]),
            Effect::BagItem { ref to, port, index } | Effect::QueueItem { ref to, port, index } => {
                plain(to.word(), &[port, index])
            }
            Effect::Dequeue { ref to, port } => plain(to.word(), &[port]),
            Effect::Post { port, address, ref value, delay } => {
                words(None, [Some(port), address, value.word(), Some(delay)])
            }
            Effect::Sample { to, arguments, .. } => plain(Some(to), &arguments),
            Effect::ExponentialDelay { to, mean } => plain(Some(to), &[mean]),
            Effect::Observe { value, .. } => plain(None, &[value]),
            Effect::NullOutput { port, delay } | Effect::Ignore { port, delay } => plain(None, &[port, delay]),
            Effect::Deactivate(port) | Effect::Activate(port) => plain(None, &[port]),
        }
    }
}
