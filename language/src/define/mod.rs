//! The entries of `define`: reads each, checks it whether or not it is used, and compiles it once.

mod behaviour;
mod coupled;
mod data;
mod file;
mod header;
mod review;
mod table;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use behaviour::{Behaviour, Routine, Routines};
pub(crate) use coupled::{Child, Composition, Declaration, Endpoint, mismatch};
use devs_components::Component;
use devs_core::schema::Schemas;
use devs_core::suggest::hint;
use devs_core::value::Type;
use devs_core::{Settings, Value};
use devs_formats::{Fields, Node, Result, Sources, Span};
pub(crate) use file::Files;
pub(crate) use header::{Header, Reference};
pub(crate) use review::review;

use crate::compile::{Compiler, Library};
use crate::flow::{Fact, Notes, Warnings};
use crate::syntax::{self, Fragment, Ident};
use crate::types::Ty;
use crate::vm::{Program, Side};

const KINDS: [&str; 7] = ["Atomic", "Process", "Coupled", "Enum", "Record", "Function", "Data"];

/// A compiled `Atomic`, `Process` or `Coupled`.
#[derive(Debug)]
pub(crate) struct Definition<Body> {
    pub header: Header,
    pub program: Program,
    pub notes: Notes,
    pub body: Body,
}

/// What a component's name refers to: a position in one of the lists of [`Definitions`], or among the registered Rust
/// components.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    Atomic(usize),
    Coupled(usize),
    Rust(usize),
}

/// A model file, compiled.
pub(crate) struct Definitions {
    pub atomics: Vec<Arc<Definition<Behaviour>>>,
    pub coupleds: Vec<Definition<Composition>>,
    pub top: Ident,
    pub target: Target,
    /// The top model's parameters, where they are set from outside.
    pub arguments: Vec<Option<Value>>,
    /// What a flow knows of each of `arguments`, and where the argument is written.
    facts: Vec<Option<(Fact, Span)>>,
    pub settings: Settings,
    pub schemas: Schemas,
    /// The JIT threshold, if `Loader::compile_after` has set one.
    pub jit_threshold: Option<u64>,
}

/// A value that `--set` gives to a parameter of the top model.
pub(crate) struct Override<'a> {
    pub name: &'a str,
    pub name_span: Span,
    pub value_span: Span,
}

/// The parameters and ports of a definition or Rust component.
struct Signature {
    target: Target,
    /// Each parameter's name and type, and whether it has a default.
    params: Vec<(String, Ty, bool)>,
    /// Each port's name, side, count of indices and type.
    ports: Vec<(String, Side, usize, Type)>,
}

impl Signature {
    fn of(target: Target, header: &Header) -> Signature {
        let params =
            header.params.iter().map(|one| (one.name.text.clone(), one.slot.ty.clone(), one.default.is_some()));
        let ports = header.ports.iter().map(|one| (one.name.clone(), one.side, one.indices, one.ty.port_type()));
        Signature { target, params: params.collect(), ports: ports.collect() }
    }

    fn of_rust(number: usize, component: &Component) -> Signature {
        let params = component.params().iter().map(|one| (one.name().to_owned(), Ty::of(one.kind()), true));
        let side = |is_input| if is_input { Side::Input } else { Side::Output };
        let ports =
            component.ports().iter().map(|one| (one.name.into(), side(one.is_input), one.is_row.into(), (one.kind)()));
        Signature { target: Target::Rust(number), params: params.collect(), ports: ports.collect() }
    }

    fn param(&self, owner: &str, name: &str, span: Span) -> Result<usize> {
        self.params.iter().position(|param| param.0 == name).ok_or_else(|| {
            let tail = hint(name, self.params.iter().map(|param| &param.0));
            span.error(format!("{owner} has no parameter `{name}`{tail}"))
        })
    }

    /// The first parameter that has no default and is not `given`.
    fn missing(&self, given: impl Fn(usize) -> bool) -> Option<&str> {
        self.params.iter().enumerate().find(|(at, param)| !param.2 && !given(*at)).map(|(_, param)| &*param.0)
    }

