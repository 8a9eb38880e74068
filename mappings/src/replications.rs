//! Independent replications of a run, spread over the cores, and Student-t intervals for their means.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use devs_coordinators::Stopped;
use devs_core::RunError;
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::{Results, Run};

/// A statistic's mean over replications.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean of the replications' means. Those in which a tally saw nothing are left out.
    pub mean: f64,
    /// The 95% interval for it, if at least two replications count.
    pub ci95: Option<(f64, f64)>,
}

/// The results of several replications. They do not depend on how many cores ran them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replications {
    /// How many ran to their end.
    pub count: usize,
    /// Counts summed, statistics pooled, the latest end time, and a digest of the digests.
    pub pooled: Results,
    /// One for each of the pooled statistics.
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
            means.extend((summary.is_level() || summary.count() > 0).then_some(summary.mean()));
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
        // Rounded, since the last digits of the quantile depend on the platform's logarithm.
        let half = (student.inverse_cdf(0.975) * 1e6).round() / 1e6 * (variance / n).sqrt();
        (mean - half, mean + half)
    });
    Estimate { mean, ci95 }
}

impl Run<'_> {
    /// Runs `count` replications, as many at once as there are cores. The first has the model's seed, and is the
    /// only one that is traced.
    pub fn replicate(mut self, count: usize) -> Result<Replications, RunError> {
        let start = std::time::Instant::now();
        let threads = self.prepare()?.1.iter().max().map_or(1, |last| *last as usize + 1);
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let at_once = (cores / if self.mapping.emulate { 1 } else { threads }).clamp(1, count.max(1));
        let (model, mapping, inputs, control) =
            (self.model, self.mapping.clone(), self.inputs.clone(), self.control.clone());
        let (next, pool) = (AtomicUsize::new(1), Mutex::new(Pool::default()));
        let finish = |number, result: Result<Results, RunError>| {
            if !result.as_ref().is_ok_and(|results| results.report.stopped != Stopped::Interrupted) {
                next.fetch_max(count, Ordering::Relaxed);
            }
            control.finish_replication();
            pool.lock().unwrap_or_else(|poisoned| poisoned.into_inner()).add(number, result);
        };
        let work = || {
            while let Ok(number) =
                next.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |next| (next < count).then_some(next + 1))
            {
                let mut model = model.clone();
                // A long stride, so that the replications of seeds 1 and 2 have none in common.
                model.settings.seed =
                    model.settings.seed.wrapping_add((number as u64).wrapping_mul(0xd134_2543_de82_ef95));
                let run = Run::new(&model).mapping(mapping.clone()).input_rows(inputs.clone()).control(control.clone());
                finish(number, run.execute().map_err(|error| error.in_replication(number + 1, model.settings.seed)));
            }
        };
        std::thread::scope(|scope| {
            // A thread that cannot start only leaves more for the others.
            (1..at_once).for_each(|_| _ = std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, work));
            finish(0, self.execute());
            work();
        });
        let Pool { whole, pooled, means, .. } = pool.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
        let mut pooled = pooled.expect("the first replication always runs")?;
        pooled.execution.simulate_seconds = start.elapsed().as_secs_f64() - pooled.execution.build_seconds;
        Ok(Replications { count: whole, pooled, estimates: means.iter().map(|means| estimate(means)).collect() })
    }
}
