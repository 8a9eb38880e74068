//! The types, functions and tables that a model defines, which all its code can use.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::Arc;

use devs_core::schema::Schemas;
use devs_core::settings::past_limit;
use devs_core::suggest::hint;
use devs_core::{Limits, Settings, Unit, Value};
use devs_formats::{Result, Span};

use crate::flow::Warnings;
use crate::syntax::{Block, Expr, ExprKind, Ident};
use crate::types::{BUILT_IN, Enum, Ty};

pub(crate) struct Function {
    pub name: Ident,
    pub params: Vec<(String, Ty)>,
    pub returns: Option<Ty>,
    pub body: Block,
}

pub(crate) struct Library<'a> {
    pub limits: &'a Limits,
    pub unit: Option<Unit>,
    pub types: BTreeMap<String, Ty>,
    /// The enums and records among `types`, as the readers of tables see them.
    pub schemas: Schemas,
    /// The list that each `Data` definition has read, with its type.
    pub tables: BTreeMap<String, (Ty, Value)>,
    pub functions: BTreeMap<String, Function>,
    /// How many expressions inlining has compiled so far.
    pub(super) inlined: Cell<u64>,
    pub warnings: Warnings,
}

impl<'a> Library<'a> {
    pub fn new(Settings { limits, unit, .. }: &'a Settings) -> Library<'a> {
        let types = BUILT_IN.into_iter().map(|(name, ty)| (name.to_owned(), ty)).collect();
        let (schemas, tables, functions, inlined, warnings) = Default::default();
        Library { limits, unit: *unit, types, schemas, tables, functions, inlined, warnings }
    }

    /// Whether `value` is RON's `None`, which leaves a default in place, and not a variant of that name.
    pub fn is_absent(&self, value: &Expr) -> bool {
        matches!(&value.kind, ExprKind::Name(name) if name == "None") && self.enums_with("None").is_empty()
    }

    pub fn named_type(&self, Ident { text: name, span }: &Ident) -> Result<Ty> {
        self.types.get(name).cloned().ok_or_else(|| {
            let tail = hint(name, self.types.keys().map(String::as_str).chain(["List"]));
            span.error(format!("unknown type `{name}`{tail}"))
        })
    }

    pub fn list_of(&self, item: Ty, span: Span) -> Result<Ty> {
        self.check_depth(item.depth() + 1, span).map(|()| Ty::List(item.into()))
    }

    pub fn check_depth(&self, depth: u64, span: Span) -> Result<()> {
        if depth > self.limits.nesting {
            let limit = past_limit("nesting", self.limits.nesting);
            return span.fail(format!("lists and records are nested too deeply: {limit}"));
        }
        Ok(())
    }

    pub(super) fn defines(&self, name: &str) -> bool {
        self.types.contains_key(name) || self.functions.contains_key(name) || self.tables.contains_key(name)
    }

    pub(super) fn enums_with(&self, variant: &str) -> Vec<&Arc<Enum>> {
        let enums = self.types.values().filter_map(|ty| if let Ty::Enum(choice) = ty { Some(choice) } else { None });
        enums.filter(|choice| choice.position(variant).is_some()).collect()
    }
}
