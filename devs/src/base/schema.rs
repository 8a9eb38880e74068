//! The enums and records of a model file, as far as the reader of a table needs to know them.

use std::collections::BTreeMap;

use crate::base::value::{Name, Type, Value};

/// Enums and records by name.
pub type Schemas = BTreeMap<String, Schema>;

/// What the name in a [`Type::Named`] stands for.
#[derive(Clone, Debug)]
pub enum Schema {
    Enum(Vec<Name>),
    Record(Name, Vec<Field>),
}

/// One field of a record.
#[derive(Clone, Debug)]
pub struct Field {
    pub name: Name,
    /// The type. A list's name is spelt in full, as in `List(Any)`.
    pub kind: Type,
    pub default: Value,
    /// Whether the file gives the default, so that a table may leave the field out.
    pub optional: bool,
}
