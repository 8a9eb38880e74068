//! What travels on ports. Values of up to a word are inline; larger ones are shared and immutable.

mod de;
mod deque;
mod error;
mod extent;
mod relay;
mod ser;
mod show;
#[cfg(test)]
mod tests;

use std::any::Any;
use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

pub use deque::Deque;
pub use error::ValueError;
pub use extent::{Extent, MAX_DEPTH, Measured};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::{Distribution, Time};

/// Any value that a port can carry. A port of type `Value` accepts every other type.
// The tag takes a whole word, so that reading a value back never stalls on a narrow store.
#[derive(Debug, PartialEq)]
#[non_exhaustive]
#[repr(u64)]
pub enum Value {
    /// A whole number.
    Int(i64),
    /// A floating-point number.
    Real(f64),
    /// True or false.
    Bool(bool),
    /// A model time.
    Time(Time),
    #[doc(hidden)]
    Compound(Arc<Measured>),
}

/// A value too large to be inline.
#[derive(Clone, Debug, PartialEq, Serialize, serde::Deserialize)]
pub enum Compound {
    Text(String),
    List(Deque<Value>),
    /// A struct, or an enum's variant with named fields.
    Record(Name, Vec<(Name, Value)>),
    /// An enum's variant, with its unnamed fields if it has any.
    Variant(Name, Vec<Value>),
    Distribution(Distribution),
}

/// The name of a type, field or variant, cheap to copy whether it came from Rust or from a file.
#[derive(Clone, Debug)]
pub enum Name {
    Static(&'static str),
    Shared(Arc<str>),
}

impl std::ops::Deref for Name {
    type Target = str;

    fn deref(&self) -> &str {
        match self {
            Name::Static(name) => name,
            Name::Shared(name) => name,
        }
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Name) -> bool {
        **self == **other
    }
}

impl From<&str> for Name {
    fn from(name: &str) -> Name {
        Name::Shared(name.into())
    }
}

/// The type of a port, as far as couplings are checked.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Any,
    Int,
    Real,
    Bool,
    Time,
    Text,
    Distribution,
    /// A list, record or enum, known by the way a model file spells it.
    Named(Cow<'static, str>),
}

impl Type {
    /// The port type of a Rust type.
    pub fn of<T: DeserializeOwned + 'static>() -> Type {
        de::probe::<T>()
    }

    /// Whether a coupling may join ports of these two types.
    pub fn joins(&self, other: &Type) -> bool {
        match (self, other) {
            (Type::Any, _) | (_, Type::Any) => true,
            // Rust's sequences do not tell their item type; it is checked when a list arrives.
            (Type::Named(a), Type::Named(b)) if a == "List" || b == "List" => {
                a.starts_with("List") && b.starts_with("List")
            }
            _ => self == other,
        }
    }

    /// `value` as this type, where one number stands for another.
    pub fn admit(&self, value: Value) -> Result<Value, String> {
        let as_time = |text: String| text.parse().map(Value::Time).map_err(|error| format!("{text}: {error}"));
        match (self, value) {
            (Type::Real, Value::Int(n)) => Ok(Value::Real(n as f64)),
            (Type::Real, Value::Time(t)) => Ok(Value::Real(t.as_f64())),
            (Type::Time, number @ (Value::Int(_) | Value::Real(_))) => as_time(number.to_string()),
            (Type::Named(_), value) if matches!(value.kind(), Type::Named(_)) => Ok(value),
            (_, value) if self.joins(&value.kind()) => Ok(value),
            (_, value) => Err(format!("expected {self}, found {}", value.brief())),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Named(name) => f.write_str(name),
            _ => write!(f, "{self:?}"),
        }
    }
}

impl Clone for Value {
    /// The commonest kinds are tested for one by one. A `match` on all becomes an indirect jump, which is slow
    /// wherever those are not predicted, as in many virtual machines.
    #[inline]
    fn clone(&self) -> Value {
        #[inline(never)]
        fn rarer(value: &Value) -> Value {
            match value {
                Value::Compound(compound) => Value::Compound(compound.clone()),
                Value::Real(x) => Value::Real(*x),
                other => Value::Bool(*other == Value::Bool(true)),
            }
        }
        match *self {
            Value::Int(n) => Value::Int(n),
            Value::Time(t) => Value::Time(t),
            _ => rarer(self),
        }
    }
}

