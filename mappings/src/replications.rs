//! Independent replications of a run, spread over the cores, and Student-t intervals for their means.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use devs_architectures::Ranks;
use devs_coordinators::{Counters, Stopped};
use devs_core::{Model, RunError};
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::choices::{Architecture, Grain, Protocol};
use crate::mapping::Mapping;
use crate::run::{Execution, Results, Run};

/// A statistic's mean over replications.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean of the replications' means. A replication in which the statistic saw nothing is left out.
    pub mean: f64,
    /// The 95% interval for the mean, if at least two replications count.
    pub ci95: Option<(f64, f64)>,
    /// How many replications count: those in which the statistic saw a value.
    pub replications: usize,
}

/// The results of several replications. They do not depend on how many cores ran them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replications {
    /// How many replications ran to their end.
    pub count: usize,
    /// Counts summed, statistics pooled, the latest end time, and a digest of the digests.
    pub pooled: Results,
    /// An estimate for each of the pooled statistics.
    pub estimates: Vec<Estimate>,
}

/// Folds results in the order of their numbers, whatever order they come in.
#[derive(Default)]
struct Pool {
    early: BTreeMap<usize, Result<Results, RunError>>,
    next: usize,
    whole: usize,
    pooled: Option<Result<Results, RunError>>,
    means: Vec<Vec<f64>>,
}

impl Pool {
    fn add(&mut self, number: usize, result: Result<Results, RunError>) {
        self.early.insert(number, result);
        while let Some(result) = self.early.remove(&self.next) {
            self.next += 1;
            self.pooled = Some(match (self.pooled.take(), result) {
                (Some(Err(error)), _) | (_, Err(error)) => Err(error),
                (Some(Ok(mut pooled)), Ok(results))
                    if [&pooled, &results].iter().any(|some| some.report.stopped == Stopped::Interrupted) =>
                {
                    pooled.report.stopped = Stopped::Interrupted;
                    Ok(pooled)
                }
                (pooled, Ok(results)) => Ok(self.fold(pooled.and_then(Result::ok), results)),
            });
        }
    }

    fn fold(&mut self, pooled: Option<Results>, more: Results) -> Results {
        self.whole += usize::from(more.report.stopped != Stopped::Interrupted);
        self.means.resize(more.report.statistics.len(), Vec::new());
        for (means, (_, summary)) in self.means.iter_mut().zip(&more.report.statistics) {
            means.extend((!summary.is_empty()).then_some(summary.mean()));
        }
        let Some(mut pooled) = pooled else { return more };
        let (sum, report) = (&mut pooled.report, more.report);
        sum.digest = sum.digest.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(report.digest);
        sum.end_time = sum.end_time.max(report.end_time);
        sum.outputs += report.outputs;
        sum.transitions.internal += report.transitions.internal;
        sum.transitions.external += report.transitions.external;
        sum.transitions.confluent += report.transitions.confluent;
        sum.statistics.iter_mut().zip(&report.statistics).for_each(|(sum, more)| sum.1.merge(&more.1));
        pooled.execution.counters.add(&more.execution.counters);
        pooled
    }
}

fn estimate(means: &[f64]) -> Estimate {
    let n = means.len() as f64;
    let mean = means.iter().fold(0.0, |sum, mean| sum + mean) / n.max(1.0);
    let ci95 = StudentsT::new(0.0, 1.0, n - 1.0).ok().map(|student| {
        let variance = means.iter().map(|each| (each - mean) * (each - mean)).sum::<f64>() / (n - 1.0);
        // The quantile is rounded, since its last digits depend on the platform's logarithm.
        let half = (student.inverse_cdf(0.975) * 1e6).round() / 1e6 * (variance / n).sqrt();
        (mean - half, mean + half)
    });
    Estimate { mean, ci95, replications: means.len() }
}

/// Replication `number` of `model`. The stride between seeds is long, so that seeds 1 and 2 share no replication.
fn reseeded(model: &Model, number: usize) -> Model {
    let mut model = model.clone();
    model.settings.seed = model.settings.seed.wrapping_add((number as u64).wrapping_mul(0xd134_2543_de82_ef95));
    model
}

fn ran_to_end(result: &Result<Results, RunError>) -> bool {
    result.as_ref().is_ok_and(|results| results.report.stopped != Stopped::Interrupted)
}

