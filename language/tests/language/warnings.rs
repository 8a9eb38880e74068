//! The warnings of quotients that are cut short and of times that are rounded.

use devs_language::Loader;

use crate::support::*;

/// Each warning as its message and the text that it points at.
fn found(loader: Loader, name: &str, text: &str) -> Vec<(String, String)> {
    let read = |warning: &String| {
        let lines: Vec<&str> = warning.lines().collect();
        let [.., source, carets] = lines[..] else { panic!("no place in {warning}") };
        let marked = source.chars().zip(carets.chars()).filter(|pair| pair.1 == '^').map(|pair| pair.0);
        (lines[0].to_owned(), marked.collect())
    };
    loader.load_str(name, text).unwrap().warnings.iter().map(read).collect()
}

#[track_caller]
fn assert_warns(definitions: &str, message: &str, place: &str) {
    let warnings = found(standard(), "m.ron", &file(definitions));
    assert!(matches!(&warnings[..], [one] if one.0.contains(message) && one.1 == place), "{definitions}: {warnings:?}");
}

#[track_caller]
fn assert_quiet(definitions: &str) {
    assert_eq!(found(standard(), "m.ron", &file(definitions)), [], "{definitions}");
}

/// A process in which `n` is 3, `k` is unknown, and `t` is a time.
fn process(body: &str) -> String {
    format!(
        r#""half": Function(params: {{"x": Int}}, returns: Int, body: "x / 2"),
        "Pair": Record(fields: {{"a": Int, "b": Int}}),
        "Top": Process(params: {{"n": Int(3), "t": Time(2)}}, inputs: {{"in": Int}}, outputs: {{"out": Int}},
            statistics: {{"s": Tally}}, body: "let k = receive(in);
            {body}")"#
    )
}

/// A model of one component, which may be a standard one, or a `Tick` or `Wait` of its own.
fn component(written: &str) -> String {
    format!(
        r#""Tick": Atomic(params: {{"p": Time}}, ta: "p"),
        "Wait": Process(params: {{"count": Int(1), "real": Real(1), "law": Distribution(1), "list": List(Int, [1, 1])}},
            body: "hold(count); hold(real); hold(draw(law)); hold(list[1]);"),
        "Top": Coupled(params: {{"n": Int(3)}}, components: {{
            "c": {written}}})"#
    )
}

#[test]
fn the_warning_of_a_quotient_follows_its_value() {
    for (body, place) in [
        ("hold(1 / 2);", "1 / 2"),
        ("hold(exponential(n / 2));", "n / 2"),
        ("let d = k / n; hold(0.002 + d);", "k / n"),
        ("tally(s, n / 2 * 100);", "n / 2"),
        ("tally(s, pow(8, 1 / 3));", "1 / 3"),
        ("hold(max(1, -(k / 2)));", "(k / 2)"),
        ("hold(t * (n / 2));", "(n / 2)"),
        ("k /= 2; hold(k);", "k /= 2"),
        ("hold(half(k));", "x / 2"),
        ("let xs = [1, n / 2]; hold(xs[k]);", "n / 2"),
        ("let xs = [1]; push(xs, k / 2); for x in xs { hold(x); }", "k / 2"),
        ("let xs = [n / 2] + [1]; hold(dequeue(xs));", "n / 2"),
        ("let xs = [n / 2]; let ys: List(Real) = xs;", "n / 2"),
        ("let p = Pair(a: n / 2); hold(p.a);", "n / 2"),
        ("let ps = [Pair()]; ps[0].b = k / 2; hold(ps[0].b);", "k / 2"),
        ("let a: Any = n / 2; hold(a);", "n / 2"),
        ("let d = 1; loop { hold(d); d = receive(in) / 2; }", "receive(in) / 2"),
        ("let d = if k > 0 { 1 } else { n / 2 }; hold(d);", "n / 2"),
        ("send(out, ceil(n / 2));", "n / 2"),
    ] {
        assert_warns(&process(body), "rounds down", place);
    }
    let state = r#""Top": Atomic(inputs: {"in": Int}, state: {"d": Int}, external: "d = in[0] / 2;", ta: "d")"#;
    assert_warns(state, "rounds down", "in[0] / 2");
    let unused = r#""Top": Atomic(), "Unused": Atomic(params: {"n": Int}, ta: "n / 2")"#;
    assert_warns(unused, "rounds down", "n / 2");
}

#[test]
fn a_quotient_that_is_exact_meant_or_used_as_a_whole_number_gets_no_warning() {
    for body in [
        "hold(floor(k / 2)); hold(int(k / 2)); hold(1.0 / 2); hold(real(k) / 2);",
        "hold(6 / n); hold(k / 1);",
        "send(out, k / 2); hold(k / 2 % 2); hold(bit_and(k / 2, 1));",
        "let xs = [1, 2]; hold(xs[k / 2]); hold(len(repeat(0, k / 2)));",
        "for i in k / 2..k { hold(i); } hold(uniform_int(0, k / 2));",
        "let p = Pair(a: k / 2, b: k); hold(p.b); p.a = 1; hold(p.a);",
        "let d = k / 2; send(out, d); d = 4; hold(d);",
    ] {
        assert_quiet(&process(body));
    }
    for written in [r#"Server(servers: "n / 2")"#, r#"Wait(list: ["n / 2", 1])"#, r#"Wait(count: "floor(n / 2)")"#] {
        assert_quiet(&component(written));
    }
}

#[test]
fn the_warning_of_a_quotient_follows_it_through_arguments_and_settings() {
    for written in [
        r#"Fork(weights: ["n / 2", 0.5])"#,
        r#"Fork(weights: "[1, n / 2]")"#,
        r#"Delay(delay: "exponential(1 + n / 2)")"#,
        r#"PriorityServer(service: ["exponential(n / 2)"])"#,
        r#"Wait(count: "n / 2")"#,
        r#"Wait(list: [1, "n / 2"])"#,
    ] {
        assert_warns(&component(written), "rounds down", "n / 2");
    }
    let netlist = "INPUT(a)\nOUTPUT(z)\nz = NOT(a)";
    for (name, text, setting) in [
        ("m.bench", netlist, "delay"),
        ("m.ron", &file(&process("hold(n);")), "n"),
        ("m.ron", r#"Model(top: "Delay")"#, "delay"),
    ] {
        let warnings = found(standard().set(setting, "3/2"), name, text);
        assert!(matches!(&warnings[..], [one] if one.1 == "3/2"), "{text}: {warnings:?}");
        assert_eq!(found(standard().set(setting, "4/2"), name, text), []);
    }
}

#[test]
fn a_constant_time_that_rounding_changes_by_over_a_thousandth_gets_a_warning() {
    for (body, message, place) in [
        ("hold(4e-10);", "the time 4e-10 is rounded to 0, a change of 100.0%", "4e-10"),
        ("post(out, 1, 4e-10);", "rounded to 0,", "4e-10"),
        ("hold(100.2e-9);", "a change of 0.2%", "100.2e-9"),
        ("let d = n * 0.5e-9; hold(d);", "rounded to 0.000000002", "d"),
        ("hold(t / 3e9);", "rounded to 0.000000001", "t / 3e9"),
        ("for d in [1.0, 2.5e-9] { hold(d); }", "2.5e-9 is rounded", "d"),
        ("hold(exponential(1e-9));", "a mean of 1e-9", "exponential(1e-9)"),
        ("hold(1e-9 * uniform(1, 3));", "a mean of 2e-9", "1e-9 * uniform(1, 3)"),
    ] {
        assert_warns(&process(body), message, place);
    }
    for (written, message, place) in [
        (
            r#"Server(service: "64 * 8 / 400e9")"#,
            "1.28e-9 is rounded to 0.000000001, a change of 21.9%",
            "64 * 8 / 400e9",
        ),
        ("Clock(period: 2.5e-9)", "a change of 20.0%", "2.5e-9"),
        ("Clock(period: 3e-9)", "the time 1.5e-9", "3e-9"),
        (r#"Source(gap: "exponential(1e-8)")"#, "a mean of 1e-8", "exponential(1e-8)"),
        (r#"PriorityServer(service: ["constant(4e-10)"])"#, "rounded to 0,", r#"["constant(4e-10)"]"#),
        ("PholdLp(mean: 1e-9)", "a mean of 1e-9", "1e-9"),
        ("Wait(real: 4e-10)", "rounded to 0,", "real"),
        ("Wait(law: 4e-10)", "rounded to 0,", "draw(law)"),
        (r#"Wait(law: "gamma(2, 1e-9)")"#, "a mean of 2e-9", "draw(law)"),
    ] {
        assert_warns(&component(written), message, place);
        assert_warns(&component(written), "a smaller unit", place);
    }
}

#[test]
fn a_time_that_rounding_hardly_changes_gets_no_warning() {
    assert_quiet(&process("hold(1.0 / 3); hold(1000.5e-9); hold(3e-9); hold(exponential(1e-6)); hold(k * 1e-9);"));
    assert_quiet(&process("tally(s, 4e-10); tally(s, exponential(1e-9)); hold(1 + exponential(1e-9)); hold(0);"));
    for written in [r#"Server(service: "1.0 / 3")"#, r#"Source(gap: "0.1 * 3")"#, r#"Delay(delay: "bernoulli(1e-9)")"#]
    {
        assert_quiet(&component(written));
    }
}

#[test]
fn a_period_that_is_no_whole_number_of_ticks_gets_a_warning() {
    for written in [r#"Tick(p: "1.0 / 60")"#, r#"Clock(period: "1.0 / 60")"#, r#"Source(gap: "1.0 / 60")"#] {
        assert_warns(&component(written), "rounded to 0.016666667, so its ticks drift", "1.0 / 60");
    }
    assert_warns(&process("loop { hold(t / 3); send(out, 1); }"), "`frequency`", "t / 3");
    assert_quiet(&process("loop { receive(in); hold(1.0 / 3); }"));
    assert_quiet(&process("loop { hold(exponential(1)); hold(1.0 / 3); }"));
    assert_quiet(
        r#""Top": Atomic(inputs: {"in": Int}, state: {"jobs": Int}, external: "jobs += 1;", internal: "jobs -= 1;",
            ta: "if jobs > 0 { 1.0 / 3 } else { inf }")"#,
    );
}

#[test]
fn the_advice_against_drift_gives_sixty_ticks_in_a_unit() {
    let top =
        r#""Top": Process(outputs: {"out": Int}, body: "for k in 1..=60 { hold(k / 60.0 - now); send(out, k); }")"#;
    assert_quiet(top);
    assert_eq!(outputs(&load(top), "").last().unwrap(), "1,out,60");
}

#[test]
fn an_action_that_can_never_run_gets_a_warning() {
    assert_warns(r#""Top": Atomic(internal: "")"#, "no `ta`", r#""""#);
}
