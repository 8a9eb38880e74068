//! The default study, for a model that comes with no study file.

use std::path::Path;

use devs_coordinators::{Control, Job, Pilot};
use devs_core::model::InputRow;
use devs_core::trace::Observer;
use devs_core::{Model, Time};
use devs_formats::LoadError;

use super::Study;

/// Runs are cut short at about this many model calls: few for the emulator, and more for timing live threads.
const EMULATED_CALLS: u64 = 20_000;
const LIVE_CALLS: u64 = 300_000;

/// The time by which the model has made about `calls` model calls, or its own `until` if that is sooner.
fn horizon(model: &Model, rows: &[InputRow], calls: u64) -> Result<Time, LoadError> {
    let (mut no_observers, control) = (Vec::<Box<dyn Observer>>::new(), Control::default());
    let mut pilot = Pilot::new(&Job::new(model, rows, &mut no_observers, &control), false);
    pilot.advance(calls).for_each(drop);
    if pilot.model_calls() == 0 && pilot.next_time().is_none() && !pilot.has_failed() {
        return Err(LoadError::new(format!(
            "{} makes no transition, so there is nothing to study; does it need --input?",
            model.name()
        )));
    }
    Ok(pilot.next_time().or(model.settings.until).unwrap_or(Time::INF))
}

impl Study {
    /// The default study: protocols by processors and machines by placements, both emulated, and then protocols on this
    /// computer's cores. `model` is what `path` gives with the parameters `set`.
    pub fn usual(
        path: &Path,
        set: &[(String, String)],
        input: Option<&Path>,
        model: &Model,
        rows: &[InputRow],
    ) -> Result<Study, LoadError> {
        let quoted =
            |path: &Path| format!("{:?}", std::path::absolute(path).unwrap_or(path.into()).display().to_string());
        let set: Vec<String> = set.iter().map(|(name, value)| format!("{name:?}: {value:?}")).collect();
        let input = input.map_or(String::new(), |input| format!(" input: {},", quoted(input)));
        let unit = model.settings.unit.map_or(String::new(), |unit| format!(" unit: {unit:?},"));
        let origin = model.settings.origin.as_ref().map_or(String::new(), |origin| format!(" origin: \"{origin}\","));
        let case = format!(
            "model: {},{input}{unit}{origin} set: {{{}}}, semantics: {:?}, seeds: [{}]",
            quoted(path),
            set.join(", "),
            model.settings.semantics,
            model.settings.seed
        );
        let powers = |most: usize| -> Vec<usize> { (0..=most.max(1).ilog2()).map(|power| 1 << power).collect() };
        let counts = powers(model.component_count().next_power_of_two().min(32));
        let cores = powers(std::thread::available_parallelism().map_or(1, usize::from));
        let (short, long) = (horizon(model, rows, EMULATED_CALLS)?, horizon(model, rows, LIVE_CALLS)?);
        let (title, middle) = (format!("Which mapping suits {}?", model.name()), counts[counts.len().min(4) - 1]);
        let [to_short, to_long] = [short, long]
            .map(|time| if time == Time::INF { "The whole run".into() } else { format!("To model time {time}") });
        let machine =
            "Mapping(emulate: true, costs: (null: 0.2, send: 0.1, receive: 0.1, latency: 1, checkpoint: 0.2))";
        let text = format!(
            r#"Study(
    title: {title:?},
    about: "The default study. It is saved beside this page as default-study.ron, to be edited and run again.",
    experiments: [
        Experiment(
            title: "Protocols, on an emulated machine",
            about: "{to_short}. The costs are assumed: a model call is 1, a message's latency 1, sending or taking one 0.1, and a null message or a checkpoint 0.2.",
            {case}, until: {short},
            mapping: {machine},
            protocols: ["tree", "multi-list", "window", "cmb-lazy-null", "cmb-demand", "cmb-recovery", "fst", "time-warp"],
            processors: {counts:?},
        ),
        Experiment(
            title: "Machines and placements",
            about: "The same run and costs under the window protocol, on each machine with its default shape.",
            {case}, until: {short},
            mapping: {machine},
            protocols: "window",
            architectures: ["channels", "hep", "hm2a", "vme"],
            placements: ["min-cut", "hierarchy", "random"],
            processors: {pair:?},
        ),
        Experiment(
            title: "Protocols, live on this computer",
            about: "{to_long}, in seconds. A short run is timed several times, and the best counts.",
            {case}, until: {long},
            mapping: Mapping(emulate: false),
            protocols: ["event-list", "window", "cmb-lazy-null", "time-warp"],
            processors: {cores:?},
        ),
    ],
)
"#,
            pair = [middle.min(2), middle]
        );
        let study = Study::parse(Path::new("default-study.ron"), &text)?;
        study
            .map(|study| Study { generated: Some(text), ..study })
            .ok_or_else(|| LoadError::new("the default study is no study"))
    }
}
