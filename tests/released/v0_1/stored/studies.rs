//! Study files keep their cells.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use crate::v0_1::support::*;

type Row = BTreeMap<String, String>;

/// Runs a study into `out`, and reads its `results.csv`.
fn study(file: &Path, out: &Path) -> Vec<Row> {
    printed(command("study").arg(file).arg("--out").arg(out));
    table(&read(out.join("results.csv")))
}

/// The cells of each row in `columns`, as sorted lines.
fn lines<'a>(rows: impl IntoIterator<Item = &'a Row>, columns: &[&str]) -> Vec<String> {
    let line = |row: &Row| columns.iter().map(|column| &*row[*column]).collect::<Vec<_>>().join(",");
    let mut lines: Vec<_> = rows.into_iter().map(line).collect();
    lines.sort();
    lines
}

fn assert_cells_are_kept(name: &str, out: &Path) {
    let found = study(&path(&format!("files/studies/{name}.ron")), out);
    let expected = table(&read(path(&format!("expected/study-{name}.csv"))));
    let columns: Vec<_> = expected[0].keys().map(String::as_str).collect();
    assert_eq!(lines(&found, &columns), lines(&expected, &columns));
}

#[test]
fn a_study_with_every_key_keeps_its_cells_digests_and_texts() {
    let out = scratch();
    assert_cells_are_kept("every-key", out.path());
    let page = read(out.path().join("index.html"));
    for text in ["The title of the study", "What the study is about.", "The first title", "first experiment is about"] {
        assert!(page.contains(text), "the page lacks `{text}`");
    }
}

#[test]
fn the_manuals_study_runs_into_a_folder_that_the_release_left() {
    let out = scratch();
    fs::copy(path("files/studies/journal.jsonl"), out.path().join("journal.jsonl")).unwrap();
    fs::write(out.path().join("results.csv"), "old").unwrap();
    assert_cells_are_kept("manual", out.path());
}

#[test]
fn a_default_study_that_the_release_wrote_runs_again() {
    let rows = study(&path("files/studies/default.ron"), scratch().path());
    assert_eq!(lines(&rows, &["digest", "status"]), vec!["0xae25807840f3920b,ok"; 55]);
}

/// The shipped studies take minutes. In this copy of `specs/` every experiment ends at time 0 and the two largest
/// circuits are small, so each cell is still loaded, placed and started.
fn shortened_specs(folder: &Path) {
    for file in files_in(&path("files/specs")) {
        let text = read(path("files/specs").join(&file));
        let text = match &*file {
            "papers/multiplier.ron" => text.replace("Int(14)", "Int(2)"),
            "papers/fifo-ring.ron" => text.replace("Int(28)", "Int(2)"),
            _ if file.starts_with("studies/") => {
                text.replace("until: 300,", "").replace("Experiment(", "Experiment(until: 0,")
            }
            _ => text,
        };
        fs::create_dir_all(folder.join(&file).parent().unwrap()).unwrap();
        fs::write(folder.join(file), text).unwrap();
    }
}

#[test]
fn every_cell_of_every_shipped_study_starts() {
    let (specs, experiments) = (scratch(), expected_rows("shipped-studies.jsonl"));
    shortened_specs(specs.path());
    for file in files_in(&path("files/specs/studies")) {
        let rows = study(&specs.path().join("studies").join(&file), scratch().path());
        let mut checked = 0;
        for expected in experiments.iter().filter(|experiment| experiment["study"] == file) {
            let title = expected["experiment"].as_str().unwrap();
            let columns = expected["columns"].as_array().unwrap().iter().map(|column| column.as_str().unwrap());
            let cells = lines(rows.iter().filter(|row| row["experiment"] == title), &columns.collect::<Vec<_>>());
            assert_eq!(cells.len(), expected["cells"], "{file}: {title}");
            assert_eq!(hash(&cells.join("\n")), expected["hash"], "{file}: {title}: {cells:#?}");
            checked += cells.len();
        }
        assert_eq!(checked, rows.len(), "{file}");
    }
}
