//! A panic on one MPI rank while the model loads ends the job. `main_with` reads the process's own arguments, so this
//! test has no harness: it starts copies of itself as the ranks.

use std::process::{Command, ExitCode, Stdio};

use devs_run::{Atomic, Component, Port};

/// Set on the ranks: to `panic` on the one whose component panics.
const ROLE: &str = "DEVS_RUN_TEST_ROLE";
const MESSAGE: &str = "the table of parts is missing";

#[derive(Clone, serde::Serialize)]
struct Idle;

impl Atomic for Idle {
    const PORTS: &[Port] = &[];
}

fn main() -> ExitCode {
    if let Ok(role) = std::env::var(ROLE) {
        return devs_run::main_with([Component::new("Part", "Does nothing.", move |_| {
            assert!(role != "panic", "{MESSAGE}");
            Ok(Idle)
        })]);
    }
    let folder = tempfile::tempdir().unwrap();
    let model = folder.path().join("parts.ron");
    std::fs::write(&model, r#"Model(top: "T", define: {"T": Coupled(components: {"a": Part, "b": Part})})"#).unwrap();
    for (roles, status) in [(["run", "run"], 0), (["run", "panic"], 2), (["panic", "run"], 2)] {
        let mut job = Command::new("mpiexec");
        for (role, before) in roles.into_iter().zip([None, Some(":")]) {
            job.args(before).args(["-n", "1", "env", &format!("{ROLE}={role}")]).arg(std::env::current_exe().unwrap());
            job.arg(&model).args(["--architecture", "mpi"]);
        }
        let output = job.env("MPIEXEC_TIMEOUT", "300").stdin(Stdio::null()).output().unwrap();
        let error = String::from_utf8_lossy(&output.stderr);
        let told = error.lines().any(|line| line.starts_with("error: ") && line.contains(MESSAGE));
        assert_eq!((output.status.code(), told), (Some(status), status != 0), "{roles:?}: {error}");
    }
    ExitCode::SUCCESS
}
