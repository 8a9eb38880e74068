//! One netlist and one random stimulus, put to both `devs-run` and Icarus Verilog. The first period is left for the
//! circuit to settle; in each later one every input toggles with probability ½, and the clock rises half-way.

mod netlist;
mod verilog;
mod waveform;

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use rand_xoshiro::Xoroshiro128PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use tempfile::TempDir;

use crate::process::Program;
use netlist::Netlist;
use waveform::Waveforms;

const USUAL_PERIOD: u64 = 400;

pub struct Experiment {
    file: PathBuf,
    netlist: Netlist,
    period: u64,
    vectors: usize,
    folder: TempDir,
}

impl Experiment {
    pub fn new(file: &Path, vectors: usize) -> Result<Experiment> {
        let text = fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
        let netlist = Netlist::parse(&text)?;
        // Verilog leaves a race between data and clock undefined, so all must be still within half a period.
        let period = USUAL_PERIOD.max(2 * (netlist.depth()? + 2));
        let experiment = Experiment { file: file.into(), netlist, period, vectors, folder: TempDir::new()? };
        experiment.write_stimulus()?;
        Ok(experiment)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn write_stimulus(&self) -> Result<()> {
        let mut rows = csv::Writer::from_path(self.path("input.csv"))?;
        let mut memory = BufWriter::new(File::create(self.path("vectors.txt"))?);
        let mut generator = Xoroshiro128PlusPlus::seed_from_u64(0);
        let mut levels = vec![0u8; self.netlist.inputs.len()];
        let clocked = self.netlist.is_clocked();
        rows.write_record(["time", "port", "value"])?;
        for time in (1..=self.vectors as u64).map(|vector| vector * self.period) {
            for (level, &net) in levels.iter_mut().zip(&self.netlist.inputs) {
                if generator.next_u64() >> 63 == 1 {
                    *level ^= 1;
                    rows.serialize((time, &self.netlist.names[net], *level))?;
                }
                write!(memory, "{level}")?;
            }
            writeln!(memory)?;
            if clocked {
                rows.serialize((time + self.period / 2, "clock", 1))?;
                rows.serialize((time + self.period, "clock", 0))?;
            }
        }
        rows.flush()?;
        Ok(memory.flush()?)
    }

    pub fn devs_run(&self, devs_run: &Path) -> Program {
        Program::new(devs_run).arg(&self.file).arg("--json").arg("--input").arg(self.path("input.csv"))
    }

    /// Compiles the circuit, and returns the command that simulates it. With `watch` that prints the outputs.
    pub fn icarus(&self, watch: bool) -> Result<Program> {
        let (source, compiled) = (self.path("bench.v"), self.path(if watch { "watched.vvp" } else { "timed.vvp" }));
        let bench = verilog::TestBench { period: self.period, vectors: self.vectors, watch };
        bench.write(&self.netlist, File::create(&source)?)?;
        Program::new("iverilog").arg("-o").arg(&compiled).arg(source).run()?;
        Ok(Program::new("vvp").arg("-n").arg(compiled).arg(format!("+vectors={}", self.path("vectors.txt").display())))
    }

    /// Checks that the outputs agree at every instant from the first settling on, and counts their changes.
    pub fn compare_waveforms(&self, devs_run: &Path) -> Result<usize> {
        let names: Vec<&str> = self.netlist.outputs.iter().map(|&net| self.netlist.names[net].as_str()).collect();
        let settled = self.period - 1;
        let theirs = Waveforms::from_monitor(&self.icarus(true)?.run()?.stdout, &names, settled)?;
        self.devs_run(devs_run).arg("--output").arg(self.path("output.csv")).run()?;
        Waveforms::from_csv(File::open(self.path("output.csv"))?, &names, settled)?.compare(&theirs, &names)
    }
}
