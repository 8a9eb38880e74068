//! The central property: on any model, any mapping gives the event list's trace, digest, statistics and errors.
//! Interrupted, it gives those of a run that ends there.
//!
//! `PROPTEST_CASES=100000` makes it long, and `PROPTEST_RNG_SEED` picks other cases.

use devs_run::{
    Architecture, Cancellation, Grain, Mapping, Model, Placement, Protocol, Run, Semantics, Time, TraceFormat,
};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{FileFailurePersistence, RngSeed};

use crate::interrupts::{as_whole_run, interrupted};
use crate::support::{Seen, emulated, observe, parse};
use crate::tangle::{self, Dice};

fn config(cases: u32) -> ProptestConfig {
    let usual = ProptestConfig::default();
    ProptestConfig {
        cases: if std::env::var_os("PROPTEST_CASES").is_some() { usual.cases } else { cases },
        rng_seed: if usual.rng_seed == RngSeed::Random { RngSeed::Fixed(1985) } else { usual.rng_seed },
        failure_persistence: Some(Box::new(FileFailurePersistence::Direct("proptest-regressions/identical.txt"))),
        max_shrink_iters: 200,
        ..usual
    }
}

/// The ways in which a mapping is run. An emulated one has turns of one model call, as users run it, and then turns of
/// 1 to 256 calls, which reach the batched code of live threads. The lengths follow from the seed of the costs.
fn with_each_turn_length(mapping: Mapping) -> Vec<Mapping> {
    let mut batched = mapping.clone();
    batched.costs.longest_turn = 256;
    if mapping.emulate { vec![mapping, batched] } else { vec![mapping] }
}

struct Experiment {
    model: Model,
    inputs: Vec<(Time, &'static str, i64)>,
}

impl Experiment {
    fn new(seed: u64, classic: bool) -> Experiment {
        let mut dice = Dice::new(seed);
        let (mut model, mut inputs) = if dice.one_in(8) {
            (tangle::queues(&mut dice), None)
        } else {
            (tangle::knots(&mut dice), Some(Vec::new()))
        };
        if let Some(inputs) = &mut inputs {
            inputs.extend(
                (0..dice.below(6))
                    .map(|k| (Time::new(0.1) * dice.below(12) as u64, dice.pick(&["in", "aux"]), k as i64)),
            );
            model.settings.until = dice.one_in(2).then(|| Time::new(0.1) * dice.below(60) as u64);
        }
        model.settings.semantics = if classic { Semantics::Classic } else { Semantics::Parallel };
        model.settings.seed = seed;
        model.settings.warm_up = Time::new(dice.pick(&[0.0, 0.2]));
        model.settings.limits.instant_transitions = if dice.one_in(20) { 4 } else { 1000 };
        Experiment { model, inputs: inputs.unwrap_or_default() }
    }

    fn run(&self, mapping: Mapping) -> Run<'_> {
        let run = self
            .inputs
            .iter()
            .fold(Run::new(&self.model), |run, &(time, port, value)| run.input(time, port, value).unwrap());
        run.mapping(mapping)
    }

    fn on(&self, mapping: Mapping) -> Seen {
        observe(self.run(mapping), TraceFormat::Jsonl)
    }

    fn check(&self, mapping: Mapping) -> Result<(), TestCaseError> {
        let expected = self.on(Mapping::new());
        let lines = |seen: &Seen| {
            seen.trace.lines().chain(seen.outputs.lines()).chain(["end"]).map(String::from).collect::<Vec<_>>()
        };
        // With nothing to record, the engines take short cuts.
        let untraced =
            |mapping| self.run(mapping).execute().map(|results| results.report).map_err(|error| error.to_string());
        prop_assert_eq!(&expected.result, &untraced(Mapping::new()));
        for mapping in with_each_turn_length(mapping) {
            let (found, turns) = (self.on(mapping.clone()), mapping.costs.longest_turn);
            let difference = lines(&expected).into_iter().zip(lines(&found)).enumerate().find(|(_, (a, b))| a != b);
            prop_assert_eq!(difference, None, "longest_turn = {}", turns);
            prop_assert_eq!(&expected.result, &found.result, "longest_turn = {}", turns);
            prop_assert_eq!(&expected.result, &untraced(mapping.clone()), "untraced, longest_turn = {}", turns);

            let cut = observe(interrupted(self.run(mapping), self.model.settings.seed % 4), TraceFormat::Jsonl);
            // A fault in `finish` hides the time of the cut.
            if cut.result.is_ok() {
                let (model, cut) = as_whole_run(&self.model, cut);
                let whole = Experiment { model, inputs: self.inputs.clone() };
                prop_assert_eq!(whole.on(Mapping::new()), cut, "interrupted, longest_turn = {}", turns);
            }
        }
        Ok(())
    }
}

