//! The threads of a live run: starting them, letting them sleep, waking them, and ending them together.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use crossbeam_utils::sync::{Parker, Unparker};

use super::cores::Cores;
use crate::patience::{Patience, SPIN};

pub(super) struct Crew {
    bells: Vec<Unparker>,
    working: AtomicUsize,
    failed: AtomicBool,
}

/// How one thread waits. It never yields, since that hands a whole time slice to any other busy program.
pub(super) struct Rest<'a> {
    parker: Parker,
    patience: Patience,
    me: usize,
    /// `None` unless there is a core for each of several threads.
    cores: Option<&'a Cores>,
}

impl Rest<'_> {
    /// There is work again.
    #[inline]
    pub fn reset(&mut self) {
        self.patience.reset();
    }

    pub fn take(&mut self) {
        self.cores.inspect(|cores| _ = cores.note(self.me));
        self.patience.wait(|| {
            self.parker.park();
            self.cores.inspect(|cores| cores.step_aside(self.me));
        });
    }
}

/// Dismisses the crew if a thread unwinds, so that the others do not wait for it for ever.
struct Alarm<'a>(&'a Crew);

impl Drop for Alarm<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.fail();
        }
    }
}

impl Crew {
    pub fn new(count: usize) -> (Crew, Vec<Parker>) {
        let parkers: Vec<Parker> = (0..count).map(|_| Parker::new()).collect();
        let bells = parkers.iter().map(|parker| parker.unparker().clone()).collect();
        (Crew { bells, working: count.into(), failed: false.into() }, parkers)
    }

    pub fn size(&self) -> usize {
        self.bells.len()
    }

    #[inline]
    pub fn wake(&self, thread: usize) {
        self.bells[thread].unpark();
    }

    /// One thread's nodes have all finished.
    pub fn finish(&self) {
        if self.working.fetch_sub(1, Ordering::AcqRel) == 1 {
            self.bells.iter().for_each(Unparker::unpark);
        }
    }

    /// Every node has finished.
    pub fn dismiss(&self) {
        self.working.store(0, Ordering::Release);
        self.bells.iter().for_each(Unparker::unpark);
    }

    fn fail(&self) {
        self.failed.store(true, Ordering::Release);
        self.bells.iter().for_each(Unparker::unpark);
    }

    pub fn has_failed(&self) -> bool {
        self.failed.load(Ordering::Acquire)
    }

    #[inline]
    pub fn is_dismissed(&self) -> bool {
        self.working.load(Ordering::Acquire) == 0 || self.has_failed()
    }

    /// Runs `work` for each port, the first on this thread.
    pub fn run<P: Send, R: Send>(
        &self,
        parkers: Vec<Parker>,
        ports: Vec<P>,
        work: impl Fn(usize, P, Rest<'_>) -> R + Sync,
    ) -> std::io::Result<Vec<R>> {
        let crowded = self.size() > 1 && self.size() > std::thread::available_parallelism().map_or(1, usize::from);
        let cores = (self.size() > 1 && !crowded).then(|| Cores::new(self.size()));
        let cores = cores.as_ref().inspect(|cores| _ = cores.note(0));
        let work = &|me, port, parker| {
            let _alarm = Alarm(self);
            // With more threads than cores, a spinning thread would keep out the one that it waits for.
            let longest = if crowded { Duration::ZERO } else { SPIN };
            cores.inspect(|cores| cores.step_aside(me));
            work(me, port, Rest { parker, patience: Patience::new(longest), me, cores })
        };
        std::thread::scope(|scope| {
            let mut shifts = ports.into_iter().zip(parkers).enumerate();
            let first = shifts.next();
            let spawn = |(me, (port, parker))| {
                std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, move || work(me, port, parker))
            };
            let threads = shifts.map(spawn).collect::<Result<Vec<_>, _>>().inspect_err(|_| self.fail())?;
            if cores.is_some() {
                // A thread that was put on this core must run before it can leave.
                std::thread::yield_now();
            }
            let own = first.map(|(me, (port, parker))| work(me, port, parker));
            let joined = threads
                .into_iter()
                .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            Ok(own.into_iter().chain(joined).collect())
        })
    }
}
