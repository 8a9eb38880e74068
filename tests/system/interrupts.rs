//! Runs that are ended from outside: by an interrupt, a signal or the `memory` limit.

use std::sync::Arc;

use devs_core::trace::{Interest, Observer, What};
use devs_run::{Control, Model, Run, RunError, Stopped, Time, TraceFormat};

use crate::support::{Seen, every_protocol, observe, parse};

/// Interrupts a run once some values have left the top model. It asks for no other records, so short cuts still run.
struct InterruptAfter(u64, Arc<Control>);

impl Observer for InterruptAfter {
    fn interest(&self) -> Interest {
        Interest { outputs: true, ..Interest::default() }
    }

    fn record(&mut self, _: Time, what: &What) -> std::io::Result<()> {
        self.0 = self.0.saturating_sub(matches!(what, What::Output { .. }).into());
        if self.0 == 0 {
            self.1.interrupt();
        }
        Ok(())
    }

    fn finish(&mut self, _: Time) -> std::io::Result<()> {
        Ok(())
    }
}

/// `run`, which is interrupted once `outputs` values have left the top model.
pub fn interrupted(run: Run<'_>, outputs: u64) -> Run<'_> {
    let control = Arc::new(Control::default());
    if outputs == 0 {
        control.interrupt();
    }
    run.control(control.clone()).observer(InterruptAfter(outputs, control))
}

/// The model whose whole run must equal `seen`, and `seen` as that run would say it. A run that was not interrupted must
/// equal a run of `model` itself.
pub fn as_whole_run(model: &Model, mut seen: Seen) -> (Model, Seen) {
    let mut model = model.clone();
    if let Some(report) = seen.result.as_mut().ok().filter(|report| report.stopped == Stopped::Interrupted) {
        (model.settings.until, report.stopped) = (Some(report.end_time), Stopped::Until);
    }
    (model, seen)
}

fn assert_cut_on_every_protocol(model: &Model, outputs: u64) {
    for mapping in every_protocol().into_iter().map(|mapping| mapping.run_ahead(64)) {
        let seen = observe(interrupted(Run::new(model).mapping(mapping.clone()), outputs), TraceFormat::Csv);
        assert_eq!(seen.result.as_ref().map(|report| report.stopped), Ok(Stopped::Interrupted), "{}", mapping.to_ron());
        let (whole, seen) = as_whole_run(model, seen);
        assert!(observe(Run::new(&whole), TraceFormat::Csv) == seen, "{}", mapping.to_ron());
    }
}

#[test]
fn posts_that_are_pending_at_the_cut_are_not_counted() {
    // The hop has one output. The tap has two that feed one input, and one that nothing hears.
    let model = parse(
        r#"Model(top: "Top", define: {
            "Hop": Atomic(inputs: {"in": Int}, outputs: {"out": Int}, statistics: {"gap": Tally},
                start: "for k in 0..3 { post_to(out, k, k, exponential(1)); }",
                external: "tally(gap, elapsed); for k in in { post_to(out, uniform_int(0, 2), k, exponential(1)); }"),
            "Tap": Atomic(outputs: {"a": Int, "b": Int, "lost": Int}, ta: "1", start: "post(lost, 0, 1e6);",
                internal: "post(a, 1, 7.5); post(b, 1, 7.5); post(lost, 2, exponential(9));"),
            "Ear": Atomic(inputs: {"in": Int}),
            "Top": Coupled(outputs: {"out": Int}, components: {"hop[i] for i in 0..3": Hop, "tap": Tap, "ear": Ear},
                couplings: ["hop[i].out -> hop[*].in for i in 0..3", "tap.a -> ear.in", "tap.b -> ear.in", "tap.a -> out"]),
        })"#,
    );
    assert_cut_on_every_protocol(&model, 10);
    assert_cut_on_every_protocol(&model, 0);
}

#[test]
fn finish_sees_no_speculated_state() {
    let model = parse(
        r#"Model(top: "Top", define: {
            "Guard": Atomic(outputs: {"out": Int, "tick": Int}, state: {"n": Int(0)}, ta: "1", output: "send(tick, n);",
                internal: "n += 1; if n == 1000000000 { post(out, 1, 0); }"),
            "Dog": Atomic(inputs: {"in": Int}, state: {"barked": Bool(false)}, ta: "if barked { inf } else { 2e9 }",
                internal: "barked = true;", finish: "if barked { fail('the watchdog fired'); }"),
            "Top": Coupled(outputs: {"tick": Int}, components: {"guard": Guard, "dog": Dog},
                couplings: ["guard.out -> dog.in", "guard.tick -> tick"]),
        })"#,
    );
    assert_cut_on_every_protocol(&model, 20);
}

/// With no bound on its lead the rare part would be at the end at once, and the busy one would take years to get there.
#[test]
fn a_part_that_hears_nothing_does_not_run_so_far_ahead_that_the_run_cannot_stop() {
    let model = parse(
        r#"Model(until: 1e10, top: "Top", define: {
            "Tick": Atomic(params: {"period": Time}, outputs: {"out": Int}, ta: "period", output: "send(out, 1);"),
            "Top": Coupled(outputs: {"out": Int}, components: {"busy": Tick(period: 0.001), "rare": Tick(period: 1e9)},
                couplings: ["busy.out -> out"]),
        })"#,
    );
    for mapping in every_protocol().into_iter().filter(|mapping| !mapping.emulate) {
        let results = interrupted(Run::new(&model).mapping(mapping.clone()), 100).execute().unwrap();
        assert!(results.report.end_time < Time::units(1_000_000), "{}", mapping.to_ron());
    }
}

