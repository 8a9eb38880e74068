//! The threads of a live run: starting them, letting them sleep, waking them, and ending them together.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crossbeam_utils::sync::{Parker, Unparker};

/// Going to sleep and being woken costs about this much, so a shorter wait is better spent spinning.
const SPIN: Duration = Duration::from_micros(200);

pub(super) struct Crew {
    bells: Vec<Unparker>,
    working: AtomicUsize,
    failed: AtomicBool,
}

/// How one thread waits.
pub(super) struct Rest {
    parker: Parker,
    /// With more threads than cores, a spinning thread would keep from its core the one that it waits for.
    crowded: bool,
    since: Option<Instant>,
    yields: u32,
}

impl Rest {
    #[inline]
    pub fn reset(&mut self) {
        (self.since, self.yields) = (None, 0);
    }

    pub fn take(&mut self) {
        self.yields += 1;
        if self.crowded && self.yields <= 4 {
            std::thread::yield_now();
        } else if self.crowded || self.since.get_or_insert_with(Instant::now).elapsed() > SPIN {
            self.parker.park();
        } else if self.yields.is_multiple_of(64) {
            // Other programs may have taken the cores.
            std::thread::yield_now();
        } else {
            std::hint::spin_loop();
        }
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
            work(me, port, Rest { parker, crowded, since: None, yields: 0 })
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
