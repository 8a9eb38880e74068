//! What a user who has only the program can get from it, and how it ends when its surroundings do.

use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;

use crate::support::{command, devs_run, json, path, stored};

#[test]
fn the_starter_model_runs_and_is_never_written_over_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("mine.ron").display().to_string();
    assert_eq!(devs_run(&["new", &file]).0, 0);
    // One customer comes in each unit of time, so about 60 leave in each of the 166 whole periods.
    let counted = &json(&[&file])["statistics"]["counter.per_period"];
    assert!(counted["count"] == 166 && (counted["mean"].as_f64().unwrap() - 60.0).abs() < 3.0, "{counted}");
    std::fs::write(&file, "mine").unwrap();
    assert_eq!((devs_run(&["new", &file]).0, std::fs::read_to_string(&file).unwrap()), (2, "mine".into()));
}

#[test]
fn the_shipped_files_are_written_whole_and_an_edited_one_is_kept() {
    let folder = tempfile::tempdir().unwrap();
    let target = folder.path().display().to_string();
    assert_eq!([0, 0], [(); 2].map(|()| devs_run(&["specs", &target]).0));
    let mut waiting = vec![path("specs")];
    while let Some(original) = waiting.pop() {
        let copy = folder.path().join(original.strip_prefix(path("specs")).unwrap());
        match original.read_dir() {
            Ok(entries) => waiting.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => assert_eq!(std::fs::read_to_string(&copy).unwrap(), stored(&original), "{}", copy.display()),
        }
    }
    let edited = folder.path().join("queues/mmc.ron");
    std::fs::write(&edited, "mine").unwrap();
    let (status, _, error) = devs_run(&["specs", &target]);
    assert!(status == 2 && error.contains("mmc.ron") && std::fs::read(edited).unwrap() == b"mine", "{error}");
}

#[test]
fn completions_know_the_commands_the_flags_and_the_protocols() {
    for shell in ["bash", "zsh", "fish"] {
        let script = devs_run(&["completions", shell]).1;
        assert!(
            ["verify", "replications", "cmb-lazy-null", "hm2a"].iter().all(|word| script.contains(word)),
            "{shell}"
        );
    }
}

const ENDLESS: [&str; 7] = ["specs/phold.ron", "--set", "lps=8", "--until", "inf", "--trace", "-"];

#[test]
fn a_closed_pipe_ends_an_endless_run_with_an_error() {
    let mut child = command(&ENDLESS).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    let output = child.wait_with_output().unwrap();
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(2) && error.contains("cannot write standard output"), "{error}");
}

#[test]
#[cfg(unix)]
fn ctrl_c_ends_a_run_with_whole_rows_and_status_130() {
    for protocol in ["event-list", "window", "time-warp"] {
        let mut run = command(&ENDLESS);
        let mut child =
            run.args(["--json", "--protocol", protocol]).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (mut trace, mut rows) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        trace.read_line(&mut rows).unwrap();
        std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
        trace.read_to_string(&mut rows).unwrap();
        let output = child.wait_with_output().unwrap();
        let summary: serde_json::Value = serde_json::from_slice(&output.stderr).unwrap();
        assert_eq!((output.status.code(), &summary["stopped"]), (Some(130), &"interrupted".into()));
        assert!(rows.ends_with('\n') && rows.lines().all(|row| row.split(',').count() == 4));
    }
}
