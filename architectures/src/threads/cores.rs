//! Keeps a run's threads on different cores. Linux often starts or wakes a thread on the core of the one that asked
//! for it, above all in a virtual machine, and takes some ten milliseconds to notice that another core is idle.
//! No thread is pinned: one that finds itself on another's core steps off it, and is then free again. The first
//! thread is the caller's own, so it is never moved.
//! Without this, PHOLD under Time Warp on two cores takes 7% more time.

use std::sync::atomic::{AtomicUsize, Ordering};

const UNKNOWN: usize = usize::MAX;

/// The core on which each thread was last seen.
pub(super) struct Cores(Vec<AtomicUsize>);

/// One thread's entry in [`Cores`]. Only that thread may use it.
#[derive(Clone, Copy)]
pub(super) struct Core<'a> {
    cores: &'a [AtomicUsize],
    me: usize,
}

impl Cores {
    /// Makes the table for `threads` threads, of which the caller is thread 0.
    pub fn new(threads: usize) -> Cores {
        let cores = Cores((0..threads).map(|_| UNKNOWN.into()).collect());
        cores.enter(0);
        cores
    }

    /// Called by thread `me` as it starts. Moves the thread off another's core, and returns the thread's entry.
    pub fn enter(&self, me: usize) -> Core<'_> {
        let core = Core { cores: &self.0, me };
        core.leave_if_shared();
        core
    }

    /// Called by thread 0 once it has started the others. A thread that was put on its core must run in order to leave.
    pub fn let_others_leave(&self) {
        std::thread::yield_now();
    }
}

impl Core<'_> {
    /// Records and returns the core that this thread is on.
    pub fn record(self) -> usize {
        let here = system::current().unwrap_or(UNKNOWN);
        // The entries share cache lines, which a needless store would take from the other threads.
        if self.cores[self.me].load(Ordering::Relaxed) != here {
            self.cores[self.me].store(here, Ordering::Relaxed);
        }
        here
    }

    /// Records the core that this thread is on, and moves the thread if another was last seen on the same core.
    pub fn leave_if_shared(self) {
        let others = self.cores.iter().enumerate().filter(|(thread, _)| *thread != self.me);
        let (here, taken) = (self.record(), others.map(|(_, core)| core.load(Ordering::Relaxed)));
        if self.me > 0 && here != UNKNOWN && taken.clone().any(|core| core == here) {
            system::leave(taken);
            self.record();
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

    /// Moves this thread off `cores`. The thread stays if the system refuses, as when no other core is allowed.
    pub fn leave(cores: impl Iterator<Item = usize>) {
        let Ok(allowed) = sched_getaffinity(THIS_THREAD) else { return };
        let mut free = allowed;
        cores.for_each(|core| _ = free.unset(core));
        if sched_setaffinity(THIS_THREAD, &free).is_ok() {
            _ = sched_setaffinity(THIS_THREAD, &allowed);
        }
    }

    #[test]
    fn a_thread_that_leaves_a_core_may_afterwards_run_wherever_it_could_before() {
        let allowed = sched_getaffinity(THIS_THREAD).unwrap();
        for threads in [2, 1025] {
            // With 2 threads the other one is on this core. With 1,025 the others are on every core.
            let cores = super::Cores((current().unwrap()..).take(threads).map(|core| (core % 1024).into()).collect());
            cores.enter(threads - 1);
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
