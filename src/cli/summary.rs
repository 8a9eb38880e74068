//! The summary for people, and the table of statistics for spreadsheets.

use std::fmt::Write;
use std::io::Write as _;

use devs_coordinators::Stopped;
use devs_core::Model;
use devs_core::trace::{TabSeparated, TableFormat, cell};
use devs_mappings::{Execution, Protocol};
pub(super) use devs_pictures::{count, grouped, number as rounded};

use super::files::OutputFile;
use super::run::Findings;
use super::{Exit, json};

/// The most statistics in the summary. More would scroll the rest of it away.
const MOST_STATISTICS: usize = 40;

/// Rows in columns. The first `left` columns are aligned to the left, and the rest to the right.
pub(super) fn table(rows: &[Vec<String>], left: usize) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|text| text.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells =
            row.iter().zip(&widths).enumerate().map(|(at, (text, width))| {
                if at < left { format!("{text:<width$}") } else { format!("{text:>width$}") }
            });
        format!("  {}\n", cells.collect::<Vec<_>>().join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}

fn mapping_rows(run: &Execution) -> Vec<(&'static str, String)> {
    let (counters, mut mapping) = (&run.counters, run.protocol.to_string());
    let emulated = if run.usage.machine_time.is_some() { "emulated " } else { "" };
    if run.protocol != Protocol::EventList || !emulated.is_empty() {
        let _ = write!(mapping, " on {} of {emulated}{}", count(run.processors as u64, "processor"), run.architecture);
    }
    if let Some(placement) = run.placement.filter(|_| run.processors > 1) {
        let _ = write!(mapping, ", {placement} placement, {} grain", run.grain);
    }
    let mut rows = vec![("mapping", mapping)];
    rows.extend(run.reasons.iter().map(|reason| ("auto chose", reason.clone())));
    if run.protocol != Protocol::EventList {
        let [event, null, anti, control] =
            [counters.event_messages, counters.null_messages, counters.anti_messages, counters.control_messages]
                .map(grouped);
        rows.push(("messages", format!("{event} event, {null} null, {anti} anti, {control} control")));
        let (calls, rollbacks) = (count(counters.model_calls, "model call"), count(counters.rollbacks, "rollback"));
        rows.push(("work", format!("{calls}, {rollbacks}, {}", count(counters.recoveries, "broken deadlock"))));
    }
    if let Some(time) = run.usage.machine_time {
        let share = |busy: f64| if time > 0.0 { 100.0 * busy / time } else { 0.0 };
        let mut text = format!(
            "{}, with processors {:.0}% busy",
            rounded(time),
            share(run.usage.busy.iter().sum::<f64>() / run.processors as f64)
        );
        if let Some(busiest) = run.usage.buses.iter().map(|bus| bus.busy).reduce(f64::max) {
            let _ = write!(text, " and the busiest bus {:.0}%", share(busiest));
        }
        rows.push(("machine time", text));
    }
    rows
}

/// A header, and a row for each of the first `most` statistics. If any of them saw a value in only some of the
/// replications, a column says in how many.
pub(super) fn statistics_rows(findings: &Findings, most: usize) -> Vec<Vec<String>> {
    let all = findings.replications.as_ref().map(|replications| replications.0);
    let some_are_fewer = json::replications(findings).take(most).any(|seen| (1..all.unwrap_or(0)).contains(&seen));
    let row = |mut cells: Vec<String>| {
        if !some_are_fewer {
            cells.remove(4);
        }
        if all.is_none() {
            cells.remove(3);
        }
        cells
    };
    let header =
        ["statistic", "count", "mean", "95% interval", "replications", "stddev", "min", "median", "95%", "max"];
    let mut rows = vec![row(header.map(String::from).to_vec())];
    for ((name, summary, mean, ci95), seen) in findings.statistics().zip(json::replications(findings)).take(most) {
        let mut cells = vec![
            name.to_string(),
            if summary.is_level() { "over time".into() } else { grouped(summary.count()) },
            rounded(mean),
            ci95.map_or("-".into(), |(low, high)| format!("{} to {}", rounded(low), rounded(high))),
            format!("{seen} of {}", all.unwrap_or(1)),
        ];
        cells.extend(
            [summary.stddev(), summary.min(), summary.quantile(0.5), summary.quantile(0.95), summary.max()]
                .map(rounded),
        );
        if summary.is_empty() {
            cells[2..].fill("-".into());
        }
        rows.push(row(cells));
    }
    rows
}