/// Shows a failing case as a mapping file.
struct Shown(Mapping);

impl std::fmt::Debug for Shown {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.0.to_ron())
    }
}

fn mappings(emulate: bool) -> impl Strategy<Value = Shown> {
    let protocols = Protocol::ALL
        .iter()
        .chain(&[Protocol::TimeWarp; 3])
        .copied()
        .filter(|protocol| *protocol != Protocol::EventList);
    let architectures = vec![Architecture::Channels, Architecture::Hep, Architecture::Hm2a, Architecture::Vme];
    let choices = (
        select(protocols.collect::<Vec<_>>()),
        select(architectures),
        select(Placement::ALL),
        select(Grain::ALL),
        1..=8usize,
    );
    let tuning =
        (any::<bool>(), 1..5u32, select(&[4096, 4096, 16, 1][..]), select(&[0.0, 0.5, 5.0, 50.0][..]), any::<u64>());
    (choices, tuning).prop_map(
        move |((protocol, architecture, placement, grain, processors), (lazy, interval, run_ahead, jitter, seed))| {
            let dynamic = matches!(placement, Placement::Dynamic | Placement::DynamicWaiting);
            let by_shape = matches!(placement, Placement::MinCut | Placement::Hierarchy);
            let (protocol, grain) =
                if placement == Placement::Balanced { (Protocol::Window, Grain::Processor) } else { (protocol, grain) };
            let mut mapping = Mapping::new()
                .protocol(protocol)
                .architecture(if dynamic { Architecture::Channels } else { architecture })
                .placement(if by_shape && protocol == Protocol::Gasp { Placement::Auto } else { placement })
                .pilot(if lazy { 50 } else { 0 })
                .grain(grain)
                .processors(processors)
                .emulate(emulate)
                .cancellation(if lazy { Cancellation::Lazy } else { Cancellation::Aggressive })
                .checkpoint_interval(interval)
                .run_ahead(run_ahead);
            (mapping.costs.jitter, mapping.costs.seed) = (jitter, seed);
            Shown(mapping)
        },
    )
}

proptest! {
    #![proptest_config(config(500))]

    #[test]
    fn the_tree_equals_the_event_list(seed: u64, classic: bool) {
        Experiment::new(seed, classic).check(Mapping::new().protocol(Protocol::Tree))?;
    }

    #[test]
    fn every_live_mapping_equals_the_event_list(seed: u64, classic: bool, mapping in mappings(false)) {
        Experiment::new(seed, classic).check(mapping.0)?;
    }
}

proptest! {
    #![proptest_config(config(2000))]

    #[test]
    fn every_emulated_mapping_equals_the_event_list(seed: u64, classic: bool, mapping in mappings(true)) {
        Experiment::new(seed, classic).check(mapping.0)?;
    }
}

