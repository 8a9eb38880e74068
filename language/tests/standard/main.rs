//! The standard components, used from model files as a modeller would use them.

mod benchmarks;
mod distributions;
mod frequencies;
mod logic;
mod parameters;
mod stations;
mod theory;

use devs_coordinators::{Report, Simulation};
use devs_core::{Model, Time};
use devs_language::Loader;

fn loader() -> Loader {
    devs_components::standard().into_iter().fold(Loader::new(), Loader::register)
}

/// A model file that holds one component. A PHOLD LP addresses its tokens, so it is coupled to its own row.
fn lone_file(component: &str) -> String {
    let couplings = if component.starts_with("PholdLp") { r#""it[0].out -> it[*].in""# } else { "" };
    let top = format!(r#"Coupled(components: {{"it[0]": {component}}}, couplings: [{couplings}])"#);
    format!(r#"Model(until: 100, top: "Top", define: {{"Top": {top}}})"#)
}

/// A coupled model with these fields, which runs until 100.
fn coupled(fields: &str) -> Model {
    let text = format!(r#"Model(until: 100, top: "Top", define: {{"Top": Coupled({fields})}})"#);
    loader().load_str("test.ron", &text).unwrap_or_else(|error| panic!("{error}"))
}

/// Runs a shipped model.
fn run_spec(file: &str, settings: &[(&str, &str)], until: u32) -> Report {
    let loader = settings.iter().fold(loader(), |loader, (name, value)| loader.set(name, value));
    let path = format!("{}/../specs/{file}", env!("CARGO_MANIFEST_DIR"));
    let mut simulation = Simulation::new(&loader.load(path).unwrap_or_else(|error| panic!("{error}")));
    simulation.run_until(Time::units(until)).unwrap();
    simulation.finish().unwrap()
}

/// Feeds `model` inputs written as `time,port,value`, and gives its outputs in the same form.
fn respond<T: std::str::FromStr + serde::Serialize + 'static>(model: &Model, inputs: &str) -> (String, Report) {
    let mut simulation = Simulation::new(model);
    for row in inputs.split_whitespace() {
        let [time, port, value] = row.split(',').collect::<Vec<_>>()[..] else { panic!("{row}") };
        simulation.inject(time.parse().unwrap(), port, value.parse::<T>().ok().unwrap()).unwrap();
    }
    simulation.run_until(Time::INF).unwrap();
    let rows = simulation.take_outputs().into_iter().map(|out| format!("{},{},{}", out.time, out.port, out.value));
    (rows.collect::<Vec<_>>().join(" "), simulation.finish().unwrap())
}

fn mean(report: &Report, statistic: &str) -> f64 {
    report.statistic(statistic).unwrap_or_else(|| panic!("no statistic {statistic}")).mean()
}

#[track_caller]
fn assert_near(found: f64, theory: f64, relative: f64) {
    assert!((found - theory).abs() <= relative * theory, "{found} is not within {relative} of {theory}");
}
