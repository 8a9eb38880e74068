//! How large and how deep a value is, and the limits on both.
//!
//! Values share their parts, so a few steps can make one that takes for ever to hash, compare or print. Each compound
//! value therefore carries its extent, which its changes keep up to date.

use std::ops::Deref;
use std::sync::Arc;

use super::{Compound, Value};
use crate::base::Limits;
use crate::base::settings::past_limit;

/// The depth past which `value_depth` cannot be raised. Whatever walks a value recurses, and a thread's stack has
/// room for this many levels.
pub const MAX_DEPTH: u64 = 1_000;

/// A [`Compound`] with its [`Extent`].
#[derive(Clone)]
pub struct Measured {
    compound: Compound,
    extent: Extent,
}

/// The size and depth of a value.
#[derive(Clone, Copy)]
pub struct Extent {
    /// The values inside, and the bytes of text. A shared part counts as often as it appears.
    size: u64,
    /// At least the levels of lists and records. Taking a part out does not lower it.
    depth: u64,
}

impl Extent {
    const EMPTY: Extent = Extent { size: 0, depth: 0 };

    /// Counts a new item or field.
    #[inline]
    pub fn add(&mut self, part: &Value) {
        let inner = part.extent();
        self.size = self.size.saturating_add(inner.size).saturating_add(1);
        self.depth = self.depth.max(inner.depth + 1);
    }

    /// Stops counting an item or field.
    #[inline]
    pub fn remove(&mut self, part: &Value) {
        self.size = self.size.saturating_sub(part.extent().size).saturating_sub(1);
    }

    /// Counts all that the list or text `other` holds.
    #[inline]
    pub fn join(&mut self, other: &Value) {
        let other = other.extent();
        *self = Extent { size: self.size.saturating_add(other.size), depth: self.depth.max(other.depth) };
    }

    /// Fails if the size is past the limit `value_size`.
    #[inline]
    pub fn check_size(&self, limits: &Limits) -> Result<(), String> {
        #[cold]
        fn too_large(limits: &Limits) -> String {
            format!("a value grows too large: {}", past_limit("value_size", limits.value_size))
        }
        if self.size <= limits.value_size { Ok(()) } else { Err(too_large(limits)) }
    }
}

impl Compound {
    /// The items or fields.
    pub(super) fn parts(&self) -> impl Iterator<Item = &Value> {
        let (items, fields, unnamed) = match self {
            Compound::List(items) => (Some(items), &[][..], &[][..]),
            Compound::Record(_, fields) => (None, &fields[..], &[][..]),
            Compound::Variant(_, unnamed) => (None, &[][..], &unnamed[..]),
            Compound::Text(_) | Compound::Distribution(_) => (None, &[][..], &[][..]),
        };
        items.into_iter().flatten().chain(fields.iter().map(|field| &field.1)).chain(unnamed)
    }
}

impl From<Compound> for Value {
    fn from(compound: Compound) -> Value {
        let mut extent = Extent::EMPTY;
        match &compound {
            Compound::Text(text) => extent.size = text.len() as u64,
            other => other.parts().for_each(|part| extent.add(part)),
        }
        Value::Compound(Arc::new(Measured { compound, extent }))
    }
}

impl Value {
    #[doc(hidden)]
    #[inline]
    pub fn extent(&self) -> Extent {
        if let Value::Compound(measured) = self { measured.extent } else { Extent::EMPTY }
    }

    /// The compound to change, which is first copied if it is shared. The caller tells the extent of each change.
    #[doc(hidden)]
    #[inline]
    pub fn edit(&mut self) -> Option<(&mut Compound, &mut Extent)> {
        let Value::Compound(shared) = self else { return None };
        let Measured { compound, extent } = Arc::make_mut(shared);
        Some((compound, extent))
    }

    /// Fails if the value is past the limit `value_size` or `value_depth`.
    #[doc(hidden)]
    #[inline]
    pub fn check(&self, limits: &Limits) -> Result<(), String> {
        #[inline(never)]
        fn check_compound(value: &Value, limits: &Limits) -> Result<(), String> {
            value.extent().check_size(limits)?;
            match limits.value_depth {
                most if !value.is_deeper_than(most.min(MAX_DEPTH)) => Ok(()),
                most if most < MAX_DEPTH => {
                    Err(format!("a value is nested too deeply: {}", past_limit("value_depth", most)))
                }
                _ => Err(too_deep_for_any_limit()),
            }
        }
        if matches!(self, Value::Compound(_)) { check_compound(self, limits) } else { Ok(()) }
    }

    /// Whether the value has more than `levels` of lists and records. Only parts whose extents leave doubt are walked.
    fn is_deeper_than(&self, levels: u64) -> bool {
        let is_deep = |part: &Value| levels == 0 || part.is_deeper_than(levels - 1);
        self.extent().depth > levels && self.compound().is_some_and(|compound| compound.parts().any(is_deep))
    }
}

pub(super) fn too_deep_for_any_limit() -> String {
    format!("a value is nested too deeply: the limit `value_depth` goes no higher than {MAX_DEPTH}")
}

impl Deref for Measured {
    type Target = Compound;

    #[inline]
    fn deref(&self) -> &Compound {
        &self.compound
    }
}

impl PartialEq for Measured {
    fn eq(&self, other: &Measured) -> bool {
        self.compound == other.compound
    }
}

impl std::fmt::Debug for Measured {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.compound.fmt(f)
    }
}
