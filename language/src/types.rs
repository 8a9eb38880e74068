//! The types of the action language, and how each meets the untyped `Value` of a port.

use std::fmt;
use std::sync::Arc;

use devs_core::value::{Compound, Deque, Name, Type};
use devs_core::{Distribution, Time, Value};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Ty {
    Int,
    Real,
    Bool,
    Time,
    Enum(Arc<Enum>),
    Text,
    Distribution,
    List(Arc<Ty>),
    Record(Arc<Record>),
    /// A value of any type, which is checked only when it is used as another type.
    Any,
}

pub(crate) const BUILT_IN: [(&str, Ty); 7] = [
    ("Int", Ty::Int),
    ("Real", Ty::Real),
    ("Bool", Ty::Bool),
    ("Time", Ty::Time),
    ("Text", Ty::Text),
    ("Distribution", Ty::Distribution),
    ("Any", Ty::Any),
];

#[derive(Debug)]
pub(crate) struct Enum {
    pub name: Name,
    pub variants: Vec<Name>,
    /// Each variant as a `Value`, made once so that sending one allocates nothing.
    pub values: Vec<Value>,
}

#[derive(Debug)]
pub(crate) struct Record {
    pub name: Name,
    pub fields: Vec<(Name, Ty)>,
    /// The record with every field at its default.
    pub default: Value,
    /// How many fields the record has, counting those of the records inside it.
    pub size: u64,
    pub depth: u64,
    pub holds_any: bool,
}

// Enums and records compare by name, since a model has one definition of each name.
impl PartialEq for Enum {
    fn eq(&self, other: &Enum) -> bool {
        self.name == other.name
    }
}

impl PartialEq for Record {
    fn eq(&self, other: &Record) -> bool {
        self.name == other.name
    }
}

impl Enum {
    pub fn position(&self, variant: &str) -> Option<usize> {
        self.variants.iter().position(|name| **name == *variant)
    }

    #[inline]
    pub fn position_of(&self, value: &Value) -> Option<usize> {
        match value.compound()? {
            Compound::Variant(name, fields) if fields.is_empty() => self.position(name),
            _ => None,
        }
    }
}

impl Record {
    pub fn position(&self, field: &str) -> Option<usize> {
        self.fields.iter().position(|(name, _)| **name == *field)
    }

    pub fn field_names(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(|(name, _)| &**name)
    }
}

impl Ty {
    /// The type in which a Rust component takes a parameter.
    pub fn of(port: &Type) -> Ty {
        BUILT_IN.into_iter().map(|(_, ty)| ty).find(|ty| ty.port_type() == *port).unwrap_or(Ty::Any)
    }

    pub fn port_type(&self) -> Type {
        match self {
            Ty::Int => Type::Int,
            Ty::Real => Type::Real,
            Ty::Bool => Type::Bool,
            Ty::Time => Type::Time,
            Ty::Text => Type::Text,
            Ty::Distribution => Type::Distribution,
            Ty::Any => Type::Any,
            Ty::List(_) if self.holds_any() => Type::Named("List".into()),
            Ty::Enum(_) | Ty::List(_) | Ty::Record(_) => Type::Named(self.to_string().into()),
        }
    }

    /// Whether a value of this type lives in a word register, and not in a value register.
    pub fn is_word(&self) -> bool {
        matches!(self, Ty::Int | Ty::Real | Ty::Bool | Ty::Time | Ty::Enum(_))
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Ty::Int | Ty::Real | Ty::Time)
    }

    pub fn holds_any(&self) -> bool {
        match self {
            Ty::Any => true,
            Ty::List(item) => item.holds_any(),
            Ty::Record(record) => record.holds_any,
            _ => false,
        }
    }

    /// How many lists and records deep a value of this type goes.
    pub fn depth(&self) -> u64 {
        match self {
            Ty::List(item) => 1 + item.depth(),
            Ty::Record(record) => record.depth,
            _ => 0,
        }
    }

    /// What a variable holds when nothing else is said.
    pub fn zero(&self) -> Value {
        match self {
            Ty::Int | Ty::Any => Value::Int(0),
            Ty::Real => Value::Real(0.0),
            Ty::Bool => Value::Bool(false),
            Ty::Time => Value::Time(Time::ZERO),
            Ty::Enum(choice) => choice.values[0].clone(),
            Ty::Text => Compound::Text(String::new()).into(),
            Ty::Distribution => Compound::Distribution(Distribution::constant(0.0)).into(),
            Ty::List(_) => Compound::List(Deque::new()).into(),
            Ty::Record(record) => record.default.clone(),
        }
    }

    /// Whether `value` has exactly the layout that compiled code expects of this type.
    pub fn fits(&self, value: &Value) -> bool {
        match (self, value, value.compound()) {
            (Ty::Any, ..)
            | (Ty::Int, Value::Int(_), _)
            | (Ty::Real, Value::Real(_), _)
            | (Ty::Bool, Value::Bool(_), _)
            | (Ty::Time, Value::Time(_), _)
            | (Ty::Text, _, Some(Compound::Text(_)))
            | (Ty::Distribution, _, Some(Compound::Distribution(_))) => true,
            (Ty::Enum(choice), ..) => choice.position_of(value).is_some(),
            (Ty::List(item), _, Some(Compound::List(items))) => items.iter().all(|value| item.fits(value)),
            (Ty::Record(record), _, Some(Compound::Record(name, fields))) => {
                let mut pairs = record.fields.iter().zip(fields);
                same(name, &record.name)
                    && fields.len() == record.fields.len()
                    && pairs.all(|((wanted, ty), (name, value))| same(name, wanted) && ty.fits(value))
            }
            _ => false,
        }
    }

    /// A value from Rust, from a table or from an `Any`, as this type. Numbers convert as in expressions, and a
    /// record's fields may come in any order, or be left at their defaults.
    pub fn admit(&self, value: &Value) -> Result<Value, String> {
        let mismatch = || format!("expected {self}, found {}", value.brief());
        match (self, value.compound()) {
            _ if self.fits(value) => Ok(value.clone()),
            (Ty::Real | Ty::Time, None) => self.port_type().admit(value.clone()),
            (Ty::List(item), Some(Compound::List(items))) => {
                Ok(Compound::List(items.iter().map(|value| item.admit(value)).collect::<Result<_, _>>()?).into())
            }
            (Ty::Record(record), Some(Compound::Record(name, given))) if *name == record.name => {
                let Some(Compound::Record(_, defaults)) = record.default.compound() else { return Err(mismatch()) };
                let mut fields = defaults.clone();
                for (position, (name, value)) in given.iter().enumerate() {
                    if given[..position].iter().any(|earlier| earlier.0 == *name) {
                        return Err(format!("the field `{}` of {self} is given twice", &**name));
                    }
                    let at = record.position(name).ok_or_else(|| format!("{self} has no field `{}`", &**name))?;
                    fields[at].1 = record.fields[at].1.admit(value)?;
                }
                Ok(Compound::Record(record.name.clone(), fields).into())
            }
            _ => Err(mismatch()),
        }
    }
}

/// Whether two names are equal. Names that one model made share their string, so addresses are compared first.
fn same(a: &str, b: &str) -> bool {
    std::ptr::eq(a, b) || a == b
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Ty::Enum(choice) => f.write_str(&choice.name),
            Ty::Record(record) => f.write_str(&record.name),
            Ty::List(item) => write!(f, "List({item})"),
            _ => write!(f, "{self:?}"),
        }
    }
}
