//! Each protocol shows its character in the counters, and the tree in its messages.

use std::sync::Mutex;

use devs_run::{Cancellation, Grain, Mapping, Model, Placement, Protocol, Run, Semantics};

use crate::support::{emulated, execution, load, parse, until};

fn phold() -> Model {
    until(load("specs/phold.ron", &[("lps", "16"), ("events", "2"), ("remote", "0.5")]), "60")
}

#[test]
fn lazy_variants_send_fewer_nulls_than_eager_and_recovery_sends_none() {
    let counters = |protocol| execution(&phold(), emulated(protocol, 4).grain(Grain::Component)).counters;
    let (eager, recovery) = (counters(Protocol::CmbEager), counters(Protocol::CmbRecovery));
    for lazy in [
        Protocol::CmbLazyNull,
        Protocol::CmbLazySingle,
        Protocol::CmbLazyMulti,
        Protocol::CmbDemand,
        Protocol::CmbAdaptive,
        Protocol::Fst,
    ] {
        let lazy = counters(lazy);
        assert!(0 < lazy.null_messages && lazy.null_messages < eager.null_messages, "{lazy:?} against {eager:?}");
        assert_eq!((lazy.event_messages, lazy.model_calls), (eager.event_messages, eager.model_calls));
    }
    assert!(recovery.null_messages == 0 && recovery.recoveries > 10 && eager.recoveries == 0);
}

#[test]
fn a_window_needs_fewer_cycles_than_there_are_steps() {
    let control = |protocol| execution(&phold(), emulated(protocol, 4)).counters.control_messages;
    assert!(2 * control(Protocol::Window) < control(Protocol::MultiList));
}

#[test]
fn time_warp_rolls_back_and_saves_state_as_often_as_asked() {
    let needed = execution(&phold(), Mapping::new()).counters.model_calls;
    let counters =
        |interval| execution(&phold(), emulated(Protocol::TimeWarp, 4).checkpoint_interval(interval)).counters;
    let (every, fourth) = (counters(1), counters(4));
    assert!(every.rollbacks > 10 && every.anti_messages > 0 && every.model_calls > needed);
    assert!(every.checkpoints == every.model_calls && fourth.checkpoints < every.checkpoints * 3 / 4);
}

#[test]
fn lazy_cancellation_keeps_values_that_a_late_input_does_not_change() {
    let model = parse(
        r#"Model(until: 200, top: "Top", define: {
            "Clock": Atomic(inputs: {"in": Int}, outputs: {"out": Int}, state: {"sigma": Time(1)}, ta: "sigma",
                output: "send(out, 1);", internal: "sigma = 1;", external: "sigma -= elapsed;"),
            "Busy": Atomic(outputs: {"out": Int}, ta: 0.13, internal: "if random() < 0.1 { post(out, 1, 0); }"),
            "Ear": Atomic(inputs: {"in": Int}),
            "Top": Coupled(components: {"busy": Busy, "clock": Clock, "ear": Ear}, couplings: ["busy.out -> clock.in", "clock.out -> ear.in"]),
        })"#,
    );
    let counters =
        |cancellation| execution(&model, emulated(Protocol::TimeWarp, 3).cancellation(cancellation)).counters;
    let (aggressive, lazy) = (counters(Cancellation::Aggressive), counters(Cancellation::Lazy));
    assert!(aggressive.anti_messages > 100 && lazy.rollbacks > 10, "{aggressive:?}");
    assert_eq!(lazy.anti_messages, 0);
}

#[test]
fn hints_cut_null_messages_and_change_nothing_else() {
    let run = |ask: &str, answered: &str| {
        let model = parse(&format!(
            r#"Model(until: 200, top: "Top", define: {{
                "Client": Atomic(inputs: {{"in": Int}}, outputs: {{"out": Int}}, lookahead: 1, state: {{"sigma": Time(20)}}, ta: "sigma",
                    start: "{answered}", internal: "post(out, 1, 1); sigma = inf; {ask}", external: "sigma = 20; {answered}"),
                "Echo": Atomic(inputs: {{"in": Int}}, outputs: {{"out": Int}}, lookahead: 1, external: "post(out, 1, 1);"),
                "Top": Coupled(components: {{"client": Client, "echo": Echo}}, couplings: ["client.out -> echo.in", "echo.out -> client.in"]),
            }})"#
        ));
        let results = Run::new(&model).mapping(emulated(Protocol::CmbEager, 2)).execute().unwrap();
        (results.report, results.execution.counters.null_messages)
    };
    let (plain, plain_nulls) = run("", "");
    for (ask, answered) in
        [("", "ignore(in, 21);"), ("activate(in);", "deactivate(in);"), ("", "null_output(out, 21);")]
    {
        let (report, nulls) = run(ask, answered);
        assert!(report == plain && 3 * nulls < plain_nulls, "{answered} {nulls} against {plain_nulls}");
    }
}

#[test]
fn on_one_node_the_hybrid_takes_as_many_sweeps_as_the_event_list() {
    let sweeps = |protocol| execution(&phold(), emulated(protocol, 1)).usage.machine_time.unwrap();
    let calls = execution(&phold(), Mapping::new()).counters.model_calls as f64;
    assert_eq!([sweeps(Protocol::EventList), sweeps(Protocol::CmbLazyNull)], [calls; 2]);
}

