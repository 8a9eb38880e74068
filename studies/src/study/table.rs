//! `results.csv`: a row for each cell, with the papers' measures.

use devs_core::trace::cell as text;

use super::{Cell, Labels, Measurement, Study};

pub(super) fn spelled(labels: &Labels) -> String {
    labels.iter().map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join(", ")
}

pub(super) fn describe(cell: &Cell<'_>) -> String {
    let parts = [spelled(cell.parameters), spelled(cell.costs), cell.mapping.names().join(" ").replace(" -", "")];
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("; ")
}

fn ratio(above: f64, below: f64) -> Option<f64> {
    (below > 0.0).then(|| above / below)
}

impl Measurement {
    pub(super) fn processor_utilisation(&self) -> Option<f64> {
        ratio(self.usage.busy.iter().sum(), self.usage.machine_time? * self.processors as f64)
    }

    /// The utilisation of the busiest bus.
    pub(super) fn bus_utilisation(&self) -> Option<f64> {
        ratio(self.usage.buses.iter().map(|bus| bus.busy).reduce(f64::max)?, self.usage.machine_time?)
    }
}

fn measures(cell: &Cell<'_>, run: &Measurement) -> [(&'static str, Option<f64>); 22] {
    let (counters, sequential) = (&run.counters, cell.sequential.as_ref());
    let [event, null, anti, control, calls, rollbacks, recoveries, checkpoints, moves] = [
        counters.event_messages,
        counters.null_messages,
        counters.anti_messages,
        counters.control_messages,
        counters.model_calls,
        counters.rollbacks,
        counters.recoveries,
        counters.checkpoints,
        counters.moves,
    ]
    .map(|count| count as f64);
    let model_time = calls * cell.mapping.costs.work[devs_node::Work::Transition as usize].mean();
    [
        ("time", Some(run.time())),
        ("sequential_time", sequential.map(Measurement::time)),
        ("critical_path_time", cell.bound()),
        ("speedup", sequential.and_then(|sequential| ratio(sequential.time(), run.time()))),
        (
            "average_parallelism",
            sequential.and_then(|one| ratio(one.counters.model_calls as f64, one.parallelism?.instants as f64)),
        ),
        ("event_messages", Some(event)),
        ("null_messages", Some(null)),
        ("anti_messages", Some(anti)),
        ("control_messages", Some(control)),
        ("model_calls", Some(calls)),
        ("rollbacks", Some(rollbacks)),
        ("recoveries", Some(recoveries)),
        ("checkpoints", Some(checkpoints)),
        ("moves", Some(moves)),
        ("messages_per_call", ratio(event + null + anti + control, calls)),
        ("f_n", ratio(null, event + null)),
        ("f_d", ratio(recoveries, event + null)),
        ("total_busy_time", run.usage.machine_time.map(|_| run.usage.busy.iter().sum())),
        ("model_fraction", ratio(model_time, run.usage.busy.iter().sum())),
        ("processor_utilisation", run.processor_utilisation()),
        ("bus_utilisation", run.bus_utilisation()),
        ("seconds", Some(run.seconds)),
    ]
}

pub(super) fn csv(study: &Study, cells: &[Cell<'_>]) -> String {
    let mut crossed: Vec<&str> = Vec::new();
    for (name, _) in cells.iter().flat_map(|cell| cell.parameters.iter().chain(cell.costs)) {
        crossed.extend((!crossed.contains(&&**name)).then_some(&**name));
    }
    let measured = |cell: &Cell<'_>| Some(measures(cell, cell.result.as_ref().ok()?));
    let names: Vec<&str> = cells.iter().find_map(measured).into_iter().flatten().map(|measure| measure.0).collect();
    let mut header: Vec<String> =
        ["experiment", "model", "seed", "protocol", "architecture", "processors", "placement", "grain", "mode"]
            .map(String::from)
            .into();
    header.extend(
        crossed
            .iter()
            .map(|name| text(&format!("set_{name}")))
            .chain(names.iter().chain(&["digest", "status"]).map(|name| name.to_string())),
    );
    let row = |cell: &Cell<'_>| {
        let Cell { experiment, parameters, costs, seed, mapping, result, .. } = cell;
        let experiment = &study.experiments[*experiment];
        let mut row = vec![
            text(&experiment.title),
            text(&experiment.model.file_name().unwrap_or_default().to_string_lossy()),
            seed.to_string(),
        ];
        row.extend(mapping.names().map(|name| if name == "-" { String::new() } else { name }));
        result.iter().for_each(|run| row[5] = run.processors.to_string());
        let value = |name: &&str| parameters.iter().chain(*costs).find(|label| label.0 == *name).map(|label| &*label.1);
        row.extend(crossed.iter().map(value).map(|value| {
            value.map_or(String::new(), |value| if value.parse::<f64>().is_ok() { value.into() } else { text(value) })
        }));
        let measures = measured(cell);
        row.extend(
            (0..names.len())
                .map(|at| measures.and_then(|all| all[at].1).map_or(String::new(), |value| value.to_string())),
        );
        row.extend(match result {
            // The prefix keeps a spreadsheet from reading a digest as a number.
            Ok(run) => [format!("0x{:016x}", run.digest), if cell.differs() { "different" } else { "ok" }.into()],
            Err(error) => [String::new(), text(&format!("failed: {error}"))],
        });
        row
    };
    std::iter::once(header).chain(cells.iter().map(row)).map(|row| row.join(",") + "\n").collect()
}
