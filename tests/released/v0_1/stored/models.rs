//! Models, netlists and input tables keep their traces, digests, counts and statistics.

use serde_json::Value as Json;

use crate::v0_1::support::*;

/// The flag and the file extension of each record of a run.
const RECORDS: [(&str, &str); 4] =
    [("--trace", "csv"), ("--trace", "jsonl"), ("--trace", "vcd"), ("--output", "output.csv")];

fn arguments(run: &Json) -> &str {
    run["arguments"].as_str().unwrap()
}

/// The arguments without `--watch`, which stands last and needs a trace.
fn unwatched(run: &Json) -> &str {
    arguments(run).split(" --watch").next().unwrap()
}

/// Compares one record of `run`, made with the further flags `mapping`, with the release's text or hash.
fn assert_record_is_kept(run: &Json, (flag, extension): (&str, &str), mapping: &str) {
    let arguments = format!("{} {mapping} {flag}", if flag == "--trace" { arguments(run) } else { unwatched(run) });
    let name = format!("run.{extension}");
    let (found, place) = (written(&arguments, &name), format!("{arguments} {name}"));
    match run["traces"].as_str() {
        Some(stem) => assert_same_text(&found, &read(path(&format!("expected/traces/{stem}.{extension}"))), &place),
        None => assert_eq!(hash(&found), run["hashes"][extension], "{place}"),
    }
}

fn assert_results_are_kept(run: &Json, mapping: &str) {
    let arguments = format!("{} {mapping}", unwatched(run));
    assert_holds(&json(&arguments), &run["results"], &arguments);
}

#[test]
fn every_stored_model_and_table_has_a_run() {
    let runs = expected_rows("short-runs.jsonl");
    let is_tested_elsewhere =
        |file: &str| ["mappings/", "studies/", "failing.ron"].iter().any(|part| file.contains(part));
    for file in files_in(&path("files")).iter().filter(|file| !is_tested_elsewhere(file)) {
        assert!(runs.iter().any(|run| arguments(run).split(' ').any(|word| word == file)), "nothing runs {file}");
    }
}

#[test]
fn short_runs_keep_their_digests_counts_and_statistics() {
    for run in expected_rows("short-runs.jsonl") {
        assert_results_are_kept(&run, "");
    }
}

#[test]
fn long_runs_keep_their_digests_counts_and_statistics() {
    for run in expected_rows("long-runs.jsonl") {
        assert_results_are_kept(&run, "");
    }
}

#[test]
fn traces_and_output_tables_keep_every_byte() {
    for run in expected_rows("short-runs.jsonl") {
        for record in RECORDS {
            assert_record_is_kept(&run, record, "");
        }
    }
}

#[test]
fn the_other_protocols_in_turn_give_the_same_traces_and_results() {
    let mut protocols = PROTOCOLS[1..].iter().cycle();
    for run in expected_rows("short-runs.jsonl") {
        let mapping = format!("--protocol {} --processors 3 --emulate", protocols.next().unwrap());
        assert_record_is_kept(&run, ("--trace", "jsonl"), &mapping);
        assert_results_are_kept(&run, &mapping);
    }
}
