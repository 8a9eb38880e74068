//! The instructions on text, lists, records and distributions. A compound value is shared until it is changed, and is
//! then copied only if something else still holds it. Every instruction that enlarges a value checks its size.

use std::cmp::Ordering;

use devs_core::distribution::Law;
use devs_core::settings::past_limit;
use devs_core::value::{Compound, Deque, Extent};
use devs_core::{Distribution, Limits, Value};

use super::frame::Registers;
use super::number::Word;
use super::{Reg, Slot};

/// An instruction on compound values. Its first operand is what is written or changed.
#[derive(Debug)]
pub(crate) enum DataOp {
    Pack(Reg, Slot),
    Unpack(Slot, Reg),
    /// Converts a value to the slot's type, and fails if it does not fit.
    Admit(Slot, Reg),
    /// Drops a temporary, so that the original can go on being changed in place.
    Forget(Reg),
    /// Reads an item of a list or a field of a record, by position.
    Item(Slot, Reg, Reg),
    /// Exchanges the item or field at a position with a register.
    Swap(Reg, Reg, Reg),
    Length(Reg, Reg),
    Contains(Reg, Reg, Slot),
    /// Inserts an item in a list at a position, or else at the back.
    Insert(Reg, Option<Reg>, Slot),
    /// Takes an item out of the list in the second operand: from a position, or else from the back.
    Remove(Slot, Reg, Option<Reg>),
    Repeat(Reg, Slot, Reg),
    Join(Reg, Reg, Reg),
    Show(Reg, Slot),
    Fail(Reg),
    Distribution(Reg, Law, [Reg; 3]),
    /// A distribution times a scale, plus a shift.
    Affine(Reg, Reg, Reg, Reg),
}

/// The error for a value of the wrong type. Types are checked before code runs, so it means a bug in the compiler.
const ILL_TYPED: &str = "a value is not of the type that it was checked to have";

fn text(value: &Value) -> Result<&str, String> {
    if let Some(Compound::Text(text)) = value.compound() { Ok(text) } else { Err(ILL_TYPED.into()) }
}

pub(crate) fn distribution(value: &Value) -> Result<&Distribution, String> {
    if let Some(Compound::Distribution(law)) = value.compound() { Ok(law) } else { Err(ILL_TYPED.into()) }
}

fn list(value: &mut Value) -> Result<(&mut Deque<Value>, &mut Extent), String> {
    if let Some((Compound::List(items), extent)) = value.edit() { Ok((items, extent)) } else { Err(ILL_TYPED.into()) }
}

fn position(index: i64, length: usize) -> Result<usize, String> {
    usize::try_from(index).ok().filter(|index| *index < length).ok_or_else(|| match length {
        0 => "the list is empty".into(),
        _ => format!("index {index} is outside the list, where it can be from 0 to {}", length - 1),
    })
}

fn within(size: usize, limits: &Limits) -> Result<usize, String> {
    if size as u64 <= limits.list_size { Ok(size) } else { Err(too_long(limits)) }
}

fn too_long(limits: &Limits) -> String {
    format!("a list or text grows too long: {}", past_limit("list_size", limits.list_size))
}

/// Compares two values. Texts are ordered; other values are only equal or not.
pub(super) fn compare(a: &Value, b: &Value) -> Option<Ordering> {
    match (a.compound(), b.compound()) {
        (Some(Compound::Text(a)), Some(Compound::Text(b))) => Some(a.cmp(b)),
        _ => (a == b).then_some(Ordering::Equal),
    }
}

/// `head + tail`, of texts or of lists. The shorter list is added to the longer, whose items stay shared.
fn join(head: Value, tail: Value, limits: &Limits) -> Result<Value, String> {
    let prepends = matches!(
        (head.compound(), tail.compound()),
        (Some(Compound::List(head)), Some(Compound::List(tail))) if head.len() < tail.len()
    );
    let (mut whole, part) = if prepends { (tail, head) } else { (head, tail) };
    let (compound, extent) = whole.edit().ok_or(ILL_TYPED)?;
    match (compound, part.compound()) {
        (Compound::Text(text), Some(Compound::Text(more))) => {
            within(text.len() + more.len(), limits)?;
            text.push_str(more);
        }
        (Compound::List(items), Some(Compound::List(more))) => {
            within(items.len() + more.len(), limits)?;
            if prepends {
                (0..more.len()).rev().for_each(|at| items.push_front(more[at].clone()));
            } else {
                items.extend(more.iter().cloned());
            }
        }
        _ => return Err(ILL_TYPED.into()),
    }
    extent.join(&part);
    extent.check_size(limits).map(|()| whole)
}

