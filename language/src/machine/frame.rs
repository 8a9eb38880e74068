//! The registers that code runs on: a bank of words, and a bank of `Value`s for what does not fit in one.

use std::ops::{Index, IndexMut};

use devs_core::Value;

use super::number::{self, Word};
use super::{Reg, Slot};
use crate::types::Ty;

/// Constants below register 0, then parameters, state, locals and temporaries.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bank<T> {
    cells: Vec<T>,
    constants: usize,
}

impl<T: Default> Bank<T> {
    /// `constants[k]` becomes register `-1 - k`.
    pub fn new(mut constants: Vec<T>, variables: usize) -> Bank<T> {
        let count = constants.len();
        constants.reverse();
        constants.resize_with(count + variables, T::default);
        Bank { cells: constants, constants: count }
    }

    /// The first `count` variables.
    #[inline(always)]
    pub fn variables(&mut self, count: usize) -> &mut [T] {
        &mut self.cells[self.constants..][..count]
    }

    #[inline(always)]
    fn view(&mut self) -> View<'_, T> {
        View { cells: &mut self.cells, constants: self.constants }
    }
}

/// A bank, borrowed as a slice so that the interpreter can keep its address in a machine register.
pub(crate) struct View<'a, T> {
    cells: &'a mut [T],
    constants: usize,
}

impl<T> Index<Reg> for View<'_, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, reg: Reg) -> &T {
        &self.cells[self.constants.wrapping_add_signed(reg as isize)]
    }
}

impl<T> IndexMut<Reg> for View<'_, T> {
    #[inline(always)]
    fn index_mut(&mut self, reg: Reg) -> &mut T {
        &mut self.cells[self.constants.wrapping_add_signed(reg as isize)]
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Frame {
    pub words: Bank<Word>,
    pub values: Bank<Value>,
}

impl Frame {
    /// A frame of these variables alone.
    pub fn holding(words: &[Word], values: &[Value]) -> Frame {
        Frame {
            words: Bank { cells: words.to_vec(), constants: 0 },
            values: Bank { cells: values.to_vec(), constants: 0 },
        }
    }

    #[inline(always)]
    pub fn registers(&mut self) -> Registers<'_> {
        Registers { words: self.words.view(), values: self.values.view() }
    }
}

pub(crate) struct Registers<'a> {
    pub words: View<'a, Word>,
    pub values: View<'a, Value>,
}

impl Registers<'_> {
    /// A copy to hand to a function that is not inlined, so that the address of the original is never taken.
    #[inline(always)]
    pub fn lend(&mut self) -> Registers<'_> {
        Registers {
            words: View { cells: self.words.cells, constants: self.words.constants },
            values: View { cells: self.values.cells, constants: self.values.constants },
        }
    }

    #[inline(always)]
    pub fn int(&self, reg: Reg) -> i64 {
        self.words[reg] as i64
    }

    #[inline(always)]
    pub fn real(&self, reg: Reg) -> f64 {
        number::real(self.words[reg])
    }

    /// What `slot` holds, as it would travel.
    #[inline(always)]
    pub fn get(&self, slot: &Slot) -> Result<Value, String> {
        Ok(match &slot.ty {
            Ty::Int => Value::Int(self.int(slot.reg)),
            // Processors disagree on the sign of the NaN that they produce.
            Ty::Real => Value::Real(Some(self.real(slot.reg)).filter(|real| !real.is_nan()).unwrap_or(f64::NAN)),
            Ty::Bool => Value::Bool(self.int(slot.reg) != 0),
            Ty::Time => Value::Time(number::time(self.words[slot.reg])?),
            Ty::Enum(choice) => choice.values[self.int(slot.reg) as usize].clone(),
            _ => self.values[slot.reg].clone(),
        })
    }

    /// Stores a value that is known to fit the slot's type.
    #[inline(always)]
    pub fn set(&mut self, slot: &Slot, value: &Value) {
        match as_word(&slot.ty, value) {
            Some(word) => self.words[slot.reg] = word,
            None => self.values[slot.reg] = value.clone(),
        }
    }

    /// Stores a value from outside, once it is found to be of the slot's type.
    #[inline(always)]
    pub fn admit(&mut self, slot: &Slot, value: &Value) -> Result<(), String> {
        match as_word(&slot.ty, value) {
            Some(word) => self.words[slot.reg] = word,
            None => self.lend().convert(slot, value)?,
        }
        Ok(())
    }

    #[inline(never)]
    fn convert(mut self, slot: &Slot, value: &Value) -> Result<(), String> {
        let value = slot.ty.admit(value)?;
        match as_word(&slot.ty, &value) {
            Some(word) => self.words[slot.reg] = word,
            None => self.values[slot.reg] = value,
        }
        Ok(())
    }
}

/// The word for `value`, if `ty` is a type of words and `value` is of it.
#[inline(always)]
pub(crate) fn as_word(ty: &Ty, value: &Value) -> Option<Word> {
    match (ty, value) {
        (Ty::Int, Value::Int(n)) => Some((*n).into()),
        (Ty::Real, Value::Real(x)) => Some(number::word(*x)),
        (Ty::Bool, Value::Bool(b)) => Some((*b).into()),
        (Ty::Time, Value::Time(t)) => Some(t.ticks().into()),
        (Ty::Enum(choice), _) => choice.position_of(value).map(|position| position as Word),
        _ => None,
    }
}
