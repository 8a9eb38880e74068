//! What the targets share. Any text may be refused, and any model may fail, but nothing may panic or hang.

use devs_coordinators::{Report, Simulation};
use devs_core::{Limits, Model, Time};
use devs_language::Loader;

/// Limits low enough that no input takes long.
pub fn limits() -> Limits {
    let mut limits = Limits::default();
    (limits.action_steps, limits.list_size, limits.instant_transitions) = (300, 300, 20);
    (limits.components, limits.couplings, limits.depth, limits.nesting) = (200, 1_000, 20, 40);
    (limits.value_depth, limits.value_size) = (20, 2_000);
    limits
}

pub fn loader() -> Loader {
    Loader::new().limits(limits())
}

pub fn load(name: &str, text: &str) -> Option<Model> {
    loader().load_str(name, text).ok()
}

/// Runs a few steps, with values for the inputs that take a number. Panics if the kernel has caught a panic.
pub fn exercise(model: &Model) {
    let _ = outcome(model);
}

/// Runs a few steps as [`exercise`] does, and tells how the run ended.
pub fn outcome(model: &Model) -> Result<Report, String> {
    let mut run = Simulation::new(model);
    let ports: Vec<_> = model.structure.top().inputs.names().take(8).collect();
    // Some values arrive alone, and some together.
    for (turn, port) in (0..8).zip(ports.iter().cycle()) {
        let _ = run.inject(Time::units(turn * 2 / 3), port, 1);
    }
    let result = (0..20).try_for_each(|_| run.step().map(drop)).and_then(|()| run.finish());
    result.map_err(|error| error.to_string()).inspect_err(|error| assert!(!error.contains("panicked"), "{error}"))
}

/// Gives the lines of `text` as RON strings, one a call, and empty strings once they run out.
pub fn strings(text: &str) -> impl FnMut() -> String {
    let mut lines = text.split('\n');
    move || format!("r###\"{}\"###", lines.next().unwrap_or_default())
}
