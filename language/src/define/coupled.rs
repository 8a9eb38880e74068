//! `Coupled` definitions. Their keys and couplings compile to one routine, which stops at each [`Declaration`].
//!
//! Names and types are checked here as far as they can be without parameters, so that a branch that is not taken,
//! or a definition that is not used, is checked too.

use devs_core::suggest::hint;
use devs_core::value::Type;
use devs_formats::{Fields, Node, Result, Span};
use rustc_hash::FxHashMap;

use super::{Header, Reference, Signature, Signatures, Target};
use crate::compile::{Compiler, END};
use crate::syntax::{self, Clause, Coupling, Expr, Key};
use crate::types::Ty;
use crate::vm::{Label, Side, Slot};

pub(super) const FIELDS: [&str; 6] = ["params", "inputs", "outputs", "components", "couplings", "select"];

#[derive(Debug)]
pub(crate) struct Composition {
    /// The entry of the routine, which stops with a position in `declarations` for each. Components come first.
    pub entry: Label,
    pub declarations: Vec<Declaration>,
    pub families: usize,
}

#[derive(Debug)]
pub(crate) enum Declaration {
    /// A component. Its arguments are by position, and `None` where the default stands.
    Component {
        child: Child,
        target: Target,
        arguments: Vec<Option<Slot>>,
        /// Where each argument is written.
        places: Vec<Span>,
        span: Span,
    },
    Coupling {
        from: Endpoint,
        to: Vec<Endpoint>,
    },
    Select(Child),
}

#[derive(Debug)]
pub(crate) struct Child {
    pub reference: Reference,
    pub family: usize,
}

#[derive(Debug)]
pub(crate) struct Endpoint {
    /// The component that has the port, or `None` for the enclosing model.
    pub child: Option<Child>,
    pub port: Reference,
    pub side: Side,
}

/// The components of one name, which several keys may declare.
struct Family<'a> {
    number: usize,
    indices: usize,
    kinds: Vec<&'a Signature>,
}

struct Reader<'a> {
    own: Signature,
    name: &'a str,
    families: FxHashMap<String, Family<'a>>,
    declarations: Vec<Declaration>,
}

pub(super) fn compile(
    compiler: &mut Compiler,
    header: &Header,
    fields: &Fields,
    known: &Signatures,
) -> Result<Composition> {
    let (entry, limits) = (compiler.entry(), compiler.library.limits);
    let own = Signature::of(Target::Coupled(0), header);
    let mut reader = Reader { own, name: &header.name, families: FxHashMap::default(), declarations: Vec::new() };
    for (key, node) in fields.map("components")? {
        reader.component(compiler, &syntax::key(key, limits)?, node, known)?;
    }
    for node in fields.list("couplings")? {
        let coupling = syntax::coupling(node, limits)?;
        reader.declare(compiler, &coupling.clauses, |reader, compiler| reader.coupling(compiler, &coupling))?;
    }
    for node in fields.list("select")? {
        let Key { reference, clauses } = syntax::key(node, limits)?;
        reader.declare(compiler, &clauses, |reader, compiler| {
            reader.child(compiler, &reference, false).map(Declaration::Select)
        })?;
    }
    compiler.stop(END);
    Ok(Composition { entry, declarations: reader.declarations, families: reader.families.len() })
}

fn indexed(name: &str, indices: usize) -> String {
    format!("{name}{}", "[..]".repeat(indices))
}

impl<'a> Reader<'a> {
    fn declare(
        &mut self,
        compiler: &mut Compiler,
        clauses: &[Clause],
        make: impl Fn(&Self, &mut Compiler) -> Result<Declaration>,
    ) -> Result<()> {
        compiler.clauses(clauses, &mut |compiler| {
            let declaration = make(self, compiler)?;
            compiler.stop(self.declarations.len() as i128);
            self.declarations.push(declaration);
            Ok(())
        })
    }

