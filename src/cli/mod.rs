//! The command line: which command to run, and how its end becomes an exit status.

mod arguments;
mod extensions;
mod files;
mod graph;
mod job;
mod json;
mod list;
mod progress;
mod report;
mod run;
mod shipped;
mod signals;
mod study;
mod summary;
#[cfg(all(feature = "mpi", target_os = "linux"))]
mod ucx;
mod verify;

use std::io::{self, Write};
use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, Parser};
use devs_architectures::Ranks;
use devs_components::Component;
use devs_core::{RunError, suggest};
use devs_formats::LoadError;
use devs_language::Loader;

use crate::standard::loader;

/// Why a command did not succeed.
enum Exit {
    /// The model failed, or mappings differ.
    Failed(String),
    /// Bad arguments or files.
    Refused(String),
    Interrupted,
}

impl From<RunError> for Exit {
    fn from(error: RunError) -> Exit {
        match error {
            RunError::Model { .. } => Exit::Failed(error.to_string()),
            _ => Exit::Refused(error.to_string()),
        }
    }
}

impl From<LoadError> for Exit {
    fn from(error: LoadError) -> Exit {
        Exit::Refused(error.to_string())
    }
}

/// Prints to standard output. A reader that has gone away, as `head` does, is no error.
fn say(text: &str) -> Result<(), Exit> {
    if !Ranks::speaks() {
        return Ok(());
    }
    match io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Exit::Refused(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

fn warn(text: &str) {
    if Ranks::speaks() {
        let _ = writeln!(io::stderr(), "warning: {}", text.trim_end());
    }
}

/// Parses the arguments. clap takes a mistyped command for a model and would blame the word after it, so that error is
/// reworded.
fn parse() -> Result<Arguments, clap::Error> {
    Arguments::try_parse().map_err(|error| {
        let (mut command, first) = (Arguments::command(), std::env::args_os().nth(1).unwrap_or_default());
        let (word, conflict) = (first.to_string_lossy(), ErrorKind::ArgumentConflict);
        if error.kind() != conflict || error.get(ContextKind::InvalidSubcommand).is_none() {
            return error;
        }
        let message = if word.starts_with('-') || std::path::Path::new(&first).exists() {
            "a run takes one model, and a command goes before all else; a table of inputs goes after --input".into()
        } else {
            format!(
                "there is no command or file `{word}`{}",
                suggest::hint(&word, command.get_subcommands().map(clap::Command::get_name))
            )
        };
        command.error(conflict, message)
    })
}

fn completions(shell: clap_complete::Shell) -> Result<(), Exit> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "devs-run", &mut script);
    say(&String::from_utf8_lossy(&script))
}

fn dispatch(loader: Loader) -> Result<(), Exit> {
    let Arguments { command, run } = parse().map_err(|error| {
        if !error.use_stderr() || !job::join_to_fail(&error.to_string()) {
            error.exit()
        }
        Exit::Refused(error.to_string().trim_start_matches("error: ").into())
    })?;
    match command {
        None => run::run(loader, &run),
        Some(Command::Run(arguments)) => run::run(loader, &arguments),
        Some(Command::Check(model)) => run::check(loader, &model),
        Some(Command::Verify(arguments)) => verify::verify(loader, &arguments),
        Some(Command::Study(arguments)) => study::study(loader, &arguments),
        Some(Command::Graph(arguments)) => graph::graph(loader, &arguments),
        Some(Command::List { name }) => list::list(&loader, name.as_deref()),
        Some(Command::New { file }) => shipped::new(&file),
        Some(Command::Specs { folder }) => shipped::specs(&folder),
        Some(Command::Completions { shell }) => completions(shell),
    }
}

/// The whole `devs-run` command, with `components` usable by name beside the standard ones. Return it from `main`.
pub fn main_with(components: impl IntoIterator<Item = Component>) -> ExitCode {
    #[cfg(all(feature = "mpi", target_os = "linux"))]
    ucx::release_hangup();
    let result = job::failing_together(|| dispatch(components.into_iter().fold(loader(), Loader::register)));
    let (status, message) = settle(match result {
        Ok(()) => (0, String::new()),
        Err(Exit::Failed(message)) => (1, message),
        Err(Exit::Refused(message)) => (2, message),
        Err(Exit::Interrupted) => (signals::status(), String::new()),
    });
    if !message.is_empty() && Ranks::speaks() {
        let _ = writeln!(io::stderr(), "error: {}", message.trim_end());
    }
    Ranks::leave();
    ExitCode::from(status)
}

/// Under MPI, all ranks end alike: with any rank's refusal, or else as rank 0 does.
fn settle((status, message): (u8, String)) -> (u8, String) {
    let Some(ranks) = Ranks::joined() else { return (status, message) };
    let all = ranks.exchange(if status == 2 { Err(message) } else { Ok((status, message)) });
    // An interrupted rank that had no signal itself gives Ctrl-C's status, so another rank's signal goes before that.
    let pick = |all: &[(u8, String)]| all.iter().position(|end| all[0].0 == 130 && end.0 > 128 && end.0 != 130);
    all.map_or_else(|message| (2, message), |mut all| all.swap_remove(pick(&all).unwrap_or(0)))
}