impl Default for Value {
    #[inline]
    fn default() -> Value {
        Value::Int(0)
    }
}

/// `from` as a `B`, if that is its type. The test is settled at compile time.
#[inline]
fn same<A: 'static, B: 'static>(from: A) -> Option<B> {
    (&mut Some(from) as &mut dyn Any).downcast_mut::<Option<B>>().and_then(Option::take)
}

impl Value {
    /// Any serialisable Rust value as a `Value`.
    #[inline]
    pub fn new<T: Serialize + 'static>(value: T) -> Result<Value, ValueError> {
        let any: &dyn Any = &value;
        if let Some(&n) = any.downcast_ref() {
            Ok(Value::Int(n))
        } else if let Some(&x) = any.downcast_ref() {
            Ok(Value::Real(x))
        } else if let Some(&t) = any.downcast_ref() {
            Ok(Value::Time(t))
        } else if any.is::<Value>() {
            Ok(same(value).unwrap_or_default())
        } else {
            ser::to_value(&value)
        }
    }

    /// This value as a Rust type.
    #[inline]
    pub fn get<T: DeserializeOwned + 'static>(&self) -> Result<T, ValueError> {
        self.get_direct().map_or_else(|| de::from_value(self), Ok)
    }

    /// This value as a Rust type, if that takes no conversion.
    #[inline(always)]
    pub(crate) fn get_direct<T: 'static>(&self) -> Option<T> {
        match *self {
            _ if std::any::TypeId::of::<T>() == std::any::TypeId::of::<Value>() => same(self.clone()),
            Value::Int(n) => same(n),
            Value::Real(x) => same(x),
            Value::Time(t) => same(t),
            _ => None,
        }
    }

    #[doc(hidden)]
    #[inline(never)]
    pub fn describe<T: Serialize>(value: &T) -> Value {
        ser::to_value(value).unwrap_or_else(|error| Compound::Text(error.message).into())
    }

    #[doc(hidden)]
    #[inline]
    pub fn compound(&self) -> Option<&Compound> {
        if let Value::Compound(compound) = self { Some(compound) } else { None }
    }

    /// Whether two values are alike in every bit. Unlike `==`, this tells 0 from −0, and finds NaN the same as itself.
    pub(crate) fn is_same(&self, other: &Value) -> bool {
        fn all_same<'a>(
            a: impl ExactSizeIterator<Item = &'a Value>,
            b: impl ExactSizeIterator<Item = &'a Value>,
        ) -> bool {
            a.len() == b.len() && a.zip(b).all(|(a, b)| a.is_same(b))
        }
        match (self, other) {
            (Value::Real(a), Value::Real(b)) => a.to_bits() == b.to_bits(),
            (Value::Compound(a), Value::Compound(b)) if Arc::ptr_eq(a, b) => true,
            (Value::Compound(a), Value::Compound(b)) => match (&***a, &***b) {
                (Compound::List(a), Compound::List(b)) => all_same(a.iter(), b.iter()),
                (Compound::Variant(name, a), Compound::Variant(other, b)) => {
                    name == other && all_same(a.iter(), b.iter())
                }
                (Compound::Record(name, a), Compound::Record(other, b)) => {
                    name == other && a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.0 == b.0 && a.1.is_same(&b.1))
                }
                (Compound::Distribution(a), Compound::Distribution(b)) => format!("{a:?}") == format!("{b:?}"),
                (a, b) => a == b,
            },
            _ => self == other,
        }
    }

    fn kind(&self) -> Type {
        match self {
            Value::Int(_) => Type::Int,
            Value::Real(_) => Type::Real,
            Value::Bool(_) => Type::Bool,
            Value::Time(_) => Type::Time,
            Value::Compound(compound) => match &***compound {
                Compound::Text(_) => Type::Text,
                Compound::Distribution(_) => Type::Distribution,
                Compound::List(_) => Type::Named("List".into()),
                Compound::Record(name, _) | Compound::Variant(name, _) => Type::Named(name.to_string().into()),
            },
        }
    }
}
