//! Units, dates and tables, from the command line.

use std::fs;

use devs_run::Run;
use tempfile::TempDir;

use crate::support::*;

/// One server that takes 5 for each job.
const QUEUE: &str = r#"Model(top: "Q", define: {"Q": Coupled(
    inputs: {"job": Time},
    outputs: {"done": Time},
    components: {"s": Server(service: 5)},
    couplings: ["job -> s.in", "s.out -> done"],
)})"#;
const UNIX: &str = "time,port,value\n1700000000,job,1700000000\n1700000002,job,1700000002\n1700000020,job,1700000020\n";

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

/// Runs the command in `folder`, and gives its exit status and standard error.
fn run(folder: &TempDir, arguments: &str) -> (i32, String) {
    let output = command(&arguments.split(' ').collect::<Vec<_>>()).current_dir(folder).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stderr).unwrap())
}

fn written(folder: &TempDir, name: &str) -> String {
    fs::read_to_string(folder.path().join(name)).unwrap()
}

#[test]
fn unix_times_get_a_warning_whose_advice_works() {
    let folder = folder(&[("q.ron", QUEUE), ("in.csv", UNIX)]);
    for until in ["", " --until 3600"] {
        let (status, error) = run(&folder, &format!("q.ron --input in.csv{until}"));
        assert!(status == 0 && error.contains("warning") && error.contains("--origin"), "{error}");
    }
    for origin in ["1700000000", "2023-11-14T22:13:20", "2023-11-14T23:13:20+01:00"] {
        let arguments = format!("q.ron --input in.csv --until 1h --unit s --origin {origin} --output out.csv");
        assert_eq!(run(&folder, &arguments), (0, String::new()));
        assert_eq!(written(&folder, "out.csv"), "time,port,value\n5,done,0\n10,done,2\n25,done,20\n");
    }
}

#[test]
fn until_and_warm_up_take_durations() {
    let found = json(&["specs/queues/mmc.ron", "--unit", "min", "--until", "2h", "--warm-up", "90s"]);
    let plain = json(&["specs/queues/mmc.ron", "--until", "120", "--warm-up", "1.5"]);
    for key in ["digest", "end_time", "statistics"] {
        assert!(!plain[key].is_null() && found[key] == plain[key], "{key}");
    }
    let (status, _, error) = devs_run(&["specs/queues/mmc.ron", "--until", "2h"]);
    assert!(status == 2 && error.contains("--until 2h: a duration needs a unit"), "{error}");
}

#[test]
fn a_waveform_and_a_plot_follow_the_unit() {
    let folder = folder(&[("q.ron", QUEUE), ("in.csv", "time,job\n1.5,0\n")]);
    // The job is done at 6.5 units.
    for (unit, timescale, stamp) in [
        ("", "1 ns", "6500000000"),
        (" --unit ps", "1 fs", "6500"),
        (" --unit ns", "1 fs", "6500000"),
        (" --unit ms", "1 ps", "6500000000"),
        (" --unit min", "10 ns", "39000000000"),
        (" --unit d", "100 ns", "5616000000000"),
    ] {
        let arguments = format!("q.ron --input in.csv --trace t.vcd --output o.vcd --report r.html{unit}");
        assert_eq!(run(&folder, &arguments), (0, String::new()));
        for waveform in ["t.vcd", "o.vcd"].map(|name| written(&folder, name)) {
            assert!(waveform.contains(&format!("$timescale {timescale} $end")), "{unit}: {waveform}");
            assert!(waveform.contains(&format!("\n#{stamp}\n")) && !waveform.contains("rounded"), "{unit}: {waveform}");
        }
    }
    assert!(written(&folder, "r.html").contains("model time in days"));
}

#[test]
fn the_manuals_visits_are_replayed_on_every_protocol() {
    let manual = fs::read_to_string(path("docs/tables.md")).unwrap().replace("\r\n", "\n");
    let block = |kind| manual.split_once(&format!("```{kind}\n")).unwrap().1.split_once("```").unwrap().0;
    let folder = folder(&[("clinic.ron", block("ron")), ("visits.csv", block("csv"))]);
    let model = devs_run::loader().load(folder.path().join("clinic.ron")).unwrap();
    assert_eq!(model.warnings, [""; 0]);
    // 31 March at 16:40 is 29 days, 8 hours and 40 minutes after the origin.
    let expected = "time,port,value\n\
        5,door,\"Visit(patient_id: 1, arrived_at: 5, service_time: 12.5, triage: Urgent)\"\n\
        10,door,\"Visit(patient_id: 2, arrived_at: 10, service_time: 20, triage: Routine)\"\n\
        42280,door,\"Visit(patient_id: 3, arrived_at: 42280, service_time: 8, triage: Routine)\"\n";
    assert_eq!(on_every_protocol(|| Run::new(&model)).outputs, expected);
}

#[test]
fn a_bad_logic_level_is_refused_with_its_row() {
    let folder = folder(&[("not.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n"), ("in.csv", "time,a\n0,1\n5,2\n")]);
    let (status, error) = run(&folder, "not.bench --input in.csv");
    assert!(status == 2 && error.contains("0 or 1") && error.contains("in.csv:3:1"), "{error}");
}

#[test]
fn settings_that_were_saved_without_a_unit_still_load() {
    let mut saved = serde_json::to_value(devs_run::Settings::default()).unwrap();
    for key in ["unit", "origin"] {
        saved.as_object_mut().unwrap().remove(key).unwrap();
    }
    assert_eq!(serde_json::from_value::<devs_run::Settings>(saved).unwrap(), devs_run::Settings::default());
}
