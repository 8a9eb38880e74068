//! One run of a model on a mapping.

use std::io::Write;
use std::sync::Arc;
use std::time::Instant;

use devs_architectures::{Layout, Usage, emulate, run_live};
use devs_coordinators::{
    self as protocols, Control, Counters, Job, Launcher, Outcome, ProtocolNode, Report, Stride, Variant,
};
use devs_core::model::InputRow;
pub use devs_core::trace::TraceFormat;
use devs_core::trace::{Observer, OutputFormat, TableFormat, Watch, output_writer, tracer};
use devs_core::{Model, RunError, Time, Value};
use devs_node::NodeId;
use serde::Serialize;

use crate::choices::{Architecture, Grain, Placement, Protocol};
use crate::mapping::Mapping;
use crate::memory::MemoryLimit;
use crate::oscillation::Verdict;
use crate::plan::{Division, Plan};

/// How a run was carried out. Unlike the [`Report`], it differs between mappings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Execution {
    /// The protocol that ran: never `Auto`.
    pub protocol: Protocol,
    /// The kind of machine that the model ran on.
    pub architecture: Architecture,
    /// How many processors the run had.
    pub processors: usize,
    /// The placement, unless there was nothing to place or a string of bits said where.
    pub placement: Option<Placement>,
    /// What one node held.
    pub grain: Grain,
    /// What `auto` chose, and why.
    pub reasons: Vec<String>,
    /// Seconds spent on placement.
    pub build_seconds: f64,
    /// Seconds spent on the run itself.
    pub simulate_seconds: f64,
    /// What the protocol did.
    pub counters: Counters,
    /// What the run used of the machine.
    pub usage: Usage,
}

/// All that a finished run has to tell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// What the model did.
    pub report: Report,
    /// How the model was run.
    pub execution: Execution,
}

/// A run being set up: its mapping, its inputs, and where its trace goes.
pub struct Run<'a> {
    pub(crate) model: &'a Model,
    pub(crate) mapping: Mapping,
    pub(crate) inputs: Vec<InputRow>,
    observers: Vec<Box<dyn Observer + 'a>>,
    /// Each trace becomes an observer when the run starts, once the inputs and the watched paths are all known.
    traces: Vec<(TraceFormat, Box<dyn Write + Send + 'a>)>,
    watch: Watch,
    pub(crate) control: Arc<Control>,
    log: Option<&'a (dyn Fn(&str) + Sync)>,
    plan: Option<(Plan, f64)>,
}

impl<'a> Run<'a> {
    /// A run of `model` with its settings, on the event list.
    pub fn new(model: &'a Model) -> Run<'a> {
        Run {
            model,
            mapping: Mapping::new(),
            inputs: Vec::new(),
            observers: Vec::new(),
            traces: Vec::new(),
            watch: Watch::default(),
            control: Arc::default(),
            log: None,
            plan: None,
        }
    }

    /// Runs the model on `mapping`.
    #[must_use]
    pub fn mapping(self, mapping: Mapping) -> Run<'a> {
        Run { mapping, plan: None, ..self }
    }

    /// Has `value` arrive on an input port of the top model at `time`.
    pub fn input<T: Serialize + 'static>(self, time: Time, port: &str, value: T) -> Result<Run<'a>, RunError> {
        let value = Value::new(value).map_err(|error| RunError::Refused(error.to_string()))?;
        value.check(&self.model.settings.limits).map_err(RunError::Refused)?;
        let row = self.model.input_row(time, port, value).map_err(RunError::Refused)?;
        Ok(self.input_rows([row]))
    }

