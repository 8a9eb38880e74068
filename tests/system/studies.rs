//! `devs-run study`: its table, its page, failed cells, and going on after an interruption.

use std::collections::HashMap;
use std::path::Path;

use crate::support::{devs_run, json};

/// Each of four lanes is a source that posts once, and three relays in a row.
const LANES: &str = r#"Model(top: "Lanes", define: {
    "Relay": Atomic(params: {"first": Bool(false), "fault": Int(1)}, inputs: {"in": Int}, outputs: {"out": Int}, lookahead: 1,
        start: "if first { post(out, 1, 1); }", external: "post(out, 1 / fault, 1);"),
    "Lanes": Coupled(params: {"fault": Int(1)},
        components: {"relay[i] for i in 0..16": Relay(first: "i % 4 == 0", fault: "fault")},
        couplings: ["relay[i].out -> relay[i + 1].in for i in 0..16 if i % 4 < 3"]),
})"#;

fn study(folder: &Path, experiment: &str) -> (i32, String, String) {
    std::fs::write(folder.join("lanes.ron"), LANES).unwrap();
    let text = format!(
        "Study(title: \"<b>\", experiments: [Experiment(title: \"=sum\", model: \"lanes.ron\",\n{experiment})])"
    );
    std::fs::write(folder.join("study.ron"), text).unwrap();
    devs_run(&["study", folder.join("study.ron").to_str().unwrap(), "--out", folder.join("out").to_str().unwrap()])
}

fn rows(folder: &Path) -> Vec<HashMap<String, String>> {
    let table = std::fs::read_to_string(folder.join("out/results.csv")).unwrap();
    let (header, body) = table.split_once('\n').unwrap();
    let cells = |line: &str| line.splitn(header.split(',').count(), ',').map(String::from).collect::<Vec<_>>();
    body.lines().map(|line| cells(header).into_iter().zip(cells(line)).collect()).collect()
}

#[test]
fn a_study_measures_what_follows_by_arithmetic_and_saves_the_best_mapping() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(study(folder.path(), r#"protocols: "window", placements: "block", processors: [1, 2, 4]"#).0, 0);
    let rows = rows(folder.path());
    let column = |name: &str| rows.iter().map(|row| row[name].clone()).collect::<Vec<_>>();
    assert_eq!([column("time"), column("speedup")], [["12", "6", "3"], ["1", "2", "4"]]);
    assert_eq!(
        [column("critical_path_time"), column("average_parallelism"), column("experiment")],
        [["3"; 3], ["4"; 3], ["'=sum"; 3]]
    );
    let page = std::fs::read_to_string(folder.path().join("out/index.html")).unwrap();
    assert!(
        page.contains("&lt;b&gt;") && !page.contains("<b>") && page.contains("critical path") && page.contains("<svg")
    );
    let [model, best] = ["lanes.ron", "out/best-1-1.ron"].map(|name| folder.path().join(name).display().to_string());
    assert_eq!(json(&[&model, "--mapping", &best])["run"]["machine_time"], 3.0);
}

#[test]
fn a_failed_cell_is_recorded_and_the_study_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let (status, said, _) = study(folder.path(), r#"set: {"fault": [0, 1]}, protocols: "gasp", processors: [9, 2]"#);
    assert!(status == 0 && said.contains("Failed:"), "{said}");
    let expected = ["eight tasks", "failed at time 1", "eight tasks", "ok"];
    assert!(rows(folder.path()).iter().zip(expected).all(|(row, reason)| row["status"].contains(reason)));
}

#[test]
fn a_study_goes_on_from_its_journal_but_not_from_a_changed_model() {
    let (folder, experiment) = (tempfile::tempdir().unwrap(), r#"protocols: ["fst", "tree"], processors: [1, 2]"#);
    study(folder.path(), experiment);
    let (journal, page) = (folder.path().join("out/journal.jsonl"), folder.path().join("out/index.html"));
    let (lines, whole) = (std::fs::read_to_string(&journal).unwrap(), std::fs::read(&page).unwrap());
    // Two whole lines and part of a third, as a crash would leave them.
    std::fs::write(&journal, &lines[..lines.match_indices('\n').nth(1).unwrap().0 + 20]).unwrap();
    assert!(study(folder.path(), experiment).1.starts_with("4 cells, with 2 runs from before"));
    assert_eq!(std::fs::read(&page).unwrap(), whole);
    assert!(study(folder.path(), experiment).1.starts_with("4 cells, with 5 runs from before"));
    assert!(study(folder.path(), &format!("{experiment}, until: 2")).1.starts_with("4 cells: "));
}

#[test]
fn a_mistake_in_a_study_names_its_line_and_another_folder_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    for mistake in [
        r#"protocols: ["windows"]"#,
        "processors: []",
        r#"against: "load""#,
        r#"costs: {"latncy": 1}"#,
        r#"input: "none.csv""#,
    ] {
        let (status, _, error) = study(folder.path(), mistake);
        assert!(status == 2 && error.contains("study.ron:2:") && !folder.path().join("out").exists(), "{error}");
    }
    std::fs::create_dir(folder.path().join("out")).unwrap();
    std::fs::write(folder.path().join("out/index.html"), "mine").unwrap();
    assert_eq!(study(folder.path(), "").0, 2);
    assert_eq!(std::fs::read_to_string(folder.path().join("out/index.html")).unwrap(), "mine");
}

#[test]
fn a_lone_model_gets_the_default_study() {
    let folder = tempfile::tempdir().unwrap();
    let (status, _, error) =
        devs_run(&["study", "tests/cases/hops.ron", "--out", folder.path().join("out").to_str().unwrap()]);
    assert_eq!(status, 0, "{error}");
    let table = std::fs::read_to_string(folder.path().join("out/results.csv")).unwrap();
    assert!(
        table.lines().count() > 50 && table.lines().skip(1).all(|row| row.ends_with(",ok")) && table.contains(",live,")
    );
}
