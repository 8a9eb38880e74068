//! Rows in which both sides are runs of ours.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::row::{Contest, Row, our_phold, ours};
use crate::peers::phold::Phold;
use crate::process::{Measured, Program, Skipped};

fn identical(ours: &Measured, theirs: &Measured) -> Result<String> {
    let (ours, theirs) = (ours.json()?, theirs.json()?);
    for key in ["digest", "end_time", "stopped", "transitions", "outputs", "statistics"] {
        ensure!(!ours[key].is_null() && ours[key] == theirs[key], "{key}: {} against {}", ours[key], theirs[key]);
    }
    Ok(format!("same digest, {} events, {}", ours["outputs"], ours["run"]["protocol"].as_str().unwrap_or_default()))
}

/// One model on `mapping`, against the event list.
pub fn mapped(name: &str, model: &str, arguments: &str, mapping: &str) -> Row {
    let (work, [model, arguments, mapping]) =
        (format!("{model} {arguments}"), [model, arguments, mapping].map(String::from));
    let prepare = move |devs_run: &Path| {
        let theirs = ours(devs_run, &model, &arguments);
        Ok(Contest { ours: theirs.clone().words(&mapping), theirs, check: Box::new(identical) })
    };
    Row { name: name.into(), work, peer: "own event list", prepare: Box::new(prepare) }
}

pub fn parallel(size: &str, model: Phold, work: u32, protocol: &str) -> Row {
    let arguments =
        format!("--set lps={} --set events={} --set work={work} --until {}", model.lps, model.events, model.until);
    mapped(
        &format!("parallel-{size}-{protocol}"),
        "specs/phold.ron",
        &arguments,
        &format!("--protocol {protocol} --processors 2"),
    )
}

/// Two processes at once, each with half the LPs. They share nothing, so they show what this machine's two cores can do.
pub fn halves(size: &str, model: Phold) -> Row {
    let check = |half: &Measured, whole: &Measured| {
        let (half, whole) = (half.number("/outputs")?, whole.number("/outputs")?);
        ensure!((1.9..2.1).contains(&(whole / half)), "{half} events in a half, and {whole} in the whole");
        Ok(format!("{half} of {whole} events in each"))
    };
    let prepare = move |devs_run: &Path| {
        let twice = Program::new("sh").arg("-c").arg(r#""$0" "$@" >/dev/null & "$0" "$@" && wait $!"#);
        let ours = twice.running(our_phold(devs_run, Phold { lps: model.lps / 2, ..model }));
        Ok(Contest { ours, theirs: our_phold(devs_run, model), check: Box::new(check) })
    };
    let name = format!("parallel-{size}-halves");
    Row { name, work: format!("{model}, as two processes"), peer: "own event list", prepare: Box::new(prepare) }
}

pub fn mpi(name: &str, model: Phold) -> Row {
    let prepare = move |devs_run: &Path| {
        let theirs = our_phold(devs_run, model);
        let ours = theirs.clone().words("--architecture mpi --protocol window");
        Ok(Contest { ours: Program::new("mpiexec").words("-n 2").running(ours), theirs, check: Box::new(identical) })
    };
    Row { name: name.into(), work: format!("{model}, 2 ranks"), peer: "own event list", prepare: Box::new(prepare) }
}

/// `auto` on a shipped model, whose `until` is raised until the event list takes `seconds`.
pub fn auto(model: String, seconds: f64) -> Row {
    let (name, work) = (format!("auto-{}", model.trim_start_matches("specs/").trim_end_matches(".ron")), model.clone());
    let prepare = move |devs_run: &Path| {
        let (mut until, mut events) = (300.0f64, -1.0);
        loop {
            let theirs = ours(devs_run, &model, &format!("--until {until}"));
            let trial = theirs.run()?;
            if trial.seconds >= seconds {
                let ours = theirs.clone().words("--protocol auto --processors 2");
                return Ok(Contest { ours, theirs, check: Box::new(identical) });
            } else if std::mem::replace(&mut events, trial.number("/outputs")?) == events || until > 1e9 {
                bail!(Skipped("it goes quiet too soon".into()));
            }
            until = (until * (1.2 * seconds / trial.seconds).min(10.0)).ceil();
        }
    };
    Row { name, work, peer: "own event list", prepare: Box::new(prepare) }
}

/// Two runs that differ, each given as a model and its arguments. `check` gets their numbers of events.
fn pair(name: &str, sides: [(&'static str, String); 2], peer: &'static str, check: fn(f64, f64) -> bool) -> Row {
    let check = move |ours: &Measured, theirs: &Measured| {
        let (ours, theirs) = (ours.number("/outputs")?, theirs.number("/outputs")?);
        ensure!(check(ours, theirs), "{ours} events against {theirs}");
        Ok(format!("{ours} and {theirs} events"))
    };
    let work = format!("{} {}", sides[0].0, sides[0].1);
    let prepare = move |devs_run: &Path| {
        let [ours, theirs] = sides.each_ref().map(|(model, arguments)| ours(devs_run, model, arguments));
        Ok(Contest { ours, theirs, check: Box::new(check) })
    };
    Row { name: name.into(), work, peer, prepare: Box::new(prepare) }
}

pub fn actions(name: &str, models: [&'static str; 2], arguments: &str) -> Row {
    let sides = models.map(|model| (model, arguments.to_owned()));
    pair(name, sides, "Rust components", |ours, theirs| (ours - theirs).abs() <= 5.0 * theirs.sqrt())
}

/// `arguments` makes a run of the size given.
pub fn tenfold(name: &str, model: &'static str, size: u32, arguments: fn(u32) -> String) -> Row {
    let sides = [size, size / 10].map(|size| (model, arguments(size)));
    pair(name, sides, "a tenth of it", |ours, theirs| (8.0..12.0).contains(&(ours / theirs)))
}

pub fn delays(spread: &str, until: u32) -> Row {
    let sides = [spread, "Exponential"]
        .map(|spread| ("benches/models/delays.ron", format!("--set spread={spread} --until {until}")));
    let name = format!("delays-{}", spread.to_lowercase());
    pair(&name, sides, "exponential delays", |ours, theirs| (0.8..1.25).contains(&(ours / theirs)))
}

/// The peak memory that each further component of DEVStone HI takes. Both runs must be large, since no process
/// reports a peak below that of the harness that started it; and far apart, since memory comes in huge pages.
pub fn memory(side: u32) -> Row {
    const STATE_BYTES: f64 = 8.0;
    let check = |ours: &Measured, theirs: &Measured| {
        let components = ours.number("/components")? - theirs.number("/components")?;
        let bytes = (ours.peak_bytes as f64 - theirs.peak_bytes as f64) / components - STATE_BYTES;
        Ok(format!("{bytes:.0} bytes a component, beyond its state"))
    };
    let prepare = move |devs_run: &Path| {
        let hi = |depth| ours(devs_run, "specs/devstone/hi.ron", &format!("--set width={side} --set depth={depth}"));
        Ok(Contest { ours: hi(4 * side), theirs: hi(side), check: Box::new(check) })
    };
    Row {
        name: "memory".into(),
        work: format!("DEVStone HI {side}×{}", 4 * side),
        peer: "a quarter as deep",
        prepare: Box::new(prepare),
    }
}
