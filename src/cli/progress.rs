//! The progress bar that a long run shows at a terminal.

use std::io::IsTerminal;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use devs_coordinators::Control;
use devs_core::Time;
use indicatif::{ProgressBar, ProgressStyle};

const STEPS: u64 = 1000;
const LONG: Duration = Duration::from_secs(10);

/// How far a run has got: as a fraction if that can be told, and in words.
pub(super) fn of_run(control: &Control, until: Option<Time>, replications: Option<u32>) -> (Option<f64>, String) {
    let (time, done) = (control.time().as_f64(), control.replications());
    match (replications, until) {
        (Some(count), _) => (Some(done as f64 / f64::from(count)), format!("{done} of {count} replications")),
        (None, Some(until)) => (Some(time / until.as_f64()), format!("time {time:.2} of {until}")),
        (None, None) => (None, format!("time {time:.2}")),
    }
}

/// Does `work`, and if it takes over half a second, shows what `look` sees meanwhile. With `no_end`, a run that goes
/// on for long is pointed out, since the `until` may have been forgotten.
pub(super) fn while_showing<R>(
    look: impl Fn() -> (Option<f64>, String) + Send,
    no_end: bool,
    work: impl FnOnce() -> R,
) -> R {
    let (shown, start) = (std::io::stderr().is_terminal(), Instant::now());
    if !(shown || no_end) || !devs_architectures::Ranks::speaks() {
        return work();
    }
    std::thread::scope(|scope| {
        let (_running, over) = mpsc::channel::<()>();
        scope.spawn(move || {
            let (mut bar, mut wait, mut unwarned) = (None::<ProgressBar>, Duration::from_millis(500), no_end);
            while over.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                let (fraction, words) = look();
                if start.elapsed() > LONG && std::mem::take(&mut unwarned) {
                    bar.clone().unwrap_or(ProgressBar::hidden()).suspend(|| warn_of_no_end(&words));
                }
                if !shown {
                    continue;
                }
                let bar = bar.get_or_insert_with(|| {
                    let template = if fraction.is_some() {
                        "{bar:30} {percent}%  {msg}, {eta} left"
                    } else {
                        "{spinner} {msg}, {elapsed}"
                    };
                    ProgressBar::new(STEPS)
                        .with_style(ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar()))
                });
                bar.set_position((fraction.unwrap_or(0.0) * STEPS as f64) as u64);
                bar.set_message(words);
                wait = Duration::from_millis(100);
            }
            bar.iter().for_each(ProgressBar::finish_and_clear);
        });
        work()
    })
}

fn warn_of_no_end(progress: &str) {
    let advice = "Ctrl-C stops it, and --until T sets an end";
    super::warn(&format!("the run has no `until`, and is still going ({progress}); {advice}"));
}
