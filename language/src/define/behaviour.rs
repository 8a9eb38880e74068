//! `Atomic` and `Process` definitions: state, statistics, lookahead and actions.

use std::sync::Arc;

use devs_core::statistics::StatisticKind;
use devs_core::suggest::hint;
use devs_core::value::Name;
use devs_formats::{Fields, Result};

use super::data::declaration;
use super::header::variable_name;
use super::{Definition, Entry, Header};
use crate::compile::{CodeContext, Compiler, Extent, Library, Role};
use crate::syntax::{self, Block, Fragment};
use crate::types::Ty;
use crate::vm::{Label, Reg, Slot};

const SHARED: [&str; 6] = ["params", "inputs", "outputs", "state", "statistics", "lookahead"];
const ACTIONS: [&str; 7] = ["ta", "start", "output", "internal", "external", "confluent", "finish"];

#[derive(Debug)]
pub(crate) struct Behaviour {
    pub state: Vec<(Name, Slot)>,
    /// The routines that set the state's initial values as the model is built.
    pub initialisers: Vec<Label>,
    /// The initialisers from the first that draws at random. They wait for the start of the run, which brings the seed.
    pub late_initialisers: Vec<Label>,
    pub lookahead: Option<Label>,
    pub statistics: Vec<(Arc<str>, StatisticKind)>,
    /// The registers that each instance has to itself.
    pub kept: Extent,

    pub routines: Routines,
}

/// Code that runs on an instance.
#[derive(Clone, Debug)]
pub(crate) struct Routine {
    pub entry: Label,
    /// Whether the code looks at its inputs. Skipping them otherwise saves PHOLD as actions 7% of its instructions.
    pub reads_bags: bool,
}

impl Routine {
    /// The routine at `entry`, which reads no bags.
    #[inline]
    pub fn at(entry: Label) -> Routine {
        Routine { entry, reads_bags: false }
    }

    fn compile(compiler: &mut Compiler, code: impl FnOnce(&mut Compiler) -> Result<()>) -> Result<Routine> {
        let entry = compiler.entry();
        code(compiler)?;
        Ok(Routine { entry, reads_bags: std::mem::take(&mut compiler.reads_bags) })
    }
}

#[derive(Debug)]
pub(crate) enum Routines {
    Atomic {
        /// The routine of each [`Kind`](devs_core::kernel::Kind) of transition. Each stops with ta.
        transitions: Box<[Routine; 4]>,
        output: Option<Routine>,
        finish: Option<Routine>,
    },
    Process {
        body: Label,
        timer: Reg,
        /// The register that saves the program counter while the process waits.
        counter: Reg,
    },
}

pub(super) fn compile(entry: &Entry, library: &Library) -> Result<Definition<Behaviour>> {
    let is_process = entry.kind == "Process";
    let fields = entry.node.fields(&[&SHARED[..], if is_process { &["body"] } else { &ACTIONS }].concat())?;
    let mut compiler = Compiler::new(library, entry.name.span);
    let header = Header::compile(&mut compiler, &entry.name, &fields)?;
    compiler.ports.clone_from(&header.ports);

    let lookahead = fields.get("lookahead").map(|node| {
        let (entry, time) = (compiler.entry(), syntax::value(node, library.limits)?);
        compiler.stop_with_time(CodeContext::Structure, Some(&time)).map(|()| entry)
    });
    let lookahead = lookahead.transpose()?;

    let (mut state, mut initialisers, mut late_initialisers) = (Vec::new(), Vec::new(), Vec::new());
    for (key, node) in fields.map("state")? {
        let (name, (ty, value)) = (variable_name(&compiler, key)?, declaration(node, library)?);
        let variable = compiler.variable(ty);
        let initialiser = compiler.initialiser(CodeContext::InitialState, &variable, value.as_ref())?;
        if compiler.draws { &mut late_initialisers } else { &mut initialisers }.push(initialiser);
        state.push(((*name.text).into(), variable.slot()));
        compiler.bind(&name.text, variable, Role::State);
    }

    for (key, node) in fields.map("statistics")? {
        let kind = match node.name().filter(|_| node.is_bare()).unwrap_or(node).text() {
            "Tally" => StatisticKind::Tally,
            "Accumulate" => StatisticKind::Accumulate,
            other => {
                return node.span().fail(format!("unknown kind of statistic{}", hint(other, ["Tally", "Accumulate"])));
            }
        };
        compiler.statistics.push((syntax::name(key, library.limits)?.text, kind));
    }
    let statistics = compiler.statistics.iter().map(|(name, kind)| ((**name).into(), *kind)).collect();

    let routines = if is_process {
        let counter = compiler.variable(Ty::Int).reg;
        let (body, timer) =
            compiler.process(&syntax::action(&Fragment::of(fields.require("body")?)?, library.limits)?)?;
        Routines::Process { body, timer, counter }
    } else {
        actions(&mut compiler, &fields)?
    };
    let body =
        Behaviour { state, initialisers, late_initialisers, lookahead, statistics, kept: compiler.kept, routines };
    let (program, notes) = compiler.finish();
    Ok(Definition { header, program, notes, body })
}

fn actions(compiler: &mut Compiler, fields: &Fields) -> Result<Routines> {
    let limits = compiler.library.limits;
    let action = |name| fields.get(name).map(|node| syntax::action(&Fragment::of(node)?, limits)).transpose();
    let ta = fields.get("ta").map(|node| syntax::value(node, limits)).transpose()?;
    let (start, output, internal) = (action("start")?, action("output")?, action("internal")?);
    let (external, confluent, finish) = (action("external")?, action("confluent")?, action("finish")?);

    if let (None, Some(node)) = (&ta, fields.get("output").or(fields.get("internal"))) {
        compiler.library.warnings.add(node.span(), "this never runs, since the model has no `ta`");
    }

    // ta is compiled again after each action, so that a transition is one run of the VM.
    let mut transition = |actions: &[(CodeContext, &Option<Block>)]| {
        Routine::compile(compiler, |compiler| {
            actions.iter().try_for_each(|(context, body)| compiler.action(*context, body.as_ref()))?;
            compiler.stop_with_time(CodeContext::TimeAdvance, ta.as_ref())
        })
    };
    let transitions = [
        transition(&[(CodeContext::Internal, &internal)])?,
        transition(&[(CodeContext::External, &external)])?,
        match confluent {
            Some(_) => transition(&[(CodeContext::Confluent, &confluent)])?,
            None => transition(&[(CodeContext::Internal, &internal), (CodeContext::ExternalAfterInternal, &external)])?,
        },
        transition(&[(CodeContext::Start, &start)])?,
    ];
    let mut alone = |context, body: Block| {
        Routine::compile(compiler, |compiler| compiler.action(context, Some(&body)).map(|()| compiler.stop(0)))
    };
    let output = output.map(|body| alone(CodeContext::Output, body)).transpose()?;
    let finish = finish.map(|body| alone(CodeContext::Finish, body)).transpose()?;
    Ok(Routines::Atomic { transitions: Box::new(transitions), output, finish })
}
