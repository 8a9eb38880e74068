//! From a `Value` back to a Rust type, and the port type that a Rust type asks for.

use std::any::TypeId;
use std::sync::Arc;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, Deserialize, DeserializeOwned, Deserializer, IntoDeserializer, Visitor};
use serde::forward_to_deserialize_any;

use super::{Compound, Name, Type, Value, ValueError, relay, ser};
use crate::base::distribution::{self, Law};
use crate::base::{Distribution, Time, time};

#[inline(never)]
pub(super) fn from_value<T: DeserializeOwned>(value: &Value) -> Result<T, ValueError> {
    T::deserialize(FromValue(value)).map_err(|error| error.found(value))
}

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Name, D::Error> {
        Arc::<str>::deserialize(deserializer).map(Name::Shared)
    }
}

#[derive(serde::Deserialize)]
#[serde(rename = "$Value")]
enum Tagged {
    Int(i64),
    Real(f64),
    Bool(bool),
    Time(Time),
    Compound(#[serde(deserialize_with = "relay::receive")] Value),
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Value, D::Error> {
        Ok(match Tagged::deserialize(deserializer)? {
            Tagged::Int(n) => Value::Int(n),
            Tagged::Real(x) => Value::Real(x),
            Tagged::Bool(b) => Value::Bool(b),
            Tagged::Time(t) => Value::Time(t),
            Tagged::Compound(value) => value,
        })
    }
}

#[derive(Clone, Copy)]
struct FromValue<'a>(&'a Value);

impl<'de> IntoDeserializer<'de, ValueError> for FromValue<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

fn sequence<'a, 'de, V: Visitor<'de>>(items: impl Iterator<Item = &'a Value>, to: V) -> Result<V::Value, ValueError> {
    SeqDeserializer::new(items.map(FromValue)).deserialize_any(to)
}

impl FromValue<'_> {
    fn visit<'de, V: Visitor<'de>>(self, to: V) -> Result<V::Value, ValueError> {
        match self.0 {
            Value::Int(n) => to.visit_i64(*n),
            Value::Real(x) => to.visit_f64(*x),
            Value::Bool(b) => to.visit_bool(*b),
            Value::Time(t) => to.visit_f64(t.as_f64()),
            Value::Compound(compound) => match &***compound {
                Compound::Text(text) => to.visit_str(text),
                Compound::List(items) => sequence(items.iter(), to),
                Compound::Variant(name, items) if items.is_empty() => to.visit_str(name),
                Compound::Variant(_, items) => sequence(items.iter(), to),
                Compound::Record(_, fields) => {
                    MapDeserializer::new(fields.iter().map(|(label, item)| (&**label, FromValue(item))))
                        .deserialize_any(to)
                }
                Compound::Distribution(distribution) => FromValue(&ser::to_value(&distribution.0)?).visit(to),
            },
        }
    }

    /// The value as a distribution. A number stands for a constant, as it does in actions.
    fn distribution(self) -> Result<Distribution, ValueError> {
        match self.0.compound() {
            Some(Compound::Distribution(distribution)) => Ok(*distribution),
            None if let Ok(number) = self.0.get() => {
                Distribution::of(Law::Constant, &[number]).map_err(ValueError::new)
            }
            _ => Err(ValueError::expected(Type::Distribution).found(self.0)),
        }
    }
}

