//! The keys of `--json` and the columns of tables. Later releases may add more.

use serde_json::{Value as Json, json};

use crate::v0_1::support::*;

/// Asserts that `object` has each of the space-separated `keys`, with a value of the right type.
#[track_caller]
fn assert_keys(object: &Json, keys: &str, has_its_type: fn(&Json) -> bool) {
    for key in keys.split(' ') {
        assert!(object.get(key).is_some_and(has_its_type), "`{key}` in {object}");
    }
}

fn is_list_of(list: &Json, is_item: fn(&Json) -> bool) -> bool {
    list.as_array().is_some_and(|items| !items.is_empty() && items.iter().all(is_item))
}

#[test]
fn every_run_has_the_common_keys() {
    for flags in ["", "--replications 2", "--protocol time-warp --processors 2 --emulate"] {
        let found = json(&format!("models/processes.ron {flags}"));
        assert_keys(&found, "digest stopped", Json::is_string);
        assert_keys(&found, "end_time", Json::is_number);
        assert_keys(&found, "components outputs", Json::is_u64);
        assert_keys(&found["transitions"], "internal external confluent", Json::is_u64);
        for name in ["clerk.backlog", "clerk.busy"] {
            assert_keys(&found["statistics"][name], "count", Json::is_u64);
            assert_keys(&found["statistics"][name], "mean stddev min max p50 p90 p95 p99", Json::is_number);
        }
        let run = &found["run"];
        assert_keys(run, "protocol architecture grain", Json::is_string);
        assert_keys(run, "placement", |placement| placement.is_string() || placement.is_null());
        assert_keys(run, "processors model_calls rollbacks recoveries checkpoints moves", Json::is_u64);
        assert_keys(run, "build_seconds simulate_seconds", Json::is_number);
        assert_keys(run, "auto processor_busy buses", Json::is_array);
        assert_keys(&run["messages"], "event null anti control", Json::is_u64);
    }
}

#[test]
fn only_an_emulated_run_has_machine_times() {
    let arguments = "models/processes.ron --protocol window --processors 2 --architecture vme";
    let [live, emulated] = ["", "--emulate"].map(|mode| json(&format!("{arguments} {mode}"))["run"].take());
    assert_keys(&live, "machine_time", Json::is_null);
    assert_keys(&live["buses"][0], "busy", Json::is_null);
    assert_keys(&emulated, "machine_time", Json::is_number);
    assert_keys(&emulated, "processor_busy", |busy| is_list_of(busy, Json::is_number));
    assert_keys(&emulated["buses"][0], "busy", Json::is_number);
    for run in [live, emulated] {
        assert_keys(&run["buses"][0], "level index transfers bytes", Json::is_u64);
    }
}

#[test]
fn auto_gives_its_reasons_as_a_list_of_texts() {
    let found = json("models/processes.ron --processors 2 --emulate");
    assert_keys(&found["run"], "auto", |reasons| is_list_of(reasons, Json::is_string));
}

#[test]
fn replications_add_their_count_and_an_interval_that_needs_two() {
    let [one, two] = [1, 2].map(|count| json(&format!("models/processes.ron --replications {count}")));
    assert_holds(&one, &json!({"replications": 1, "statistics": {"clerk.busy": {"ci95": null}}}), "one");
    assert_eq!(two["replications"], 2);
    assert_keys(&two["statistics"]["clerk.busy"], "ci95", |ends| is_list_of(ends, Json::is_number));
}

#[test]
fn a_tally_that_saw_nothing_is_zeros_in_json_and_empty_cells_in_csv() {
    let figures = ["mean", "stddev", "min", "max", "p50", "p90", "p95", "p99"];
    let found = &json("models/wires.ron")["statistics"]["sink.time_in_system"];
    let row = &table(&stdout("models/wires.ron --statistics -"))[0];
    assert_eq!((found["count"].as_u64(), &*row["count"]), (Some(0), "0"));
    for figure in figures {
        assert_eq!((found[figure].as_f64(), &*row[figure]), (Some(0.0), ""), "{figure}");
    }
}

#[test]
fn the_table_of_statistics_has_the_figures_of_the_json() {
    let arguments = "models/processes.ron --replications 3";
    let (rows, found) = (table(&written(&format!("{arguments} --statistics"), "statistics.csv")), json(arguments));
    for (name, kind) in [("clerk.backlog", "tally"), ("clerk.busy", "level")] {
        let (row, figures) = (rows.iter().find(|row| row["statistic"] == name).unwrap(), &found["statistics"][name]);
        assert_eq!(row["kind"], kind);
        let columns = "count mean stddev min p50 p90 p95 p99 max".split(' ').map(|column| (column, &figures[column]));
        for (column, figure) in columns.chain([("ci95_low", &figures["ci95"][0]), ("ci95_high", &figures["ci95"][1])]) {
            assert!(is_near(row[column].parse().unwrap(), figure.as_f64().unwrap()), "{name} {column}");
        }
    }
}

#[test]
fn a_studys_table_has_every_measure() {
    let measures = "time sequential_time critical_path_time speedup average_parallelism event_messages null_messages \
        anti_messages control_messages model_calls rollbacks recoveries checkpoints moves messages_per_call f_n f_d \
        total_busy_time model_fraction processor_utilisation bus_utilisation seconds";
    let out = scratch();
    printed(command("study studies/every-key.ron --out").arg(out.path()));
    let rows = table(&read(out.path().join("results.csv")));
    let row = rows.iter().find(|row| row["architecture"] == "vme").unwrap();
    for measure in measures.split(' ') {
        assert!(row[measure].parse::<f64>().is_ok(), "{measure} is `{}`", row[measure]);
    }
}
