//! Runs a study's cells: emulated ones on all cores at once, and then live ones alone, so that nothing disturbs
//! their timing.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use devs_architectures::Ranks;
use devs_coordinators::Control;
use devs_core::model::InputRow;
use devs_core::{Model, Time, unit};
use devs_formats::{InputTable, LoadError};
use devs_language::Loader;
use devs_mappings::{Architecture, Execution, Mapping, Protocol, Run, hash};

use super::critical_path::{Analysis, Parallelism};
use super::journal::Journal;
use super::{Cell, Experiment, Labels, Measurement, Study, file};

/// A short live run is timed again, and its best time counts.
const MOST_TIMINGS: u32 = 7;
const ENOUGH_TIMING: Duration = Duration::from_millis(300);

/// A model with its parameters and seed. The model is loaded when a run needs it, so that few are held at once.
pub(super) struct Case<'a> {
    experiment: usize,
    parameters: &'a Labels,
    seed: Option<u64>,
    /// The seed in force and a hash of the model's files and settings, or else why the model does not load.
    identity: Result<(u64, u64), String>,
    pub warnings: Vec<String>,
}

type Loaded = (Model, Vec<InputRow>);

fn load(experiment: &Experiment, parameters: &Labels, seed: Option<u64>, loader: &Loader) -> Result<Loaded, LoadError> {
    let loader = parameters.iter().fold(loader.clone(), |loader, (name, value)| loader.set(name, value));
    let loader = experiment.unit.into_iter().fold(loader, Loader::unit);
    let mut model = experiment.origin.clone().into_iter().fold(loader, Loader::origin).load(&experiment.model)?;
    let settings = &mut model.settings;
    if let Some(text) = &experiment.until {
        let until = unit::duration(text, settings.unit)
            .map_err(|message| LoadError::new(format!("the `until` of `{}`, {text}: {message}", experiment.title)))?;
        model.warnings.extend(until.warning(text));
        settings.until = Some(until.time);
    }
    settings.until.take_if(|until| *until == Time::INF);
    settings.semantics = experiment.semantics.unwrap_or(settings.semantics);
    settings.seed = seed.unwrap_or(settings.seed);
    let Some(path) = &experiment.input else { return Ok((model, Vec::new())) };
    let InputTable { rows, warnings } = InputTable::read(path, &model, &model.settings.limits)?;
    model.warnings.extend(warnings);
    Ok((model, rows))
}

/// Loads every case once, and lists the files read. An experiment none of whose cases loads is a mistake in the study.
pub(super) fn load_cases<'a>(study: &'a Study, loader: &Loader) -> Result<(Vec<Case<'a>>, Vec<PathBuf>), String> {
    // The program is part of a case's identity, since a rebuilt one may have other components or protocols.
    let program = std::env::current_exe().and_then(std::fs::read).map(hash).ok();
    let (mut cases, mut read) = (Vec::new(), Vec::new());
    for (number, experiment) in study.experiments.iter().enumerate() {
        for (parameters, seed) in &experiment.cases {
            let mut warnings = Vec::new();
            let identity =
                load(experiment, parameters, *seed, loader).map_err(|error| error.to_string()).map(|(model, _)| {
                    let mut files: Vec<PathBuf> = model.files.iter().chain(&experiment.input).cloned().collect();
                    files.sort();
                    warnings.clone_from(&model.warnings);
                    let contents: Vec<_> = files.iter().map(|path| std::fs::read(path).ok()).collect();
                    read.append(&mut files);
                    (
                        model.settings.seed,
                        hash((
                            program,
                            &experiment.model.file_name(),
                            contents,
                            parameters,
                            format!("{:?}", model.settings),
                        )),
                    )
                });
            cases.push(Case { experiment: number, parameters, seed: *seed, identity, warnings });
        }
        let own = &cases[cases.len() - experiment.cases.len()..];
        if let Some(Err(error)) = own.iter().all(|case| case.identity.is_err()).then(|| &own[0].identity) {
            return Err(error.clone());
        }
    }
    Ok((cases, read))
}

