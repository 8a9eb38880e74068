//! `devs-run verify`: a line for each mapping as it finishes, and the first difference.

use devs_core::RunError;
use devs_language::Loader;
use devs_studies::{Reference, covering_mappings};

use super::arguments::VerifyArguments;
use super::summary::{count, grouped};
use super::{Exit, progress, say, warn};

fn line(
    [protocol, machine, processors, placement, grain, mode]: [String; 6],
    [events, others, seconds]: [String; 3],
    verdict: &str,
) -> String {
    format!(
        "{protocol:<16}{machine:<9}{processors:>5}  {placement:<16}{grain:<10}{mode:<9}{events:>11}{others:>11}{seconds:>9}  {verdict}\n"
    )
}

pub(super) fn verify(loader: Loader, arguments: &VerifyArguments) -> Result<(), Exit> {
    let fixed = arguments.mapping.load()?;
    fixed.ranks().map_err(Exit::Refused)?;
    let (model, rows) = arguments.model.load(loader)?;
    let control = super::signals::interruptible();
    let look = || progress::of_run(&control, model.settings.until, None);
    let reference = progress::while_showing(look, model.settings.until.is_none(), || {
        Reference::new(&model, &rows, control.clone())
    })?;
    if reference.result.as_ref().is_ok_and(|report| report.outputs == 0) {
        warn("the model sends no value, so there is little to compare; does it need --input?");
    }
    let architecture =
        (arguments.mapping.architecture.is_some() || arguments.mapping.mapping.is_some()).then(|| fixed.kind());
    let titles = ["protocol", "machine", "procs", "placement", "grain", "mode"].map(String::from);
    say(&line(titles, ["events", "overhead", "seconds"].map(String::from), "result"))?;
    let (mut agreed, mut differences, mut refusal) = (0, Vec::new(), None);
    for mapping in covering_mappings(&model, &fixed, architecture, arguments.all) {
        let names = mapping.names();
        let compared = reference.compare(mapping);
        if control.is_interrupted() {
            return Err(Exit::Interrupted);
        }
        let (execution, verdict) = match compared {
            Ok((execution, None)) => {
                agreed += 1;
                (execution, "same".into())
            }
            Ok((execution, Some(difference))) => {
                differences.push(format!("{}: {difference}", names.join(" ")));
                (execution, "DIFFERENT".into())
            }
            Err(RunError::Refused(reason)) => {
                (None, format!("skipped: {}", refusal.insert(reason).lines().next().unwrap_or_default()))
            }
            Err(error) => return Err(error.into()),
        };
        let figures = execution.map(|run| {
            let overhead = run.counters.null_messages + run.counters.anti_messages + run.counters.control_messages;
            [grouped(run.counters.event_messages), grouped(overhead), format!("{:.3}", run.simulate_seconds)]
        });
        say(&line(names, figures.unwrap_or_default(), &verdict))?;
    }
    match (differences.first(), refusal.filter(|_| agreed == 0), reference.result) {
        (Some(first), ..) => Err(Exit::Failed(format!(
            "{} of {} mappings differ from the event list. The first is {first}",
            differences.len(),
            differences.len() + agreed as usize
        ))),
        (_, Some(reason), _) => Err(Exit::Refused(reason)),
        (.., Err(error)) => Err(Exit::Failed(format!("{} agree that {error}", count(agreed, "mapping")))),
        (.., Ok(report)) => say(&format!(
            "\nThe same trace and results on {}, with digest {:016x}.\n",
            count(agreed, "mapping"),
            report.digest
        )),
    }
}
