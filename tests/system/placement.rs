//! Placements, and mapping files.

use devs_run::{Architecture, Grain, Mapping, Model, Placement, Protocol, Run};

use crate::support::{emulated, execution, load, parse, path, until};

/// The processors of the coordinators, and of the components.
fn hosts(model: &Model, mapping: Mapping) -> (Vec<u32>, Vec<u32>) {
    let mut run = Run::new(model).mapping(mapping);
    let (coordinators, components) = run.prepare().unwrap();
    (coordinators.to_vec(), components.to_vec())
}

fn mapping(text: &str) -> Mapping {
    Mapping::parse("map.ron", text).unwrap_or_else(|error| panic!("{error}"))
}

/// A binary tree whose leaves tick and talk to their siblings; one output of each subtree reaches its sibling.
fn tree(depth: usize) -> Model {
    parse(&format!(
        r#"Model(until: 10, top: "Node", define: {{
            "Leaf": Atomic(inputs: {{"in": Int}}, outputs: {{"out": Int}}, lookahead: 1, start: "post(out, 1, 1);", external: "post(out, 1, 1);"),
            "Node": Coupled(params: {{"depth": Int({depth})}}, inputs: {{"in": Int}}, outputs: {{"out": Int}},
                components: {{"half[i] for i in 0..2 if depth > 1": Node(depth: "depth - 1"), "half[i] for i in 0..2 if depth == 1": Leaf}},
                couplings: ["in -> half[0].in", "half[1].out -> out", "half[i].out -> half[1 - i].in for i in 0..2"]),
        }})"#
    ))
}

#[test]
fn the_plain_placements_are_balanced() {
    let components = |placement| hosts(&tree(3), emulated(Protocol::Window, 3).placement(placement)).1;
    assert_eq!(components(Placement::Block), [0, 0, 0, 1, 1, 1, 2, 2]);
    assert_eq!(components(Placement::RoundRobin), [0, 1, 2, 0, 1, 2, 0, 1]);
    let mut random = components(Placement::Random);
    assert!(!random.is_sorted());
    random.sort_unstable();
    assert_eq!(random, components(Placement::Block));
}

#[test]
fn hierarchy_gives_each_coordinator_and_its_subordinates_a_cluster() {
    let on = |fan_outs: &str| {
        hosts(
            &tree(2),
            mapping(&format!(
                r#"(protocol: "tree", placement: "hierarchy", architecture: Hm2a(fan_outs: {fan_outs}))"#
            )),
        )
    };
    let (coordinators, simulators) = on("[2, 4]");
    let all: Vec<u32> = [&coordinators[..], &simulators].concat();
    assert_eq!(all.iter().map(|element| element / 4).collect::<Vec<_>>(), [0, 0, 1, 0, 0, 1, 1]);
    assert_eq!(all.iter().collect::<std::collections::HashSet<_>>().len(), 7);
    assert_eq!(on("[2]"), (vec![0, 0, 1], vec![0, 0, 1, 1]));
}

#[test]
fn hierarchy_folds_whole_subtrees_onto_a_small_machine() {
    let (_, components) = hosts(
        &tree(5),
        mapping(r#"(protocol: "window", placement: "hierarchy", architecture: Hm2a(fan_outs: [2, 2, 2]))"#),
    );
    assert_eq!(components, (0..32).map(|leaf| leaf / 4).collect::<Vec<_>>());
}

#[test]
fn hierarchy_puts_less_on_the_upper_buses_than_random() {
    for protocol in [Protocol::Tree, Protocol::CmbLazyNull, Protocol::TimeWarp] {
        let upper = |placement| -> u64 {
            let run = execution(&tree(6), emulated(protocol, 16).architecture(Architecture::Hm2a).placement(placement));
            run.usage.buses.iter().filter(|bus| bus.level == 0).map(|bus| bus.bytes).sum()
        };
        assert!(2 * upper(Placement::Hierarchy) < upper(Placement::Random), "{protocol}");
    }
}

/// A grid whose components are numbered in a scrambled order.
fn grid(side: usize, across: &str, down: &str) -> Model {
    parse(&format!(
        r#"Model(until: 3, top: "Grid", define: {{
            "Cell": Atomic(params: {{"ahead": Time(1), "busy": Bool(false)}}, inputs: {{"in": Int}}, outputs: {{"out": Int}}, lookahead: "ahead",
                ta: "if busy {{ 0.1 }} else {{ inf }}", internal: "post(out, 1, ahead);"),
            "Grid": Coupled(params: {{"n": Int({side})}},
                components: {{"cell[k] for k in 0..n * n": Cell({down})}},
                couplings: [{across}]),
        }})"#
    ))
}

