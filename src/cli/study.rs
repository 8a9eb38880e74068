//! `devs-run study`.

use std::path::PathBuf;
use std::sync::Mutex;

use clap::Args;
use devs_language::Loader;
use devs_studies::Study;

use super::arguments::ModelArguments;
use super::summary::count;
use super::{Exit, progress, say, warn};

#[derive(Args)]
#[command(mut_arg("model", |model| model.value_name("STUDY|MODEL").help("A study file, or a model to give the default study")))]
pub(super) struct StudyArguments {
    #[command(flatten)]
    model: ModelArguments,
    /// The folder for index.html, results.csv and the best mappings; a study in it is resumed
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Spread the cells over the ranks that mpiexec has started
    #[arg(long, value_parser = ["mpi"])]
    architecture: Option<String>,
}

pub(super) fn study(loader: Loader, arguments: &StudyArguments) -> Result<(), Exit> {
    let StudyArguments { model: flags, out, architecture } = arguments;
    architecture.as_ref().map(|_| devs_architectures::Ranks::join()).transpose().map_err(Exit::Refused)?;
    let study = match Study::load(&flags.path())? {
        Some(_) if flags.changes_the_model() => {
            return Err(Exit::Refused(
                "a study file sets its models' parameters, inputs, seeds and end times: give them there".into(),
            ));
        }
        Some(study) => study,
        None => {
            let (model, rows) = flags.load(loader.clone())?;
            Study::usual(&flags.path(), &flags.set, flags.input.as_deref(), &model, &rows)?
        }
    };
    let loader = loader.limits(flags.limits().map_err(Exit::Refused)?);
    let (control, state) = (super::signals::interruptible(), Mutex::new((0, 1)));
    let look = || {
        let (done, all) = state.lock().map_or((0, 1), |state| *state);
        (Some(done as f64 / all.max(1) as f64), format!("{done} of {all} runs"))
    };
    let note = |done, all| _ = state.lock().map(|mut state| *state = (done, all));
    let Some(found) =
        progress::while_showing(look, false, || study.run(&loader, out, &control, &note)).map_err(Exit::Refused)?
    else {
        say("Interrupted. The same command goes on from here.\n")?;
        return Err(Exit::Interrupted);
    };
    found.warnings.iter().for_each(|warning| warn(warning));
    if let Some(first) = found.failures.first().filter(|_| found.failures.len() == found.cells) {
        return Err(Exit::Failed(format!("every cell failed. The first is {first}")));
    }
    let lines = |title: &str, lines: &[String]| match lines.len() {
        0 => String::new(),
        all => format!(
            "\n{title}:\n{}{}",
            lines.iter().take(12).map(|line| format!("  {line}\n")).collect::<String>(),
            if all > 12 { "  and more, on the page\n" } else { "" }
        ),
    };
    let resumed = if found.resumed > 0 {
        format!(", with {} from before", count(found.resumed as u64, "run"))
    } else {
        String::new()
    };
    let (cells, page) = (count(found.cells as u64, "cell"), out.join("index.html"));
    say(&format!(
        "{cells}{resumed}: see {}\n{}{}",
        page.display(),
        lines("Best", &found.best),
        lines("Failed", &found.failures)
    ))?;
    match &found.differences[..] {
        [] => Ok(()),
        differences => Err(Exit::Failed(format!(
            "mappings disagree; `devs-run verify` shows where{}",
            lines("Not the event list's digest", differences)
        ))),
    }
}
