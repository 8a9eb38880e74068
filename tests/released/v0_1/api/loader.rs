//! `Loader`, `Component`, `Arguments`, `LoadError`, `loader` and `main_with`.

use std::process::ExitCode;

use devs_run::prelude::*;
use devs_run::{Arguments, Component, Limits, LoadError, Loader};
use serde::{Deserialize, Serialize};

use super::models::{Relay, outputs};
use crate::v0_1::support::{OFFICE_DIGEST, path};

fn belt(name: &str) -> Component {
    let make = |arguments: &Arguments<'_>| -> Result<Relay, String> {
        match arguments.get::<Time>("delay")? {
            Time::ZERO => Err("a belt takes time".into()),
            delay => Ok(Relay { delay }),
        }
    };
    Component::new(name, "Hands values on.", make).param("delay", Time::units(2), "How long that takes.")
}

#[test]
fn a_file_is_loaded_with_its_settings() {
    let loaded: Result<Model, LoadError> = devs_run::loader().load(path("files/models/structure.ron"));
    let model = loaded.unwrap();
    assert_eq!((model.name(), model.component_count()), ("Plant", 13));
    let settings = model.settings;
    assert_eq!((settings.semantics, settings.until, settings.seed), (Semantics::Classic, Some(Time::units(9)), 3));
    let office = Loader::new().load(path("files/models/processes.ron").to_str().unwrap()).unwrap();
    assert_eq!(format!("{:016x}", Simulation::new(&office).run().unwrap().digest), OFFICE_DIGEST);
}

#[test]
fn the_name_given_with_a_text_picks_its_format() {
    let model = devs_run::loader().load_str("not.bench", "INPUT(a)\nOUTPUT(b)\nb = NOT(a)\n").unwrap();
    assert_eq!(outputs(&model, &[(5, "a", 1)]), ["1,b,1", "6,b,0"]);
}

#[test]
fn only_the_loader_function_knows_the_standard_components() {
    let loads = |loader: Loader| loader.load_str("model.ron", r#"Model(top: "Server")"#).is_ok();
    assert_eq!([devs_run::loader(), Loader::new(), Loader::default()].map(loads), [true, false, false]);
}

#[test]
fn a_registered_component_takes_its_parameters_and_replaces_one_of_its_name() {
    let component = belt("Delay");
    assert_eq!((component.name(), component.about()), ("Delay", "Hands values on."));
    let loader: Loader = devs_run::loader().register(component);
    for (loader, row) in [(loader.clone(), "3,out,5"), (loader.set("delay", "0.25 * 2"), "1.5,out,5")] {
        assert_eq!(outputs(&loader.load_str("model.ron", r#"Model(top: "Delay")"#).unwrap(), &[(1, "in", 5)]), [row]);
    }
}

#[test]
fn a_components_refusal_is_an_error_at_its_place_in_the_file() {
    let text = "Model(top: \"Top\", define: {\"Top\": Coupled(components: {\n\"belt\": Belt(delay: 0)})})";
    let error: LoadError = Loader::new().register(belt("Belt")).load_str("mine.ron", text).unwrap_err();
    let (message, position): (&str, Option<(usize, usize)>) = (error.message(), error.position());
    assert!(message.contains("a belt takes time") && !message.contains("mine.ron"));
    assert_eq!(position.unwrap().0, 2);
    assert!(error.to_string().contains("mine.ron") && error.to_string().contains(message));
    assert_eq!(format!("{error:?}"), error.to_string());
    assert_eq!(Loader::new().load("missing.ron").unwrap_err().position(), None);
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Speed {
    Slow,
    Fast,
}

#[test]
fn a_parameter_has_the_type_of_its_default() {
    let component = Component::new("Typed", "", |arguments| {
        assert_eq!((arguments.get("count")?, arguments.get("share")?, arguments.get("on")?), (3_usize, 0.25, true));
        assert_eq!((arguments.get("label")?, arguments.get("speed")?), (String::from("abc"), Speed::Fast));
        assert_eq!(arguments.get::<Vec<i64>>("list")?, [1, 2]);
        assert_eq!(arguments.get::<Distribution>("law")?.to_string(), "exponential(2)");
        assert!(arguments.get::<i64>("undeclared").is_err());
        Ok(super::models::relay())
    });
    let component = component.param("count", 0, "").param("share", 0.5, "").param("on", false, "");
    let component = component.param("label", String::new(), "").param("speed", Speed::Slow, "");
    let component = component.param("list", Vec::<i64>::new(), "").param("law", Distribution::constant(1.0), "");
    let loader = Loader::new().register(component);
    let load = |count| {
        let given = r#"share: 0.25, on: true, label: "'abc'", speed: Fast, list: [1, 2], law: "exponential(2)""#;
        let top = format!(r#"Coupled(components: {{"a": Typed(count: {count}, {given})}})"#);
        loader.load_str("model.ron", &format!(r#"Model(top: "Top", define: {{"Top": {top}}})"#))
    };
    assert_eq!(load("3").unwrap().component_count(), 1);
    assert!(load("true").is_err());
}

#[derive(Serialize, Deserialize)]
struct Job {
    id: i64,
    speed: Speed,
}

const JOBS_IN: Input<Job> = Input::new("in");
const JOBS_OUT: Output<Job> = Output::new("out");

#[derive(Clone, Serialize)]
struct Hurry;

impl Atomic for Hurry {
    const PORTS: &[Port] = &[JOBS_IN.port(), JOBS_OUT.port()];

    fn external(&mut self, cx: &mut Context<Self>) {
        for job in cx.received(JOBS_IN) {
            cx.post(JOBS_OUT, Job { speed: Speed::Fast, ..job }, Time::units(1));
        }
    }
}

#[test]
fn a_struct_in_rust_is_the_record_of_its_name_in_a_file() {
    let text = r#"Model(top: "Top", define: {
        "Speed": Enum(variants: [Slow, Fast]),
        "Job": Record(fields: {"id": Int, "speed": Speed}),
        "Client": Process(
            inputs: {"in": Job},
            outputs: {"out": Job, "fast": Int},
            body: "send(out, Job(id: 4)); let job = receive(in); if job.speed == Fast { send(fast, job.id); }",
        ),
        "Top": Coupled(
            outputs: {"fast": Int},
            components: {"client": Client, "hurry": Hurry},
            couplings: ["client.out -> hurry.in", "hurry.out -> client.in", "client.fast -> fast"],
        ),
    })"#;
    let loader = Loader::new().register(Component::new("Hurry", "", |_| Ok(Hurry)));
    assert_eq!(outputs(&loader.load_str("model.ron", text).unwrap(), &[]), ["1,fast,4"]);
}

#[test]
fn a_loaders_limits_hold_for_loading_and_for_runs() {
    let load = |components| {
        let mut limits = Limits::default();
        limits.components = components;
        devs_run::loader().limits(limits).load(path("files/manual/ring.ron"))
    };
    assert!(load(2).is_err());
    assert_eq!(load(50).unwrap().settings.limits.components, 50);
}

/// `main_with` reads the process's arguments, so the shuttle example is what runs it.
#[test]
fn main_with_takes_any_collection_of_components() {
    let _: fn(Vec<Component>) -> ExitCode = devs_run::main_with;
    let _: fn() -> ExitCode = || devs_run::main_with([]);
}
