//! From any serialisable Rust value to a `Value`, and from a `Value` to any serde format.

use serde::ser::{self, Serialize, Serializer};

use super::extent::too_deep_for_any_limit;
use super::relay::{self, Relayed};
use super::{Compound, MAX_DEPTH, Name, Value, ValueError};
use crate::base::{Time, time};

/// The enum name under which a `Value` passes through a binary format, tagged so that nothing is lost.
pub(super) const TAGGED: &str = "$Value";

#[inline]
pub(super) fn to_value<T: Serialize + ?Sized>(value: &T) -> Result<Value, ValueError> {
    value.serialize(ToValue { depth: 0 })
}

impl Serialize for Name {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self)
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Value::Int(n) => serializer.serialize_newtype_variant(TAGGED, 0, "Int", n),
            Value::Real(x) => serializer.serialize_newtype_variant(TAGGED, 1, "Real", x),
            Value::Bool(b) => serializer.serialize_newtype_variant(TAGGED, 2, "Bool", b),
            Value::Time(t) => serializer.serialize_newtype_variant(TAGGED, 3, "Time", t),
            Value::Compound(c) => serializer.serialize_newtype_variant(TAGGED, 4, "Compound", &Relayed(self, c)),
        }
    }
}

#[derive(Clone, Copy)]
struct ToValue {
    /// How many levels lie around the value that is being made.
    depth: u64,
}

impl ToValue {
    /// Makes an item or field of the value.
    fn part<T: Serialize + ?Sized>(self, part: &T) -> Result<Value, ValueError> {
        if self.depth == MAX_DEPTH {
            return Err(ValueError::new(too_deep_for_any_limit()));
        }
        part.serialize(ToValue { depth: self.depth + 1 })
    }

    fn parts(self, name: Option<&'static str>) -> Result<Parts, ValueError> {
        Ok(Parts { whole: self, name, items: Vec::new(), labels: Vec::new() })
    }
}

/// Collects the parts of a sequence, map, struct or variant.
struct Parts {
    whole: ToValue,
    name: Option<&'static str>,
    items: Vec<Value>,
    labels: Vec<Name>,
}

fn variant(name: &'static str, items: Vec<Value>) -> Result<Value, ValueError> {
    Ok(Compound::Variant(Name::Static(name), items).into())
}

macro_rules! integers {
    ($($method:ident: $type:ty),*) => {$(
        /// An integer too wide for `Int` travels as its digits.
        #[inline]
        fn $method(self, n: $type) -> Result<Value, ValueError> {
            Ok(num_traits::cast(n).map_or_else(|| Compound::Text(n.to_string()).into(), Value::Int))
        }
    )*};
}

impl Serializer for ToValue {
    type Ok = Value;
    type Error = ValueError;
    type SerializeSeq = Parts;
    type SerializeTuple = Parts;
    type SerializeTupleStruct = Parts;
    type SerializeTupleVariant = Parts;
    type SerializeMap = Parts;
    type SerializeStruct = Parts;
    type SerializeStructVariant = Parts;

    integers!(serialize_i8: i8, serialize_i16: i16, serialize_i32: i32, serialize_i64: i64, serialize_i128: i128);
    integers!(serialize_u8: u8, serialize_u16: u16, serialize_u32: u32, serialize_u64: u64, serialize_u128: u128);

    fn is_human_readable(&self) -> bool {
        false
    }

    #[inline]
    fn serialize_bool(self, b: bool) -> Result<Value, ValueError> {
        Ok(Value::Bool(b))
    }

    fn serialize_f32(self, x: f32) -> Result<Value, ValueError> {
        Ok(Value::Real(x.into()))
    }

    fn serialize_f64(self, x: f64) -> Result<Value, ValueError> {
        Ok(Value::Real(x))
    }

    fn serialize_char(self, c: char) -> Result<Value, ValueError> {
        Ok(Compound::Text(c.into()).into())
    }