macro_rules! wide_integers {
    ($($method:ident: $visit:ident),*) => {$(
        fn $method<V: Visitor<'de>>(self, to: V) -> Result<V::Value, ValueError> {
            match self.0.compound() {
                Some(Compound::Text(digits)) if let Ok(number) = digits.parse() => to.$visit(number),
                _ => self.deserialize_any(to),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for FromValue<'_> {
    type Error = ValueError;

    forward_to_deserialize_any!(bool i8 i16 i32 i64 u8 u16 u32 f32 f64 char str string bytes byte_buf);
    forward_to_deserialize_any!(seq tuple tuple_struct struct identifier ignored_any);
    wide_integers!(deserialize_u64: visit_u64, deserialize_i128: visit_i128, deserialize_u128: visit_u128);

    fn is_human_readable(&self) -> bool {
        false
    }

    fn deserialize_any<V: Visitor<'de>>(self, to: V) -> Result<V::Value, ValueError> {
        self.visit(to).map_err(|error| error.found(self.0))
    }

    fn deserialize_option<V: Visitor<'de>>(self, to: V) -> Result<V::Value, ValueError> {
        match self.0.compound() {
            Some(Compound::Variant(name, _)) if &**name == "None" => to.visit_none(),
            Some(Compound::Variant(name, items)) if &**name == "Some" && items.len() == 1 => {
                to.visit_some(FromValue(&items[0]))
            }
            _ => to.visit_some(self),
        }
    }

    fn deserialize_unit<V: Visitor<'de>>(self, to: V) -> Result<V::Value, ValueError> {
        to.visit_unit()
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &str, to: V) -> Result<V::Value, ValueError> {
        to.visit_unit()
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &str, to: V) -> Result<V::Value, ValueError> {
        match (name, self.0) {
            (time::SERDE_NAME, Value::Time(t)) => to.visit_newtype_struct(t.ticks().into_deserializer()),
            (time::SERDE_NAME, _) => self.deserialize_any(to),
            (distribution::SERDE_NAME, _) => {
                to.visit_newtype_struct(FromValue(&ser::to_value(&self.distribution()?.0)?))
            }
            _ => to.visit_newtype_struct(self),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, to: V) -> Result<V::Value, ValueError> {
        let Some(Compound::List(pairs)) = self.0.compound() else { return self.deserialize_any(to) };
        let pairs = pairs.iter().map(|pair| match pair.compound() {
            Some(Compound::List(pair)) if pair.len() == 2 => Ok((FromValue(&pair[0]), FromValue(&pair[1]))),
            _ => Err(ValueError::expected("a key and a value").found(pair)),
        });
        MapDeserializer::new(pairs.collect::<Result<Vec<_>, _>>()?.into_iter()).deserialize_any(to)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, owner: &str, known: &[&str], to: V) -> Result<V::Value, ValueError> {
        if owner == ser::TAGGED {
            let tagged = |tag| Value::from(Compound::Variant(Name::Static(tag), vec![self.0.clone()]));
            let visit = |tag| to.visit_enum(Variant(tag, &tagged(tag)));
            return match self.0 {
                Value::Int(_) => visit("Int"),
                Value::Real(_) => visit("Real"),
                Value::Bool(_) => visit("Bool"),
                Value::Time(_) => visit("Time"),
                Value::Compound(_) => relay::offer(self.0, || visit("Compound")),
            };
        }
        let result = match self.0.compound() {
            Some(Compound::Variant(name, _) | Compound::Record(name, _)) => to.visit_enum(Variant(name, self.0)),
            Some(Compound::Text(name)) => to.visit_enum(Variant(name, self.0)),
            _ => Err(ValueError::expected(format_args!("one of {}", known.join(", ")))),
        };
        result.map_err(|error| error.found(self.0))
    }
}

struct Variant<'a>(&'a str, &'a Value);

impl<'de> de::EnumAccess<'de> for Variant<'_> {
    type Error = ValueError;
    type Variant = Self;

    fn variant_seed<S: de::DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), ValueError> {
        Ok((seed.deserialize(IntoDeserializer::<ValueError>::into_deserializer(self.0))?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_> {
    type Error = ValueError;

    fn unit_variant(self) -> Result<(), ValueError> {
        match self.1.compound().and_then(|compound| compound.parts().next()) {
            None => Ok(()),
            Some(_) => Err(ValueError::expected(format_args!("{} with no fields", self.0))),
        }
    }

    fn newtype_variant_seed<S: de::DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, ValueError> {
        match self.1.compound() {
            Some(Compound::Variant(_, items)) if items.len() == 1 => seed.deserialize(FromValue(&items[0])),
            _ => Err(ValueError::expected(format_args!("{} with one field", self.0))),
        }
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, to: V) -> Result<V::Value, ValueError> {
        FromValue(self.1).deserialize_any(to)
    }

    fn struct_variant<V: Visitor<'de>>(self, _: &[&str], to: V) -> Result<V::Value, ValueError> {
        FromValue(self.1).deserialize_any(to)
    }
}

/// Finds a type's port type by noting the first thing that it asks a deserializer for.
pub(super) fn probe<T: DeserializeOwned + 'static>() -> Type {
    let mut found = Type::Any;
    if TypeId::of::<T>() != TypeId::of::<Value>() {
        let _ = T::deserialize(Probe(&mut found));
    }
    found
}

struct Probe<'a>(&'a mut Type);

impl Probe<'_> {
    fn found<T>(self, found: Type) -> Result<T, ValueError> {
        *self.0 = found;
        Err(ValueError::new(String::new()))
    }
}

macro_rules! asks {
    ($found:expr => $($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, _: V) -> Result<V::Value, ValueError> {
            self.found($found)
        }
    )*};
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = ValueError;

    asks!(Type::Int => deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64);
    asks!(Type::Int => deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64);
    asks!(Type::Real => deserialize_f32 deserialize_f64);
    asks!(Type::Bool => deserialize_bool);
    asks!(Type::Text => deserialize_char deserialize_str deserialize_string);
    asks!(Type::Named("List".into()) => deserialize_seq);
    asks!(Type::Any => deserialize_any);
    forward_to_deserialize_any!(i128 u128 bytes byte_buf option unit unit_struct tuple tuple_struct map);
    forward_to_deserialize_any!(identifier ignored_any);

    fn is_human_readable(&self) -> bool {
        false
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &str, to: V) -> Result<V::Value, ValueError> {
        match name {
            time::SERDE_NAME => self.found(Type::Time),
            distribution::SERDE_NAME => self.found(Type::Distribution),
            _ => to.visit_newtype_struct(self),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(self, name: &'static str, _: &[&str], _: V) -> Result<V::Value, ValueError> {
        self.found(Type::Named(name.into()))
    }

    fn deserialize_enum<V: Visitor<'de>>(self, name: &'static str, _: &[&str], _: V) -> Result<V::Value, ValueError> {
        self.found(Type::Named(name.into()))
    }
}
