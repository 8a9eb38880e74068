//! The flags, and the model and mapping that they stand for.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::str::FromStr;

use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use devs_coordinators::Cancellation;
use devs_core::model::InputRow;
use devs_core::{Limits, Model, Origin, Semantics, Settings, Time, Unit, suggest, unit};
use devs_formats::{InputTable, parse_origin};
use devs_language::Loader;
use devs_mappings::{Architecture, Grain, Mapping, Protocol};

use super::graph::GraphArguments;
use super::{Exit, warn};

const EXAMPLES: &str = "\
Examples:
  devs-run new bank.ron                                    write a model to start from
  devs-run specs                                           write the shipped models to specs/
  devs-run specs/gpt.ron                                   run a model, and print a summary
  devs-run specs/queues/mmc.ron --replications 20          means with confidence intervals
  devs-run c17.bench --input in.csv --output out.csv       run a netlist
  devs-run specs/phold.ron --set lps=65536 --processors 2  run in parallel
  devs-run graph specs/xor.ron --out xor.svg               draw a model
  devs-run verify specs/xor.ron                            check that every mapping agrees
  devs-run study specs/phold.ron --until 5 --out phold     find which mapping suits a model

Exit status: 0 done, 1 the model failed or mappings differ, 2 bad arguments or files, 130 interrupted
(143 by SIGTERM, 129 by SIGHUP).";

/// Runs a DEVS model, from a RON file or a .bench netlist, on any mapping with the same result.
#[derive(Parser)]
#[command(name = "devs-run", version, after_help = EXAMPLES, args_conflicts_with_subcommands = true, subcommand_negates_reqs = true, arg_required_else_help = true)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub run: RunArguments,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Run a model; the word may be left out
    Run(Box<RunArguments>),
    /// Load and type-check a model, without running it
    #[command(after_help = "Example:\n  devs-run check specs/phold.ron --set lps=100")]
    Check(ModelArguments),
    /// Run a model on every mapping, and show the first difference
    #[command(
        after_help = "Examples:\n  devs-run verify specs/xor.ron\n  devs-run verify specs/phold.ron --until 1 --protocol time-warp --all"
    )]
    Verify(Box<VerifyArguments>),
    /// Cross models with mappings, and write a page that says which suits them
    #[command(
        after_help = "Examples:\n  devs-run study specs/studies/reed.ron --out reed\n  devs-run study specs/phold.ron --until 5 --out phold"
    )]
    Study(super::study::StudyArguments),
    /// Draw a model, its coordinator tree or its placement, as DOT or SVG
    #[command(
        after_help = "Examples:\n  devs-run graph specs/xor.ron --out xor.svg\n  devs-run graph specs/gpt.ron --view tree"
    )]
    Graph(Box<GraphArguments>),
    /// List the standard components, protocols, architectures, placements and limits
    List {
        /// A component, to show its ports, parameters and statistics
        name: Option<String>,
    },
    /// Write a commented model to start from
    New {
        /// The file, which must not exist; - for standard output
        #[arg(default_value = "model.ron")]
        file: PathBuf,
    },
    /// Write the shipped models, mappings and studies to a folder
    Specs {
        #[arg(default_value = "specs")]
        folder: PathBuf,
    },
    /// Print a script with which a shell completes commands and flags
    #[command(
        after_help = "Example:\n  devs-run completions bash > ~/.local/share/bash-completion/completions/devs-run"
    )]
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Copy, ValueEnum)]
enum SemanticsName {
    Classic,
    Parallel,
}

#[derive(Clone, Copy, ValueEnum)]
enum CancellationName {
    Aggressive,
    Lazy,
}

/// Parses one of a few names with its own error, and tells completion scripts what they are.
#[derive(Clone)]
struct Choice<T: 'static>(&'static [T], fn(T) -> &'static str);

impl<T: FromStr<Err = String> + Copy + Send + Sync> TypedValueParser for Choice<T> {
    type Value = T;

    fn parse_ref(&self, command: &clap::Command, flag: Option<&clap::Arg>, value: &OsStr) -> Result<T, clap::Error> {
        T::from_str.parse_ref(command, flag, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(self.0.iter().map(|choice| self.1(*choice).into())))
    }
}

fn pair(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().into(), value.into()))
}

/// Checks the spelling of a number or a duration. Its value waits for the model's unit.
fn time(text: &str) -> Result<String, String> {
    let own_unit = unit::split_duration(text.trim()).map(|_| Unit::Days);
    unit::duration(text, own_unit).map(|_| text.trim().to_owned())
}

/// The time that was given to `flag`, if any, in the model's unit.
fn time_of(flag: &str, text: &Option<String>, settings: &Settings) -> Result<Option<Time>, Exit> {
    let Some(text) = text else { return Ok(None) };
    let rounded =
        unit::duration(text, settings.unit).map_err(|error| Exit::Refused(format!("{flag} {text}: {error}")))?;
    rounded.warning(text).into_iter().for_each(|warning| warn(&format!("{flag}: {warning}")));
    Ok(Some(rounded.time))
}

