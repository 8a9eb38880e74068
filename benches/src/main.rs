//! Times `devs-run` beside other simulators, as whole processes, and prints the ratios as a Markdown table.
//! The peers that are written in Rust run as `devs-benches peer ..`, so that they pay for a process too.

mod circuit;
mod options;
mod peers;
mod process;
mod rows;
mod table;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, ensure};

use options::{Mode, Options};
use process::{Skipped, in_repository};

fn main() -> ExitCode {
    match run() {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

/// Whether every check held.
fn run() -> Result<bool> {
    let options = Options::parse()?;
    match &options.mode {
        Mode::Help => print!("{}", options::USAGE),
        Mode::Peer(arguments) => println!("{}", peers::run(arguments)?),
        Mode::Waveforms => return Ok(waveforms(&options, &devs_run(&options)?)),
        Mode::Compare => {
            let rows = rows::selected(&options)?;
            let devs_run = devs_run(&options)?;
            let runs = options.runs.unwrap_or(if options.quick { 1 } else { 5 });
            return Ok(table::print(&rows, &devs_run, runs));
        }
    }
    Ok(true)
}

fn waveforms(options: &Options, devs_run: &Path) -> bool {
    let mut all_equal = true;
    for file in &options.netlists {
        let experiment = circuit::Experiment::new(file, options.vectors.unwrap_or(50));
        match experiment.and_then(|experiment| experiment.compare_waveforms(devs_run)) {
            Ok(changes) => println!("{}: equal, {changes} changes", file.display()),
            Err(error) if error.is::<Skipped>() => println!("{}: skipped: {error:#}", file.display()),
            Err(error) => {
                all_equal = false;
                println!("{}: FAILED: {error:#}", file.display());
            }
        }
    }
    all_equal
}

/// The program under test: the one given, or else a fresh release build.
fn devs_run(options: &Options) -> Result<PathBuf> {
    if let Some(path) = &options.devs_run {
        return path.canonicalize().with_context(|| format!("cannot find {}", path.display()));
    }
    let build = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
        .args(["build", "--release", "--bin", "devs-run", "--message-format=json-render-diagnostics"])
        .args(options.mpi.then_some("--features=mpi"))
        .current_dir(in_repository("."))
        .stderr(std::process::Stdio::inherit())
        .output()
        .context("cannot run cargo")?;
    ensure!(build.status.success(), "devs-run did not build");
    String::from_utf8_lossy(&build.stdout)
        .lines()
        .filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok())
        .find_map(|message| message["executable"].as_str().map(PathBuf::from))
        .context("cargo did not say where it put devs-run")
}
