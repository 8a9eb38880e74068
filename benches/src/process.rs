//! Runs one whole process and measures it: wall time from spawn to exit, and peak resident memory.
//! Its output goes to files, so that the harness sleeps while it runs.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{error, fmt};

use anyhow::{Context, Result, bail};
use wait4::Wait4;

/// Why a comparison cannot be made here. It is no failure.
#[derive(Debug)]
pub struct Skipped(pub String);

impl fmt::Display for Skipped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl error::Error for Skipped {}

/// The status with which `devs-run` turns down its arguments.
const REFUSED: i32 = 2;

#[derive(Clone)]
pub struct Program {
    path: OsString,
    arguments: Vec<OsString>,
}

pub struct Measured {
    pub seconds: f64,
    pub peak_bytes: u64,
    pub stdout: String,
}

impl Program {
    pub fn new(path: impl AsRef<OsStr>) -> Program {
        Program { path: path.as_ref().into(), arguments: Vec::new() }
    }

    pub fn arg(mut self, argument: impl AsRef<OsStr>) -> Program {
        self.arguments.push(argument.as_ref().into());
        self
    }

    /// Adds each word of `text` as an argument.
    pub fn words(self, text: &str) -> Program {
        text.split_whitespace().fold(self, Program::arg)
    }

    /// Adds all of `other` as arguments.
    pub fn running(self, other: Program) -> Program {
        other.arguments.iter().fold(self.arg(other.path), Program::arg)
    }

    pub fn run(&self) -> Result<Measured> {
        let name = Path::new(&self.path).file_name().unwrap_or(&self.path).display();
        let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
        let mut command = Command::new(&self.path);
        command.args(&self.arguments).stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);

        let start = Instant::now();
        let used = match command.spawn() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => bail!(Skipped(format!("{name} is not installed"))),
            child => child.with_context(|| format!("cannot start {name}"))?.wait4()?,
        };
        let seconds = start.elapsed().as_secs_f64();

        if !used.status.success() {
            let complaint = contents(stderr)?;
            if used.status.code() == Some(REFUSED) && self.arguments.iter().any(|word| word == "--protocol") {
                bail!(Skipped(complaint.lines().next().unwrap_or("refused").trim_start_matches("error: ").into()));
            }
            bail!("{name} ended with {}: {}", used.status, complaint.trim());
        }
        Ok(Measured { seconds, peak_bytes: used.rusage.maxrss, stdout: contents(stdout)? })
    }
}

impl Measured {
    pub fn json(&self) -> Result<serde_json::Value> {
        serde_json::from_str(&self.stdout).context("the output is not JSON")
    }

    /// The number at this JSON pointer in the output.
    pub fn number(&self, pointer: &str) -> Result<f64> {
        let number = self.json()?.pointer(pointer).and_then(serde_json::Value::as_f64);
        number.with_context(|| format!("the output has no number at {pointer}"))
    }
}

fn contents(mut file: File) -> Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// A file of the repository that this package is in.
pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}