fn cost(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|cost| (0.0..=1e15).contains(cost))
        .map(f64::abs)
        .ok_or("expected a number from 0 to 1e15".into())
}

#[derive(Args)]
pub(super) struct ModelArguments {
    /// A model file (.ron) or a netlist (.bench)
    #[arg(required = true)]
    model: Option<PathBuf>,
    /// Run everything due by this time, and nothing later; `inf` to run until nothing is left
    #[arg(long, value_name = "T", allow_negative_numbers = true, value_parser = time)]
    until: Option<String>,
    /// What one unit of time is: ps, ns, us, ms, s, min, h or d. Times may then be durations, such as 8h
    #[arg(long, value_name = "U", value_parser = Choice(Unit::ALL, Unit::suffix), hide_possible_values = true)]
    unit: Option<Unit>,
    /// The date and time at which the run starts, such as "2026-03-02 08:00". Tables may then hold dates
    #[arg(long, value_name = "DATE", value_parser = parse_origin)]
    origin: Option<Origin>,
    /// The seed of every component's random stream
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Set a parameter of the top model
    #[arg(long, value_name = "PARAM=VALUE", value_parser = pair)]
    pub set: Vec<(String, String)>,
    /// How events at one time are ordered
    #[arg(long, ignore_case = true)]
    semantics: Option<SemanticsName>,
    /// Statistics ignore everything before this time
    #[arg(long, value_name = "T", allow_negative_numbers = true, value_parser = time)]
    warm_up: Option<String>,
    /// Feed the top model's inputs from a table of time,port,value, or of time and a column for each port
    #[arg(long, value_name = "FILE")]
    pub input: Option<PathBuf>,
    /// Change a limit; `devs-run list` shows them
    #[arg(long, value_name = "NAME=N", value_parser = pair)]
    limit: Vec<(String, String)>,
}

impl ModelArguments {
    pub fn path(&self) -> PathBuf {
        self.model.clone().unwrap_or_default()
    }

    pub fn changes_the_model(&self) -> bool {
        let times = self.until.as_ref().or(self.warm_up.as_ref());
        times.is_some()
            || self.unit.is_some()
            || self.origin.is_some()
            || self.seed.is_some()
            || self.semantics.is_some()
            || self.input.is_some()
            || !self.set.is_empty()
    }

    pub fn limits(&self) -> Result<Limits, String> {
        let mut limits = Limits::default();
        for (name, value) in &self.limit {
            let mut entries = limits.entries();
            let hint = suggest::hint(name, entries.iter().map(|entry| entry.0));
            let entry = entries
                .iter_mut()
                .find(|entry| entry.0 == name)
                .ok_or_else(|| format!("unknown limit `{name}`{hint}"))?;
            *entry.2 = value
                .trim()
                .replace('_', "")
                .parse()
                .map_err(|_| format!("--limit {name}: `{value}` is not a whole number"))?;
        }
        Ok(limits)
    }