#[test]
fn min_cut_cuts_a_grid_nearly_as_well_as_can_be() {
    let neighbour = |step, condition| {
        format!(r#""cell[k * 37 % 1024].out -> cell[(k + {step}) * 37 % 1024].in for k in 0..1024 if {condition}","#)
    };
    let model = grid(32, &(neighbour(1, "k % 32 < 31") + &neighbour(32, "k < 992")), "");
    let (_, components) = hosts(&model, emulated(Protocol::Window, 4).placement(Placement::MinCut));
    // Two straight cuts part 64 couplings.
    let (cut, _) = devs_mappings::cut_couplings(&model.structure, &components);
    assert!(cut <= 76, "{cut}");
    assert!((0..4).all(|part| components.iter().filter(|host| **host == part).count() <= 268));
}

#[test]
fn min_cut_prefers_couplings_with_long_lookahead() {
    let model = grid(
        4,
        r#""cell[k].out -> cell[(k + 1) % 16].in for k in 0..16""#,
        r#"ahead: "if k % 8 == 2 { 10 } else { 1 }""#,
    );
    let (_, components) = hosts(&model, emulated(Protocol::Window, 2).placement(Placement::MinCut));
    assert_eq!((0..16).filter(|&k| components[k] != components[(k + 1) % 16]).collect::<Vec<_>>(), [2, 10]);
}

#[test]
fn min_cut_keeps_short_cycles_together() {
    // Triangles in a ring, tied to each other by two couplings: a plain cut through a triangle costs no more.
    let couplings = r#""cell[k].out -> cell[k / 3 * 3 + (k + 1) % 3].in for k in 0..36",
        "cell[k].out -> cell[(k + 1) % 36].in, cell[(k + 1) % 36].in, cell[(k + 1) % 36].in for k in 0..36 if k % 3 == 2""#;
    let (_, components) = hosts(&grid(6, couplings, ""), emulated(Protocol::Window, 4).placement(Placement::MinCut));
    assert!(components.chunks(3).all(|triangle| triangle == [triangle[0]; 3]), "{components:?}");
}

#[test]
fn a_pilot_run_spreads_the_busy_components() {
    let model = grid(4, r#""cell[k].out -> cell[k + 1].in for k in 0..15 if k != 1 && k != 3""#, r#"busy: "k < 4""#);
    let busy = |pilot| hosts(&model, emulated(Protocol::Window, 2).placement(Placement::MinCut).pilot(pilot)).1;
    assert!(busy(0)[0] == busy(0)[3] && busy(1000)[0] != busy(1000)[3]);
}

#[test]
fn balancing_shares_out_the_busy_components_while_the_run_goes_on() {
    let ring = r#""cell[k].out -> cell[k / 2 * 2].in for k in 0..400", "cell[k].out -> cell[(k + 1) % 400].in for k in 0..400""#;
    let model = until(grid(20, ring, r#"busy: "k < 100""#), "100");
    let time =
        |placement| execution(&model, emulated(Protocol::Window, 4).placement(placement)).usage.machine_time.unwrap();
    // At first one processor has nearly all the work, so the gain can be nearly 4.
    assert!(time(Placement::Block) > 3.0 * time(Placement::Balanced));
}

#[test]
fn balancing_is_refused_where_components_cannot_move() {
    let balanced = || emulated(Protocol::Window, 2).placement(Placement::Balanced);
    for (mapping, nearest) in [
        (balanced().protocol(Protocol::TimeWarp), "--protocol window"),
        (balanced().architecture(Architecture::Mpi), "--architecture channels"),
        (balanced().grain(Grain::Component), "--grain processor"),
    ] {
        let error = Run::new(&tree(2)).mapping(mapping).execute().unwrap_err().to_string();
        assert!(error.contains(nearest), "{error}");
    }
}

#[test]
fn a_string_of_bits_gives_processors_as_in_the_hep_paper() {
    let bits =
        |bits| hosts(&tree(2), Mapping::new().protocol(Protocol::Tree).architecture(Architecture::Hep).bits(bits));
    assert_eq!(bits("1110000"), (vec![0, 1, 2], vec![1, 1, 2, 2]));
    assert_eq!(bits("1101001"), (vec![0, 1, 0], vec![2, 1, 0, 3]));
    let expected = Run::new(&tree(2)).execute().unwrap().report;
    for bits in (64..128).map(|bits| format!("{bits:b}")) {
        let mapping = Mapping::new().protocol(Protocol::Tree).architecture(Architecture::Hep).bits(&bits);
        assert_eq!(Run::new(&tree(2)).mapping(mapping).execute().unwrap().report, expected);
    }
}

#[test]
fn a_longer_path_overrides_a_shorter_one() {
    let assigned = mapping(r#"(protocol: "tree", assign: {"half[1].half[0]": 3, "half[*]": 1, "half[1]": 2, "": 0})"#);
    assert_eq!(hosts(&tree(2), assigned), (vec![0, 1, 2], vec![1, 1, 3, 2]));
}

#[test]
fn a_malformed_machine_or_assignment_names_its_line() {
    let cases = [
        ("architecture: Hm2a(fan_outs: [2, 0])", "above 0"),
        ("architecture: Hm2a(fanouts: [2])", "did you mean `fan_outs`"),
        ("architecture: Hm2a(fan_outs: [2]), processors: 3", "room for 2"),
        ("architecture: Hep(modules: 1, streams: 2), processors: 3", "room for 2"),
        ("architecture: Vmee", "did you mean `vme`"),
        ("costs: (send: -1)", "a number from 0"),
        ("costs: (transition: Uniform(2, 1))", "low <= high"),
        ("costs: (queue_lock: 0)", "must cost something"),
        (r#"placement: "111""#, "takes 7 bits"),
        (r#"assign: {"half[2]": 0}"#, "nothing at the path"),
        (r#"assign: {"half[1]": 4}, processors: 2"#, "numbered 0 to 1"),
        (r#"assign: {"half[1]": -1}"#, "number of a processor"),
        ("version: 2", "version 1"),
    ];
    for (line, reason) in cases {
        let parsed = Mapping::parse("map.ron", &format!("Mapping(\n protocol: \"tree\",\n {line},\n)"))
            .map_err(|error| error.to_string());
        let error = parsed
            .and_then(|mapping| Run::new(&tree(2)).mapping(mapping).execute().map_err(|error| error.to_string()))
            .unwrap_err();
        assert!(error.contains("map.ron:3:") && error.contains(reason), "{error}");
    }
}

#[test]
fn every_preset_runs_and_survives_being_saved() {
    let model = until(load("specs/phold.ron", &[("lps", "8"), ("events", "1")]), "5");
    let files: Vec<_> = path("specs/mappings").read_dir().unwrap().map(|file| file.unwrap().path()).collect();
    assert!(files.len() >= 4);
    for file in files {
        let preset = Mapping::load(&file).unwrap().emulate(true);
        let (loaded, saved) = (execution(&model, preset.clone()), execution(&model, mapping(&preset.to_ron())));
        assert_eq!((loaded.protocol, loaded.usage), (saved.protocol, saved.usage), "{file:?}");
    }
}

#[test]
fn auto_says_what_it_chose_and_why() {
    let wide = execution(&until(load("specs/phold.ron", &[]), "2"), emulated(Protocol::Auto, 4));
    assert_eq!(
        (wide.protocol, wide.placement, wide.grain),
        (Protocol::Window, Some(Placement::Block), Grain::Processor)
    );
    assert!(
        wide.reasons[0].starts_with("protocol window: a lookahead of 0.1")
            && wide.reasons[1].starts_with("placement block")
    );
    let narrow = execution(&until(load("specs/queues/mmc.ron", &[]), "100"), emulated(Protocol::Auto, 2));
    assert!(narrow.protocol == Protocol::EventList && narrow.reasons[0].contains("too little"));
}

#[test]
fn auto_does_not_believe_a_sample_that_is_busy_only_because_it_cannot_hear_the_rest() {
    let model = parse(
        r#"Model(until: 3000, top: "Top", define: {
            "Poller": Atomic(lookahead: 1, inputs: {"stop": Int}, state: {"gap": Time(1)}, ta: "gap", internal: "gap = 0.1;", external: "gap = inf;"),
            "Boss": Atomic(lookahead: 1, outputs: {"stop": Int}, start: "post(stop, 1, 1);"),
            "Top": Coupled(components: {"poller[i] for i in 0..4200": Poller, "boss": Boss},
                couplings: ["boss.stop -> poller[i].stop for i in 0..4200"]),
        })"#,
    );
    let reasons = execution(&model, Mapping::new().processors(2)).reasons;
    assert!(!reasons[0].contains("by a sample"), "{reasons:?}");
}

#[test]
fn a_run_that_goes_on_from_auto_s_pilot_is_the_plain_run() {
    let models = [("specs/devstone/hi.ron", &[("width", "50"), ("depth", "50")][..]), ("specs/papers/p-bus.ron", &[])];
    for (file, parameters) in models {
        let model = crate::support::load(file, parameters);
        let run = |mapping| devs_run::Run::new(&model).mapping(mapping).execute().unwrap();
        let (plain, chosen) = (run(Mapping::new()), run(Mapping::new().processors(2)));
        assert_eq!(plain.report, chosen.report);
    }
}
