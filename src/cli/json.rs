//! The object that `--json` prints, and its statistics for `--statistics`. Only its key `run` may differ between mappings.

use devs_coordinators::Stopped;
use devs_core::Model;
use serde_json::{Map, Value, json};

use super::run::Findings;

/// For each statistic, the number of replications in which it saw a value. A single run is one replication.
pub(super) fn replications(findings: &Findings) -> impl Iterator<Item = usize> {
    findings.results.report.statistics.iter().enumerate().map(|(at, (_, summary))| match &findings.replications {
        Some((_, estimates)) => estimates[at].replications,
        None => usize::from(!summary.is_empty()),
    })
}

/// Each statistic's name and figures.
fn entries(findings: &Findings) -> impl Iterator<Item = (String, Value)> {
    findings.statistics().zip(replications(findings)).map(|((name, summary, mean, ci95), seen)| {
        let mut entry = json!({
            "kind": if summary.is_level() { "level" } else { "tally" },
            "count": summary.count(), "mean": mean, "stddev": summary.stddev(), "min": summary.min(), "max": summary.max(),
            "p50": summary.quantile(0.5), "p90": summary.quantile(0.9), "p95": summary.quantile(0.95), "p99": summary.quantile(0.99),
            "replications": seen,
        });
        if findings.replications.is_some() {
            entry["ci95"] = json!(ci95);
        }
        (name.to_string(), entry)
    })
}

/// The statistics by name.
pub(super) fn statistics(findings: &Findings) -> Value {
    entries(findings).collect::<Map<_, _>>().into()
}

/// An object on a line for each statistic, whose key `statistic` is its name.
pub(super) fn statistics_lines(findings: &Findings) -> String {
    let line = |(name, mut entry): (String, Value)| {
        entry["statistic"] = name.into();
        format!("{entry}\n")
    };
    entries(findings).map(line).collect()
}

/// The line that `--json` prints.
pub(super) fn text(model: &Model, findings: &Findings) -> String {
    let mut object = object(findings);
    if let Some(unit) = model.settings.unit {
        object["unit"] = unit.suffix().into();
    }
    if let Some(origin) = &model.settings.origin {
        object["origin"] = origin.to_string().into();
    }
    format!("{object}\n")
}

pub(super) fn object(findings: &Findings) -> Value {
    let (report, run) = (&findings.results.report, &findings.results.execution);
    let (counters, transitions) = (&run.counters, &report.transitions);
    let buses = run.usage.buses.iter().map(|bus| {
        let busy = run.usage.machine_time.map(|_| bus.busy);
        json!({"level": bus.level, "index": bus.index, "transfers": bus.transfers, "bytes": bus.bytes, "busy": busy})
    });
    let mut object = json!({
        "digest": format!("{:016x}", report.digest),
        "end_time": report.end_time.to_string().parse::<serde_json::Number>().ok(),
        "stopped": match report.stopped {
            Stopped::Until => "until",
            Stopped::Quiescent => "quiescent",
            _ => "interrupted",
        },
        "components": report.components,
        "transitions": {"internal": transitions.internal, "external": transitions.external, "confluent": transitions.confluent},
        "outputs": report.outputs,
        "statistics": statistics(findings),
        "run": {
            "protocol": run.protocol.name(),
            "architecture": run.architecture.name(),
            "processors": run.processors,
            "placement": run.placement.map(|placement| placement.name()),
            "grain": run.grain.name(),
            "auto": run.reasons,
            "build_seconds": run.build_seconds,
            "simulate_seconds": run.simulate_seconds,
            "machine_time": run.usage.machine_time,
            "messages": {"event": counters.event_messages, "null": counters.null_messages, "anti": counters.anti_messages, "control": counters.control_messages},
            "model_calls": counters.model_calls,
            "rollbacks": counters.rollbacks,
            "recoveries": counters.recoveries,
            "checkpoints": counters.checkpoints,
            "moves": counters.moves,
            "processor_busy": run.usage.busy,
            "buses": buses.collect::<Vec<_>>(),
        },
    });
    if let Some((count, _)) = findings.replications {
        object["replications"] = count.into();
    }
    object
}
