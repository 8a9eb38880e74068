//! The signals that interrupt a command: Ctrl-C, and on Unix those by which schedulers and terminals end a job.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::time::{Duration, Instant};

use devs_coordinators::Control;

/// A signal this soon after the first is the same request. `timeout` and MPI launchers signal a process and its group.
const ECHO: Duration = Duration::from_millis(100);
const SIGINT: u8 = 2;

/// The number of the signal that came first.
static SIGNAL: AtomicU8 = AtomicU8::new(SIGINT);

/// The exit status of an interrupted command: 128 plus the signal, as shells have it.
pub(super) fn status() -> u8 {
    128 + SIGNAL.load(Ordering::SeqCst)
}

/// A control that the first signal interrupts. A later Ctrl-C ends the process, in case a model never returns.
pub(super) fn interruptible() -> Arc<Control> {
    let (control, mut first) = (Arc::new(Control::default()), None::<Instant>);
    let theirs = control.clone();
    listen(move |signal| match first {
        None => {
            first = Some(Instant::now());
            SIGNAL.store(signal, Ordering::SeqCst);
            theirs.interrupt();
        }
        Some(first) if signal == SIGINT && first.elapsed() > ECHO => std::process::exit((128 + SIGINT).into()),
        Some(_) => {}
    });
    control
}

/// Calls `handle` with each signal's number. If no handler can be set, a signal ends the process as usual.
#[cfg(unix)]
fn listen(mut handle: impl FnMut(u8) + Send + 'static) {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    // `nohup` starts a process with SIGHUP ignored, and it must stay so. Only Linux tells whether it is.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let hangup = ignored.is_some_and(|ignored| ignored >> (SIGHUP - 1) & 1 == 0).then_some(SIGHUP);
    if let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM].into_iter().chain(hangup)) {
        std::thread::spawn(move || signals.forever().for_each(|signal| handle(signal as u8)));
    }
}

#[cfg(not(unix))]
fn listen(mut handle: impl FnMut(u8) + Send + 'static) {
    let _ = ctrlc::set_handler(move || handle(SIGINT));
}
