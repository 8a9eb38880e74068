//! Each bound is a claim of the paper, loosened where that gives only a shape. docs/papers.md has the figures.

use devs_run::{Counters, Execution, Grain, Mapping, Model, Placement, Protocol};

use crate::support::{execution, load, path, until};

fn model(name: &str, parameters: &[(&str, &str)]) -> Model {
    load(&format!("specs/papers/{name}.ron"), parameters)
}

fn preset(name: &str) -> Mapping {
    Mapping::load(path(&format!("specs/mappings/{name}.ron"))).unwrap()
}

fn on(model: &Model, machine: &str, protocol: Protocol, processors: usize) -> Execution {
    execution(model, preset(machine).protocol(protocol).processors(processors))
}

fn time(run: Execution) -> f64 {
    run.usage.machine_time.unwrap()
}

fn nulls_per_event(counters: Counters) -> f64 {
    counters.null_messages as f64 / counters.event_messages as f64
}

#[track_caller]
fn within(value: f64, low: f64, high: f64) {
    assert!((low..=high).contains(&value), "{value} is not in {low}..={high}");
}

fn hep_time(parameters: &[(&str, &str)], simulators: &str) -> f64 {
    time(execution(&model("tree", parameters), preset("hep").bits(&format!("1110{simulators}"))))
}

#[test]
fn the_full_hep_assignment_is_up_to_twice_as_fast_and_the_seventh_processor_adds_little() {
    let [three, six, seven] = ["0000", "1110", "1111"].map(|bits| hep_time(&[("internal", "0")], bits));
    within(three / seven, 1.5, 2.0);
    within(six / seven, 0.97, 1.03);
}

#[test]
fn hep_time_grows_with_the_share_of_internal_messages_and_with_their_number() {
    let [none, half, all] = ["0", "50", "100"].map(|share| hep_time(&[("internal", share)], "1111"));
    assert!(none < half && half < all);
    within(hep_time(&[("messages", "1000")], "1111") / half, 1.9, 2.1);
}

#[test]
fn splitting_the_model_beats_splitting_the_language_unless_it_has_a_cycle() {
    let ratio = |rework| {
        let shop = until(model("job-shop", &[("rework", rework)]), "150");
        time(on(&shop, "vme", Protocol::Fst, 4)) / time(on(&shop, "vme", Protocol::Gasp, 4))
    };
    assert!(ratio("0") < 1.0 && ratio("0.1") > 1.0);
}

#[test]
fn null_messages_swamp_the_cyclic_counter_but_not_the_acyclic_adder() {
    let counter = until(model("counter", &[]), "5000");
    within(nulls_per_event(on(&counter, "microvax", Protocol::CmbEager, 56).counters), 27.0 / 2.0, 27.0 * 2.0);
    within(
        nulls_per_event(on(&model("adder", &[]), "microvax", Protocol::CmbEager, 45).counters),
        0.84 / 2.0,
        0.84 * 2.0,
    );
}

#[test]
fn hints_on_each_loop_of_the_p_bus_cut_its_null_messages() {
    let [plain, ignore, deactivate, both] = super::AVOIDANCE.map(|way| {
        let bus = until(model("p-bus", &[("avoidance", way)]), "600");
        on(&bus, "microvax", Protocol::Fst, 48).counters.null_messages
    });
    assert!(plain > ignore.max(deactivate) && ignore.min(deactivate) > both, "{plain} {ignore} {deactivate} {both}");
}

#[test]
fn lazy_variants_cost_two_to_five_times_the_sequential_multiplier_on_one_node() {
    let multiplier = model("multiplier", &[]);
    let sequential = time(on(&multiplier, "sweep", Protocol::EventList, 1));
    for protocol in [Protocol::CmbLazyNull, Protocol::CmbLazyMulti, Protocol::CmbDemand] {
        within(time(on(&multiplier, "sweep", protocol, 1)) / sequential, 2.0, 5.0);
    }
}

#[test]
fn the_multiplier_speeds_up_nearly_linearly_for_seven_octaves() {
    let multiplier = until(model("multiplier", &[]), "150");
    let [one, many] = [1, 128].map(|nodes| time(on(&multiplier, "sweep", Protocol::CmbEager, nodes)));
    within((one / many).log2(), 6.0, 7.0);
}

#[test]
fn latency_matters_only_when_a_node_has_few_gates() {
    let multiplier = model("multiplier", &[("n", "4")]);
    let slowdown = |nodes| {
        let [usual, slow] = [0.0, 16.0].map(|latency| {
            let mut mapping = preset("sweep").protocol(Protocol::CmbEager).processors(nodes);
            mapping.costs.latency = latency;
            time(execution(&multiplier, mapping))
        });
        slow / usual
    };
    assert!(slowdown(2) < 1.1 && slowdown(128) > 1.5, "{} {}", slowdown(2), slowdown(128));
}

#[test]
fn the_hybrid_is_sequential_on_one_node_and_needs_good_placement_on_many() {
    let ring = until(model("fifo-ring", &[]), "40");
    let hybrid = |nodes, placement| {
        let mapping = preset("sweep").protocol(Protocol::CmbEager).grain(Grain::Processor);
        time(execution(&ring, mapping.processors(nodes).placement(placement)))
    };
    assert_eq!(hybrid(1, Placement::Random), time(on(&ring, "sweep", Protocol::EventList, 1)));
    assert!(hybrid(28, Placement::Random) > 1.5 * hybrid(28, Placement::Hierarchy));
}

fn reed(name: &str, population: &str, protocol: Protocol, processors: usize) -> Execution {
    on(&until(model(name, &[("population", population)]), "300"), "sequent-balance", protocol, processors)
}

#[test]
fn a_tandem_network_pipelines_and_the_central_server_with_few_jobs_does_not() {
    let speedup = |model: &Model, processors| {
        let [one, many] = [1, processors].map(|count| time(on(model, "sequent-balance", Protocol::CmbRecovery, count)));
        one / many
    };
    within(speedup(&model("tandem", &[]), 18), 9.0, 18.0);
    within(speedup(&model("central-server", &[("population", "2")]), 5), 0.0, 1.2);
}

#[test]
fn the_central_server_needs_null_messages_and_recoveries_and_the_cyclic_network_hardly_any() {
    let [alone, crowded] =
        ["1", "40"].map(|jobs| nulls_per_event(reed("central-server", jobs, Protocol::CmbEager, 5).counters));
    assert!(alone > 10.0 && crowded < alone / 2.0, "{alone} {crowded}");
    within(nulls_per_event(reed("cyclic", "40", Protocol::CmbEager, 4).counters), 0.0, 0.02);
    let fraction = |run: Execution| run.counters.recoveries as f64 / run.counters.event_messages as f64;
    within(fraction(reed("central-server", "4", Protocol::CmbRecovery, 5)), 0.35, 1.0);
    within(fraction(reed("cyclic", "40", Protocol::CmbRecovery, 4)), 0.0, 0.0015);
}

#[test]
fn the_cluster_network_favours_recovery_with_few_jobs_and_avoidance_with_many() {
    let ratio = |jobs| {
        time(reed("cluster", jobs, Protocol::CmbRecovery, 18)) / time(reed("cluster", jobs, Protocol::CmbEager, 18))
    };
    assert!(ratio("1") < 1.0 && ratio("40") > 1.0);
}
