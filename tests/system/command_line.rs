//! The `devs-run` command: its results, its refusals, and that it loses nothing.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use devs_run::prelude::*;

use crate::support::{devs_run, json, path, stored};

#[test]
fn json_has_the_promised_keys_and_counts() {
    let object = json(&["tests/cases/shop.ron"]);
    let rows = std::fs::read_to_string(path("tests/cases/shop.trace.csv")).unwrap().lines().count() - 1;
    assert_eq!(
        (&object["end_time"], &object["stopped"], &object["components"]),
        (&20.into(), &"until".into(), &2.into())
    );
    // Ten jobs are made and offered, and four are finished.
    assert_eq!(object["transitions"], serde_json::json!({"internal": 14, "external": 10, "confluent": 0}));
    assert_eq!(object["outputs"], rows);
    for key in [
        "build_seconds",
        "simulate_seconds",
        "model_calls",
        "rollbacks",
        "recoveries",
        "messages/event",
        "messages/null",
        "messages/anti",
        "messages/control",
    ] {
        assert!(object["run"].pointer(&format!("/{key}")).unwrap().is_number(), "{key}");
    }
    assert!(
        object["run"]["machine_time"].is_null()
            && json(&["tests/cases/shop.ron", "--emulate"])["run"]["machine_time"] == 24.0
    );
    assert_eq!(json(&["tests/cases/handover.ron"])["stopped"], "quiescent");
}

#[test]
fn flags_override_the_model_file() {
    let run = |flags: &[&str]| json(&[&["tests/cases/shop.ron"], flags].concat());
    assert_eq!(run(&["--until", "4.5"])["outputs"], 2);
    assert_eq!(run(&["--set", "period=15"])["outputs"], 1);
    assert_eq!(run(&["--semantics", "parallel"])["transitions"]["confluent"], 4);
    let digest = |seed| json(&["specs/phold.ron", "--until", "1", "--seed", seed])["digest"].clone();
    assert!(digest("1") == digest("1") && digest("1") != digest("2"));
}

#[test]
fn files_are_written_and_the_summary_says_why_the_run_stopped() {
    let folder = tempfile::tempdir().unwrap();
    let [trace, output] = ["trace.csv", "out.csv"].map(|name| folder.path().join(name).display().to_string());
    std::fs::write(&trace, "x".repeat(10_000)).unwrap();
    let (status, summary, _) = devs_run(&[
        "tests/cases/latch.ron",
        "--input",
        "tests/cases/latch.input.csv",
        "--trace",
        &trace,
        "--output",
        &output,
    ]);
    assert!(status == 0 && summary.starts_with("Latch stopped at time 250, with nothing left to do."), "{summary}");
    assert_eq!(std::fs::read_to_string(trace).unwrap(), stored(&path("tests/cases/latch.trace.csv")));
    assert_eq!(std::fs::read_to_string(output).unwrap(), stored(&path("tests/cases/latch.output.csv")));
}

#[test]
fn what_cannot_work_is_refused_with_the_nearest_that_can() {
    let cases: [(&[&str], &str); 11] = [
        (&["--protocol", "timewarp"], "did you mean `time-warp`"),
        (&["--protocol", "event-list", "--processors", "2"], "use --protocol auto"),
        (&["--protocol", "gasp", "--processors", "9"], "use --processors 8"),
        (&["--processors", "5000"], "add --emulate"),
        (&["--processors", "0"], "at least one"),
        (&["--processors", "2", "--architecture", "vme", "--placement", "dynamic"], "use --architecture channels"),
        (&["--until", "-1"], "cannot be negative"),
        (&["--set", "perod=1"], "did you mean `period`"),
        (&["--limit", "depths=1"], "did you mean `depth`"),
        (&["--trace", "trace.txt"], "extension"),
        (&["--log-messages", "-"], "use --protocol tree"),
    ];
    for (flags, reason) in cases {
        let (status, _, error) = devs_run(&[&["tests/cases/shop.ron"], flags].concat());
        assert!(status == 2 && error.contains(reason), "{flags:?}: {error}");
    }
    assert_eq!(devs_run(&["no-such-model.ron"]).0, 2);
}

#[test]
fn a_failing_model_exits_with_1() {
    let (status, out, error) = devs_run(&[
        "tests/cases/nested.ron",
        "--input",
        "tests/cases/nested.input.csv",
        "--limit",
        "instant_transitions=1",
    ]);
    assert!(
        status == 1 && out.is_empty() && error.starts_with("error: inner.inner.relay[0] failed at time 0: livelock"),
        "{error}"
    );
}

