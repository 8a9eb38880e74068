//! Rust components used from model files.

use devs_components::{Component, Gate, Logic};
use devs_core::value::Type;
use devs_core::{Atomic, Context, Distribution, Output, Port, Time};
use devs_formats::LoadError;
use devs_language::Loader;
use serde::{Deserialize, Serialize};

use crate::support::*;

#[derive(Debug, Serialize, Deserialize)]
enum Order {
    Fifo,
    Batch { size: u8 },
}

/// A component that posts the arguments that it was built from.
#[derive(Clone, Serialize)]
struct Teller(String);

const OUT: Output<String> = Output::new("out");

impl Atomic for Teller {
    const PORTS: &'static [Port] = &[OUT.port()];

    fn start(&mut self, cx: &mut Context<Self>) {
        cx.post(OUT, self.0.clone(), Time::ZERO);
    }
}

fn loader() -> Loader {
    let teller = Component::new("Teller", "Tells its arguments.", |args| {
        let (order, weights, law): (Order, Vec<f64>, Distribution) =
            (args.get("order")?, args.get("weights")?, args.get("law")?);
        Ok(Teller(format!("{} {order:?} {weights:?} {law}", args.get::<u8>("count")?)))
    });
    let teller = teller.param("count", 1u8, "").param("order", Order::Fifo, "").param("weights", vec![1.0], "");
    let nand = Component::new("Nand", "", |args| Gate::new(Logic::Nand, args.get("inputs")?, Time::units(1)));
    Loader::new()
        .register(teller.param("law", Distribution::constant(1.0), ""))
        .register(nand.param("inputs", 2usize, ""))
}

fn told(component: &str) -> Result<String, LoadError> {
    let top = format!(
        r#""Top": Coupled(outputs: {{"out": Text}}, components: {{"t": {component}}}, couplings: ["t.out -> out"])"#
    );
    Ok(outputs(&loader().load_str("test.ron", &file(&top))?, "").concat())
}

#[test]
fn arguments_reach_a_component_as_its_own_rust_types() {
    assert_eq!(told("Teller").unwrap(), "0,out,1 Fifo [1.0] constant(1)");
    let written =
        r#"Teller(count: "1 + 2", order: Batch(size: 4), weights: [1, "twice(0.25)"], law: "1 + exponential(2)")"#;
    assert_eq!(told(written).unwrap(), "0,out,3 Batch { size: 4 } [1.0, 0.5] 1 + exponential(2)");
}

#[test]
fn a_components_refusal_is_shown_at_its_place() {
    let error = told("Teller(count: 300)").unwrap_err();
    assert_says(&error, "in t: parameter `count`");
    assert_says(&error, "test.ron:5:");
    assert_says(told("Teller(order: Lifo)").unwrap_err(), "unknown variant `Lifo`");
}

#[test]
fn a_component_can_be_the_top_and_a_definition_hides_it() {
    let model = loader().set("inputs", "1").load_str("test.ron", r#"Model(top: "Nand")"#).unwrap();
    assert_eq!(outputs(&model, "5,in[0],1"), ["1,out,1", "6,out,0"]);
    let hidden = loader().load_str("test.ron", r#"Model(top: "Nand", define: {"Nand": Atomic()})"#).unwrap();
    assert!(outputs(&hidden, "").is_empty());
}

#[test]
fn a_components_row_of_ports_is_coupled_by_index() {
    let top = r#""Top": Coupled(inputs: {"a": Int}, outputs: {"z": Int}, components: {"g": Nand(inputs: 3)},
        couplings: ["a -> g.in[i] for i in 0..3", "g.out -> z"])"#;
    assert_eq!(outputs(&loader().load_str("test.ron", &file(top)).unwrap(), "5,a,1"), ["1,z,1", "6,z,0"]);
    assert_says(
        loader().load_str("test.ron", &file(&top.replace("0..3", "0..4"))).unwrap_err(),
        "`g` has no input `in[3]`",
    );
}

#[test]
fn a_loader_lists_its_components_and_can_be_shared_between_threads() {
    fn shared(_: impl Clone + Send + Sync) {}
    let loader = loader();
    let teller = &loader.components()[0];
    assert_eq!((teller.name(), teller.ports().len(), teller.params()[0].kind()), ("Teller", 1, &Type::Int));
    shared(loader);
}