fn measure(model: &Model, rows: &[InputRow], mapping: &Mapping, control: &Arc<Control>) -> Result<Measurement, String> {
    if mapping.kind() == Architecture::Mpi && !mapping.emulate {
        return Err(
            "a study's cell cannot span ranks: emulate it, or spread the cells with `study --architecture mpi`".into(),
        );
    }
    let run = || Run::new(model).input_rows(rows.to_vec()).control(control.clone());
    let timed = || run().mapping(mapping.clone()).execute().map_err(|error| error.to_string());
    let (start, mut results) = (Instant::now(), timed()?);
    for _ in (1..MOST_TIMINGS).take_while(|_| !mapping.emulate && start.elapsed() < ENOUGH_TIMING) {
        let seconds = &mut results.execution.simulate_seconds;
        *seconds = seconds.min(timed()?.execution.simulate_seconds);
    }
    let mut parallelism = (mapping.protocol == Some(Protocol::EventList)).then(Parallelism::default);
    if let Some(found) = &mut parallelism {
        run().observer(Analysis::new(&model.structure, found)).execute().map_err(|error| error.to_string())?;
    }
    let Execution { protocol, processors, simulate_seconds: seconds, counters, usage, .. } = results.execution;
    Ok(Measurement {
        digest: results.report.digest,
        protocol: protocol.to_string(),
        processors,
        seconds,
        counters,
        usage,
        parallelism,
    })
}

type Wanted<'a> = (&'a Case<'a>, Mapping);

/// Makes runs, and keeps the last model in case the next run wants it too.
struct Worker<'a> {
    study: &'a Study,
    loader: &'a Loader,
    control: &'a Arc<Control>,
    loaded: Option<(&'a Case<'a>, Result<Loaded, LoadError>)>,
}

impl<'a> Worker<'a> {
    /// Measures one case on one mapping. Returns `None` if the run was interrupted.
    fn run(&mut self, (case, mapping): &Wanted<'a>) -> Option<Result<Measurement, String>> {
        self.loaded.take_if(|(of, _)| !std::ptr::eq(*of, *case));
        let experiment = &self.study.experiments[case.experiment];
        let (_, loaded) =
            self.loaded.get_or_insert_with(|| (*case, load(experiment, case.parameters, case.seed, self.loader)));
        let result = loaded
            .as_ref()
            .map_err(ToString::to_string)
            .and_then(|(model, rows)| measure(model, rows, mapping, self.control));
        (!self.control.is_interrupted()).then_some(result)
    }
}

