//! A walk through the hierarchy, on a stack of our own, which shows a visitor each component and coupling.

use devs_core::{Limits, Value};
use devs_formats::{Diagnostic, Result, Span};

use crate::compile::END;
use crate::define::{Child, Composition, Declaration, Definition, Definitions, Endpoint, Target};
use crate::directory::Indices;
use crate::vm::{Cursor, Frame, Registers};

/// A component about to be made.
pub(super) struct Instance<'a> {
    pub child: &'a Child,
    pub indices: Indices,
    pub arguments: &'a [Option<Value>],
    pub span: Span,
}

/// What a walk does with each thing that it meets. The default is nothing.
#[allow(unused_variables)]
pub(super) trait Visitor {
    /// What the visitor keeps for a coupled model that is being walked.
    type Level;

    /// Whether the visitor needs the arguments of the next component, if that component is written in Rust.
    fn builds_next(&self) -> bool {
        true
    }
    /// Whether the rest of the walk can be skipped. `leave` is then not called for the levels that are open.
    fn has_finished(&self) -> bool {
        false
    }

    /// Called on entering a coupled model, whose parameters are in `frame`.
    fn enter(&mut self, definition: &Definition<Composition>, frame: &mut Frame) -> Result<Self::Level>;
    /// Called for every component, before anything else is done for it. `depth` counts the levels around it.
    fn declare(&mut self, level: &mut Self::Level, instance: &Instance, depth: usize) -> Result<()> {
        Ok(())
    }
    fn atomic(&mut self, level: &mut Self::Level, definition: usize, instance: &Instance) -> Result<()> {
        Ok(())
    }
    fn rust(&mut self, level: &mut Self::Level, component: usize, instance: &Instance) -> Result<()> {
        Ok(())
    }
    /// Called when the coupled component that was declared last is complete.
    fn leave(&mut self, level: &mut Self::Level, inner: Self::Level) {}
    fn couple(&mut self, level: &mut Self::Level, from: &Endpoint, to: &[Endpoint], at: &Registers) -> Result<()> {
        Ok(())
    }
    fn select(&mut self, level: &mut Self::Level, child: &Child, at: &Registers) -> Result<()> {
        Ok(())
    }
}

/// A coupled model whose routine has not ended.
struct Open<'a, L> {
    definition: &'a Definition<Composition>,
    frame: Frame,
    cursor: Cursor,
    level: L,
}

pub(super) struct Walk<'a, V: Visitor> {
    definitions: &'a Definitions,
    limits: &'a Limits,
    stack: Vec<Open<'a, V::Level>>,
    /// The names from the top down to the current component.
    path: Vec<(&'a str, Indices)>,
}

impl<'a, V: Visitor> Walk<'a, V> {
    pub fn all(definitions: &'a Definitions, top: usize, limits: &'a Limits, visitor: &mut V) -> Result<V::Level> {
        let mut walk = Walk { definitions, limits, stack: Vec::new(), path: Vec::new() };
        walk.run(top, visitor).map_err(|diagnostic| walk.locate(diagnostic))
    }

    fn open(&self, number: usize, arguments: &[Option<Value>], visitor: &mut V) -> Result<Open<'a, V::Level>> {
        let definition = &self.definitions.coupleds[number];
        let mut frame = definition.program.frame.clone();
        definition.header.bind(&definition.program, &mut frame, arguments, self.limits)?;
        let level = visitor.enter(definition, &mut frame)?;
        Ok(Open { definition, frame, cursor: Cursor::new(definition.body.entry, self.limits), level })
    }

    fn run(&mut self, top: usize, visitor: &mut V) -> Result<V::Level> {
        let mut open = self.open(top, &self.definitions.arguments, visitor)?;
        let mut values = Vec::new();
        loop {
            let stop = open.definition.program.resume(&mut open.cursor, &mut open.frame, self.limits)?;
            if stop == END {
                let Some(outer) = self.stack.pop() else { return Ok(open.level) };
                let inner = std::mem::replace(&mut open, outer);
                visitor.leave(&mut open.level, inner.level);
                self.path.pop();
                continue;
            }
            let (registers, level) = (open.frame.registers(), &mut open.level);
            match &open.definition.body.declarations[stop as usize] {
                Declaration::Coupling { from, to } => visitor.couple(level, from, to, &registers)?,
                Declaration::Select(child) => visitor.select(level, child, &registers)?,
                Declaration::Component { child, target, arguments, span, .. } => {
                    values.clear();
                    // Skipping unused arguments saves a short run of PHOLD with 65,536 LPs 7% of its instructions.
                    if visitor.builds_next() || !matches!(target, Target::Rust(_)) {
                        for slot in arguments {
                            let value = match slot {
                                Some(slot) => Some(registers.get(slot).map_err(|message| span.error(message))?),
                                None => None,
                            };
                            values.push(value);
                        }
                    }
                    let indices = child.reference.indices(&registers);
                    let instance = Instance { child, indices, arguments: &values, span: *span };
                    visitor.declare(level, &instance, self.stack.len() + 1)?;
                    self.path.push((&child.reference.name, indices));
                    match *target {
                        Target::Atomic(definition) => visitor.atomic(level, definition, &instance)?,
                        Target::Rust(component) => visitor.rust(level, component, &instance)?,
                        Target::Coupled(definition) => {
                            let inner = self.open(definition, &values, visitor)?;
                            self.stack.push(std::mem::replace(&mut open, inner));
                            continue;
                        }
                    }
                    self.path.pop();
                    if visitor.has_finished() {
                        return Ok(open.level);
                    }
                }
            }
        }
    }

    /// Adds to `diagnostic` the path of the instance in which it arose.
    fn locate(&self, diagnostic: Diagnostic) -> Diagnostic {
        const SHOWN: usize = 8;
        let (hidden, shown) = self.path.split_at(self.path.len().saturating_sub(SHOWN));
        let names: Vec<String> = shown.iter().map(|(name, indices)| indices.after(name)).collect();
        match (hidden, names.join(".")) {
            (_, path) if path.is_empty() => diagnostic,
            ([], path) => diagnostic.span.error(format!("in {path}: {}", diagnostic.message)),
            (_, path) => diagnostic.span.error(format!("in ...{path}: {}", diagnostic.message)),
        }
    }
}
