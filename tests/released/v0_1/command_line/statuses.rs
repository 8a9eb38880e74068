//! The exit statuses 0, 1, 2 and 130.

use std::fs;
use std::process::Command;

use crate::v0_1::support::*;

#[track_caller]
fn assert_fails(command: &mut Command, status: i32) {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(status), "{command:?}");
    assert!(!output.stderr.is_empty(), "{command:?} does not say why");
}

/// A command that runs a study of one experiment on a stored model, in `folder`.
fn study_of(model: &str, fields: &str, folder: &std::path::Path) -> Command {
    fs::copy(path("files").join(model), folder.join("model.ron")).unwrap();
    let text = format!(r#"Study(experiments: [Experiment(model: "model.ron", {fields})])"#);
    fs::write(folder.join("study.ron"), text).unwrap();
    let mut study = command("study study.ron --out out");
    study.current_dir(folder);
    study
}

#[test]
fn a_warning_goes_to_standard_error_and_leaves_the_status_0() {
    let output = command("manual/bank.ron --until 1 --output -").output().unwrap();
    assert_eq!((output.status.code(), &*output.stdout), (Some(0), &b"time,port,value\n"[..]));
    assert!(String::from_utf8(output.stderr).unwrap().contains("warning"));
}

#[test]
fn a_model_that_fails_gives_1_after_the_trace_of_the_steps_before() {
    for mapping in ["", "--protocol time-warp --processors 2"] {
        let output = command(&format!("models/failing.ron --trace - {mapping}")).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_eq!(output.stdout, b"time,model,port,value\n1,Fuse,out,1\n2,Fuse,out,2\n");
        assert!(String::from_utf8(output.stderr).unwrap().contains("blown"));
    }
}

#[test]
fn a_run_that_fails_keeps_its_old_statistics() {
    let folder = scratch();
    let file = folder.path().join("statistics.csv");
    fs::write(&file, "old").unwrap();
    assert_fails(command("models/failing.ron --statistics").arg(&file), 1);
    assert_eq!(read(file), "old");
}

#[test]
fn a_study_gives_1_if_every_cell_fails() {
    assert_fails(&mut study_of("models/failing.ron", r#"protocols: ["tree", "window"]"#, scratch().path()), 1);
}

#[test]
fn a_study_gives_0_and_records_the_failure_if_only_some_cells_fail() {
    let folder = scratch();
    // A machine with two seats cannot have three processors.
    let fields = r#"protocols: "window", architectures: [Hm2a(fan_outs: [2])], processors: [2, 3]"#;
    printed(&mut study_of("models/processes.ron", fields, folder.path()));
    let rows = table(&read(folder.path().join("out/results.csv")));
    let statuses: Vec<_> = rows.iter().map(|row| row["status"].split(' ').next().unwrap()).collect();
    assert_eq!(statuses, ["ok", "failed:"]);
}

#[test]
fn bad_arguments_and_files_give_2() {
    for arguments in [
        "",
        "missing.ron",
        "check missing.ron",
        "verify missing.ron",
        "graph missing.ron",
        "check mappings/vme.ron",
        "list NoSuchComponent",
        "completions no-such-shell",
        "manual/lamp.ron --no-such-flag",
        "manual/lamp.ron --until -1",
        "manual/lamp.ron --set no_such_parameter=1",
        "manual/lamp.ron --limit no_such_limit=1",
        "manual/lamp.ron --protocol no-such-protocol",
        "manual/lamp.ron --processors 0",
        "manual/lamp.ron --input missing.csv",
        "manual/lamp.ron --input manual/beats.csv",
        "manual/lamp.ron --mapping manual/lamp.ron",
        "manual/lamp.ron --trace - --watch nothing",
    ] {
        assert_fails(&mut command(arguments), 2);
    }
}

#[test]
fn an_output_that_cannot_or_may_not_be_written_gives_2() {
    let folder = scratch();
    let table = folder.path().join("presses.csv");
    fs::copy(path("files/manual/presses.csv"), &table).unwrap();
    for output in ["presses.csv", "presses.csv/under-a-file.csv", "model.ron", "netlist.bench"] {
        assert_fails(command("manual/lamp.ron --input").arg(&table).arg("--output").arg(folder.path().join(output)), 2);
    }
    assert_eq!(read(table), read(path("files/manual/presses.csv")));
}

#[cfg(unix)]
#[test]
fn ctrl_c_gives_130_and_a_run_that_says_it_was_interrupted() {
    use std::io::Read;
    use std::process::Stdio;

    let mut run = command("models/lone.ron --until 100000000 --trace - --json");
    let mut child = run.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // Rows of the trace show that the run is under way. It cannot end while the pipe is left unread.
    child.stdout.as_mut().unwrap().read_exact(&mut [0; 100]).unwrap();
    printed(Command::new("sh").arg("-c").arg(format!("kill -INT {}", child.id())));
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    let errors = String::from_utf8(output.stderr).unwrap();
    let object = errors.lines().find(|line| line.starts_with('{')).unwrap();
    assert_eq!(serde_json::from_str::<serde_json::Value>(object).unwrap()["stopped"], "interrupted");
}
