//! What every kind of model declares: its parameters and its ports.

use std::sync::Arc;

use devs_core::{Limits, Value};
use devs_formats::{Fields, Node, Result, Span};

use super::data::{bare_type, declaration};
use crate::compile::{CodeContext, Compiler, END, PortFamily, Role};
use crate::directory::{Indices, MAX_INDICES};
use crate::syntax::{self, Ident, Index, Key};
use crate::types::Ty;
use crate::vm::{Frame, Label, Program, Reg, Registers, Side, Slot};

#[derive(Debug)]
pub(crate) struct Param {
    pub name: Ident,
    pub slot: Slot,
    /// The routine that sets the parameter to its default.
    pub default: Option<Label>,
}

/// A component or port as a key or coupling names it, with the registers that hold its indices.
#[derive(Debug)]
pub(crate) struct Reference {
    pub name: Arc<str>,
    pub registers: Box<[Reg]>,
    /// Which index is `[*]`.
    pub addressed: Option<usize>,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) struct Header {
    pub name: Arc<str>,
    pub params: Vec<Param>,
    pub ports: Vec<PortFamily>,
    /// The routine that declares the ports. It stops with a position in `port_keys` for each.
    pub declare_ports: Label,
    /// Each port's key, with its family's position in `ports`.
    pub port_keys: Vec<(Reference, usize)>,
    /// Whether every instance has the same ports.
    pub fixed_ports: bool,
}

impl Reference {
    pub(super) fn compile(
        compiler: &mut Compiler,
        written: &syntax::Reference,
        may_address: bool,
    ) -> Result<Reference> {
        if written.indices.len() > MAX_INDICES {
            return written.span.fail(format!("a name takes at most {MAX_INDICES} indices"));
        }
        let (mut registers, mut addressed) = (Vec::new(), None);
        for (position, index) in written.indices.iter().enumerate() {
            registers.push(match index {
                Index::At(index) => compiler.expect(index, &Ty::Int)?.reg,
                Index::Addressed(span) if !may_address || addressed.replace(position).is_some() => {
                    return span.fail("`[*]` can stand only once, in the target of a coupling");
                }
                Index::Addressed(_) => compiler.constant(Ty::Int, Value::Int(0)).reg,
            });
        }
        Ok(Reference { name: (*written.name.text).into(), registers: registers.into(), addressed, span: written.span })
    }

    #[inline]
    pub fn indices(&self, registers: &Registers) -> Indices {
        Indices::of(&self.registers, |reg| registers.int(*reg))
    }
}

impl Header {
    pub(super) fn compile(compiler: &mut Compiler, name: &Ident, fields: &Fields) -> Result<Header> {
        let (library, mut params) = (compiler.library, Vec::new());
        for (key, node) in fields.map("params")? {
            let (name, (ty, value)) = (variable_name(compiler, key)?, declaration(node, library)?);
            let variable = compiler.variable(ty);
            let default = value.map(|value| compiler.initialiser(CodeContext::Structure, &variable, Some(&value)));
            params.push(Param { name: name.clone(), slot: variable.slot(), default: default.transpose()? });
            compiler.bind(&name.text, variable, Role::Parameter);
        }

        let declare_ports = compiler.entry();
        let (mut ports, mut port_keys, mut fixed_ports) = (Vec::<PortFamily>::new(), Vec::new(), true);
        for (field, side) in [("inputs", Side::Input), ("outputs", Side::Output)] {
            // Port numbers are known at compile time up to the first key that has indices or clauses.
            let mut next = Some(0);
            for (key, node) in fields.map(field)? {
                let (Key { reference, clauses }, ty) = (syntax::key(key, library.limits)?, bare_type(node, library)?);
                let (name, indices) = (reference.name.text.clone(), reference.indices.len());
                next = next.filter(|_| clauses.is_empty() && indices == 0);
                fixed_ports &= next.is_some();
                let family =
                    ports.iter().position(|port| port.name == name && port.side == side).unwrap_or_else(|| {
                        ports.push(PortFamily { name: name.clone(), side, indices, ty: ty.clone(), number: next });
                        ports.len() - 1
                    });
                if ports[family].ty != ty || ports[family].indices != indices {
                    return reference
                        .span
                        .fail(format!("`{name}` is already declared, with another type or count of indices"));
                }
                next = next.map(|number| number + 1);
                compiler.clauses(&clauses, &mut |compiler| {
                    port_keys.push((Reference::compile(compiler, &reference, false)?, family));
                    compiler.stop(port_keys.len() as i128 - 1);
                    Ok(())
                })?;
            }
        }
        compiler.stop(END);
        Ok(Header { name: (*name.text).into(), params, ports, declare_ports, port_keys, fixed_ports })
    }

    /// Sets the parameters in `frame` for one instance. A default may depend on the parameters before it.
    pub fn bind(&self, program: &Program, frame: &mut Frame, given: &[Option<Value>], limits: &Limits) -> Result<()> {
        for (param, value) in self.params.iter().zip(given) {
            if let Some(value) = value {
                frame.registers().set(&param.slot, value);
            } else if let Some(default) = param.default {
                program.evaluate(default, frame, limits)?;
            }
        }
        Ok(())
    }
}

/// The name of a new parameter or state variable.
pub(super) fn variable_name(compiler: &Compiler, key: Node) -> Result<Ident> {
    let name = syntax::name(key, compiler.library.limits)?;
    if compiler.is_bound(&name.text) {
        return name.span.fail(format!("`{}` is already a parameter or state variable", name.text));
    }
    Ok(name)
}
