//! What one comparison is made of.

use std::path::Path;

use anyhow::Result;

use crate::peers::phold::Phold;
use crate::process::{Measured, Program, in_repository};

/// Given our run and the peer's, says what was found equal.
type Check = Box<dyn Fn(&Measured, &Measured) -> Result<String>>;
/// Given the path of `devs-run`, does whatever is not to be timed.
type Prepare = Box<dyn Fn(&Path) -> Result<Contest>>;

pub struct Row {
    pub name: String,
    pub work: String,
    pub peer: &'static str,
    pub prepare: Prepare,
}

pub struct Contest {
    pub ours: Program,
    pub theirs: Program,
    pub check: Check,
}

pub fn ours(devs_run: &Path, model: &str, arguments: &str) -> Program {
    Program::new(devs_run).arg(in_repository(model)).arg("--json").words(arguments)
}

pub fn our_phold(devs_run: &Path, Phold { lps, events, until }: Phold) -> Program {
    ours(devs_run, "specs/phold.ron", &format!("--set lps={lps} --set events={events} --until {until}"))
}
