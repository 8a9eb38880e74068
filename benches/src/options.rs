//! The command line: which mode to run, and on what.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use lexopt::prelude::*;

pub const USAGE: &str = "\
Usage: devs-benches [OPTIONS]                           time devs-run beside its peers
       devs-benches waveforms [OPTIONS] FILE.bench...   check its waveforms against Icarus Verilog's

  --quick           small models and one run: a check of the harness, not a measurement
  --only ROW        only the rows whose names start with ROW; may be repeated
  --netlist FILE    add a row for this .bench file, against Icarus Verilog; may be repeated
  --devs-run PATH   the program to time [default: a fresh release build]
  --mpi             build it with MPI, which the rows `mpi-*` need
  --runs N          pairs of runs for each row; a slow row gets fewer [default: 5]
  --vectors N       input vectors for each netlist [default: 500, or 50 with --quick or waveforms]
";

#[derive(Default, PartialEq)]
pub enum Mode {
    #[default]
    Compare,
    Waveforms,
    Peer(Vec<String>),
    Help,
}

#[derive(Default)]
pub struct Options {
    pub mode: Mode,
    pub quick: bool,
    pub mpi: bool,
    pub only: Vec<String>,
    pub netlists: Vec<PathBuf>,
    pub devs_run: Option<PathBuf>,
    pub runs: Option<usize>,
    pub vectors: Option<usize>,
}

impl Options {
    pub fn parse() -> Result<Options> {
        let (mut options, mut parser) = (Options::default(), lexopt::Parser::from_env());
        while let Some(argument) = parser.next()? {
            match argument {
                Short('h') | Long("help") => return Ok(Options { mode: Mode::Help, ..options }),
                Long("quick") => options.quick = true,
                Long("mpi") => options.mpi = true,
                Long("only") => options.only.push(parser.value()?.string()?),
                Long("netlist") => options.netlists.push(parser.value()?.into()),
                Long("devs-run") => options.devs_run = Some(parser.value()?.into()),
                Long("runs") => options.runs = Some(parser.value()?.parse::<NonZeroUsize>()?.get()),
                Long("vectors") => options.vectors = Some(parser.value()?.parse::<NonZeroUsize>()?.get()),
                Value(file) if options.mode == Mode::Waveforms => options.netlists.push(file.into()),
                Value(word) if word == "waveforms" => options.mode = Mode::Waveforms,
                Value(word) if word == "peer" => {
                    options.mode = Mode::Peer(parser.raw_args()?.map(|word| word.string()).collect::<Result<_, _>>()?);
                }
                other => bail!("{}; see --help", other.unexpected()),
            }
        }
        ensure!(options.mode != Mode::Waveforms || !options.netlists.is_empty(), "waveforms needs a .bench file");
        Ok(options)
    }
}