    fn is_rust(&self) -> bool {
        matches!(self.target, Target::Rust(_))
    }
}

/// Everything that can be a component, by name.
struct Signatures(BTreeMap<String, Signature>);

impl Signatures {
    fn find(&self, name: &str, span: Span) -> Result<&Signature> {
        self.0.get(name).ok_or_else(|| span.error(format!("unknown model `{name}`{}", hint(name, self.0.keys()))))
    }
}

/// Compiles the definitions of all `files`. `given` has the limits, and any unit and origin set from outside.
pub(crate) fn compile(
    sources: &Sources,
    files: &Files,
    settings: &[Override],
    registered: &[Component],
    given: &Settings,
) -> Result<(Definitions, Warnings)> {
    let entries = files.entries(sources, &given.limits)?;
    let calendar = files.calendar(sources, given)?;
    let library = data::library(&entries, files, sources, &calendar)?;
    files.compare_units(sources, &library)?;
    let rust = registered.iter().enumerate().map(|(at, one)| (one.name().to_owned(), Signature::of_rust(at, one)));
    let mut signatures = Signatures(rust.collect());

    // Coupled models use each other, and themselves, so their bodies wait until every header is known.
    let (mut atomics, mut waiting) = (Vec::new(), Vec::<(Compiler, Header, Fields)>::new());
    for entry in &entries {
        let signature = match entry.kind {
            "Atomic" | "Process" => {
                let definition = behaviour::compile(entry, &library)?;
                let signature = Signature::of(Target::Atomic(atomics.len()), &definition.header);
                atomics.push(Arc::new(definition));
                signature
            }
            "Coupled" => {
                let (mut compiler, fields) =
                    (Compiler::new(&library, entry.name.span), entry.node.fields(&coupled::FIELDS)?);
                let header = Header::compile(&mut compiler, &entry.name, &fields)?;
                let signature = Signature::of(Target::Coupled(waiting.len()), &header);
                waiting.push((compiler, header, fields));
                signature
            }
            _ => continue,
        };
        signatures.0.insert(entry.name.text.clone(), signature);
    }
    let coupleds = waiting.into_iter().map(|(mut compiler, header, fields)| {
        let body = coupled::compile(&mut compiler, &header, &fields, &signatures)?;
        let (program, notes) = compiler.finish();
        Ok(Definition { header, program, notes, body })
    });
    let coupleds = coupleds.collect::<Result<_>>()?;

    let (top, run) = files.top(sources, &library, calendar.clone())?;
    let signature = signatures.find(&top.text, top.span)?;
    let (mut arguments, mut facts) = (vec![None; signature.params.len()], vec![None; signature.params.len()]);
    for setting in settings {
        let position = signature.param(&top.text, setting.name, setting.name_span)?;
        let (value, fact) = setting.value(sources, &library, &signature.params[position].1, signature.is_rust())?;
        (arguments[position], facts[position]) = (Some(value), Some((fact, setting.value_span)));
    }
    if let Some(name) = signature.missing(|position| arguments[position].is_some()) {
        return top.span.fail(format!("the parameter `{name}` has no default; give it with --set {name}=VALUE"));
    }
    let definitions = Definitions {
        jit_threshold: None,
        schemas: library.schemas,
        facts,
        atomics,
        coupleds,
        target: signature.target,
        top,
        arguments,
        settings: run,
    };
    Ok((definitions, library.warnings))
}

impl Override<'_> {
    pub fn value(&self, sources: &Sources, library: &Library, ty: &Ty, rust: bool) -> Result<(Value, Fact)> {
        let code = Fragment::plain(sources.text(self.value_span), self.value_span);
        let value = syntax::expression(&code, library.limits)?;
        Compiler::new(library, value.span).now(value.span, |compiler| compiler.argument(&value, ty, rust))
    }
}

/// One entry of `define`.
struct Entry<'a> {
    name: Ident,
    /// One of [`KINDS`].
    kind: &'a str,
    node: Node<'a>,
}
