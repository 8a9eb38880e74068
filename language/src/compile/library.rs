//! The types and functions that a model defines, which all its code can use.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;

use devs_core::Limits;
use devs_core::settings::past_limit;
use devs_core::suggest::hint;
use devs_formats::{Diagnostic, Result, Span};

use crate::syntax::{Block, Ident};
use crate::types::{BUILT_IN, Enum, Ty};

pub(crate) struct Function {
    pub name: Ident,
    pub params: Vec<(String, Ty)>,
    pub returns: Option<Ty>,
    pub body: Block,
}

pub(crate) struct Library<'a> {
    pub limits: &'a Limits,
    pub types: BTreeMap<String, Ty>,
    pub functions: BTreeMap<String, Function>,
    /// How many expressions inlining has compiled so far.
    pub(super) inlined: Cell<u64>,
    /// Warnings of code that is allowed, but is seldom meant.
    pub warnings: RefCell<Vec<Diagnostic>>,
}

impl<'a> Library<'a> {
    pub fn new(limits: &'a Limits) -> Library<'a> {
        let types = BUILT_IN.into_iter().map(|(name, ty)| (name.to_owned(), ty)).collect();
        Library { limits, types, functions: BTreeMap::new(), inlined: Cell::new(0), warnings: RefCell::default() }
    }

    /// Adds a warning. Code can be compiled more than once, so a place gets only one, and a model only a few.
    pub fn warn(&self, span: Span, message: &str) {
        let mut warnings = self.warnings.borrow_mut();
        if warnings.len() < 10 && warnings.iter().all(|other| other.span != span) {
            warnings.push(span.error(message));
        }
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
        self.types.contains_key(name) || self.functions.contains_key(name)
    }

    pub(super) fn enums_with(&self, variant: &str) -> Vec<&Arc<Enum>> {
        let enums = self.types.values().filter_map(|ty| if let Ty::Enum(choice) = ty { Some(choice) } else { None });
        enums.filter(|choice| choice.position(variant).is_some()).collect()
    }
}
