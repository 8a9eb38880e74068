//! The thread pool of a live run: a thread for each processor, started together and ended together.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::task::{Wake, Waker};
use std::time::Duration;

use crossbeam_utils::sync::{Parker, Unparker};

use super::back_off::LONGEST_SPIN;
use super::cores::Cores;
use super::{IdleStrategy, lock};

pub(crate) struct ThreadPool {
    pub wakers: Vec<Waker>,
    /// The other ends of `wakers`, until `run` hands them to the threads.
    parkers: Mutex<Vec<Parker>>,
    /// How many more calls of `finish_one` end the run.
    unfinished: AtomicUsize,
    failure: OnceLock<String>,
}

struct Unpark(Unparker);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.0.unpark();
    }
}

/// Calls its function if it is dropped by a panic, so that other processors do not wait for the dead one for ever.
pub(crate) struct OnPanic<F: Fn()>(pub F);

impl<F: Fn()> Drop for OnPanic<F> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0();
        }
    }
}

impl ThreadPool {
    /// A pool whose run is over once `finish_one` has been called `tasks` times.
    pub fn new(threads: usize, tasks: usize) -> ThreadPool {
        let parkers: Vec<Parker> = (0..threads).map(|_| Parker::new()).collect();
        let wakers = parkers.iter().map(|parker| Arc::new(Unpark(parker.unparker().clone())).into()).collect();
        ThreadPool { wakers, parkers: parkers.into(), unfinished: tasks.into(), failure: OnceLock::new() }
    }

    pub fn finish_one(&self) {
        if self.unfinished.fetch_sub(1, Ordering::AcqRel) == 1 {
            self.wakers.iter().for_each(Waker::wake_by_ref);
        }
    }

    /// Ends the run with an error. The first error is the one kept.
    pub fn fail(&self, error: String) {
        _ = self.failure.set(error);
        self.wakers.iter().for_each(Waker::wake_by_ref);
    }

    pub fn has_failed(&self) -> bool {
        self.failure.get().is_some()
    }

    #[inline]
    pub fn is_over(&self) -> bool {
        self.unfinished.load(Ordering::Acquire) == 0 || self.has_failed()
    }

    /// Calls `work` on each thread, with the thread's number, and waits for all to return. Thread 0 is the caller.
    pub fn run(&self, work: &(dyn Fn(usize, IdleStrategy<'_>) + Sync)) -> Result<(), String> {
        let size = self.wakers.len();
        let oversubscribed = size > 1 && size > std::thread::available_parallelism().map_or(1, usize::from);
        // With more threads than cores, a spinning thread would keep out the thread that it waits for.
        let longest_spin = if oversubscribed { Duration::ZERO } else { LONGEST_SPIN };
        let cores = (size > 1 && !oversubscribed).then(|| Cores::new(size));
        let work = |(me, parker)| {
            let _guard = OnPanic(|| self.fail("a thread panicked".into()));
            let core = cores.as_ref().map(|cores| cores.enter(me));
            work(me, IdleStrategy::parking(parker, longest_spin, core))
        };
        let mut parkers = std::mem::take(&mut *lock(&self.parkers)).into_iter().enumerate();
        std::thread::scope(|scope| {
            let first = parkers.next();
            let spawn =
                |thread| std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, move || work(thread));
            let threads: Vec<_> = match parkers.map(spawn).collect() {
                Ok(threads) => threads,
                Err(error) => return self.fail(format!("cannot start {size} threads: {error}")),
            };
            cores.iter().for_each(Cores::let_others_leave);
            first.into_iter().for_each(work);
            for thread in threads {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            }
        });
        self.failure.get().cloned().map_or(Ok(()), Err)
    }
}