fn statistics_table(findings: &Findings) -> String {
    let rows = statistics_rows(findings, MOST_STATISTICS);
    match findings.results.report.statistics.len() {
        0 => String::new(),
        1..=MOST_STATISTICS => format!("\n{}", table(&rows, 1)),
        all => format!(
            "\n{}  and {} more: --statistics FILE.csv or --json gives them all\n",
            table(&rows, 1),
            all - MOST_STATISTICS
        ),
    }
}

/// How the run ended, as a sentence.
pub(super) fn headline(model: &Model, findings: &Findings) -> String {
    let report = &findings.results.report;
    let settings = &model.settings;
    let end =
        settings.unit.map_or(report.end_time.to_string(), |unit| format!("{} {}", report.end_time, unit.suffix()));
    let why = match report.stopped {
        Stopped::Until => format!("ran until time {end}, as asked"),
        Stopped::Quiescent => format!("stopped at time {end}, with nothing left to do"),
        _ => format!("was interrupted at time {end}; its results are those of a run until then"),
    };
    let origin = settings.origin.as_ref().map_or(String::new(), |origin| format!(" Time 0 is {origin}."));
    format!("{} {why}.{origin}", model.name())
}

/// What the run did and how, each with its label.
pub(super) fn facts(findings: &Findings) -> Vec<(&'static str, String)> {
    let (report, run) = (&findings.results.report, &findings.results.execution);
    let kinds = &report.transitions;
    let total = kinds.internal + kinds.external + kinds.confluent;
    let [internal, external, confluent] = [kinds.internal, kinds.external, kinds.confluent].map(grouped);
    let mut rows = vec![("components", grouped(report.components as u64))];
    rows.extend(
        findings.replications.iter().map(|(count, _)| ("replications", format!("{count}; the counts are their sums"))),
    );
    rows.push((
        "transitions",
        format!("{} ({internal} internal, {external} external, {confluent} confluent)", grouped(total)),
    ));
    rows.push(("values sent", grouped(report.outputs)));
    rows.push(("digest", format!("{:016x}", report.digest)));
    rows.extend(mapping_rows(run));
    let rate = if run.simulate_seconds > 0.02 {
        format!(", {} million transitions a second", rounded(total as f64 / run.simulate_seconds / 1e6))
    } else {
        String::new()
    };
    rows.push(("took", format!("{:.3} s to build and {:.3} s to run{rate}", run.build_seconds, run.simulate_seconds)));
    rows
}

pub(super) fn text(model: &Model, findings: &Findings) -> String {
    let rows: Vec<_> = facts(findings).into_iter().map(|(label, text)| vec![label.to_string(), text]).collect();
    format!("{}\n\n{}{}", headline(model, findings), table(&rows, 2), statistics_table(findings))
}

pub(super) fn statistics_csv(findings: &Findings) -> String {
    let mut text =
        String::from("statistic,kind,count,mean,ci95_low,ci95_high,stddev,min,p50,p90,p95,p99,max,replications\n");
    for ((name, summary, mean, ci95), seen) in findings.statistics().zip(json::replications(findings)) {
        let kind = if summary.is_level() { "level" } else { "tally" };
        let ci95 = ci95.map_or(",".into(), |(low, high)| format!("{low},{high}"));
        let quantiles = [0.5, 0.9, 0.95, 0.99].map(|q| summary.quantile(q).to_string()).join(",");
        let (count, stddev, min, max) = (summary.count(), summary.stddev(), summary.min(), summary.max());
        let figures =
            if summary.is_empty() { ",".repeat(9) } else { format!("{mean},{ci95},{stddev},{min},{quantiles},{max}") };
        let _ = writeln!(text, "{},{kind},{count},{figures},{seen}", cell(name));
    }
    text
}

/// Writes the file that `--statistics` names.
pub(super) fn write_statistics(findings: &Findings, format: TableFormat, file: OutputFile) -> Result<(), Exit> {
    match format {
        TableFormat::Csv => file.write_whole(&statistics_csv(findings)),
        TableFormat::Tsv => {
            let mut out = TabSeparated::new(file);
            let written = out.write_all(statistics_csv(findings).as_bytes()).and_then(|()| out.flush());
            written.map_err(|error| Exit::Refused(error.to_string()))
        }
        TableFormat::Json => file.write_whole(&format!("{:#}\n", json::statistics(findings))),
        TableFormat::Jsonl => file.write_whole(&json::statistics_lines(findings)),
    }
}