fn over_threads<'a>(
    runs: &[Wanted<'a>],
    worker: impl Fn() -> Worker<'a> + Sync,
    keep: impl Fn(&Wanted<'a>, Result<Measurement, String>) -> Result<(), String> + Sync,
) -> Result<(), String> {
    [true, false].into_iter().try_for_each(|emulated| {
        let (next, runs) =
            (AtomicUsize::new(0), runs.iter().filter(|run| run.1.emulate == emulated).collect::<Vec<_>>());
        let work = || {
            let mut worker = worker();
            let runs = std::iter::from_fn(|| runs.get(next.fetch_add(1, Ordering::Relaxed)));
            runs.map_while(|run| Some(keep(run, worker.run(run)?))).collect::<Result<(), String>>()
        };
        std::thread::scope(|scope| {
            let helpers =
                if emulated { std::thread::available_parallelism().map_or(0, |cores| cores.get() - 1) } else { 0 };
            let spawn = |_| std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, work).ok();
            let helpers: Vec<_> = (0..helpers).filter_map(spawn).collect();
            let own = work();
            helpers
                .into_iter()
                .try_for_each(|helper| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .and(own)
        })
    })
}

/// Makes the runs in rounds of a few on each rank. Tells whether every run was made.
fn over_ranks<'a>(
    ranks: &Ranks,
    runs: &[Wanted<'a>],
    mut worker: Worker<'a>,
    keep: impl Fn(&Wanted<'a>, Result<Measurement, String>) -> Result<(), String>,
) -> Result<bool, String> {
    for round in runs.chunks(4 * ranks.size()) {
        let share = |rank: usize| round.iter().skip(rank).step_by(ranks.size());
        let all = ranks.exchange(Ok(share(ranks.rank()).map_while(|run| worker.run(run)).collect::<Vec<_>>()))?;
        let made: usize = all.iter().map(Vec::len).sum();
        all.into_iter()
            .enumerate()
            .flat_map(|(rank, results)| share(rank).zip(results))
            .try_for_each(|(run, result)| keep(run, result))?;
        if made < round.len() {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Runs the study. Returns its cells and how many runs the journal already had, or `None` if interrupted. On MPI only
/// rank 0 has a journal, and gets the cells.
pub(super) fn run<'a>(
    study: &'a Study,
    loader: &Loader,
    cases: &[Case<'a>],
    journal: Option<&Journal>,
    control: &Arc<Control>,
    progress: &(dyn Fn(usize, usize) + Sync),
) -> Result<Option<(Vec<Cell<'a>>, usize)>, String> {
    let setups = |case: &Case<'_>| &study.experiments[case.experiment].setups;
    let key = |case: &Case<'_>, mapping: &Mapping| hash((&case.identity, mapping.to_ron()));
    let mut wanted = std::collections::HashSet::new();
    let mut runs: Vec<(&Case<'_>, Mapping)> = Vec::new();
    for case in cases.iter().filter(|case| case.identity.is_ok()) {
        let mappings = setups(case).iter().flat_map(|(_, mapping)| [file::sequential(mapping), mapping.clone()]);
        runs.extend(mappings.filter(|mapping| wanted.insert(key(case, mapping))).map(|mapping| (case, mapping)));
    }
    let ranks = Ranks::joined();
    let is_done = |(case, mapping): &(&Case<'_>, Mapping)| {
        journal.is_some_and(|journal| journal.earlier.contains_key(&key(case, mapping)))
    };
    let mut is_done: Vec<bool> = runs.iter().map(is_done).collect();
    if let Some(ranks) = &ranks {
        let job = hash(runs.iter().map(|(case, mapping)| key(case, mapping)).collect::<Vec<_>>());
        let mut all = ranks.exchange(Ok((job, is_done)))?;
        if let Some(rank) = all.iter().position(|theirs| theirs.0 != all[0].0) {
            return Err(format!("rank {rank} does not have the same study, models or program as rank 0"));
        }
        is_done = all.swap_remove(0).1;
    }
    let runs: Vec<_> = runs.into_iter().zip(is_done).filter(|(_, done)| !done).map(|(run, _)| run).collect();
    let resumed = wanted.len() - runs.len();
    let (results, done) = (Mutex::new(HashMap::new()), AtomicUsize::new(resumed));
    progress(resumed, wanted.len());
    let keep = |(case, mapping): &Wanted<'_>, result| {
        journal.iter().try_for_each(|journal| journal.add(key(case, mapping), &result))?;
        results.lock().unwrap_or_else(|poisoned| poisoned.into_inner()).insert(key(case, mapping), result);
        progress(done.fetch_add(1, Ordering::Relaxed) + 1, wanted.len());
        Ok(())
    };
    let worker = || Worker { study, loader, control, loaded: None };
    let finished = match ranks {
        Some(ranks) => over_ranks(&ranks, &runs, worker(), keep)?,
        None => over_threads(&runs, worker, keep).map(|()| !control.is_interrupted())?,
    };
    let Some(journal) = journal.filter(|_| finished) else { return Ok(finished.then(Default::default)) };
    let results = results.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
    let result = |case: &Case<'_>, mapping: &Mapping| {
        case.identity.clone().and_then(|_| {
            results.get(&key(case, mapping)).unwrap_or_else(|| &journal.earlier[&key(case, mapping)]).clone()
        })
    };
    let cells = cases.iter().flat_map(|case| {
        setups(case).iter().map(|(costs, mapping)| Cell {
            experiment: case.experiment,
            parameters: case.parameters,
            costs,
            seed: case.identity.as_ref().map_or(case.seed.unwrap_or(0), |identity| identity.0),
            mapping,
            result: result(case, mapping),
            sequential: result(case, &file::sequential(mapping)).ok(),
        })
    });
    Ok(Some((cells.collect(), resumed)))
}
