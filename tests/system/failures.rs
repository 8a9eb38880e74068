//! Edges and failures that users of other simulators have met, each on every protocol.

use devs_run::prelude::*;

use crate::support::{Seen, on_every_protocol, parse};

/// Two components `a` and `b` with the ports `in` and `out`, each feeding the other.
fn pair(header: &str, a: &str, b: &str) -> Model {
    let ports = r#"inputs: {"in": Int}, outputs: {"out": Int}"#;
    parse(&format!(
        r#"Model({header} top: "Pair", define: {{"A": Atomic({ports}, {a}), "B": Atomic({ports}, {b}),
            "Pair": Coupled(components: {{"a": A, "b": B}}, couplings: ["a.out -> b.in", "b.out -> a.in"])}})"#
    ))
}

fn run(model: &Model) -> Seen {
    on_every_protocol(|| Run::new(model))
}

fn rows(seen: &Seen) -> Vec<&str> {
    seen.trace.lines().skip(1).collect()
}

const TICKS: &str = r#"ta: 1, output: "send(out, 1);""#;

#[test]
fn everything_at_the_end_time_runs_and_nothing_after_it() {
    let seen =
        run(&pair("until: 1,", TICKS, r#"external: "post(out, 2, 0); post(out, 3, 0); post(out, 4, 0.000000001);""#));
    assert_eq!(rows(&seen), ["1,a,out,1", "1,b,out,2", "1,b,out,3"]);
    let seen = run(&pair("until: 0.5,", TICKS, "ta: inf"));
    assert_eq!((rows(&seen).len(), seen.result.unwrap().end_time), (0, Time::new(0.5)));
}

#[test]
fn without_until_a_run_ends_at_its_last_step_and_not_at_a_cancelled_one() {
    let cancelled = r#"state: {"armed": Bool(true)}, ta: "if armed { 50 } else { inf }", external: "armed = false;""#;
    let seen = run(&pair("", r#"start: "post(out, 1, 2);""#, cancelled));
    assert_eq!(seen.result.unwrap().end_time, Time::units(2));
}

#[test]
fn a_time_average_closes_at_until_and_not_at_the_edge_of_a_window() {
    let level = r#"lookahead: 7, statistics: {"on": Accumulate}, external: "accumulate(on, 1);""#;
    let report = run(&pair("until: 10,", r#"lookahead: 4, start: "post(out, 1, 4);""#, level)).result.unwrap();
    assert!((report.statistic("b.on").unwrap().mean() - 0.6).abs() < 1e-12);
}

#[test]
fn a_written_confluent_sees_the_elapsed_time_and_the_default_one_sees_none() {
    let report = r#""post(out, if elapsed == 0 { 0 } else if elapsed == 1 { 1 } else { 2 }, 0);""#;
    assert_eq!(rows(&run(&pair("until: 1,", TICKS, &format!("ta: 1, confluent: {report}"))))[1], "1,b,out,1");
    assert_eq!(rows(&run(&pair("until: 1,", TICKS, &format!("ta: 1, external: {report}"))))[1], "1,b,out,0");
}

#[test]
fn a_decimal_period_does_not_drift() {
    let seen = run(&pair("until: 200,", r#"ta: 0.1, output: "send(out, 1);""#, "ta: inf"));
    assert_eq!((rows(&seen).len(), rows(&seen)[1999]), (2000, "200,a,out,1"));
}

#[test]
fn two_components_that_trigger_each_other_for_ever_are_a_livelock() {
    for semantics in [Semantics::Parallel, Semantics::Classic] {
        let mut model =
            pair("", r#"start: "post(out, 1, 3);", external: "post(out, 1, 0);""#, r#"external: "post(out, 1, 0);""#);
        (model.settings.semantics, model.settings.limits.instant_transitions) = (semantics, 100);
        let seen = run(&model);
        assert_eq!(rows(&seen).len(), 200);
        assert!(seen.result.unwrap_err().starts_with("b failed at time 3: livelock"));
    }
}

#[test]
fn a_bad_delay_or_a_broken_promise_names_the_component_and_the_time() {
    let cases = [
        (r#"external: "post(out, 1, 0.5 - now);""#, "negative"),
        (r#"state: {"x": Real(1)}, ta: "9 * x", external: "x = -1;""#, "negative"),
        (r#"lookahead: 2, external: "post(out, 1, 1.5);""#, "promise of lookahead 2"),
        (r#"start: "ignore(in, 1);""#, "false hint"),
        (r#"start: "deactivate(in);", ta: 0.25"#, "false hint"),
        (r#"start: "null_output(out, 3);", external: "post(out, 1, 1);""#, "false hint"),
    ];
    for (b, reason) in cases {
        let seen = run(&pair("until: 5,", r#"start: "post(out, 1, 1);""#, b));
        let error = seen.result.as_ref().unwrap_err();
        assert!(error.starts_with("b failed at time 1: ") && error.contains(reason), "{error}");
        assert!(rows(&seen).is_empty());
    }
}

#[test]
fn an_event_past_the_range_of_time_is_never_due_with_an_until_and_an_error_without() {
    let late_ta =
        r#"state: {"late": Bool(false)}, ta: "if late { 18446744073 } else { inf }", external: "late = true;""#;
    for b in [r#"external: "post(out, 1, 18446744073);""#, late_ta] {
        let end = |until| run(&pair(until, r#"start: "post(out, 1, 1);""#, b)).result;
        assert_eq!(end("until: 5,").map(|report| (report.end_time, report.outputs)), Ok((devs_run::Time::units(5), 1)));
        let error = end("").unwrap_err();
        assert!(
            error.starts_with("b failed at time 1: ") && error.contains("18446744073 is past the range"),
            "{error}"
        );
    }
}

#[test]
fn an_error_in_lambda_comes_before_a_lower_numbered_one_in_a_transition() {
    let zero = r#"state: {"zero": Int(0)}, ta: 1"#;
    let model = pair(
        "",
        &format!(r#"{zero}, internal: "zero = 1 / zero;""#),
        &format!(r#"{zero}, output: "send(out, 1 / zero);""#),
    );
    assert!(run(&model).result.unwrap_err().starts_with("b failed at time 1"));
}

#[test]
fn a_tiny_lookahead_beside_long_delays_does_not_make_the_run_crawl() {
    let relay = r#"lookahead: 0.000001, start: "post(out, 1, 1000);", external: "post(out, 1, 1000);""#;
    assert_eq!(rows(&run(&pair("until: 10000,", relay, relay))).len(), 20);
}

#[derive(Clone, serde::Serialize)]
struct Fragile(u32);

impl Atomic for Fragile {
    const PORTS: &[Port] = &[];

    fn ta(&self, _: &mut Random) -> Time {
        Time::units(1)
    }

    fn internal(&mut self, _: &mut Context<Self>) {
        self.0 = self.0.checked_sub(1).expect("worn out");
    }
}

#[test]
fn a_panic_ends_every_thread_with_that_model_s_error() {
    let mut top = Coupled::new("Top");
    top.add_row("part", [u32::MAX, 41, 40, 40, u32::MAX].map(Fragile));
    let line = 1 + include_str!("failures.rs").lines().position(|line| line.contains("worn out")).unwrap();
    let error = run(&Model::new(top).unwrap()).result.unwrap_err();
    assert_eq!(error, format!("part[2] failed at time 41: panicked at {}:{line}: worn out", file!()));
}

#[test]
fn of_many_errors_in_one_wide_output_phase_the_lowest_numbered_is_reported() {
    let model = parse(
        r#"Model(until: 2, top: "Top", define: {
            "Part": Atomic(params: {"id": Int}, outputs: {"out": Int}, ta: 1, output: "send(out, 1 / ((id + 1) % 200));"),
            "Top": Coupled(components: {"part[i] for i in 0..700": Part(id: "i")}),
        })"#,
    );
    assert!(run(&model).result.unwrap_err().starts_with("part[199] failed at time 1"));
}

#[test]
fn a_bag_from_a_wide_step_is_in_order_of_sender() {
    let model = parse(
        r#"Model(until: 1, top: "Top", define: {
            "Part": Atomic(params: {"id": Int}, inputs: {"in": Int}, outputs: {"out": Int}, ta: 1,
                output: "send(out, 2 * id); send(out, 2 * id + 1);",
                external: "let sorted = 0; for k in 0..len(in) { if in[k] == k + 2 { sorted += 1; } } if id == 0 { post(out, sorted, 0); }"),
            "Top": Coupled(components: {"part[i] for i in 0..300": Part(id: "i")}, couplings: ["part[i].out -> part[0].in for i in 1..300", "part[0].out -> part[1].in"]),
        })"#,
    );
    assert_eq!(rows(&run(&model)).last(), Some(&"1,part[0],out,598"));
}
