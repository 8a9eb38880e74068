//! Runs each row and prints it. The two sides take turns, so that a slow spell of the machine falls on both,
//! and each keeps its best time.

use std::path::Path;

use anyhow::Result;

use crate::process::{Measured, Skipped};
use crate::rows::Row;

/// Returns whether no row failed.
pub fn print(rows: &[Row], devs_run: &Path, runs: usize) -> bool {
    println!("Whole processes, best of {runs}. A ratio above 1 means that devs-run is the faster.\n");
    println!("| row | work | peer | devs-run s | MiB | peer s | MiB | ratio | check |");
    println!("| --- | --- | --- | ---: | ---: | ---: | ---: | ---: | --- |");
    let mut all_held = true;
    for row in rows {
        let cells = measure(row, devs_run, runs).unwrap_or_else(|error| {
            let skipped = error.is::<Skipped>();
            all_held &= skipped;
            let reason = format!("{error:#}").replace('|', "\\|").replace('\n', " ");
            format!("| | | | | {}: {reason}", if skipped { "skipped" } else { "FAILED" })
        });
        println!("| {} | {} | {} | {cells} |", row.name, row.work, row.peer);
    }
    all_held
}

fn measure(row: &Row, devs_run: &Path, runs: usize) -> Result<String> {
    let contest = (row.prepare)(devs_run)?;
    let (mut ours, mut theirs) = (contest.ours.run()?, contest.theirs.run()?);
    for _ in 1..runs {
        ours = faster(ours, contest.ours.run()?);
        theirs = faster(theirs, contest.theirs.run()?);
    }
    let checked = (contest.check)(&ours, &theirs)?;
    let cells = |side: &Measured| format!("{:.3} | {:.0}", side.seconds, side.peak_bytes as f64 / f64::from(1 << 20));
    Ok(format!("{} | {} | {:.2} | {checked}", cells(&ours), cells(&theirs), theirs.seconds / ours.seconds))
}

fn faster(a: Measured, b: Measured) -> Measured {
    if b.seconds < a.seconds { b } else { a }
}
