//! Studies: models and their parameters crossed with mappings, to find which suits a model and how far it scales.
//!
//! An experiment has *cases* (a model with its parameters and seed) and *setups* (mappings). Each pair is a *cell*.
//! Each case is also run on the event list, which gives the digest that its cells must match.

mod critical_path;
mod default;
mod file;
mod journal;
mod page;
mod runner;
mod table;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use devs_architectures::Usage;
use devs_coordinators::{Control, Counters};
use devs_core::{Origin, Semantics, Unit};
use devs_language::Loader;
use devs_mappings::Mapping;
use serde::{Deserialize, Serialize};

/// A study that is ready to run.
pub struct Study {
    title: String,
    about: String,
    experiments: Vec<Experiment>,
    /// The study file, and the mapping files that it names.
    files: Vec<PathBuf>,
    /// The text of the default study, if the user gave a model and no study file.
    generated: Option<String>,
}

/// The value of each thing that an experiment crosses, as (name, value).
type Labels = Vec<(String, String)>;

struct Experiment {
    title: String,
    about: String,
    model: PathBuf,
    input: Option<PathBuf>,
    /// A number or a duration, whose value waits for the model's unit.
    until: Option<String>,
    unit: Option<Unit>,
    origin: Option<Origin>,
    semantics: Option<Semantics>,
    /// The parameters of each case, and its seed.
    cases: Vec<(Labels, Option<u64>)>,
    /// Each mapping, with the costs that were crossed to make it.
    setups: Vec<(Labels, Mapping)>,
    /// What the charts have on their x axis.
    against: String,
}

/// What one run gave.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Measurement {
    digest: u64,
    protocol: String,
    processors: usize,
    seconds: f64,
    counters: Counters,
    usage: Usage,
    /// The parallelism in the trace. Only the sequential run measures it.
    parallelism: Option<critical_path::Parallelism>,
}

impl Measurement {
    fn time(&self) -> f64 {
        self.usage.machine_time.unwrap_or(self.seconds)
    }
}

/// A cell with its result, and the event list's result under the same costs.
struct Cell<'a> {
    experiment: usize,
    parameters: &'a Labels,
    costs: &'a Labels,
    seed: u64,
    mapping: &'a Mapping,
    result: Result<Measurement, String>,
    sequential: Option<Measurement>,
}

impl Cell<'_> {
    fn differs(&self) -> bool {
        self.result
            .as_ref()
            .ok()
            .zip(self.sequential.as_ref())
            .is_some_and(|(own, sequential)| own.digest != sequential.digest)
    }

    /// The time that no number of processors could beat, if only transitions had to wait for each other.
    fn bound(&self) -> Option<f64> {
        let sequential = self.sequential.as_ref()?;
        let longest = sequential.parallelism?.critical_path as f64;
        Some(match self.mapping.emulate {
            true => longest * self.mapping.costs.work[devs_node::Work::Transition as usize].mean(),
            false => longest * sequential.seconds / sequential.counters.model_calls.max(1) as f64,
        })
    }
}

/// How a study went.
#[derive(Default)]
pub struct Conclusion {
    pub cells: usize,
    /// Runs that an earlier, interrupted study had done.
    pub resumed: usize,
    /// A line for each cell that could not run.
    pub failures: Vec<String>,
    /// A line for each cell whose digest is not the event list's.
    pub differences: Vec<String>,
    /// A line for each best mapping.
    pub best: Vec<String>,
    /// The models' warnings, and the settings that do nothing in any cell of their experiment.
    pub warnings: Vec<String>,
}

impl Study {
    fn warnings(&self, cases: &[runner::Case<'_>]) -> Vec<String> {
        let of_mappings = self.experiments.iter().flat_map(|experiment| {
            Mapping::ignored_settings(experiment.setups.iter().map(|setup| &setup.1))
                .into_iter()
                .map(|warning| format!("{}: {warning}", experiment.title))
        });
        // The default study's model has been loaded, and has given its warnings, before the study is made.
        let of_models = cases.iter().filter(|_| self.generated.is_none()).flat_map(|case| case.warnings.clone());
        let mut seen = HashSet::new();
        of_models.chain(of_mappings).filter(|warning| seen.insert(warning.clone())).collect()
    }

    /// Runs the cells that `out` does not yet hold, and writes the results there. `progress` is told how many runs
    /// are done, of how many. Returns `None` if the study is interrupted.
    pub fn run(
        &self,
        loader: &Loader,
        out: &Path,
        control: &std::sync::Arc<Control>,
        progress: &(dyn Fn(usize, usize) + Sync),
    ) -> Result<Option<Conclusion>, String> {
        let (cases, mut read) = runner::load_cases(self, loader)?;
        read.extend_from_slice(&self.files);
        let folder = devs_architectures::Ranks::speaks().then(|| journal::Folder::open(out, &read)).transpose()?;
        let journal = folder.as_ref().map(journal::Journal::open).transpose()?;
        let Some((cells, resumed)) = runner::run(self, loader, &cases, journal.as_ref(), control, progress)? else {
            return Ok(None);
        };
        let Some(folder) = folder else { return Ok(Some(Conclusion::default())) };
        let (page, best) = page::write(self, &cells, &folder)?;
        folder.write("results.csv", &table::csv(self, &cells))?;
        folder.write("index.html", &page)?;
        self.generated.iter().try_for_each(|text| folder.write("default-study.ron", text))?;
        let name = |cell: &Cell<'_>| format!("{}: {}", self.experiments[cell.experiment].title, table::describe(cell));
        let failure =
            |cell: &Cell<'_>| Some(format!("{}: {}", name(cell), cell.result.as_ref().err()?.lines().next()?));
        let differences = cells.iter().filter(|cell| cell.differs()).map(name).collect();
        Ok(Some(Conclusion {
            cells: cells.len(),
            resumed,
            failures: cells.iter().filter_map(failure).collect(),
            differences,
            best,
            warnings: self.warnings(&cases),
        }))
    }
}
