//! `devs-run MODEL` and `devs-run check MODEL`.

use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::{Mutex, OnceLock};
use std::time::Instant;

use devs_architectures::Ranks;
use devs_coordinators::Stopped;
use devs_core::statistics::Summary;
use devs_formats::netlist::unclocked;
use devs_language::Loader;
use devs_mappings::{Estimate, Mapping, Results, Run, TraceFormat, unreached};

use super::arguments::{ModelArguments, RunArguments};
use super::extensions::Formats;
use super::files::{self, OutputFile};
use super::{Exit, json, progress, report, say, signals, summary, warn};

/// A run or its replications, as the summary, the JSON and the table of statistics show them.
pub(super) struct Findings {
    pub results: Results,
    /// How many replications there were, and an estimate for each statistic.
    pub replications: Option<(usize, Vec<Estimate>)>,
}

impl Findings {
    /// Each statistic's name, summary, mean and interval.
    pub fn statistics(&self) -> impl Iterator<Item = (&str, &Summary, f64, Option<(f64, f64)>)> {
        self.results.report.statistics.iter().enumerate().map(|(at, (name, summary))| {
            let estimate = self.replications.as_ref().map(|replications| replications.1[at]);
            (
                &**name,
                summary,
                estimate.map_or(summary.mean(), |estimate| estimate.mean),
                estimate.and_then(|estimate| estimate.ci95),
            )
        })
    }
}

pub(super) fn check(loader: Loader, arguments: &ModelArguments) -> Result<(), Exit> {
    let (model, rows) = arguments.load(loader)?;
    if arguments.input.is_some() {
        unclocked(&model, &rows).iter().for_each(|warning| warn(warning));
    }
    unreached(&model).inspect(|warning| warn(warning));
    say(&format!(
        "{}: {} is sound, with {}\n",
        arguments.path().display(),
        model.name(),
        summary::count(model.component_count() as u64, "component")
    ))
}

fn trace_format(path: &Path) -> Result<TraceFormat, Exit> {
    match files::extension(path).as_deref() {
        Some("csv") => Ok(TraceFormat::Csv),
        Some("jsonl") => Ok(TraceFormat::Jsonl),
        Some("vcd") => Ok(TraceFormat::Vcd),
        None if path == Path::new("-") || path.starts_with("/dev") => Ok(TraceFormat::Csv),
        _ => Err(Exit::Refused(format!(
            "--trace {}: the extension picks the format, and must be .csv, .jsonl or .vcd",
            path.display()
        ))),
    }
}

/// Where the tree's messages go. The first error ends the writing, and is reported after the run.
#[derive(Default)]
struct MessageLog(OnceLock<Mutex<std::io::Result<BufWriter<OutputFile>>>>);

impl MessageLog {
    fn write(&self, line: &str) {
        if let Some(Ok(mut log)) = self.0.get().map(Mutex::lock)
            && let Ok(Err(error)) = log.as_mut().map(|out| writeln!(out, "{line}"))
        {
            *log = Err(error);
        }
    }

    fn close(self) -> Result<(), Exit> {
        let log = self.0.into_inner().and_then(|log| log.into_inner().ok());
        log.map_or(Ok(()), |log| log?.flush()).map_err(|error| Exit::Refused(error.to_string()))
    }
}

pub(super) fn run(loader: Loader, arguments: &RunArguments) -> Result<(), Exit> {
    let start = Instant::now();
    let format = arguments.trace.as_deref().map(trace_format).transpose()?;
    let formats = Formats::of(arguments)?;
    let mapping = arguments.mapping.load()?;
    let ignored = Mapping::ignored_settings([&mapping]);
    let one_part_each = arguments.replications.is_none() && !mapping.splits_processors();
    let ranks = mapping.ranks().map_err(Exit::Refused)?.filter(|_| one_part_each);
    let (model, rows) = arguments.model.load(loader.for_rank(ranks.map(|ranks| (ranks.rank(), ranks.size()))))?;
    unclocked(&model, &rows).iter().for_each(|warning| warn(warning));
    // Finding unreached components means starting some, so a run looks only if one has no coupling to its inputs.
    if model.structure.has_uncoupled() {
        unreached(&model).inspect(|warning| warn(warning));
    }
    let load_seconds = start.elapsed().as_secs_f64();
    let log = MessageLog::default();
    let write_log = |line: &str| log.write(line);
    let mut run = Run::new(&model).mapping(mapping).input_rows(rows);
    if arguments.log_messages.is_some() {
        run = run.log_messages(&write_log);
    }
    run = arguments.watch.iter().try_fold(run, |run, path| run.watch(path))?;
    if arguments.replications.is_some() { run.prepare_replications().map(drop) } else { run.prepare().map(drop) }?;

    ignored.iter().for_each(|warning| warn(warning));
    if arguments.output.is_some() && model.structure.top().outputs.0.is_empty() {
        warn(&format!("{} has no outputs for --output to record; see --trace and --statistics", model.name()));
    }
    let outputs =
        [&arguments.trace, &arguments.output, &arguments.statistics, &arguments.report, &arguments.log_messages]
            .map(Option::as_deref);
    let inputs = model.files.iter().chain(&arguments.model.input).chain(&arguments.mapping.mapping).cloned();
    let [trace, output, statistics, page, messages] =
        files::create(outputs.map(|path| path.filter(|_| Ranks::speaks())), &inputs.collect::<Vec<_>>())?;
    if let Some((format, file)) = format.zip(trace) {
        run = run.trace(format, file);
    }
    if page.is_some() {
        run = run.observer(report::KeepSeries);
    }
    run = output.into_iter().fold(run, |run, file| run.outputs_as(formats.output, file));
    messages.into_iter().for_each(|file| _ = log.0.set(Mutex::new(Ok(BufWriter::new(file)))));

    let control = signals::interruptible();
    let run = run.control(control.clone());
    let look = || progress::of_run(&control, model.settings.until, arguments.replications);
    let findings = progress::while_showing(look, model.settings.until.is_none(), || match arguments.replications {
        Some(count) => run
            .replicate(count as usize)
            .map(|all| Findings { results: all.pooled, replications: Some((all.count, all.estimates)) }),
        None => run.execute().map(|results| Findings { results, replications: None }),
    });
    log.close()?;
    let mut findings = findings?;
    findings.results.execution.build_seconds += load_seconds;
    let (warm_up, end_time) = (model.settings.warm_up, findings.results.report.end_time);
    if warm_up >= end_time && warm_up > devs_core::Time::ZERO {
        warn(&format!("the run ended at {end_time}, within its warm-up of {warm_up}, so the statistics are empty"));
    }
    statistics.map(|file| summary::write_statistics(&findings, formats.statistics, file)).transpose()?;
    page.map(|file| file.write_whole(&report::page(&model, &findings))).transpose()?;
    let text = if arguments.json { json::text(&model, &findings) } else { summary::text(&model, &findings) };
    if outputs.contains(&Some(Path::new("-"))) && Ranks::speaks() {
        let _ = std::io::stderr().write_all(text.as_bytes());
    } else {
        say(&text)?;
    }
    if findings.results.report.stopped == Stopped::Interrupted { Err(Exit::Interrupted) } else { Ok(()) }
}
