//! Follows docs/tutorial.md: saves its files, runs its commands and compares what they print.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::{command, path};

/// A file of the repository, whichever line endings the checkout gave it.
fn read(file: &str) -> String {
    fs::read_to_string(path(file)).unwrap().replace("\r\n", "\n")
}

fn tutorial() -> String {
    read("docs/tutorial.md")
}

/// Whether `printed` is `stated`, in which a line `...` stands for any lines.
fn agrees(stated: &[&str], printed: &[&str]) -> bool {
    match stated.split_first() {
        None => printed.is_empty(),
        Some((&"...", rest)) => (0..=printed.len()).any(|skipped| agrees(rest, &printed[skipped..])),
        Some((line, rest)) => printed.first() == Some(line) && agrees(rest, &printed[1..]),
    }
}

fn run(line: &str, folder: &Path) -> String {
    let words: Vec<_> = line.split(' ').map(|word| word.trim_matches('\'')).collect();
    let output = match words[..] {
        ["cat", file] => return fs::read_to_string(folder.join(file)).unwrap(),
        ["devs-run", ..] => command(&words[1..]).current_dir(folder).output(),
        ["cargo", "run", "--example", name, ..] => {
            // `cargo test` has built the examples, unless only this test was asked for.
            let built = Path::new(env!("CARGO_BIN_EXE_devs-run")).with_file_name("examples").join(name);
            let (mut program, skipped) =
                if built.exists() { (Command::new(built), 5) } else { (Command::new(env!("CARGO")), 1) };
            program.args(words.iter().skip(skipped)).current_dir(path("")).output()
        }
        _ => panic!("the test cannot run `{line}`"),
    };
    let output = output.unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn every_command_prints_what_the_tutorial_says() {
    let (text, folder) = (tutorial(), tempfile::tempdir().unwrap());
    assert!(text.contains("```console\n$ devs-run"), "the tutorial has no command to check");
    for block in text.split("```").skip(1).step_by(2) {
        let (info, body) = block.split_once('\n').unwrap();
        match info.split_once(' ').unwrap_or((info, "")) {
            ("console", _) => {
                for session in format!("\n{body}").split("\n$ ").skip(1) {
                    let lines: Vec<_> = session.lines().collect();
                    let printed = run(lines[0], folder.path());
                    let same = agrees(&lines[1..], &printed.lines().collect::<Vec<_>>());
                    assert!(same, "the tutorial has\n$ {session}\nbut it prints\n{printed}");
                }
            }
            ("ron", "") => {
                let name = body.lines().next().and_then(|line| line.strip_prefix("// ")).unwrap();
                fs::write(folder.path().join(name), body).unwrap();
            }
            ("csv", name) => fs::write(folder.path().join(name), body).unwrap(),
            ("ron" | "rust", file) => {
                assert!(read(file).contains(body), "{file}:\n{body}")
            }
            _ => panic!("nothing checks the block ```{info}"),
        }
    }
}

#[test]
fn the_stated_intervals_hold_erlangs_values() {
    let text = tutorial();
    let rows = text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
    let rows: Vec<_> = rows.filter(|row| row.first() == Some(&"exit.time_in_system")).collect();
    assert_eq!(rows.len(), 2);
    for (row, theory) in rows.iter().zip([0.8 / (1.0 - 0.8), 0.8 / (1.0 - 0.4 * 0.4)]) {
        assert!((row[3].parse::<f64>().unwrap()..row[5].parse().unwrap()).contains(&theory), "{row:?}");
    }
}
