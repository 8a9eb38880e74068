//! The comparisons: for each, the two commands, and the check that they did the same work.
//! Sides with different random streams are each held to what theory expects.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};

use crate::circuit::Experiment;
use crate::in_repository;
use crate::options::Options;
use crate::peers::devstone::{Devstone, Family};
use crate::peers::phold::Phold;
use crate::process::{Measured, Program, Skipped};

const PROTOCOLS: &str = "tree multi-list window cmb-eager cmb-lazy-null cmb-lazy-single cmb-lazy-multi \
                         cmb-demand cmb-adaptive cmb-recovery fst time-warp gasp auto";

/// Rounds of PHOLD's arithmetic that take about 10 µs.
const HEAVY_WORK: u32 = 5_000;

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

pub fn selected(options: &Options) -> Result<Vec<Row>> {
    let mut rows = all(options);
    for prefix in &options.only {
        if !rows.iter().any(|row| row.name.starts_with(prefix)) {
            let names: Vec<&str> = rows.iter().map(|row| row.name.as_str()).collect();
            bail!("no row starts with `{prefix}`; the rows are {}", names.join(", "));
        }
    }
    rows.retain(|row| options.only.is_empty() || options.only.iter().any(|prefix| row.name.starts_with(prefix)));
    Ok(rows)
}

fn all(options: &Options) -> Vec<Row> {
    let size = |full: u32, quick: u32| if options.quick { quick } else { full };
    let square = |family, side| Devstone { family, width: side, depth: side };
    let small = Phold { lps: 1024, events: 16, until: size(300, 10) };
    let large = Phold { lps: 65_536, events: 1, until: size(75, 5) };
    let heavy = Phold { until: size(15, 1), ..small };

    let mut rows = vec![
        devstone("devstone-li", square(Family::Li, size(400, 40)), ""),
        devstone("devstone-hi", square(Family::Hi, size(400, 40)), ""),
        devstone("devstone-ho", square(Family::Ho, size(400, 40)), ""),
        devstone("devstone-homod", square(Family::HoMod, size(35, 10)), ""),
        devstone("devstone-tree", square(Family::Hi, size(100, 20)), "--protocol tree"),
    ];
    for (name, model) in [("small", small), ("large", large)] {
        rows.push(phold(name, model, "heap", "bare BinaryHeap loop"));
        rows.push(phold(name, model, "calendar", "bare calendar loop"));
    }
    let vectors = options.vectors.unwrap_or(size(500, 50) as usize);
    rows.extend(options.netlists.iter().map(|file| netlist(file.clone(), vectors)));
    rows.push(queue("queue-processes", "tests/cases/bank.ron", size(200_000, 20_000)));
    rows.push(queue("queue-components", "specs/queues/mmc.ron", size(200_000, 20_000)));
    let (in_rust, hi) = ("specs/phold.ron", "specs/devstone/hi.ron");
    let (until, side) = (format!("--until {}", small.until), format!("--set width={0} --set depth={0}", size(400, 40)));
    rows.push(against_own("actions-phold", ["benches/models/phold.ron", in_rust], &until, "", "Rust components"));
    rows.push(against_own("actions-devstone", ["benches/models/hi.ron", hi], &side, "", "Rust components"));
    let heavy_hi = format!("--set width={0} --set depth={0} --set work={HEAVY_WORK}", size(70, 20));
    let multi_list = "--protocol multi-list --processors 2";
    rows.push(against_own("parallel-work-multi-list", [hi, hi], &heavy_hi, multi_list, "own event list"));
    rows.extend(["window", "auto"].map(|protocol| parallel("small", small, 0, protocol)));
    // These three synchronise for every event, so a short run is long enough.
    let length =
        |protocol| if ["tree", "multi-list", "gasp"].contains(&protocol) { Phold { until: 3, ..large } } else { large };
    rows.extend(PROTOCOLS.split_whitespace().map(|protocol| parallel("large", length(protocol), 0, protocol)));
    rows.extend(["window", "time-warp"].map(|protocol| parallel("work", heavy, HEAVY_WORK, protocol)));
    rows
}

fn ours(devs_run: &Path, model: &str, arguments: &str) -> Program {
    Program::new(devs_run).arg(in_repository(model)).arg("--json").words(arguments)
}

fn rust_peer(arguments: &str) -> Result<Program> {
    Ok(Program::new(std::env::current_exe()?).arg("peer").words(arguments))
}

fn devstone(name: &str, model: Devstone, protocol: &'static str) -> Row {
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

fn our_phold(devs_run: &Path, Phold { lps, events, until }: Phold) -> Program {
    ours(devs_run, "specs/phold.ron", &format!("--set lps={lps} --set events={events} --until {until}"))
}

fn phold(size: &str, model: Phold, queue: &'static str, peer: &'static str) -> Row {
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

fn parallel(size: &str, model: Phold, work: u32, protocol: &'static str) -> Row {
    let check = |ours: &Measured, theirs: &Measured| {
        let (ours, theirs) = (ours.json()?, theirs.json()?);
        for key in ["digest", "end_time", "stopped", "transitions", "outputs", "statistics"] {
            ensure!(!ours[key].is_null() && ours[key] == theirs[key], "{key}: {} against {}", ours[key], theirs[key]);
        }
        Ok(format!("same digest, {} events", ours["outputs"]))
    };
    let prepare = move |devs_run: &Path| {
        let theirs = our_phold(devs_run, model).words(&format!("--set work={work}"));
        let ours = theirs.clone().words(&format!("--protocol {protocol} --processors 2"));
        Ok(Contest { ours, theirs, check: Box::new(check) })
    };
    Row {
        name: format!("parallel-{size}-{protocol}"),
        work: format!("{model}, work {work}, 2 processors"),
        peer: "own event list",
        prepare: Box::new(prepare),
    }
}

/// Two of our own runs that share `arguments`; the first also gets `extra`.
fn against_own(name: &str, models: [&'static str; 2], arguments: &str, extra: &'static str, peer: &'static str) -> Row {
    let check = |ours: &Measured, theirs: &Measured| {
        let (ours, theirs) = (ours.number("/outputs")?, theirs.number("/outputs")?);
        ensure!((ours - theirs).abs() <= 5.0 * theirs.sqrt(), "{ours} events against {theirs}");
        Ok(format!("{ours} and {theirs} events"))
    };
    let (work, arguments) = (format!("{} {arguments} {extra}", models[0]), arguments.to_owned());
    let prepare = move |devs_run: &Path| {
        let [first, theirs] = models.map(|model| ours(devs_run, model, &arguments));
        Ok(Contest { ours: first.words(extra), theirs, check: Box::new(check) })
    };
    Row { name: name.into(), work: work.trim_end().into(), peer, prepare: Box::new(prepare) }
}

fn netlist(file: PathBuf, vectors: usize) -> Row {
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

fn queue(name: &str, model: &'static str, until: u32) -> Row {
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
