//! `Run`, `Control`, `RunError`, and the results of runs and replications.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use devs_run::prelude::*;
use devs_run::{Architecture, BusUsage, Control, Counters, Estimate, Execution, Grain, LoadError, Placement};
use devs_run::{Replications, Results, RunError, Stopped, TraceFormat, Usage};

use super::models::line;
use crate::v0_1::support::{is_near, path, read};

fn load(file: &str) -> Model {
    devs_run::loader().load(path("files").join(file)).unwrap()
}

#[test]
fn a_run_takes_an_input_file_and_writes_every_trace_at_once() -> Result<(), Box<dyn std::error::Error>> {
    let model = load("manual/lamp.ron");
    let [mut csv, mut jsonl, mut vcd, mut outputs] = [const { Vec::new() }; 4];
    let run: Result<Run<'_>, LoadError> = Run::new(&model).input_file(path("files/manual/presses.csv"));
    let run = run?.trace(TraceFormat::Csv, &mut csv).trace(TraceFormat::Jsonl, &mut jsonl);
    run.trace(TraceFormat::Vcd, &mut vcd).outputs(&mut outputs).execute()?;
    for (found, extension) in [(csv, "csv"), (jsonl, "jsonl"), (vcd, "vcd"), (outputs, "output.csv")] {
        assert_eq!(String::from_utf8(found)?, read(path(&format!("expected/traces/lamp.{extension}"))));
    }
    assert!(Run::new(&model).input_file("missing.csv").is_err());
    Ok(())
}

#[test]
fn watch_limits_the_trace_to_the_paths_named() -> Result<(), RunError> {
    let (model, mut trace) = (line(), Vec::new());
    let run = Run::new(&model).input(Time::new(0.25), "in", 9)?.watch("in")?.watch("relay")?;
    run.trace(TraceFormat::Csv, &mut trace).execute()?;
    let rows = "0.25,,in,9\n0.75,relay,out,9\n1.5,relay,out,1\n2.5,relay,out,2\n3.5,relay,out,3\n";
    assert_eq!(String::from_utf8(trace).unwrap(), format!("time,model,port,value\n{rows}"));
    Ok(())
}

#[test]
fn log_messages_is_called_for_each_message_of_the_tree() {
    let (model, lines) = (line(), Mutex::new(Vec::new()));
    let log = |line: &str| lines.lock().unwrap().push(line.to_string());
    Run::new(&model).mapping(Mapping::new().protocol(Protocol::Tree)).log_messages(&log).execute().unwrap();
    assert!(lines.into_inner().unwrap().iter().any(|line| line == "C:Line -> S:relay: (x,1) in=1"));
}

#[test]
fn what_cannot_be_is_refused() {
    let model = line();
    let errors = [
        Run::new(&model).input(Time::ZERO, "missing", 1).err(),
        Run::new(&model).watch("missing").err(),
        Run::new(&model).mapping(Mapping::new().processors(0)).execute().err(),
    ];
    assert!(errors.iter().all(|error| matches!(error, Some(RunError::Refused(why)) if !why.is_empty())));
    assert_eq!(RunError::Refused(String::from("why")).to_string(), "why");
}

