//! The registers that code runs on: a bank of words, and a bank of `Value`s for what does not fit in one.

use std::ops::{Index, IndexMut};

use devs_core::Value;

use super::number::{self, Word};
use super::{Reg, Slot};
use crate::types::Ty;

/// A bank of registers: parameters, state, locals and temporaries from 0 up, and constants from −1 down. The length is
/// a power of two and numbers wrap round it, so that an operand needs no offset and no check.
#[derive(Clone, Debug)]
pub(crate) struct Bank<T>(Vec<T>);

impl<T: Default> Bank<T> {
    /// A bank with room for `variables`, in which `constants[k]` is register `-1 - k`.
    pub fn new(mut constants: Vec<T>, variables: usize) -> Bank<T> {
        constants.resize_with((constants.len() + variables).next_power_of_two(), T::default);
        constants.reverse();
        Bank(constants)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn get(&self, reg: Reg) -> &T {
        &self.0[reg as usize & (self.0.len() - 1)]
    }

    /// The bank's address and length.
    #[inline]
    pub fn address(&mut self) -> (*mut T, usize) {
        (self.0.as_mut_ptr(), self.0.len())
    }

    /// The first `count` variables.
    #[inline]
    pub fn variables(&mut self, count: usize) -> &mut [T] {
        &mut self.0[..count]
    }
}

/// A bank, borrowed as a slice so that the interpreter can keep its address in a machine register.
pub(crate) struct View<'a, T> {
    cells: &'a mut [T],
}

impl<T> View<'_, T> {
    #[inline]
    fn of(cells: &mut [T]) -> View<'_, T> {
        assert!(!cells.is_empty());
        View { cells }
    }
}

impl View<'_, Word> {
    /// Sets the first variables from the words of an instance.
    #[inline]
    pub fn load(&mut self, words: &[Word]) {
        self.cells[..words.len()].copy_from_slice(words);
    }

    /// Copies the first variables back to the words of an instance.
    #[inline]
    pub fn store(&self, words: &mut [Word]) {
        words.copy_from_slice(&self.cells[..words.len()]);
    }
}

impl<T> Index<Reg> for View<'_, T> {
    type Output = T;

    #[inline]
    fn index(&self, reg: Reg) -> &T {
        &self.cells[reg as usize & (self.cells.len() - 1)]
    }
}

impl<T> IndexMut<Reg> for View<'_, T> {
    #[inline]
    fn index_mut(&mut self, reg: Reg) -> &mut T {
        &mut self.cells[reg as usize & (self.cells.len() - 1)]
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub words: Bank<Word>,
    pub values: Bank<Value>,
}

impl Frame {
    /// A frame of these variables alone.
    pub fn holding(words: &[Word], values: &[Value]) -> Frame {
        let mut frame =
            Frame { words: Bank::new(Vec::new(), words.len()), values: Bank::new(Vec::new(), values.len()) };
        frame.words.variables(words.len()).copy_from_slice(words);
        frame.values.variables(values.len()).clone_from_slice(values);
        frame
    }

    #[inline]
    pub fn registers(&mut self) -> Registers<'_> {
        Registers { words: View::of(&mut self.words.0), values: View::of(&mut self.values.0) }
    }
}

pub(crate) struct Registers<'a> {
    pub words: View<'a, Word>,
    pub values: View<'a, Value>,
}

impl Registers<'_> {
    /// A reborrow of the registers for a function that is not inlined, so that the address of the original is never
    /// taken.
    #[inline]
    pub fn reborrow(&mut self) -> Registers<'_> {
        Registers { words: View { cells: self.words.cells }, values: View { cells: self.values.cells } }
    }

    #[inline]
    pub fn int(&self, reg: Reg) -> i64 {
        self.words[reg] as i64
    }

    #[inline]
    pub fn real(&self, reg: Reg) -> f64 {
        number::real(self.words[reg])
    }

    /// What `slot` holds, as the `Value` that a port would carry.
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
    #[inline]
    pub fn set(&mut self, slot: &Slot, value: &Value) {
        match as_word(&slot.ty, value) {
            Some(word) => self.words[slot.reg] = word,
            None => self.values[slot.reg] = value.clone(),
        }
    }

    /// Stores a value from outside, once it is found to be of the slot's type. A word is tried first, which saves the
    /// Game of Life 17% of its instructions.
    #[inline(always)]
    pub fn admit(&mut self, slot: &Slot, value: &Value) -> Result<(), String> {
        match as_word(&slot.ty, value) {
            Some(word) => self.words[slot.reg] = word,
            None => self.reborrow().convert(slot, value)?,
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
