//! What parameters lead to: a lookahead, a refusal that names the parameter, or an error in the run.

use devs_coordinators::Simulation;

use crate::{coupled, loader, lone_file};

#[test]
fn every_component_runs_with_its_defaults() {
    for component in devs_components::standard() {
        let model = loader().load_str("test.ron", &lone_file(component.name())).unwrap();
        Simulation::new(&model).run().unwrap();
    }
}

#[test]
fn the_lookahead_is_the_shortest_time_from_a_transition_to_an_output() {
    for (component, lookahead) in [
        (r#"Source(gap: "uniform(2, 3)")"#, "2"),
        (r#"Server(service: "pareto(3, 0.5)", population: 9)"#, "0.5"),
        (r#"Server(service: "constant(4)", capacity: 3)"#, "0"),
        (r#"Server(service: "exponential(4)")"#, "0"),
        (r#"PriorityServer(service: ["constant(4)", "uniform(1, 9)"])"#, "1"),
        (r#"Delay(delay: "0.25 + exponential(1)", population: 9)"#, "0.25"),
        ("Clock(period: 8, duty: 0.25)", "2"),
        ("Clock(frequency: 3)", "0.166666666"),
        ("Source(frequency: 60)", "0.016666666"),
        ("Nand(delay: 3)", "3"),
        ("PholdLp(lookahead: 0.5)", "0.5"),
    ] {
        let model = loader().load_str("test.ron", &lone_file(component)).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(model.structure.shape(0).lookahead.to_string(), lookahead, "{component}");
        Simulation::new(&model).run().unwrap();
    }
}

#[test]
fn a_parameter_out_of_range_is_refused_by_name() {
    for (component, complaint) in [
        ("Source(count: -1)", "`count`"),
        ("Source(count: 2.5)", "`count`"),
        ("Server(servers: 0)", "`servers`"),
        ("Server(servers: 3, capacity: 2)", "`capacity`"),
        ("Server(population: 3, capacity: 2)", "`population`"),
        ("Server(population: 9000000000000)", "`population`"),
        ("Server(discipline: Sorted)", "`discipline`"),
        ("PriorityServer(service: [])", "`service`"),
        ("Delay(population: -1)", "`population`"),
        ("Fork(ways: 0)", "`ways`"),
        ("Fork(weights: [1, 2, 3])", "`weights`"),
        ("Fork(weights: [0, 0])", "`weights`"),
        ("Fork(weights: [2, -1])", "`weights`"),
        ("Fork(weights: [1e308, 1e308])", "`weights`"),
        ("Fork(weights: [1, 2], routing: InTurn)", "`weights`"),
        ("And(inputs: 65)", "`inputs`"),
        (r#"FlipFlop(delay: "inf")"#, "`delay`"),
        ("Clock(period: 0)", "`period`"),
        ("Clock(duty: 1)", "`duty`"),
        ("Clock(frequency: 60, period: 10)", "not both"),
        ("Clock(frequency: 0)", "`frequency`"),
        (r#"Clock(frequency: "1 / 3")"#, "1.0 / 3"),
        ("Clock(frequency: 1e9)", "smaller unit"),
        ("Clock(frequency: 60, duty: 1)", "`duty`"),
        ("Source(frequency: 60, gap: 1)", "not both"),
        ("Source(frequency: -60)", "`frequency`"),
        ("Source(frequency: 2e9)", "smaller unit"),
        ("Clock(duty: -0.5)", "`duty`"),
        ("PholdLp(id: 1)", "`id`"),
        ("PholdLp(remote: 1.5)", "`remote`"),
        ("PholdLp(mean: -1)", "`mean`"),
        ("PholdLp(work: -1)", "`work`"),
    ] {
        let error = loader().load_str("test.ron", &lone_file(component)).err().map(|error| error.to_string());
        assert!(error.as_ref().is_some_and(|error| error.contains(complaint)), "{component}: {error:?}");
    }
}

#[test]
fn a_draw_that_is_no_time_or_a_source_that_never_pauses_fails_the_run() {
    for (component, complaint) in
        [(r#"Source(gap: "normal(0, 1)")"#, "`gap` drew -"), (r#"Source(gap: "constant(0)")"#, "instant_transitions")]
    {
        let model = loader().load_str("test.ron", &lone_file(component)).unwrap();
        let error = Simulation::new(&model).run().unwrap_err().to_string();
        assert!(error.contains(complaint), "{component}: {error}");
    }
}

#[test]
fn the_law_advised_after_a_negative_draw_runs_and_has_the_same_moments() {
    let run = |gap: &str| {
        let model = loader().load_str("test.ron", &lone_file(&format!(r#"Source(gap: "{gap}")"#))).unwrap();
        Simulation::new(&model).run().map_err(|error| error.to_string())
    };
    // A gamma law's mean is shape × scale, and its variance shape × scale².
    assert!(run("2 * normal(0.25, 0.5)").unwrap_err().contains("`gamma(0.25, 2)`"));
    run("gamma(0.25, 2)").unwrap();
}

#[test]
fn a_delay_past_the_range_of_time_is_never_due_with_an_until_and_an_error_without() {
    for component in [
        r#"Server(service: "constant(1e15)", population: 1)"#,
        r#"Delay(delay: "exponential(1e30)", population: 1)"#,
        r#"Source(gap: "pareto(0.05, 1)")"#,
        "Source(frequency: 1e-10)",
        "Clock(frequency: 1e-10)",
        "PholdLp(mean: 1e300)",
    ] {
        let mut model = loader().load_str("test.ron", &lone_file(component)).unwrap();
        Simulation::new(&model).run().unwrap();
        model.settings.until = None;
        let error = Simulation::new(&model).run().unwrap_err().to_string();
        assert!(error.contains("past the range") && error.contains("`until`"), "{component}: {error}");
    }
}

#[test]
fn an_argument_may_be_written_as_an_option() {
    let digest = |component: &str| {
        let model =
            coupled(&format!(r#"components: {{"jobs": Source, "it": {component}}}, couplings: ["jobs.out -> it.in"]"#));
        Simulation::new(&model).run().unwrap().digest
    };
    for (optional, plain, other) in [
        ("Server(discipline: Some(Lifo))", "Server(discipline: Lifo)", "Server"),
        ("Fork(weights: Some([1, 9]))", "Fork(weights: [1, 9])", "Fork"),
        ("Fork(weights: None)", "Fork", "Fork(weights: [1, 9])"),
    ] {
        assert!(digest(optional) == digest(plain) && digest(plain) != digest(other), "{optional}");
    }
}