/// A model of single-event steps, which the engines serve in batches. Now and then a component sets a
/// timer, posts with no delay, sends a list or NaN, or fails. All goes quiet some time after `until`.
const SPARSE: &str = r#"Model(until: 12, top: "Top", define: {
    "Hop": Atomic(
        params: {"count": Int, "frailty": Real, "watched": Bool}, inputs: {"in": Any}, outputs: {"out": Any, "seen": Int},
        state: {"timer": Time("inf"), "heard": Int(0)}, statistics: {"gap": Tally}, ta: "timer",
        start: "for k in 0..3 { post_to(out, uniform_int(0, count - 1), k, exponential(1)); }",
        internal: "timer = inf;",
        external: "
            if watched { tally(gap, elapsed); }
            heard += 1 / (if random() < frailty { 0 } else { 1 });
            timer -= elapsed;
            if random() < 0.1 { timer = exponential(1); post(seen, heard, 0.5); }
            for value in in {
                if now > 13 { break; }
                let to = uniform_int(0, count - 1);
                let delay = if random() < 0.05 { 0.0 } else { exponential(1) };
                if random() < 0.1 { post_to(out, to, [heard], delay); }
                else if random() < 0.1 { post_to(out, to, sqrt(5 - heard), delay); }
                else { post_to(out, to, value, delay); }
            }",
    ),
    "Top": Coupled(
        params: {"count": Int, "frailty": Real, "watched": Bool(true)}, outputs: {"seen": Int},
        components: {"hop[i] for i in 0..count": Hop(count: "count", frailty: "frailty", watched: "watched")},
        couplings: ["hop[i].out -> hop[*].in for i in 0..count", "hop[i].seen -> seen for i in 0..count"],
    ),
})"#;

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn batches_of_single_event_steps_equal_the_tree(
        seed: u64,
        classic: bool,
        count in 2..40u32,
        frailty in select(&["0", "0", "0.002"][..]),
        (protocol, processors, lazy) in (select(&[Protocol::TimeWarp, Protocol::TimeWarp, Protocol::Fst][..]), 1..4usize, any::<bool>()),
        (emulate, run_ahead) in (any::<bool>(), select(&[4096, 64][..])),
        (watched, endless) in any::<(bool, bool)>(),
    ) {
        let loader = devs_run::loader().set("count", &count.to_string()).set("frailty", frailty).compile_after(seed % 4 * 400);
        let mut model = loader.set("watched", &watched.to_string()).load_str("sparse.ron", SPARSE).unwrap();
        model.settings.seed = seed;
        model.settings.until.take_if(|_| endless);
        model.settings.semantics = if classic { Semantics::Classic } else { Semantics::Parallel };
        let on = |mapping: &Mapping| observe(Run::new(&model).mapping(mapping.clone()), TraceFormat::Csv);
        let cancellation = if lazy { Cancellation::Lazy } else { Cancellation::Aggressive };
        let mapping = Mapping::new().protocol(protocol).processors(processors).cancellation(cancellation);
        let mut mapping = mapping.emulate(emulate).run_ahead(run_ahead);
        (mapping.costs.jitter, mapping.costs.seed) = (50.0, seed);
        let expected = on(&Mapping::new().protocol(Protocol::Tree));
        let untraced = |mapping| {
            Run::new(&model).mapping(mapping).execute().map(|results| results.report).map_err(|error| error.to_string())
        };
        prop_assert_eq!(&untraced(Mapping::new()), &expected.result);
        for mapping in with_each_turn_length(mapping) {
            let turns = mapping.costs.longest_turn;
            prop_assert_eq!(&on(&mapping), &expected, "longest_turn = {}", turns);
            prop_assert_eq!(&untraced(mapping.clone()), &expected.result, "untraced, longest_turn = {}", turns);

            let result = interrupted(Run::new(&model).mapping(mapping), seed % 32).execute();
            let result = result.map(|results| results.report).map_err(|error| error.to_string());
            let (whole, cut) = as_whole_run(&model, Seen { result, trace: String::new(), outputs: String::new() });
            let expected = Run::new(&whole).execute().map(|results| results.report).map_err(|error| error.to_string());
            prop_assert_eq!(expected, cut.result, "interrupted, longest_turn = {}", turns);
        }
    }
}

/// The ear's first transition at each time is a fossil by the time that its second value comes, alone.
#[test]
fn a_single_event_step_counts_its_components_earlier_transitions_at_that_time() {
    let model = parse(
        r#"Model(semantics: Classic, until: 3, top: "Top", define: {
            "Beat": Atomic(outputs: {"out": Int}, ta: "1", output: "send(out, 1);"),
            "Relay": Atomic(inputs: {"in": Int}, outputs: {"out": Int}, external: "post(out, 1, 0);"),
            "Ear": Atomic(inputs: {"in": Int}),
            "Top": Coupled(
                components: {"relay": Relay, "first": Beat, "filler[i] for i in 0..100": Beat, "last": Beat, "ear": Ear},
                couplings: ["first.out -> relay.in", "relay.out -> ear.in", "last.out -> ear.in"],
            ),
        })"#,
    );
    let mut apart = emulated(Protocol::TimeWarp, 2).placement(Placement::Block).run_ahead(64).assign("ear", 1);
    apart = ["filler[*]", "last"].into_iter().fold(apart, |mapping, path| mapping.assign(path, 0));
    let report = |mapping| Run::new(&model).mapping(mapping).execute().unwrap().report;
    assert_eq!(report(apart), report(Mapping::new().protocol(Protocol::Tree)));
}

