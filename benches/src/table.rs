//! Runs each row and prints it. The two sides take turns, and the row shows the pair with the median ratio, so a
//! slow or a quick spell of the machine counts for neither.

use std::path::Path;

use std::time::{Duration, Instant};

use anyhow::Result;

use crate::process::{Measured, Skipped};
use crate::rows::Row;

/// A row that has run for this long for each pair asked for gets no more, once it has an odd number.
const TIME_PER_PAIR: Duration = Duration::from_secs(3);

/// Returns whether no row failed.
pub fn print(rows: &[Row], devs_run: &Path, runs: usize) -> bool {
    println!("Whole processes, the median of up to {runs} pairs. A ratio above 1 means that devs-run is the faster.\n");
    println!("| row | work | peer | devs-run s | MiB | peer s | MiB | ratio | range | check |");
    println!("| --- | --- | --- | ---: | ---: | ---: | ---: | ---: | ---: | --- |");
    let mut all_held = true;
    for row in rows {
        let cells = measure(row, devs_run, runs).unwrap_or_else(|error| {
            let skipped = error.is::<Skipped>();
            all_held &= skipped;
            let reason = format!("{error:#}").replace('|', "\\|").replace('\n', " ");
            format!("| | | | | | {}: {reason}", if skipped { "skipped" } else { "FAILED" })
        });
        println!("| {} | {} | {} | {cells} |", row.name, row.work, row.peer);
    }
    all_held
}

fn measure(row: &Row, devs_run: &Path, runs: usize) -> Result<String> {
    let contest = (row.prepare)(devs_run)?;
    let (start, mut pairs) = (Instant::now(), Vec::new());
    while pairs.len() < runs && (pairs.len().is_multiple_of(2) || start.elapsed() < TIME_PER_PAIR * runs as u32) {
        pairs.push((contest.ours.run()?, contest.theirs.run()?));
    }
    let ratio = |(ours, theirs): &(Measured, Measured)| theirs.seconds / ours.seconds;
    pairs.sort_by(|a, b| ratio(a).total_cmp(&ratio(b)));
    let range = format!("{:.2}–{:.2}", ratio(&pairs[0]), ratio(&pairs[pairs.len() - 1]));
    let (ours, theirs) = pairs.swap_remove((pairs.len() - 1) / 2);
    let checked = (contest.check)(&ours, &theirs)?;
    let cells = |side: &Measured| format!("{:.3} | {:.0}", side.seconds, side.peak_bytes as f64 / f64::from(1 << 20));
    Ok(format!("{} | {} | {:.2} | {range} | {checked}", cells(&ours), cells(&theirs), theirs.seconds / ours.seconds))
}