#[test]
fn no_output_overwrites_an_input_and_a_refused_run_touches_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str| folder.path().join(name).display().to_string();
    let files = [
        ("in.csv", "time,port,value\n"),
        ("old.csv", "kept"),
        ("main.ron", r#"Model(include: ["parts.ron"], top: "A", define: {})"#),
        ("parts.ron", r#"Model(top: "A", define: {"A": Atomic()})"#),
    ];
    files.iter().for_each(|(name, text)| std::fs::write(file(name), text).unwrap());
    let attempts = [
        ["--input", &file("in.csv"), "--output", &file("./in.csv")].map(String::from),
        ["--trace", &file("old.csv"), "--output", &file("parts.ron")].map(String::from),
        ["--trace", &file("old.csv"), "--output", &file("old.csv")].map(String::from),
        ["--trace", &file("old.csv"), "--output", &file("missing/out.csv")].map(String::from),
        ["--trace", &file("new.csv"), "--output", &file("main.ron")].map(String::from),
        ["--trace", &file("old.csv"), "--set", "unknown=1"].map(String::from),
        ["--trace", &file("old.csv"), "--processors", "0"].map(String::from),
    ];
    for [a, b, c, d] in &attempts {
        assert_eq!(devs_run(&[&file("main.ron"), a, b, c, d]).0, 2, "{c} {d}");
        files.iter().for_each(|(name, text)| assert_eq!(std::fs::read_to_string(file(name)).unwrap(), *text));
        assert_eq!(folder.path().read_dir().unwrap().count(), files.len());
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_ends_an_endless_run_with_the_file_s_name() {
    for protocol in ["event-list", "tree", "window", "fst", "time-warp", "gasp"] {
        let (status, _, error) = devs_run(&[
            "specs/phold.ron",
            "--set",
            "lps=8",
            "--until",
            "inf",
            "--protocol",
            protocol,
            "--trace",
            "/dev/full",
        ]);
        assert!(status == 2 && error.contains("cannot write /dev/full: No space left"), "{error}");
    }
}

#[test]
fn components_that_can_never_run_are_warned_of() {
    let folder = tempfile::tempdir().unwrap();
    let warnings = |command: &str, couplings: &str| {
        let file = folder.path().join("model.ron");
        let parts = r#"{"door": Source, "desk": Server, "back": Delay, "exit": Sink}"#;
        let text = format!(
            r#"Model(until: 9, top: "Q", define: {{"Q": Coupled(components: {parts}, couplings: {couplings})}})"#
        );
        std::fs::write(&file, text).unwrap();
        let (status, _, warnings) = devs_run(&[command, file.to_str().unwrap()]);
        assert_eq!(status, 0, "{warnings}");
        warnings
    };
    for command in ["check", "run"] {
        assert_eq!(warnings(command, r#"["door.out -> desk.in", "desk.out -> back.in", "back.out -> exit.in"]"#), "");
        let forgotten = warnings(command, r#"["door.out -> desk.in", "back.out -> exit.in"]"#);
        assert!(forgotten.starts_with("warning: `back`, `exit` can never run"), "{forgotten}");
    }
    let ring = warnings("check", r#"["door.out -> exit.in", "desk.out -> back.in", "back.out -> desk.in"]"#);
    assert!(ring.starts_with("warning: `desk`, `back` can never run"), "{ring}");
}

#[test]
fn check_and_list_run_nothing() {
    assert_eq!(
        devs_run(&["check", "tests/cases/nested.ron"]).1,
        "tests/cases/nested.ron: Level is sound, with 9 components\n"
    );
    let all = devs_run(&["list"]).1;
    assert!(
        ["Server", "cmb-lazy-multi", "hm2a", "dynamic-waiting", "instant_transitions"]
            .iter()
            .all(|name| all.contains(name))
    );
    let server = devs_run(&["list", "Server"]).1;
    assert!(["capacity", "lost", "queue_length"].iter().all(|name| server.contains(name)));
}

#[test]
fn verify_tries_every_protocol_architecture_and_placement() {
    let (status, table, error) = devs_run(&["verify", "tests/cases/hops.ron"]);
    assert_eq!(status, 0, "{error}");
    let names =
        Protocol::ALL.iter().map(|each| each.name()).chain(devs_run::Placement::ALL.iter().map(|each| each.name()));
    assert!(
        names.chain(["hep", "hm2a", "vme", "live", "emulated"]).all(|name| table.contains(&format!("{name} "))),
        "{table}"
    );
    assert!(!table.contains("skipped"));
}

/// From time 3 on, it sends a count that lives outside its state.
#[derive(Clone, serde::Serialize)]
struct Leaky;

const OUT: Output<i64> = Output::new("out");
static LEAK: AtomicI64 = AtomicI64::new(0);

impl Atomic for Leaky {
    const PORTS: &[Port] = &[OUT.port()];

    fn ta(&self, _: &mut Random) -> Time {
        Time::units(1)
    }

    fn output(&self, out: &mut Outputs<Self>) {
        out.send(OUT, if out.now() < Time::units(3) { 0 } else { LEAK.fetch_add(1, Ordering::Relaxed) });
    }
}

#[test]
fn verify_shows_the_first_event_in_which_a_nondeterministic_model_differs() {
    let mut model = Model::atomic("leaky", Leaky).unwrap();
    model.settings.until = Some(Time::units(4));
    let reference = devs_studies::Reference::new(&model, &[], Arc::default()).unwrap();
    let difference = reference.compare(Mapping::new().protocol(Protocol::Tree)).unwrap().1.unwrap();
    let event = |value| format!(r#"{{"time":3,"model":"leaky","event":"output","port":"out","value":{value}}}"#);
    assert_eq!(
        difference,
        format!("the traces part at line 6\n  event-list: {}\n  this run:   {}", event(0), event(2))
    );
}

/// It sends another value from its third run on.
#[derive(Clone, serde::Serialize)]
struct Fickle;

impl Atomic for Fickle {
    const PORTS: &[Port] = &[OUT.port()];

    fn start(&mut self, cx: &mut devs_run::Context<Self>) {
        static RUNS: AtomicI64 = AtomicI64::new(0);
        cx.post(OUT, RUNS.fetch_add(1, Ordering::Relaxed) / 2, Time::units(1));
    }
}

#[test]
fn verify_finds_a_difference_that_only_the_untraced_run_shows() {
    let model = Model::atomic("fickle", Fickle).unwrap();
    let reference = devs_studies::Reference::new(&model, &[], Arc::default()).unwrap();
    let difference = reference.compare(Mapping::new()).unwrap().1.unwrap();
    assert!(difference.starts_with("the traces agree, but the results differ"), "{difference}");
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_build_without_mpi_says_how_to_get_it() {
    let (status, _, error) = devs_run(&["tests/cases/shop.ron", "--architecture", "mpi"]);
    assert!(status == 2 && error.contains("--features mpi"), "{error}");
}

#[test]
fn a_failed_run_keeps_earlier_results_and_no_result_is_written_over_another_model() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str| folder.path().join(name).display().to_string();
    std::fs::write(file("fails.ron"), r#"Model(top: "A", define: {"A": Atomic(ta: 1, internal: "fail('no');")})"#)
        .unwrap();
    ["old.csv", "other.ron"].iter().for_each(|name| std::fs::write(file(name), "mine").unwrap());
    assert_eq!(devs_run(&[&file("fails.ron"), "--statistics", &file("old.csv"), "--report", &file("new.html")]).0, 1);
    assert_eq!(devs_run(&["specs/gpt.ron", "--report", &file("other.ron")]).0, 2);
    assert_eq!(["old.csv", "other.ron"].map(|name| std::fs::read_to_string(file(name)).unwrap()), ["mine"; 2]);
    assert_eq!(folder.path().read_dir().unwrap().count(), 3);
    let (status, _, error) = devs_run(&["study", &file("fails.ron"), "--out", &file("study")]);
    assert!(status == 1 && error.contains("every cell failed"), "{error}");
}

#[test]
fn a_misplaced_or_mistyped_word_is_the_one_that_is_blamed() {
    assert_eq!(devs_run(&["run", "specs/gpt.ron"]).0, 0);
    let mistakes = [
        (&["verfy", "specs/gpt.ron"][..], "did you mean `verify`"),
        (&["specs/gpt.ron", "in.csv"], "goes after --input"),
        (&["specs/studies/reed.ron"], "use `devs-run study`"),
    ];
    for (arguments, advice) in mistakes {
        let (status, _, error) = devs_run(arguments);
        assert!(status == 2 && error.contains(advice), "{error}");
    }
}

#[test]
fn a_tally_of_nothing_has_empty_cells_and_no_shipped_model_gets_a_warning() {
    let table = devs_run(&["specs/starter.ron", "--until", "1", "--statistics", "-"]).1;
    assert!(table.contains("counter.per_period,tally,0,,,,,,,,,,,0\n"), "{table}");
    let files = ["", "devstone", "papers", "queues"].map(|folder| crate::support::path("specs").join(folder));
    for file in files.iter().flat_map(|folder| folder.read_dir().unwrap()).map(|entry| entry.unwrap().path()) {
        assert!(file.is_dir() || devs_run::loader().load(&file).unwrap().warnings.is_empty(), "{}", file.display());
    }
}
