//! The flags of a run. The runs in `expected/` hold the exact effects of those that change a model.

use serde_json::json;

use crate::v0_1::support::*;

const LAMP: &str = "manual/lamp.ron --input manual/presses.csv";

/// Asserts that `flags` leave a model's digest alone, and that `run` then holds `expected`.
#[track_caller]
fn assert_mapping(flags: &str, expected: serde_json::Value) {
    let found = json(&format!("models/processes.ron {flags}"));
    assert_holds(&found, &json!({"digest": OFFICE_DIGEST, "run": expected}), flags);
}

#[test]
fn until_runs_all_that_is_due_then_and_inf_lifts_the_files_end() {
    assert_eq!(stdout(&format!("{LAMP} --until 14.5 --output -")), "time,port,value\n14.5,burned,13.5\n");
    assert_eq!(stdout(&format!("{LAMP} --until 14.499999999 --output -")), "time,port,value\n");
    assert_eq!(json("models/parts/types.ron --until inf")["stopped"], "quiescent");
}

#[test]
fn set_takes_an_expression() {
    let rows = "time,port,value\n1.1,burned,0.1\n4.6,burned,0.1\n30.1,burned,0.1\n";
    assert_eq!(stdout(&format!("{LAMP} --set timeout=0.04+0.06 --output -")), rows);
}

#[test]
fn a_dash_is_standard_output_and_sends_the_summary_to_standard_error() {
    let output = command(&format!("{LAMP} --trace - --json")).output().unwrap();
    assert_eq!(output.stdout, b"time,model,port,value\n14.5,Lamp,burned,13.5\n40,Lamp,burned,10\n");
    assert!(String::from_utf8(output.stderr).unwrap().contains(r#""digest""#));
}

#[test]
fn watch_may_be_repeated() {
    let trace = stdout("manual/stairs.ron --trace - --watch lamp[1].press --watch lamp[1].burned");
    assert_eq!(trace, "time,model,port,value\n4,lamp[1],press,true\n10,lamp[1],burned,6\n");
}

#[test]
fn watch_tells_an_input_from_an_output_of_the_same_name() {
    let trace = stdout("models/wires.ron --input tables/bars.csv --trace - --watch n:in");
    assert_eq!(trace, "time,model,port,value\n0.5,,n:in,2\n1500,,n:in,-3\n");
}

#[test]
fn report_writes_a_page_with_the_statistics() {
    let page = written("models/processes.ron --replications 2 --report", "report.html");
    assert!(page.contains("<html") && page.contains("clerk.backlog"));
}

#[test]
fn log_messages_writes_the_trees_messages() {
    let arguments = "manual/stairs.ron --protocol tree --until 2 --log-messages";
    for log in [stdout(&format!("{arguments} -")), written(arguments, "log.txt")] {
        for line in ["root -> C:Stairs: (*,2)", "C:Stairs -> S:lamp[0]: (x,2) press=true"] {
            assert!(log.lines().any(|found| found == line), "{line}");
        }
    }
}

#[test]
fn each_limit_can_be_lowered_and_raised_by_name() {
    for (model, limit) in [
        ("structure", "file_size=1"),
        ("structure", "nesting=1"),
        ("structure", "depth=1"),
        ("actions", "includes=0"),
        ("structure", "components=1"),
        ("structure", "couplings=1"),
        ("actions", "list_size=1"),
        ("actions", "action_steps=1"),
        ("structure", "instant_transitions=1"),
    ] {
        let name = limit.split_once('=').unwrap().0;
        let output = command(&format!("models/{model}.ron --limit {limit}")).output().unwrap();
        assert!(matches!(output.status.code(), Some(1 | 2)), "{limit}");
        assert!(String::from_utf8(output.stderr).unwrap().contains(name), "{limit}");
        let raised = if name == "nesting" { "300" } else { "2_000_000_000" };
        stdout(&format!("models/{model}.ron --limit {name}={raised}"));
    }
}

#[test]
fn every_protocol_runs_live_and_emulated() {
    for protocol in PROTOCOLS {
        let processors = if protocol == "event-list" { 1 } else { 2 };
        let run = if protocol == "auto" { json!({}) } else { json!({"protocol": protocol, "processors": processors}) };
        for mode in ["", "--emulate"] {
            assert_mapping(&format!("--protocol {protocol} --processors {processors} {mode}"), run.clone());
        }
    }
}

#[test]
fn every_architecture_runs_emulated_and_all_but_mpi_run_on_threads() {
    for architecture in ARCHITECTURES {
        let flags = format!("--protocol window --processors 2 --architecture {architecture}");
        assert_mapping(&format!("{flags} --emulate"), json!({"architecture": architecture}));
        if architecture != "mpi" {
            assert_mapping(&flags, json!({"architecture": architecture}));
        }
    }
}

#[test]
fn every_placement_and_grain_runs() {
    for placement in PLACEMENTS {
        let run = if placement == "auto" { json!({}) } else { json!({"placement": placement}) };
        assert_mapping(&format!("--protocol window --processors 2 --placement {placement}"), run);
    }
    assert_mapping("--protocol tree --placement 110100", json!({"processors": 3, "placement": null}));
    for grain in ["processor", "component"] {
        assert_mapping(&format!("--protocol cmb-eager --processors 2 --grain {grain}"), json!({"grain": grain}));
    }
}

#[test]
fn the_defaults_are_the_event_list_and_four_emulated_processors() {
    assert_mapping("", json!({"protocol": "event-list", "architecture": "channels", "processors": 1}));
    assert_mapping("--protocol window --emulate", json!({"processors": 4, "grain": "processor"}));
    assert_mapping("--processors 2", json!({}));
}

#[test]
fn tuning_flags_leave_the_result_alone() {
    for flags in [
        "--cancellation aggressive",
        "--cancellation lazy",
        "--checkpoint-interval 4",
        "--run-ahead 1",
        "--placement min-cut --pilot 10",
        "--emulate --message-cost 0.5 --latency 3",
    ] {
        assert_mapping(&format!("--protocol time-warp --processors 2 {flags}"), json!({"protocol": "time-warp"}));
    }
}

#[test]
fn flags_override_a_mapping_file() {
    let run = json!({"protocol": "window", "architecture": "vme", "processors": 3, "placement": "block"});
    assert_mapping("--mapping mappings/vme.ron --protocol window --processors 3", run);
}