#[test]
fn an_infinite_until_is_none() {
    let mut model = parse(
        r#"Model(top: "Q", define: {"Q": Coupled(components: {"door": Source(count: 5), "desk": Server},
        couplings: ["door.out -> desk.in"])})"#,
    );
    let expected = observe(Run::new(&model), TraceFormat::Csv);
    model.settings.until = Some(Time::INF);
    assert_eq!(crate::support::on_every_protocol(|| Run::new(&model)), expected);
    assert_eq!(devs_run::Simulation::new(&model).run().ok(), expected.result.ok());
}

#[cfg(target_os = "linux")]
mod process {
    use std::process::{Child, Stdio};

    use nix::sys::signal::{Signal, kill};
    use nix::unistd::Pid;

    use super::*;
    use crate::support::{command, json, load};

    const PILE: &str = r#"Model(top: "Pile", define: {"Pile": Atomic(outputs: {"out": Int}, ta: "1",
        output: "send(out, 1);", internal: "for k in 0..200 { post(out, k, 1e9); }")})"#;

    #[test]
    fn the_memory_limit_ends_a_run_on_every_protocol() {
        let mut model = load("specs/phold.ron", &[("lps", "4"), ("events", "2")]);
        model.settings.until = None;
        model.settings.limits.memory = 1;
        for mapping in every_protocol() {
            let error = Run::new(&model).mapping(mapping).execute().unwrap_err();
            assert!(matches!(error, RunError::Model { .. }) && error.to_string().contains("`memory` is 1"), "{error}");
        }
    }

    #[test]
    fn posts_that_pile_up_under_ulimit_end_in_a_named_error_after_a_whole_trace() {
        let folder = tempfile::tempdir().unwrap();
        let [model, trace] = ["pile.ron", "trace.csv"].map(|name| folder.path().join(name));
        std::fs::write(&model, PILE).unwrap();
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", r#"ulimit -v 700000 && exec "$@""#, "sh", env!("CARGO_BIN_EXE_devs-run")]);
        let output = shell.arg(&model).arg("--trace").arg(&trace).output().unwrap();
        let (error, trace) = (String::from_utf8(output.stderr).unwrap(), std::fs::read_to_string(trace).unwrap());
        assert!(output.status.code() == Some(1) && error.contains("the limit `memory`"), "{error}");
        assert!(trace.lines().count() > 1000 && trace.ends_with(",Pile,out,1\n"));
    }

    /// Starts an endless run that writes `trace`, and waits until some of that is written.
    fn start(mut command: std::process::Command, trace: &std::path::Path) -> Child {
        let child = command.arg("--trace").arg(trace).stdout(Stdio::piped()).spawn().unwrap();
        while trace.metadata().map_or(0, |file| file.len()) == 0 {
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        child
    }

    const ENDLESS: [&str; 4] = ["specs/queues/mmc.ron", "--until=inf", "--warm-up=0", "--json"];

    #[test]
    fn each_signal_leaves_the_results_of_a_whole_run_and_its_own_status() {
        for (signal, status) in [(Signal::SIGINT, 130), (Signal::SIGTERM, 143), (Signal::SIGHUP, 129)] {
            let folder = tempfile::tempdir().unwrap();
            let [cut, whole] = ["cut.csv", "whole.csv"].map(|name| folder.path().join(name));
            // `env` undoes an ignoring of SIGHUP that the tests may have inherited.
            let mut run = std::process::Command::new("env");
            run.args(["--default-signal", env!("CARGO_BIN_EXE_devs-run")])
                .args(ENDLESS)
                .current_dir(crate::support::path(""));
            let child = start(run, &cut);
            kill(Pid::from_raw(child.id() as i32), signal).unwrap();
            let output = child.wait_with_output().unwrap();
            assert_eq!(output.status.code(), Some(status));
            let found: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
            let until = found["end_time"].to_string();
            let expected = json(&[ENDLESS[0], ENDLESS[2], "--until", &until, "--trace", whole.to_str().unwrap()]);
            for key in ["digest", "outputs", "transitions", "statistics"] {
                assert_eq!(found[key], expected[key], "{key}");
            }
            assert!(std::fs::read(cut).unwrap() == std::fs::read(whole).unwrap());
        }
    }

    #[test]
    fn a_hangup_under_nohup_is_ignored() {
        let folder = tempfile::tempdir().unwrap();
        let mut nohup = std::process::Command::new("nohup");
        nohup.arg(command(&[]).get_program()).args(ENDLESS).current_dir(crate::support::path(""));
        let child = start(nohup, &folder.path().join("trace.csv"));
        for signal in [Signal::SIGHUP, Signal::SIGTERM] {
            kill(Pid::from_raw(child.id() as i32), signal).unwrap();
        }
        assert_eq!(child.wait_with_output().unwrap().status.code(), Some(143));
    }
}
