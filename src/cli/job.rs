//! Failing as one rank of an MPI job. A rank that ended by itself would leave the others waiting for it, so it joins
//! them first, even if it failed before it could know that the mapping is MPI.

use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use devs_architectures::Ranks;
use devs_mappings::{Architecture, Mapping};

use super::Exit;

/// How long a failed process waits for the others to join. They never do if their mapping is not MPI.
const PATIENCE: Duration = Duration::from_secs(30);

/// Runs `command`. If it is refused or panics on a rank, this process has joined the job by the time this returns.
pub(super) fn failing_together(command: impl FnOnce() -> Result<(), Exit>) -> Result<(), Exit> {
    match panic::catch_unwind(AssertUnwindSafe(command)) {
        Ok(Err(Exit::Refused(message))) => {
            join_to_fail(&message);
            Err(Exit::Refused(message))
        }
        Ok(result) => result,
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            let message = text.unwrap_or("the program has crashed").to_owned();
            if join_to_fail(&message) { Err(Exit::Refused(message)) } else { panic::resume_unwind(panic) }
        }
    }
}

/// Joins the job that this process may be a rank of, and tells whether it is in one. If the others do not come, the
/// process prints `message` and exits.
pub(super) fn join_to_fail(message: &str) -> bool {
    if Ranks::joined().is_none() && Ranks::has_peers() && may_ask_for_mpi() {
        std::thread::scope(|scope| {
            let (_joining, joined) = mpsc::channel::<()>();
            scope.spawn(move || {
                if joined.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                    let _ = writeln!(io::stderr(), "error: {}", message.trim_start_matches("error: ").trim_end());
                    std::process::exit(2);
                }
            });
            let _ = Ranks::join();
        });
    }
    Ranks::joined().is_some()
}

/// Whether the command line asks for MPI, or names a mapping file that cannot be read and so may ask for it. The words
/// are searched, since parsing them may be what failed.
fn may_ask_for_mpi() -> bool {
    let words: Vec<String> = std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect();
    let value = |flag: &str| {
        words.iter().enumerate().find_map(|(at, word)| match word.strip_prefix(flag)? {
            "" => words.get(at + 1).map(String::as_str),
            rest => rest.strip_prefix('='),
        })
    };
    let file = value("--mapping").map(Mapping::load);
    match (value("--architecture").map(str::parse::<Architecture>), file) {
        _ if words.iter().any(|word| word == "--emulate") => false,
        (Some(Ok(architecture)), Some(Ok(mapping))) => mapping.architecture(architecture).is_on_ranks(),
        (Some(Ok(architecture)), _) => architecture == Architecture::Mpi,
        (_, Some(Ok(mapping))) => mapping.is_on_ranks(),
        (_, file) => file.is_some(),
    }
}