    /// Reads inputs from a table of `time,port,value`.
    pub fn input_file(self, path: impl AsRef<std::path::Path>) -> Result<Run<'a>, devs_formats::LoadError> {
        let rows = devs_formats::read_inputs(path.as_ref(), self.model, &self.model.settings.limits)?;
        Ok(self.input_rows(rows))
    }

    #[doc(hidden)]
    #[must_use]
    pub fn input_rows(mut self, rows: impl IntoIterator<Item = InputRow>) -> Run<'a> {
        self.inputs.extend(rows);
        Run { plan: None, ..self }
    }

    /// Streams a trace to `out`.
    #[must_use]
    pub fn trace(mut self, format: TraceFormat, out: impl Write + Send + 'a) -> Run<'a> {
        self.traces.push((format, Box::new(out)));
        self
    }

    /// Limits the traces to what `path` names, along with the other watched paths: a component with all that is in
    /// it (`line.belt`), a row (`lp[*]`), or a port of any model (`line.belt.in`, or just `in` on the top model).
    pub fn watch(mut self, path: &str) -> Result<Run<'a>, RunError> {
        self.watch.add(&self.model.structure, path).map_err(RunError::Refused)?;
        Ok(self)
    }

    /// Streams what leaves the top model to `out`, as `time,port,value`.
    #[must_use]
    pub fn outputs(self, out: impl Write + Send + 'a) -> Run<'a> {
        self.outputs_as(OutputFormat::Table(TableFormat::Csv), out)
    }

    #[doc(hidden)]
    #[must_use]
    pub fn outputs_as(mut self, format: OutputFormat, out: impl Write + Send + 'a) -> Run<'a> {
        self.observers.push(output_writer(self.model, format, out));
        self
    }

    #[doc(hidden)]
    #[must_use]
    pub fn observer(mut self, observer: impl Observer + 'a) -> Run<'a> {
        self.observers.push(Box::new(observer));
        self
    }

    /// Calls `log` with a line for each message of the `tree` protocol.
    #[must_use]
    pub fn log_messages(self, log: &'a (dyn Fn(&str) + Sync)) -> Run<'a> {
        Run { log: Some(log), ..self }
    }

    /// Lets another thread watch the run and interrupt it, through `control`.
    #[must_use]
    pub fn control(self, control: Arc<Control>) -> Run<'a> {
        Run { control, ..self }
    }

    fn take_plan(&mut self) -> Result<(Plan, f64), RunError> {
        self.plan.take().map(Ok).unwrap_or_else(|| {
            let start = Instant::now();
            let job = Job::new(self.model, &self.inputs, &mut self.observers, &self.control);
            if let Some(ranks) = self.mapping.ranks().map_err(RunError::Refused)? {
                if self.log.is_some() {
                    return Err(RunError::Refused(
                        "ranks cannot share a log of messages: use --architecture channels".into(),
                    ));
                }
                crate::ranks::check_same_job(&ranks, self.model, &self.inputs, &self.mapping)
                    .map_err(RunError::Refused)?;
            }
            let plan = Plan::new(&job, &self.mapping).map_err(RunError::Refused)?;
            if self.log.is_some() && plan.protocol != Protocol::Tree {
                return Err(RunError::Refused("only the tree's messages can be logged: use --protocol tree".into()));
            }
            Ok((plan, start.elapsed().as_secs_f64()))
        })
    }

    /// Plans the run now, so that a mapping is refused before any file is touched. Returns the processor of each
    /// coupled model's coordinator and of each component; both lists are empty if the model is not divided.
    #[doc(hidden)]
    pub fn prepare(&mut self) -> Result<(&[u32], &[u32]), RunError> {
        let plan = self.take_plan()?;
        let hosts = &self.plan.insert(plan).0.hosts;
        Ok((&hosts.coordinators, &hosts.components))
    }

    /// Runs the model to the end.
    pub fn execute(mut self) -> Result<Results, RunError> {
        for (format, out) in self.traces.drain(..) {
            self.observers.push(tracer(self.model, &self.inputs, &self.watch, format, out));
        }
        let verdict = Verdict::watch(self.model, &self.inputs, &mut self.observers);
        let (Plan { protocol, placement, grain, layout, division, reasons, head_start, .. }, build_seconds) =
            self.take_plan()?;
        let (start, memory) = (Instant::now(), MemoryLimit::new(self.model.settings.limits.memory));
        let check_memory = || memory.check();
        let mut job = Job::new(self.model, &self.inputs, &mut self.observers, &self.control);
        (job.tuning, job.log) = (self.mapping.tuning.clone(), self.log);
        (job.memory, job.is_emulated) = (&check_memory, self.mapping.emulate);
        if let Some(ranks) = self.mapping.ranks().map_err(RunError::Refused)? {
            // Only rank 0's observers are written to, so every rank records what those observers want.
            job.interest = ranks.exchange(Ok(job.interest)).map_err(RunError::Refused)?[0];
        }
        // A pilot that the run goes on from has done part of the simulation.
        let goes_on = matches!(&division, Division::Whole(Some(pilot)) if pilot.suits(&job));
        let head_start = if goes_on { head_start } else { 0.0 };
        let launch = Launch { mapping: &self.mapping, layout: &layout };
        let (outcome, usage) = match division {
            Division::Whole(_) if protocol == Protocol::Gasp => protocols::gasp(&job, launch),
            Division::Whole(pilot) => protocols::sequential(&job, pilot.map(|pilot| *pilot), launch),
            Division::Processes(nodes) => protocols::tree(&job, &nodes, launch),
            Division::Parts(partition) => divided(&job, *partition, protocol, launch),
        }?;
        if let Some(verdict) = verdict {
            verdict.check(self.model, self.mapping.ranks().map_err(RunError::Refused)?.as_deref())?;
        }
        let execution = Execution {
            protocol,
            architecture: self.mapping.kind(),
            processors: layout.processors,
            placement: placement.filter(|_| protocol != Protocol::EventList),
            grain,
            reasons,
            build_seconds: build_seconds - head_start,
            simulate_seconds: start.elapsed().as_secs_f64() + head_start,
            counters: outcome.counters,
            usage,
        };
        Ok(Results { report: outcome.report(self.model)?, execution })
    }
}

fn divided<L: Launcher>(job: &Job<'_>, partition: protocols::Partition, protocol: Protocol, launch: L) -> L::Result {
    let variant = match protocol {
        Protocol::MultiList => return protocols::synchronised(job, partition, Stride::Step, launch),
        Protocol::Window => return protocols::synchronised(job, partition, Stride::Window, launch),
        Protocol::TimeWarp => return protocols::time_warp(job, partition, launch),
        Protocol::CmbEager => Variant::Eager,
        Protocol::CmbLazyNull => Variant::LazyNull,
        Protocol::CmbLazySingle => Variant::LazySingle,
        Protocol::CmbLazyMulti => Variant::LazyMulti,
        Protocol::CmbDemand => Variant::Demand,
        Protocol::CmbAdaptive => Variant::Adaptive,
        Protocol::CmbRecovery => Variant::Recovery,
        Protocol::Fst => Variant::Fst,
        Protocol::EventList | Protocol::Tree | Protocol::Gasp | Protocol::Auto => {
            unreachable!("{protocol} has no partition")
        }
    };
    protocols::cmb(job, partition, variant, launch)
}

struct Launch<'a> {
    mapping: &'a Mapping,
    layout: &'a Layout,
}

impl Launcher for Launch<'_> {
    type Result = Result<(Outcome, Usage), RunError>;

    fn launch<N: ProtocolNode>(self, build: impl Fn(NodeId) -> N + Sync) -> Self::Result {
        let Launch { mapping, layout } = self;
        let machine = mapping.machine.get().map_err(RunError::Refused)?;
        let finished = if mapping.emulate {
            let finished = emulate(machine, &mapping.costs, layout, build);
            finished.map(|(nodes, usage)| (nodes.into_iter().map(N::outcome).collect(), usage))
        } else if let Some(ranks) = mapping.ranks().map_err(RunError::Refused)? {
            crate::ranks::run(&ranks, layout, build).map(|outcomes| (outcomes, Usage::default()))
        } else {
            run_live(machine, layout, build, N::outcome)
        };
        let (outcomes, usage) = finished.map_err(RunError::Refused)?;
        Ok((outcomes.into_iter().fold(Outcome::default(), Outcome::merge), usage))
    }
}
