//! The variables in scope. An inner name hides an outer one, and an inlined function sees none of its caller's.

use rustc_hash::FxHashMap;

use super::Operand;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Parameter,
    State,
    Local,
    Counter,
}

pub(super) struct Variable {
    name: String,
    pub operand: Operand,
    pub role: Role,
    hides: Option<usize>,
}

#[derive(Default)]
pub(super) struct Scope {
    variables: Vec<Variable>,
    innermost: FxHashMap<String, usize>,
}

impl Scope {
    pub fn bind(&mut self, name: &str, operand: Operand, role: Role) {
        let hides = self.innermost.insert(name.to_owned(), self.variables.len());
        self.variables.push(Variable {
            name: name.to_owned(),
            operand: Operand { temporary: false, ..operand },
            role,
            hides,
        });
    }

    pub fn find(&self, name: &str) -> Option<&Variable> {
        Some(&self.variables[*self.innermost.get(name)?])
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.variables.iter().filter(|variable| variable.hides.is_none()).map(|variable| variable.name.as_str())
    }

    pub fn len(&self) -> usize {
        self.variables.len()
    }

    pub fn truncate(&mut self, len: usize) {
        for variable in self.variables.drain(len..).rev() {
            match variable.hides {
                Some(outer) => self.innermost.insert(variable.name, outer),
                None => self.innermost.remove(&variable.name),
            };
        }
    }
}
