//! Finding this release's files, running the command, and comparing what it gives.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value as Json;
use tempfile::TempDir;

pub const PROTOCOLS: [&str; 15] = [
    "event-list",
    "tree",
    "multi-list",
    "window",
    "cmb-eager",
    "cmb-lazy-null",
    "cmb-lazy-single",
    "cmb-lazy-multi",
    "cmb-demand",
    "cmb-adaptive",
    "cmb-recovery",
    "fst",
    "time-warp",
    "gasp",
    "auto",
];
pub const ARCHITECTURES: [&str; 5] = ["channels", "hep", "hm2a", "vme", "mpi"];
pub const PLACEMENTS: [&str; 9] =
    ["auto", "block", "round-robin", "random", "min-cut", "hierarchy", "dynamic", "dynamic-waiting", "balanced"];

/// The digest of `files/models/processes.ron`, on which mappings are tried.
pub const OFFICE_DIGEST: &str = "c3fc483199e9ac35";

/// A path inside this release's folder.
pub fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/v0_1").join(name)
}

pub fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.as_ref().display()))
}

/// Every file under `folder` at any depth, relative to it and with `/` between names. There must be one.
pub fn files_in(folder: &Path) -> Vec<String> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            found.extend(files_in(&entry.path()).iter().map(|inner| format!("{name}/{inner}")));
        } else {
            found.push(name);
        }
    }
    assert!(!found.is_empty(), "{} is empty", folder.display());
    found.sort();
    found
}

/// The objects of a `.jsonl` file in `expected/`. There must be one.
pub fn expected_rows(name: &str) -> Vec<Json> {
    let text = read(path("expected").join(name));
    assert!(!text.is_empty(), "{name} is empty");
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The 64-bit FNV-1a hash of `text`, in hexadecimal.
pub fn hash(text: &str) -> String {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}", text.bytes().fold(0xcbf2_9ce4_8422_2325, step))
}

/// The `devs-run` command, started in `files/`, with arguments that hold no spaces.
pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_devs-run"));
    command.current_dir(path("files")).args(arguments.split_whitespace());
    command
}

/// The standard output of a command that must succeed.
#[track_caller]
pub fn printed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(0), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
pub fn stdout(arguments: &str) -> String {
    printed(&mut command(arguments))
}

/// What a run prints with `--json`.
#[track_caller]
pub fn json(arguments: &str) -> Json {
    serde_json::from_str(&printed(command(arguments).arg("--json"))).unwrap()
}

/// The file called `name` that the command writes, when its path follows `arguments`.
#[track_caller]
pub fn written(arguments: &str, name: &str) -> String {
    let folder = scratch();
    printed(command(arguments).arg(folder.path().join(name)));
    read(folder.path().join(name))
}

pub fn scratch() -> TempDir {
    tempfile::tempdir().unwrap()
}

pub fn is_near(found: f64, expected: f64) -> bool {
    (found - expected).abs() <= 1e-9 * expected.abs() + 1e-12
}

/// Asserts that `found` has all that `expected` has. Objects may have more keys, and numbers that are not whole may
/// differ by rounding.
#[track_caller]
pub fn assert_holds(found: &Json, expected: &Json, place: &str) {
    match expected {
        Json::Object(keys) => {
            for (key, expected) in keys {
                let Some(found) = found.get(key) else { panic!("{place} has no key `{key}`") };
                assert_holds(found, expected, &format!("{place} / {key}"));
            }
        }
        Json::Array(items) => {
            assert_eq!(found.as_array().map(Vec::len), Some(items.len()), "{place}");
            for (at, expected) in items.iter().enumerate() {
                assert_holds(&found[at], expected, place);
            }
        }
        Json::Number(number) if !number.is_u64() => {
            let near = found.as_f64().is_some_and(|found| is_near(found, number.as_f64().unwrap()));
            assert!(near, "{place} is {found}, and was {expected}");
        }
        _ => assert_eq!(found, expected, "{place}"),
    }
}

/// Asserts that two texts are equal, and shows only the first line that differs.
#[track_caller]
pub fn assert_same_text(found: &str, expected: &str, place: &str) {
    for (number, (found, expected)) in (1..).zip(found.split('\n').zip(expected.split('\n'))) {
        assert_eq!(found, expected, "{place}, line {number}");
    }
    assert_eq!(found.len(), expected.len(), "{place} ends elsewhere");
}

/// The rows of a CSV table with no line break in a cell, each by column name. There must be one.
pub fn table(text: &str) -> Vec<BTreeMap<String, String>> {
    let cells = |line: &str| -> Vec<String> {
        let mut quoted = false;
        let ends_cell = |letter| {
            quoted ^= letter == '"';
            letter == ',' && !quoted
        };
        line.split(ends_cell).map(|cell| cell.trim_matches('"').replace("\"\"", "\"")).collect()
    };
    let mut lines = text.lines().map(cells);
    let header = lines.next().unwrap();
    let rows: Vec<_> = lines.map(|row| header.iter().cloned().zip(row).collect()).collect();
    assert!(!rows.is_empty(), "the table has no rows");
    rows
}
