//! Rows against other simulators. Sides with different random streams are each held to what theory expects.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::row::{Contest, Row, our_phold, ours};
use crate::circuit::Experiment;
use crate::peers::devstone::Devstone;
use crate::peers::phold::Phold;
use crate::process::{Measured, Program, Skipped, in_repository};

fn rust_peer(arguments: &str) -> Result<Program> {
    Ok(Program::new(std::env::current_exe()?).arg("peer").words(arguments))
}

pub fn devstone(name: &str, model: Devstone, protocol: &'static str) -> Row {
    let (family, Devstone { width, depth, .. }) = (model.family.name(), model);
    let file = format!("specs/devstone/{}.ron", family.to_lowercase());
    // xdevs keeps its counts private, so only ours can be held to the formula; its own tests hold it to the same.
    let check = move |ours: &Measured, _: &Measured| {
        let count = |kind: &str| ours.number(&format!("/transitions/{kind}"));
        let (confluent, expected) = (count("confluent")?, model.transitions() as f64);
        let (internal, external) = (count("internal")? + confluent - 1.0, count("external")? + confluent);
        ensure!(
            internal == expected && external == expected,
            "{internal} internal and {external} external transitions, not {expected} of each"
        );
        Ok(format!("{expected} transitions of each kind, as the formula gives"))
    };
    let prepare = move |devs_run: &Path| {
        Ok(Contest {
            ours: ours(devs_run, &file, &format!("--set width={width} --set depth={depth} {protocol}")),
            theirs: rust_peer(&format!("xdevs {family} {width} {depth}"))?,
            check: Box::new(check),
        })
    };
    let work = format!("DEVStone {family} {width}×{depth} {protocol}").trim_end().into();
    Row { name: name.into(), work, peer: "xdevs 0.4", prepare: Box::new(prepare) }
}

pub fn phold(size: &str, model: Phold, queue: &'static str, peer: &'static str) -> Row {
    let check = move |ours: &Measured, theirs: &Measured| {
        let (ours, theirs) = (ours.number("/outputs")?, theirs.number("/outputs")?);
        ensure!(model.is_likely(ours) && model.is_likely(theirs), "{ours} and {theirs} events do not both fit theory");
        Ok(format!("{ours} and {theirs} events"))
    };
    let prepare = move |devs_run: &Path| {
        let theirs = rust_peer(&format!("{queue} {} {} {}", model.lps, model.events, model.until))?;
        Ok(Contest { ours: our_phold(devs_run, model), theirs, check: Box::new(check) })
    };
    Row { name: format!("phold-{size}-{queue}"), work: model.to_string(), peer, prepare: Box::new(prepare) }
}

pub fn netlist(file: PathBuf, vectors: usize) -> Row {
    let stem = file.file_stem().unwrap_or_default().display().to_string();
    let prepare = move |devs_run: &Path| {
        let (experiment, devs_run) = (Experiment::new(&file, vectors)?, devs_run.to_owned());
        let (ours, theirs) = (experiment.devs_run(&devs_run), experiment.icarus(false)?);
        // Neither timed run writes waveforms, so the check is one more run of each.
        let check = move |_: &Measured, _: &Measured| {
            Ok(format!("same waveforms, {} changes", experiment.compare_waveforms(&devs_run)?))
        };
        Ok(Contest { ours, theirs, check: Box::new(check) })
    };
    let (name, work) = (format!("netlist-{stem}"), format!("{stem}, {vectors} vectors"));
    Row { name, work, peer: "Icarus Verilog", prepare: Box::new(prepare) }
}

pub fn queue(name: &str, model: &'static str, until: u32) -> Row {
    /// Erlang C, for arrival rate 1 and two servers of mean 1.6.
    const TIME_IN_SYSTEM: f64 = 40.0 / 9.0;
    let served = move |side: &Measured, at: &str| {
        let (count, mean) = (side.number(&format!("{at}/count"))?, side.number(&format!("{at}/mean"))?);
        // Five standard errors or more. Waits are correlated, which is why the mean's is so wide.
        let (expected, root) = (f64::from(until), f64::from(until).sqrt());
        let likely = (count - expected).abs() < 5.0 * root && (mean - TIME_IN_SYSTEM).abs() < 200.0 / root;
        ensure!(likely, "{count} customers with a mean time of {mean} do not fit theory");
        Ok(format!("{count} customers, mean {mean:.2}"))
    };
    let check = move |ours: &Measured, theirs: &Measured| {
        Ok(format!("{}; {}", served(ours, "/statistics/exit.time_in_system")?, served(theirs, "")?))
    };
    let prepare = move |devs_run: &Path| {
        Ok(Contest {
            ours: ours(devs_run, model, &format!("--until {until}")),
            theirs: python()?.arg(in_repository("benches/bank.py")).arg(until.to_string()),
            check: Box::new(check),
        })
    };
    Row { name: name.into(), work: format!("{model}, until {until}"), peer: "SimPy", prepare: Box::new(prepare) }
}

/// The interpreter itself: `python3` may be a version manager's script, whose start-up is not SimPy's doing.
fn python() -> Result<Program> {
    let probe = Program::new("python3").arg("-c").arg("import simpy, sys; print(sys.executable)").run();
    Ok(Program::new(probe.map_err(|_| Skipped("python3 with SimPy is not installed".into()))?.stdout.trim()))
}