impl Run<'_> {
    /// Runs `count` replications, as many at once as there are cores. On MPI they are spread over the ranks, unless
    /// a parallel protocol is named. The first has the model's seed, and is the only one that is traced.
    pub fn replicate(mut self, count: usize) -> Result<Replications, RunError> {
        let start = std::time::Instant::now();
        let ranks = self.mapping.ranks().map_err(RunError::Refused)?;
        let spread = ranks.clone().filter(|_| self.mapping.replicates_per_rank());
        let threads = self.prepare_replications()?;
        let (model, mapping, inputs, control) =
            (self.model, self.mapping.clone(), self.inputs.clone(), self.control.clone());
        let mapping = if spread.is_some() { Mapping::new() } else { mapping };
        let later = |number: usize| {
            let model = reseeded(model, number);
            let run = Run::new(&model).mapping(mapping.clone()).input_rows(inputs.clone()).control(control.clone());
            let result = run.execute();
            control.finish_replication();
            result.map_err(|error| error.in_replication(number + 1, model.settings.seed))
        };
        let first = || {
            let result = if spread.is_some() { self.mapping(Mapping::new()) } else { self }.execute();
            control.finish_replication();
            result
        };
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let pool = match &spread {
            Some(ranks) => over_ranks(ranks, count, first, later)?,
            None => over_threads(if ranks.is_some() { 1 } else { cores / threads }, count, first, later),
        };
        let mut pooled = pool.pooled.expect("the first replication always runs")?;
        pooled.execution.simulate_seconds = start.elapsed().as_secs_f64() - pooled.execution.build_seconds;
        Ok(Replications {
            count: pool.whole,
            pooled,
            estimates: pool.means.iter().map(|means| estimate(means)).collect(),
        })
    }

    /// Plans the replications now, so that a mapping is refused before any file is touched. Returns how many threads
    /// one replication takes.
    #[doc(hidden)]
    pub fn prepare_replications(&mut self) -> Result<usize, RunError> {
        match self.mapping.ranks().map_err(RunError::Refused)?.filter(|_| self.mapping.replicates_per_rank()) {
            Some(ranks) => crate::ranks::check_same_job(&ranks, self.model, &self.inputs, &self.mapping)
                .map(|()| 1)
                .map_err(RunError::Refused),
            None if self.mapping.emulate => self.prepare().map(|_| 1),
            None => Ok(self.prepare()?.1.iter().max().map_or(1, |last| *last as usize + 1)),
        }
    }
}

fn over_threads(
    at_once: usize,
    count: usize,
    first: impl FnOnce() -> Result<Results, RunError>,
    later: impl Fn(usize) -> Result<Results, RunError> + Sync,
) -> Pool {
    let (next, pool) = (AtomicUsize::new(1), Mutex::new(Pool::default()));
    let finish = |number, result| {
        if !ran_to_end(&result) {
            next.fetch_max(count, Ordering::Relaxed);
        }
        pool.lock().unwrap_or_else(|poisoned| poisoned.into_inner()).add(number, result);
    };
    let work = || {
        while let Ok(number) =
            next.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |next| (next < count).then_some(next + 1))
        {
            finish(number, later(number));
        }
    };
    std::thread::scope(|scope| {
        // A thread that cannot start only leaves more replications for the other threads.
        (1..at_once.min(count))
            .for_each(|_| _ = std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, work));
        finish(0, first());
        work();
    });
    pool.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner())
}

/// Runs the replications in rounds of one on each rank. Every rank ends up with all the results.
fn over_ranks(
    ranks: &Ranks,
    count: usize,
    first: impl FnOnce() -> Result<Results, RunError>,
    later: impl Fn(usize) -> Result<Results, RunError>,
) -> Result<Pool, RunError> {
    let (mut pool, mut first) = (Pool::default(), Some(first).filter(|_| ranks.rank() == 0));
    for round in (0..count.max(1)).step_by(ranks.size()) {
        let number = round + ranks.rank();
        let own = first.take().map(|first| first()).or_else(|| (number < count).then(|| later(number)));
        let own = own.map(|result| match result {
            Ok(results) => Ok(Ok((results.report, results.execution.counters))),
            Err(RunError::Model { component, time, message, .. }) => Ok(Err((component, time, message))),
            Err(error) => Err(error.to_string()),
        });
        let mut whole = true;
        for (number, result) in
            (round..).zip(ranks.exchange(own.transpose()).map_err(RunError::Refused)?.into_iter().flatten())
        {
            let execution = |counters| Execution::spread_over_ranks(ranks.size(), counters);
            let result = result.map(|(report, counters)| Results { report, execution: execution(counters) });
            let result = result.map_err(|(component, time, message)| RunError::model(component, time, message));
            whole &= ran_to_end(&result);
            pool.add(number, result);
        }
        if !whole {
            break;
        }
    }
    Ok(pool)
}

impl Execution {
    fn spread_over_ranks(processors: usize, counters: Counters) -> Execution {
        Execution {
            protocol: Protocol::EventList,
            architecture: Architecture::Mpi,
            processors,
            placement: None,
            grain: Grain::Processor,
            reasons: vec![format!("a whole replication on each of {processors} ranks, which needs no synchronisation")],
            build_seconds: 0.0,
            simulate_seconds: 0.0,
            counters,
            usage: Default::default(),
        }
    }
}
