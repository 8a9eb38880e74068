//! The list of comparisons.

mod own;
mod peers;
mod row;

use anyhow::{Result, bail};
use own::{actions, mapped, parallel, tenfold};
use peers::{devstone, netlist, phold, queue};
pub use row::Row;

use crate::options::Options;
use crate::peers::devstone::{Devstone, Family};
use crate::peers::phold::Phold;
use crate::process::in_repository;

const PROTOCOLS: &str = "tree multi-list window cmb-eager cmb-lazy-null cmb-lazy-single cmb-lazy-multi \
                         cmb-demand cmb-adaptive cmb-recovery fst time-warp gasp auto";

/// Rounds of PHOLD's arithmetic that take about 10 µs.
const HEAVY_WORK: u32 = 5_000;

pub fn selected(options: &Options) -> Result<Vec<Row>> {
    let mut rows = all(options)?;
    for prefix in &options.only {
        if !rows.iter().any(|row| row.name.starts_with(prefix)) {
            let names: Vec<&str> = rows.iter().map(|row| row.name.as_str()).collect();
            bail!("no row starts with `{prefix}`; the rows are {}", names.join(", "));
        }
    }
    rows.retain(|row| options.only.is_empty() || options.only.iter().any(|prefix| row.name.starts_with(prefix)));
    Ok(rows)
}

fn all(options: &Options) -> Result<Vec<Row>> {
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

    rows.push(queue("queue-processes", "tests/cases/bank.ron", size(200_000, 20_000)));
    rows.push(queue("queue-components", "specs/queues/mmc.ron", size(200_000, 20_000)));
    let (in_rust, hi) = ("specs/phold.ron", "specs/devstone/hi.ron");
    let (until, side) = (format!("--until {}", small.until), format!("--set width={0} --set depth={0}", size(400, 40)));
    rows.push(actions("actions-phold", ["benches/models/phold.ron", in_rust], &until));
    rows.push(actions("actions-devstone", ["benches/models/hi.ron", hi], &side));
    let heavy_hi = format!("--set width={0} --set depth={0} --set work={HEAVY_WORK}", size(70, 20));
    rows.push(mapped("parallel-work-multi-list", hi, &heavy_hi, "--protocol multi-list --processors 2"));
    rows.extend(["window", "auto"].map(|protocol| parallel("small", small, 0, protocol)));
    rows.extend([own::halves("small", small), own::halves("large", large)]);
    rows.extend(["balanced", "block"].map(|placement| {
        let mapping = format!("--protocol window --processors 2 --placement {placement}");
        mapped(&format!("parallel-uneven-{placement}"), "benches/models/uneven.ron", &until, &mapping)
    }));
    // These three synchronise for every event, so a short run is long enough.
    let length =
        |protocol| if ["tree", "multi-list", "gasp"].contains(&protocol) { Phold { until: 3, ..large } } else { large };
    rows.extend(PROTOCOLS.split_whitespace().map(|protocol| parallel("large", length(protocol), 0, protocol)));
    rows.extend(["window", "time-warp"].map(|protocol| parallel("work", heavy, HEAVY_WORK, protocol)));
    // Starting MPI takes a fixed time, so the ratio depends on the length of the run.
    rows.extend([own::mpi("mpi-short", large), own::mpi("mpi-long", Phold { until: small.until, ..large })]);
    rows.push(own::memory(size(400, 100)));

    let million = size(1_000_000, 20_000);
    let li = "specs/devstone/li.ron";
    rows.push(tenfold("scale-loading", li, million, |size| format!("--set width=1001 --set depth={}", size / 1000)));
    rows.push(tenfold("scale-placement", li, million, |size| {
        format!("--set width=1001 --set depth={} --protocol window --processors 2 --placement min-cut", size / 1000)
    }));
    rows.push(tenfold("scale-events", in_rust, size(1000, 50), |until| format!("--until {until}")));
    rows.push(tenfold("scale-trace", in_rust, size(6200, 50), |until| format!("--until {until} --trace /dev/null")));
    for (name, lps, until) in [("tenth", million / 10, 200), ("million", million, 20)] {
        rows.push(phold(name, Phold { lps, events: 1, until }, "heap", "bare BinaryHeap loop"));
    }
    rows.extend(["Skewed", "Bimodal", "Equal"].map(|spread| own::delays(spread, size(50, 30))));

    let auto = "--protocol auto --processors 2";
    for (family, width, depth) in [("li", 1500, 1500), ("hi", 400, 400), ("ho", 400, 400), ("homod", 35, 35)] {
        let arguments = format!("--set width={} --set depth={}", size(width, 10), size(depth, 10));
        rows.push(mapped(
            &format!("auto-devstone/{family}"),
            &format!("specs/devstone/{family}.ron"),
            &arguments,
            auto,
        ));
    }
    rows.extend(shipped_models()?.into_iter().map(|model| own::auto(model, if options.quick { 0.05 } else { 1.0 })));
    // These come last, since they raise the harness's own peak memory, which later processes would report as theirs.
    let vectors = options.vectors.unwrap_or(size(500, 50) as usize);
    rows.extend(options.netlists.iter().map(|file| netlist(file.clone(), vectors)));
    Ok(rows)
}

/// Those that run for as long as they are told to, and some that go quiet.
fn shipped_models() -> Result<Vec<String>> {
    let mut models = Vec::new();
    for folder in ["specs", "specs/papers", "specs/queues"] {
        for entry in in_repository(folder).read_dir()? {
            models.push(format!("{folder}/{}", entry?.file_name().display()));
        }
    }
    models.retain(|model| model.ends_with(".ron"));
    models.sort();
    Ok(models)
}