impl DataOp {
    #[inline(never)]
    pub(super) fn run(&self, mut r: Registers, limits: &Limits) -> Result<(), String> {
        match *self {
            DataOp::Pack(to, ref from) => r.values[to] = r.get(from)?,
            DataOp::Unpack(ref to, from) => r.set(to, &r.values[from].clone()),
            DataOp::Admit(ref to, from) => r.admit(to, &r.values[from].clone())?,
            DataOp::Forget(reg) => r.values[reg] = Value::default(),
            DataOp::Item(ref to, from, index) => {
                let item = match r.values[from].compound() {
                    Some(Compound::List(items)) => items[position(r.int(index), items.len())?].clone(),
                    Some(Compound::Record(_, fields)) => fields[r.int(index) as usize].1.clone(),
                    _ => return Err(ILL_TYPED.into()),
                };
                r.set(to, &item);
            }
            DataOp::Swap(container, index, other) => {
                let (index, incoming) = (r.int(index), std::mem::take(&mut r.values[other]));
                let (compound, extent) = r.values[container].edit().ok_or(ILL_TYPED)?;
                let item = match compound {
                    Compound::List(items) => position(index, items.len()).map(|at| &mut items[at])?,
                    Compound::Record(_, fields) => &mut fields[index as usize].1,
                    Compound::Variant(_, fields) => &mut fields[index as usize],
                    _ => return Err(ILL_TYPED.into()),
                };
                // One word in place of another leaves the extent as it is.
                if item.compound().is_some() || incoming.compound().is_some() {
                    extent.remove(item);
                    extent.add(&incoming);
                    extent.check_size(limits)?;
                }
                r.values[other] = std::mem::replace(item, incoming);
            }
            DataOp::Length(to, of) => {
                r.words[to] = match r.values[of].compound() {
                    Some(Compound::List(items)) => items.len(),
                    _ => text(&r.values[of])?.chars().count(),
                } as Word;
            }
            DataOp::Contains(to, whole, ref part) => {
                let part = r.get(part)?;
                r.words[to] = Word::from(match r.values[whole].compound() {
                    Some(Compound::List(items)) => items.iter().any(|item| *item == part),
                    _ => text(&r.values[whole])?.contains(text(&part)?),
                });
            }
            DataOp::Insert(into, index, ref item) => {
                let (item, index) = (r.get(item)?, index.map(|index| r.int(index)));
                let (items, extent) = list(&mut r.values[into])?;
                let length = within(items.len() + 1, limits)?;
                extent.add(&item);
                extent.check_size(limits)?;
                match index {
                    Some(index) => items.insert(position(index, length)?, item),
                    None => items.push_back(item),
                }
            }
            DataOp::Remove(ref to, from, index) => {
                let index = index.map(|index| r.int(index));
                let (items, extent) = list(&mut r.values[from])?;
                let at = position(index.unwrap_or(items.len() as i64 - 1), items.len())?;
                let item = items.remove(at).unwrap_or_default();
                extent.remove(&item);
                r.set(to, &item);
            }
            DataOp::Repeat(to, ref item, count) => {
                let count = usize::try_from(r.int(count)).map_err(|_| "a list cannot have a negative length")?;
                r.values[to] =
                    Compound::List(std::iter::repeat_n(r.get(item)?, within(count, limits)?).collect()).into();
                r.values[to].extent().check_size(limits)?;
            }
            DataOp::Join(to, a, b) => {
                let tail = r.values[b].clone();
                let head = if to == a { std::mem::take(&mut r.values[a]) } else { r.values[a].clone() };
                r.values[to] = join(head, tail, limits)?;
            }
            DataOp::Show(to, ref of) => {
                let room = usize::try_from(limits.list_size).unwrap_or(usize::MAX);
                r.values[to] = Compound::Text(r.get(of)?.shown(room).map_err(|_| too_long(limits))?).into();
            }
            DataOp::Distribution(to, law, arguments) => {
                let arguments = arguments.map(|argument| r.real(argument));
                r.values[to] =
                    Compound::Distribution(Distribution::of(law, &arguments[..law.arguments().len()])?).into();
            }
            DataOp::Affine(to, of, scale, shift) => {
                if !r.real(scale).is_finite() || !r.real(shift).is_finite() {
                    return Err("a distribution can be scaled and shifted only by finite numbers".into());
                }
                let moved = distribution(&r.values[of])?.affine(r.real(scale), r.real(shift));
                r.values[to] = Compound::Distribution(moved).into();
            }
            DataOp::Fail(message) => return Err(text(&r.values[message])?.into()),
        }
        Ok(())
    }
}