#[test]
fn an_emulated_run_is_repeatable_on_4096_nodes() {
    let model = load("specs/devstone/li.ron", &[("width", "100"), ("depth", "50")]);
    let run = || {
        execution(&model, emulated(Protocol::CmbLazyNull, 4096).grain(Grain::Component).placement(Placement::Random))
    };
    let (first, second) = (run(), run());
    assert_eq!((first.counters, &first.usage), (second.counters, &second.usage));
    assert!(first.usage.machine_time.unwrap() < 20.0);
}

#[test]
fn a_zero_delay_chain_of_100_000_hops_is_no_livelock() {
    let mut model = parse(
        r#"Model(top: "Chain", define: {
            "Hop": Atomic(params: {"first": Bool(false)}, inputs: {"in": Int}, outputs: {"out": Int},
                start: "if first { post(out, 0, 1); }", external: "post(out, in[0] + 1, 0);"),
            "Chain": Coupled(components: {"hop[i] for i in 0..100000": Hop(first: "i == 99999")},
                couplings: ["hop[i + 1].out -> hop[i].in for i in 0..99999"]),
        })"#,
    );
    // Falling numbers under Classic DEVS make the longest stamps.
    for semantics in [Semantics::Parallel, Semantics::Classic] {
        model.settings.semantics = semantics;
        for &protocol in Protocol::ALL.iter().filter(|protocol| **protocol != Protocol::EventList) {
            let report =
                Run::new(&model).mapping(emulated(protocol, 2).placement(Placement::Block)).execute().unwrap().report;
            assert_eq!(report.outputs, 100_000, "{protocol}");
        }
    }
}

fn messages(semantics: Semantics) -> Vec<String> {
    let mut model = until(load("tests/cases/shop.ron", &[]), "2");
    model.settings.semantics = semantics;
    let lines = Mutex::new(Vec::new());
    let log = |line: &str| lines.lock().unwrap().push(line.to_string());
    Run::new(&model).mapping(Mapping::new().protocol(Protocol::Tree)).log_messages(&log).execute().unwrap();
    lines.into_inner().unwrap().split_off(6)
}

#[test]
fn a_classic_step_has_the_messages_of_concepcion_s_algorithm() {
    let expected = [
        "root -> C:Shop: (*,2)",
        "C:Shop -> S:source: (*,2)",
        "S:source -> C:Shop: (y,2) job=1",
        "S:source -> C:Shop: done t_N=4",
        "C:Shop -> S:cpu: (x,2) job=1",
        "S:cpu -> C:Shop: done t_N=6",
        "C:Shop -> root: done t_N=4",
    ];
    assert_eq!(messages(Semantics::Classic), expected);
}

#[test]
fn a_parallel_step_collects_outputs_before_any_transition() {
    let signals: Vec<String> =
        messages(Semantics::Parallel).iter().map(|line| line.split(": ").nth(1).unwrap()[..4].to_string()).collect();
    assert_eq!(signals, ["(o,2", "(o,2", "(y,2", "(y,2", "(*,2", "(*,2", "(x,2", "done", "done", "done"]);
}

#[test]
fn gasp_tasks_do_their_work_on_other_processors() {
    let model = until(load("specs/queues/mmc.ron", &[]), "500");
    let costs = "costs: (variate: 0.5, statistic: 0.5, filing: 0.1)";
    let usage = |processors| {
        execution(
            &model,
            Mapping::parse("test", &format!(r#"(protocol: "gasp", emulate: true, {costs})"#))
                .unwrap()
                .processors(processors),
        )
        .usage
    };
    let (one, three) = (usage(1), usage(3));
    assert!(three.busy.iter().all(|busy| *busy > 100.0), "{three:?}");
    assert!(three.machine_time.unwrap() < 0.7 * one.machine_time.unwrap());
}

#[test]
fn an_antimessage_catches_a_false_value_that_goes_round_a_cycle() {
    // A latch oscillates if one input is late, and the run has no `until` to stop that.
    let model = load("specs/latch.ron", &[]);
    let live = Mapping::new().protocol(Protocol::TimeWarp).architecture(devs_run::Architecture::Hep).processors(3);
    for seed in 0..40 {
        let mut mapping = live.clone().grain(Grain::Component).placement(Placement::RoundRobin).emulate(seed >= 10);
        (mapping.costs.jitter, mapping.costs.seed, mapping.costs.latency) = (3.0, seed, 2.0);
        assert!(execution(&model, mapping).counters.rollbacks < 1000);
    }
}

#[test]
fn the_tree_on_one_thread_counts_the_messages_that_it_would_log() {
    let model = load("specs/devstone/ho.ron", &[("width", "5"), ("depth", "4")]);
    let (tree, lines) = (Mapping::new().protocol(Protocol::Tree), Mutex::new(0));
    let count = |_: &str| *lines.lock().unwrap() += 1;
    let logged = Run::new(&model).mapping(tree.clone()).log_messages(&count).execute().unwrap().execution.counters;
    let called = execution(&model, tree);
    let counts = |all: devs_run::Counters| [all.event_messages, all.control_messages, all.model_calls];
    assert_eq!(counts(called.counters), counts(logged));
    assert_eq!(logged.event_messages + logged.control_messages, *lines.lock().unwrap());
}
