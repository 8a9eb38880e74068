//! Short ways to write a model and see what it does.

use std::path::{Path, PathBuf};

use devs_coordinators::{Report, Simulation};
use devs_core::Model;
use devs_formats::{LoadError, parse_inputs};
use devs_language::Loader;

/// Types and functions that every test model has.
const PRELUDE: &str = r#"
    "Phase": Enum(variants: [Idle, Busy]),
    "Job": Record(fields: {"id": Int(7), "due": Time, "phase": Phase, "route": List(Int)}),
    "twice": Function(params: {"x": Real}, returns: Real, body: "2 * x"),
"#;

pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// A loader that knows the standard components.
pub fn standard() -> Loader {
    devs_components::standard().into_iter().fold(Loader::new(), Loader::register)
}

pub fn mean(report: &Report, statistic: &str) -> f64 {
    report.statistic(statistic).unwrap().mean()
}

/// A file whose top is `Top`.
pub fn file(definitions: &str) -> String {
    format!("Model(top: \"Top\", define: {{{PRELUDE}{definitions}}})")
}

/// A model twice: with its actions interpreted, and as machine code.
#[derive(Debug)]
pub struct Twins([Model; 2]);

impl Twins {
    pub fn load(loader: Loader, load: impl Fn(Loader) -> Result<Model, LoadError>) -> Result<Twins, LoadError> {
        Ok(Twins([load(loader.clone().compile_after(u64::MAX))?, load(loader.compile_after(0))?]))
    }
}

impl std::ops::Deref for Twins {
    type Target = Model;

    fn deref(&self) -> &Model {
        &self.0[0]
    }
}

pub trait Models {
    fn all(&self) -> &[Model];
}

impl Models for Model {
    fn all(&self) -> &[Model] {
        std::slice::from_ref(self)
    }
}

impl Models for Twins {
    fn all(&self) -> &[Model] {
        &self.0
    }
}

pub fn try_load(definitions: &str) -> Result<Twins, LoadError> {
    Twins::load(Loader::new(), |loader| loader.load_str("test.ron", &file(definitions)))
}

#[track_caller]
pub fn load(definitions: &str) -> Twins {
    try_load(definitions).unwrap()
}

/// A model whose `start` is `code`, in which it can post anything on `out`.
pub fn starting(code: &str) -> String {
    format!(r#""Top": Atomic(outputs: {{"out": Any}}, start: "{code}")"#)
}

/// The outputs as `time,port,value` rows, and the report. `inputs` are rows too, without a header. Twins must agree.
#[track_caller]
pub fn try_run(models: &impl Models, inputs: &str) -> Result<(Vec<String>, Report), String> {
    let mut results: Vec<_> = models.all().iter().map(|model| run_one(model, inputs)).collect();
    assert_eq!(results.first(), results.last(), "the interpreter and the machine code differ");
    results.remove(0)
}

fn run_one(model: &Model, inputs: &str) -> Result<(Vec<String>, Report), String> {
    let table = format!("time,port,value\n{inputs}");
    let mut run = Simulation::new(model);
    for row in parse_inputs("inputs.csv", &table, model, &model.settings.limits).map_err(|error| error.to_string())? {
        run.inject(row.time, &model.structure.top().inputs.name(row.port), row.value).unwrap();
    }
    run.run_until(devs_core::Time::INF).map_err(|error| error.to_string())?;
    let rows = run.take_outputs().iter().map(|one| format!("{},{},{}", one.time, one.port, one.value)).collect();
    Ok((rows, run.finish().map_err(|error| error.to_string())?))
}

#[track_caller]
pub fn outputs(model: &impl Models, inputs: &str) -> Vec<String> {
    try_run(model, inputs).unwrap().0
}

/// The value of `expression` after `statements`, as a trace shows it.
#[track_caller]
pub fn after(statements: &str, expression: &str) -> String {
    let rows = outputs(&load(&starting(&format!("{statements} post(out, {expression}, 0);"))), "");
    rows[0]["0,out,".len()..].to_owned()
}

#[track_caller]
pub fn assert_values(cases: &[(&str, &str)]) {
    for (expression, expected) in cases {
        assert_eq!(after("", expression), *expected, "{expression}");
    }
}

#[track_caller]
pub fn assert_says(message: impl ToString, expected: &str) {
    let message = message.to_string();
    assert!(message.contains(expected), "expected {expected:?} in:\n{message}");
}

#[track_caller]
pub fn assert_refused(definitions: &str, expected: &str) {
    assert_says(try_load(definitions).expect_err(definitions).message(), expected);
}

#[track_caller]
pub fn assert_fails(model: &impl Models, inputs: &str, expected: &str) {
    assert_says(try_run(model, inputs).expect_err(expected), expected);
}