#[test]
fn a_trace_that_cannot_be_written_is_an_io_error() {
    struct Full;

    impl Write for Full {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            Err(io::ErrorKind::StorageFull.into())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    assert!(matches!(Run::new(&line()).trace(TraceFormat::Csv, Full).execute(), Err(RunError::Io(_))));
    let converted = RunError::from(io::Error::from(io::ErrorKind::StorageFull));
    assert!(matches!(converted, RunError::Io(error) if error.kind() == io::ErrorKind::StorageFull));
}

fn counts(counters: Counters) -> [u64; 9] {
    [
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
}

#[test]
fn results_tell_how_the_run_was_carried_out() {
    let model = line();
    let mapping = Mapping::new().protocol(Protocol::CmbEager).architecture(Architecture::Vme).processors(2_usize);
    let mapping = mapping.placement(Placement::Block).grain(Grain::Component).emulate(true);
    let Results { report, execution, .. } = Run::new(&model).mapping(mapping).execute().unwrap();
    assert_eq!(report, Simulation::new(&model).run().unwrap());
    let Execution { protocol, architecture, processors, placement, grain, .. } = execution;
    assert_eq!((protocol, architecture, processors), (Protocol::CmbEager, Architecture::Vme, 2_usize));
    assert_eq!((placement, grain), (Some(Placement::Block), Grain::Component));
    let _: Vec<String> = execution.reasons;
    assert!([execution.build_seconds, execution.simulate_seconds].iter().all(|seconds: &f64| *seconds >= 0.0));
    assert_ne!(counts(execution.counters), counts(Counters::default()));

    let Usage { machine_time, busy, buses, .. } = execution.usage;
    let (machine_time, busy, buses): (Option<f64>, Vec<f64>, Vec<BusUsage>) = (machine_time, busy, buses);
    assert_eq!((machine_time.is_some(), busy.len(), buses.len()), (true, 2, 1));
    let BusUsage { level, index, transfers, bytes, busy, .. } = buses[0];
    assert_eq!([level, index], [0_usize; 2]);
    assert!(transfers > 0_u64 && bytes > 0_u64 && busy > 0.0_f64);
    assert_eq!((Usage::default().machine_time, BusUsage::default().transfers), (None, 0));
}

#[test]
fn counters_and_usage_that_a_program_saved_as_json_are_read_back() {
    let counters = r#"{"event_messages": 1, "null_messages": 2, "anti_messages": 3, "control_messages": 4,
        "model_calls": 5, "rollbacks": 6, "recoveries": 7, "checkpoints": 8, "moves": 9}"#;
    assert_eq!(counts(serde_json::from_str(counters).unwrap()), [1, 2, 3, 4, 5, 6, 7, 8, 9]);
    let usage = r#"{"machine_time": 2.5, "busy": [1.5],
        "buses": [{"level": 1, "index": 2, "transfers": 3, "bytes": 4, "busy": 0.5}]}"#;
    let usage: Usage = serde_json::from_str(usage).unwrap();
    assert_eq!((usage.machine_time, usage.busy[0], usage.buses[0].bytes), (Some(2.5), 1.5, 4));
}

#[test]
fn replications_pool_runs_whose_seeds_are_a_fixed_step_apart() {
    let (model, control) = (load("models/processes.ron"), Arc::new(Control::default()));
    let replications: Result<Replications, RunError> = Run::new(&model).control(control.clone()).replicate(2_usize);
    let Replications { count, pooled, estimates, .. } = replications.unwrap();
    let (pooled, estimates): (Results, Vec<Estimate>) = (pooled, estimates);
    assert_eq!((count, control.replications(), estimates.len()), (2_usize, 2_u64, pooled.report.statistics.len()));

    let [first, second] = [0, 0xd134_2543_de82_ef95].map(|seed| {
        let mut model = model.clone();
        model.settings.seed = seed;
        Simulation::new(&model).run().unwrap()
    });
    assert_eq!(pooled.report.outputs, first.outputs + second.outputs);
    let at = pooled.report.statistics.iter().position(|(name, _)| name == "clerk.busy").unwrap();
    let [a, b] = [first, second].map(|report| report.statistics[at].1.mean());
    let Estimate { mean, ci95, .. } = estimates[at];
    let (low, high): (f64, f64) = ci95.unwrap();
    // Student's 97.5% point for one degree of freedom is 12.706.
    assert!(is_near(mean, (a + b) / 2.0) && ((high - low) / (a - b).abs() - 12.706).abs() < 1e-3);
    assert_eq!(Run::new(&model).replicate(1).unwrap().estimates[at].ci95, None);
}

#[test]
fn another_thread_watches_a_run_and_interrupts_it() {
    let (mut model, control) = (line(), Arc::new(Control::default()));
    model.settings.until = None;
    assert_eq!((control.is_interrupted(), control.time(), control.replications()), (false, Time::ZERO, 0));
    let theirs = control.clone();
    let watcher = std::thread::spawn(move || {
        let start = std::time::Instant::now();
        while theirs.time() < Time::units(5) && start.elapsed().as_secs() < 60 {
            std::thread::yield_now();
        }
        theirs.interrupt();
    });
    let report = Run::new(&model).control(control.clone()).execute().unwrap().report;
    watcher.join().unwrap();
    assert!(control.is_interrupted() && control.time() >= Time::units(5));
    assert_eq!(report.stopped, Stopped::Interrupted);
}