    fn component(&mut self, compiler: &mut Compiler, key: &Key, node: Node, known: &'a Signatures) -> Result<()> {
        let Some(name) = node.name() else { return node.span().fail("expected `Name` or `Name(param: value, ..)`") };
        let signature = known.find(name.text(), name.span())?;
        let mut given: Vec<Option<Expr>> = signature.params.iter().map(|_| None).collect();
        for (label, value) in node.named_arguments()? {
            let Some(label) = label else { return value.span().fail("expected `param: value`") };
            let position = signature.param(name.text(), label.text(), label.span())?;
            if given[position].replace(syntax::value(value, compiler.library.limits)?).is_some() {
                return label.span().fail(format!("duplicate parameter `{}`", label.text()));
            }
        }
        for (value, (_, ty, _)) in given.iter_mut().zip(&signature.params) {
            // A Rust type that the language cannot see into may have a `None` of its own.
            value.take_if(|value| {
                compiler.library.is_absent(value)
                    && !compiler.is_bound("None")
                    && !(signature.is_rust() && *ty == Ty::Any)
            });
        }
        if let Some(missing) = signature.missing(|position| given[position].is_some()) {
            return name.span().fail(format!("{} needs a value for `{missing}`, which has no default", name.text()));
        }

        let fresh = Family { number: self.families.len(), indices: key.reference.indices.len(), kinds: Vec::new() };
        let kinds = &mut self.families.entry(key.reference.name.text.clone()).or_insert(fresh).kinds;
        if !kinds.iter().any(|kind| std::ptr::eq(*kind, signature)) {
            kinds.push(signature);
        }
        self.declare(compiler, &key.clauses, |reader, compiler| {
            let child = reader.child(compiler, &key.reference, false)?;
            let arguments = given.iter().zip(&signature.params).map(|(value, (_, ty, _))| {
                value.as_ref().map(|value| Ok(compiler.argument(value, ty, signature.is_rust())?.slot())).transpose()
            });
            let arguments = arguments.collect::<Result<_>>()?;
            let places = given.iter().map(|value| value.as_ref().map_or(node.span(), |value| value.span)).collect();
            Ok(Declaration::Component { child, target: signature.target, arguments, places, span: node.span() })
        })
    }

    fn child(&self, compiler: &mut Compiler, written: &syntax::Reference, may_address: bool) -> Result<Child> {
        let name = &written.name.text;
        let Some(family) = self.families.get(name) else {
            let mut known: Vec<_> = self.families.iter().collect();
            known.sort_by_key(|(_, family)| family.number);
            let tail = hint(name, known.iter().map(|(name, _)| name));
            return written.name.span.fail(format!("{} has no component `{name}`{tail}", self.name));
        };
        if written.indices.len() != family.indices {
            return written.span.fail(format!("expected `{}`, as it is declared", indexed(name, family.indices)));
        }
        Ok(Child { reference: Reference::compile(compiler, written, may_address)?, family: family.number })
    }

    fn coupling(&self, compiler: &mut Compiler, coupling: &Coupling) -> Result<Declaration> {
        let (from, sent) = self.endpoint(compiler, &coupling.from, false)?;
        let target = |written: &syntax::Endpoint| {
            let (to, taken) = self.endpoint(compiler, written, true)?;
            if !sent.iter().any(|sent| taken.iter().any(|taken| sent.joins(taken))) {
                return to.port.span.fail(mismatch(&from, sent[0], &to, taken[0]));
            }
            Ok(to)
        };
        let to = coupling.to.iter().map(target).collect::<Result<_>>()?;
        Ok(Declaration::Coupling { from, to })
    }

    /// An end of a coupling, and the types that it may turn out to have.
    fn endpoint(
        &self,
        compiler: &mut Compiler,
        written: &syntax::Endpoint,
        is_target: bool,
    ) -> Result<(Endpoint, Vec<&Type>)> {
        let child = written.component.as_ref().map(|child| self.child(compiler, child, is_target)).transpose()?;
        let side = if is_target == child.is_some() { Side::Input } else { Side::Output };
        let (owner, kinds) = match &child {
            Some(child) => (&*child.reference.name, &self.families[&*child.reference.name].kinds[..]),
            None => (self.name, &[&self.own][..]),
        };
        let (name, indices) = (&written.port.name.text, written.port.indices.len());
        let all = || kinds.iter().flat_map(|kind| &kind.ports);
        let named = || all().filter(|port| port.0 == *name);
        let types: Vec<&Type> =
            named().filter(|port| port.1 == side && port.2 == indices).map(|port| &port.3).collect();
        if types.is_empty() {
            return written.port.span.fail(if let Some(port) = named().find(|port| port.1 == side) {
                format!("expected `{}`, as the port is declared", indexed(name, port.2))
            } else if let Some(port) = named().next() {
                let verb = if is_target { "end" } else { "start" };
                format!("`{name}` is an {} of `{owner}`, so a coupling cannot {verb} there", port.1)
            } else if child.is_none() && self.families.contains_key(name) {
                format!("`{name}` is a component; name one of its ports, as in `{name}.port`")
            } else {
                let known = all().filter(|port| port.1 == side).map(|port| &port.0);
                format!("`{owner}` has no {side} `{name}`{}", hint(name, known))
            });
        }
        let may_address = is_target && child.as_ref().is_none_or(|child| child.reference.addressed.is_none());
        Ok((Endpoint { port: Reference::compile(compiler, &written.port, may_address)?, child, side }, types))
    }
}

impl Endpoint {
    fn describe(&self) -> String {
        let name = |reference: &Reference| indexed(&reference.name, reference.registers.len());
        let child = self.child.as_ref().map_or(String::new(), |child| name(&child.reference) + ".");
        child + &name(&self.port)
    }
}

pub(crate) fn mismatch(from: &Endpoint, sent: &Type, to: &Endpoint, taken: &Type) -> String {
    format!("`{}` carries {sent}, but `{}` takes {taken}", from.describe(), to.describe())
}