    fn serialize_str(self, text: &str) -> Result<Value, ValueError> {
        Ok(Compound::Text(text.into()).into())
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<Value, ValueError> {
        self.collect_seq(bytes)
    }

    fn serialize_none(self) -> Result<Value, ValueError> {
        variant("None", Vec::new())
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Value, ValueError> {
        variant("Some", vec![self.part(value)?])
    }

    fn serialize_unit(self) -> Result<Value, ValueError> {
        variant("()", Vec::new())
    }

    fn serialize_unit_struct(self, name: &'static str) -> Result<Value, ValueError> {
        variant(name, Vec::new())
    }

    fn serialize_unit_variant(self, _: &str, _: u32, name: &'static str) -> Result<Value, ValueError> {
        variant(name, Vec::new())
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: &str, inner: &T) -> Result<Value, ValueError> {
        let value = inner.serialize(self)?;
        Ok(match name {
            time::SERDE_NAME => Value::Time(Time::from_ticks(value.get()?)),
            crate::base::distribution::SERDE_NAME => {
                Compound::Distribution(crate::base::Distribution(value.get()?)).into()
            }
            _ => value,
        })
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        owner: &str,
        _: u32,
        name: &'static str,
        inner: &T,
    ) -> Result<Value, ValueError> {
        match (owner, name) {
            (TAGGED, "Compound") => relay::catch(|| _ = inner.serialize(self))
                .ok_or_else(|| ValueError::new(format!("the name `{TAGGED}` is reserved"))),
            (TAGGED, _) => inner.serialize(self),
            _ => variant(name, vec![self.part(inner)?]),
        }
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Parts, ValueError> {
        self.parts(None)
    }

    fn serialize_tuple(self, _: usize) -> Result<Parts, ValueError> {
        self.parts(None)
    }

    fn serialize_tuple_struct(self, name: &'static str, _: usize) -> Result<Parts, ValueError> {
        self.parts(Some(name))
    }

    fn serialize_tuple_variant(self, _: &str, _: u32, name: &'static str, _: usize) -> Result<Parts, ValueError> {
        self.parts(Some(name))
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Parts, ValueError> {
        self.parts(None)
    }

    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Parts, ValueError> {
        self.parts(Some(name))
    }

    fn serialize_struct_variant(self, _: &str, _: u32, name: &'static str, _: usize) -> Result<Parts, ValueError> {
        self.parts(Some(name))
    }
}

macro_rules! unnamed {
    ($($kind:ident: $method:ident),*) => {$(
        impl ser::$kind for Parts {
            type Ok = Value;
            type Error = ValueError;

            fn $method<T: Serialize + ?Sized>(&mut self, item: &T) -> Result<(), ValueError> {
                self.items.push(self.whole.part(item)?);
                Ok(())
            }

            fn end(self) -> Result<Value, ValueError> {
                match self.name {
                    Some(name) => variant(name, self.items),
                    None => Ok(Compound::List(self.items.into()).into()),
                }
            }
        }
    )*};
}

unnamed!(SerializeSeq: serialize_element, SerializeTuple: serialize_element);
unnamed!(SerializeTupleStruct: serialize_field, SerializeTupleVariant: serialize_field);

macro_rules! named {
    ($($kind:ident),*) => {$(
        impl ser::$kind for Parts {
            type Ok = Value;
            type Error = ValueError;

            fn serialize_field<T: Serialize + ?Sized>(&mut self, label: &'static str, item: &T) -> Result<(), ValueError> {
                self.labels.push(Name::Static(label));
                ser::SerializeSeq::serialize_element(self, item)
            }

            fn end(self) -> Result<Value, ValueError> {
                let fields = self.labels.into_iter().zip(self.items).collect();
                Ok(Compound::Record(Name::Static(self.name.unwrap_or_default()), fields).into())
            }
        }
    )*};
}

named!(SerializeStruct, SerializeStructVariant);

impl ser::SerializeMap for Parts {
    type Ok = Value;
    type Error = ValueError;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), ValueError> {
        ser::SerializeSeq::serialize_element(self, key)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), ValueError> {
        ser::SerializeSeq::serialize_element(self, value)
    }

    /// A map is a list of pairs, sorted because a hash map's order differs from run to run.
    fn end(self) -> Result<Value, ValueError> {
        let mut pairs: Vec<&[Value]> = self.items.chunks(2).collect();
        pairs.sort_by_cached_key(|pair| pair[0].to_string());
        let pair = |pair: &[Value]| Compound::List(pair.iter().cloned().collect()).into();
        Ok(Compound::List(pairs.into_iter().map(pair).collect()).into())
    }
}
