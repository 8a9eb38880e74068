//! The threads of a live run: starting them, letting them sleep, waking them, and ending them together.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crossbeam_utils::sync::{Parker, Unparker};

/// The longest spin. Sleeping and being woken costs some tens of microseconds, on both sides.
const SPIN: Duration = Duration::from_micros(400);

pub(super) struct Crew {
    bells: Vec<Unparker>,
    working: AtomicUsize,
    failed: AtomicBool,
}

/// How one thread waits: it spins for as long as that has lately paid, and then sleeps. It never yields, since that
/// hands a whole time slice to any other busy program.
pub(super) struct Rest {
    parker: Parker,
    /// Zero with more threads than cores, when a spinning thread would keep out the one that it waits for.
    longest: Duration,
    patience: Duration,
    spinning_since: Option<Instant>,
    sleeps: u32,
}

impl Rest {
    /// There is work again.
    #[inline]
    pub fn reset(&mut self) {
        if self.spinning_since.take().is_some() {
            self.patience = (self.patience * 2).min(self.longest);
        }
    }

    pub fn take(&mut self) {
        if self.spinning_since.get_or_insert_with(Instant::now).elapsed() < self.patience {
            return std::hint::spin_loop();
        }
        self.parker.park();
        self.sleeps = self.sleeps.wrapping_add(1);
        // Now and then it tries again in full, in case the cores have come free.
        self.patience = if self.sleeps.is_multiple_of(64) { self.longest } else { self.patience / 2 };
        self.spinning_since = None;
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
        work: impl Fn(usize, P, Rest) -> R + Sync,
    ) -> std::io::Result<Vec<R>> {
        let crowded = self.size() > 1 && self.size() > std::thread::available_parallelism().map_or(1, usize::from);
        let work = &|me, port, parker| {
            let _alarm = Alarm(self);
            let longest = if crowded { Duration::ZERO } else { SPIN };
            work(me, port, Rest { parker, longest, patience: longest, spinning_since: None, sleeps: 0 })
        };
        std::thread::scope(|scope| {
            let mut shifts = ports.into_iter().zip(parkers).enumerate();
            let first = shifts.next();
            let spawn = |(me, (port, parker))| {
                std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, move || work(me, port, parker))
            };
            let threads = shifts.map(spawn).collect::<Result<Vec<_>, _>>().inspect_err(|_| self.fail())?;
            let own = first.map(|(me, (port, parker))| work(me, port, parker));
            let joined = threads
                .into_iter()
                .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            Ok(own.into_iter().chain(joined).collect())
        })
    }
}