/// The ear posts, tallies and then fails, until the guard's straggler rolls it back. The neighbour runs on meanwhile.
#[test]
fn a_single_event_step_that_fails_and_is_rolled_back_leaves_nothing_behind() {
    let model = parse(
        r#"Model(until: 30, top: "Top", define: {
            "Guard": Atomic(outputs: {"out": Int}, state: {"n": Int(0)}, ta: "if n < 500 { 0.001 } else { inf }",
                internal: "n += 1; if n == 500 { post(out, 0, 0); }"),
            "Source": Atomic(params: {"from": Real}, outputs: {"out": Int}, start: "for k in 1..9 { post(out, k, from + k); }"),
            "Ear": Atomic(
                params: {"safe": Bool}, inputs: {"in": Int}, outputs: {"out": Int},
                state: {"guarded": Bool("safe")}, statistics: {"heard": Tally},
                external: "
                    if in[0] == 0 { guarded = true; }
                    post(out, in[0], 10);
                    tally(heard, now);
                    tally(heard, 1 / (if guarded { 1 } else { 0 }));",
            ),
            "Top": Coupled(
                components: {"guard": Guard, "early": Source(from: 0), "late": Source(from: 0.5),
                    "ear": Ear(safe: false), "neighbour": Ear(safe: true)},
                couplings: ["guard.out -> ear.in", "early.out -> ear.in", "late.out -> neighbour.in"],
            ),
        })"#,
    );
    let apart = emulated(Protocol::TimeWarp, 2).placement(Placement::Block).assign("guard", 0);
    let apart = ["early", "late", "ear", "neighbour"].into_iter().fold(apart, |mapping, path| mapping.assign(path, 1));
    let results = Run::new(&model).mapping(apart).execute().unwrap();
    assert!(results.execution.counters.rollbacks > 0);
    assert_eq!(
        results.report,
        Run::new(&model).mapping(Mapping::new().protocol(Protocol::Tree)).execute().unwrap().report
    );
}

/// Work stands for time in an emulated run, so these short runs move components far more often than live ones would.
#[test]
fn moving_components_changes_nothing() {
    let mut moved = [0, 0];
    for seed in 0..600u64 {
        let (classic, sparse) = (seed % 2 == 0, seed % 5 == 0);
        let mut experiment = Experiment::new(seed, classic);
        if sparse {
            let loader = devs_run::loader().set("count", &(2 + seed % 37).to_string()).set("frailty", "0.001");
            let settings = experiment.model.settings;
            experiment = Experiment { model: loader.load_str("sparse.ron", SPARSE).unwrap(), inputs: Vec::new() };
            (experiment.model.settings.seed, experiment.model.settings.semantics) = (seed, settings.semantics);
        }
        let protocol = if seed % 7 == 0 { Protocol::MultiList } else { Protocol::Window };
        let mapping = Mapping::new().protocol(protocol).placement(Placement::Balanced).emulate(true);
        let mut mapping = mapping.processors(2 + seed as usize % 3);
        (mapping.costs.jitter, mapping.costs.seed) = (20.0, seed);
        experiment.check(mapping.clone()).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let results = experiment.run(mapping).execute();
        moved[usize::from(sparse)] += usize::from(results.is_ok_and(|results| results.execution.counters.moves > 0));
    }
    assert!(moved[0] > 100 && moved[1] > 50, "{moved:?}");
}

#[test]
fn the_random_models_are_lively_and_fail_in_every_way() {
    let seen: Vec<Seen> = (0..600).map(|seed| Experiment::new(seed, seed % 2 == 0).on(Mapping::new())).collect();
    let reports = || seen.iter().filter_map(|seen| seen.result.as_ref().ok());
    assert!(reports().filter(|report| report.transitions.confluent > 0 && report.outputs > 30).count() > 200);
    for kind in
        ["livelock", "came undone", "no output", "no finish", "lookahead", "no such member", "ignored or deactivated"]
    {
        assert!(seen.iter().any(|seen| seen.result.as_ref().is_err_and(|error| error.contains(kind))), "{kind}");
    }
}