    /// The model with the flags applied, and its input rows.
    pub fn load(&self, loader: Loader) -> Result<(Model, Vec<InputRow>), Exit> {
        let loader = loader.limits(self.limits().map_err(Exit::Refused)?);
        let loader = self.unit.into_iter().fold(loader, Loader::unit);
        let loader = self.origin.clone().into_iter().fold(loader, Loader::origin);
        let mut model =
            self.set.iter().fold(loader, |loader, (name, value)| loader.set(name, value)).load(self.path())?;
        model.warnings.iter().for_each(|warning| warn(warning));
        let settings = &mut model.settings;
        settings.until =
            time_of("--until", &self.until, settings)?.or(settings.until).filter(|until| *until != Time::INF);
        settings.seed = self.seed.unwrap_or(settings.seed);
        settings.warm_up = time_of("--warm-up", &self.warm_up, settings)?.unwrap_or(settings.warm_up);
        settings.semantics = match self.semantics {
            Some(SemanticsName::Classic) => Semantics::Classic,
            Some(SemanticsName::Parallel) => Semantics::Parallel,
            None => settings.semantics,
        };
        if let Some(until) = settings.until.filter(|&until| settings.warm_up >= until && settings.warm_up > Time::ZERO)
        {
            return Err(Exit::Refused(format!(
                "a warm-up of {} leaves nothing of a run that ends at {until}",
                settings.warm_up
            )));
        }
        let table = self.input.as_ref().map(|path| InputTable::read(path, &model, &model.settings.limits));
        let InputTable { rows, warnings } = table.transpose()?.unwrap_or_default();
        warnings.iter().for_each(|warning| warn(warning));
        Ok((model, rows))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Mapping")]
pub(super) struct MappingArguments {
    /// How components are kept in step [default: event-list, or auto on several processors]
    #[arg(long, value_name = "P", value_parser = Choice(Protocol::ALL, Protocol::name), hide_possible_values = true)]
    protocol: Option<Protocol>,
    /// The machine [default: channels]
    #[arg(long, value_name = "A", value_parser = Choice(Architecture::ALL, Architecture::name), hide_possible_values = true)]
    pub architecture: Option<Architecture>,
    /// How many processors it has [default: 1, or for a parallel protocol one for each core, or 4 if emulated]
    #[arg(long, value_name = "N")]
    processors: Option<usize>,
    /// Which processor runs what: a name, or a bit for each coordinator and simulator [default: auto]
    #[arg(long, value_name = "X")]
    placement: Option<String>,
    /// What one logical process holds: processor or component
    #[arg(long, value_parser = Choice(Grain::ALL, Grain::name), hide_possible_values = true)]
    grain: Option<Grain>,
    /// Run the machine on a virtual clock, and report its time
    #[arg(long)]
    emulate: bool,
    /// Read the mapping from a file; the other flags override it
    #[arg(long, value_name = "FILE.ron")]
    pub mapping: Option<PathBuf>,
    /// Weigh components and couplings by a pilot run of this many model calls
    #[arg(long, value_name = "CALLS")]
    pilot: Option<u64>,
    /// Emulated: a processor's time to send a message, in sweeps
    #[arg(long, value_name = "COST", value_parser = cost)]
    message_cost: Option<f64>,
    /// Emulated: how long a message is under way, in sweeps
    #[arg(long, value_name = "COST", value_parser = cost)]
    latency: Option<f64>,
    /// Time Warp: when antimessages are sent [default: aggressive]
    #[arg(long)]
    cancellation: Option<CancellationName>,
    /// Time Warp: save a component's state once in this many calls [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    checkpoint_interval: Option<u32>,
    /// How far a processor may run ahead of the slowest, in events [default: 4096]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    run_ahead: Option<u32>,
}

impl MappingArguments {
    pub fn load(&self) -> Result<Mapping, Exit> {
        let mut mapping = self.mapping.as_ref().map(Mapping::load).transpose()?.unwrap_or_default();
        mapping = self.protocol.into_iter().fold(mapping, Mapping::protocol);
        mapping = self.architecture.into_iter().fold(mapping, Mapping::architecture);
        mapping = self.processors.into_iter().fold(mapping, Mapping::processors);
        mapping = self.grain.into_iter().fold(mapping, Mapping::grain);
        mapping = self.emulate.then_some(true).into_iter().fold(mapping, Mapping::emulate);
        mapping = self.pilot.into_iter().fold(mapping, Mapping::pilot);
        mapping = self.checkpoint_interval.into_iter().fold(mapping, Mapping::checkpoint_interval);
        mapping = self.run_ahead.into_iter().fold(mapping, Mapping::run_ahead);
        mapping.costs.send = self.message_cost.unwrap_or(mapping.costs.send);
        mapping.costs.latency = self.latency.unwrap_or(mapping.costs.latency);
        mapping = match self.cancellation {
            Some(CancellationName::Aggressive) => mapping.cancellation(Cancellation::Aggressive),
            Some(CancellationName::Lazy) => mapping.cancellation(Cancellation::Lazy),
            None => mapping,
        };
        Ok(match &self.placement {
            Some(bits) if bits.starts_with(['0', '1']) => mapping.bits(bits),
            Some(name) => mapping.placement(name.parse().map_err(Exit::Refused)?),
            None => mapping,
        })
    }
}

#[derive(Args)]
pub(super) struct RunArguments {
    #[command(flatten)]
    pub model: ModelArguments,
    /// Run this many replications on all cores, and give 95% intervals
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub replications: Option<u32>,
    /// Record the top model's outputs as time,port,value (.csv, .tsv, .json, .jsonl) or a waveform (.vcd)
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub output: Option<PathBuf>,
    /// Record every emitted value (.csv), transitions and states too (.jsonl), or a waveform (.vcd)
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub trace: Option<PathBuf>,
    /// Trace only this component, row or port; may be repeated
    #[arg(long, value_name = "PATH", requires = "trace", help_heading = "Results")]
    pub watch: Vec<String>,
    /// Write one page with the statistics, histograms and time plots
    #[arg(long, value_name = "FILE.html", help_heading = "Results")]
    pub report: Option<PathBuf>,
    /// Write the statistics as .csv, .tsv, .json or .jsonl
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub statistics: Option<PathBuf>,
    /// Print one JSON object in place of the summary
    #[arg(long, help_heading = "Results")]
    pub json: bool,
    /// With --protocol tree: log each message between coordinators and simulators; - for standard output
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    pub log_messages: Option<PathBuf>,
    #[command(flatten)]
    pub mapping: MappingArguments,
}

#[derive(Args)]
pub(super) struct VerifyArguments {
    #[command(flatten)]
    pub model: ModelArguments,
    /// Try every placement and grain with every protocol and architecture, not one in turn
    #[arg(long)]
    pub all: bool,
    #[command(flatten)]
    pub mapping: MappingArguments,
}
