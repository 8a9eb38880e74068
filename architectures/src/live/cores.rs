//! Keeps a run's threads on different cores. Linux often starts or wakes a thread on the core of the one that asked
//! for it, above all in a virtual machine, and takes some ten milliseconds to notice that another core is idle.
//! No thread is pinned: one that finds itself on another's core steps off it, and is then free again. The first
//! thread is the caller's own, so it is never moved.

use std::sync::atomic::{AtomicUsize, Ordering};

const UNKNOWN: usize = usize::MAX;

/// The core on which each thread was last seen.
pub(super) struct Cores(Vec<AtomicUsize>);

impl Cores {
    pub fn new(threads: usize) -> Cores {
        Cores((0..threads).map(|_| UNKNOWN.into()).collect())
    }

    /// Notes where thread `me`, which is the caller, is now.
    pub fn note(&self, me: usize) -> usize {
        let here = system::current().unwrap_or(UNKNOWN);
        // The threads share cache lines here, which a needless store would take from the others.
        if self.0[me].load(Ordering::Relaxed) != here {
            self.0[me].store(here, Ordering::Relaxed);
        }
        here
    }

    /// The same, and leaves a core on which another was seen.
    pub fn step_aside(&self, me: usize) {
        let others = self.0.iter().enumerate().filter(|(thread, _)| *thread != me);
        let (here, taken) = (self.note(me), others.map(|(_, core)| core.load(Ordering::Relaxed)));
        if me > 0 && here != UNKNOWN && taken.clone().any(|core| core == here) {
            system::leave(taken);
            self.note(me);
        }
    }
}

#[cfg(target_os = "linux")]
mod system {
    use nix::sched::{sched_getaffinity, sched_getcpu, sched_setaffinity};
    use nix::unistd::Pid;

    const THIS_THREAD: Pid = Pid::from_raw(0);

    pub fn current() -> Option<usize> {
        sched_getcpu().ok()
    }

    /// It stays where it is if the system refuses, as it does when no other core is allowed.
    pub fn leave(cores: impl Iterator<Item = usize>) {
        let Ok(allowed) = sched_getaffinity(THIS_THREAD) else { return };
        let mut free = allowed;
        cores.for_each(|core| _ = free.unset(core));
        if sched_setaffinity(THIS_THREAD, &free).is_ok() {
            _ = sched_setaffinity(THIS_THREAD, &allowed);
        }
    }

    #[test]
    fn a_thread_that_steps_aside_may_afterwards_run_wherever_it_could_before() {
        let allowed = sched_getaffinity(THIS_THREAD).unwrap();
        for threads in [2, 1025] {
            // The others are on this core, and then on all.
            let cores = super::Cores((current().unwrap()..).take(threads).map(|core| (core % 1024).into()).collect());
            cores.step_aside(threads - 1);
            assert_eq!(sched_getaffinity(THIS_THREAD).unwrap(), allowed);
            assert_eq!(allowed.is_set(cores.0[threads - 1].load(super::Ordering::Relaxed)), Ok(true));
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn current() -> Option<usize> {
        None
    }

    pub fn leave(_: impl Iterator<Item = usize>) {}
}
