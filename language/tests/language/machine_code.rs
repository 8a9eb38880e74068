//! Random actions on values at the edges of each type. Machine code must give what the interpreter does, errors too.

use devs_core::Limits;
use devs_language::Loader;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::support::*;

/// Each `I`, `R`, `T` and `B` after a `$` stands for an expression of that type, and any other capital for statements.
const INTS: &str = "i; j; 0; 1; 3; -7; 9223372036854775807; len(list); $I + $I; $I - $I; $I * $I; $I / $I; $I % $I; -$I; \
    min($I, $I); abs($I); list[$I % 2]; if $B { $I } else { $I }; job.id";
const REALS: &str =
    "x; y; 0.0; -0.5; 2.5; 1e300; $R + $R; $R - $R; $R * $R; $R / $R; 1.0 * $I; sqrt($R); $T / t; twice($T)";
const TIMES: &str = "t; u; now; job.due; $T + $T; $T - $T; t + $I; u - $R; $T * $I; max($T, $T); t + inf";
const BOOLS: &str = "b; true; phase == Idle; name == 'a'; $I < $I; $I <= $I; $I == $I; $I != $I; $R < $R; $R >= $R; $R == $R; \
    $R != $R; $R > $R; $T < $T; $T >= $T; $T == $T; $B && $B; $B || $B; !$B";
const STATEMENTS: &str = "phase = Busy;| name = 'a';| i = $I;| j += $I;| x = $R;| y = $R;| t = $T;| u = $T;| b = $B;| \
    push(list, $I);| job.id = $I;| if $B { $S } else { $S }| for k in 0..$I % 9 { j += k; $S }| while $B { $S }| \
    for k in 9223372036854775805..=$I { j = k; }| for k in 9223372036854775805..=9223372036854775807 { i = k; }| \
    post(out, $I, $T);| post(out, $R, 1);| post(out, $T, 0);| post(count, $I, t + exponential($R));| x = random();| \
    i = uniform_int(0, $I);| tally(seen, $R);";
const RECEIVING: &str =
    "for v in in { j -= v; $S }| i = len(in) + len(other);| i = in[$I % 2];| x = other[0];| u = elapsed;";
const WAITING: &str = "hold($T);| i = receive(in);| let k = $I; hold(1); j = k;| b = wait(in, other, timeout: $T);";
const SENDING: &str =
    "send(count, $I);| if b { send(count, i); } else { send(count, j / i); }| send(count, i); send(out, $R);";

fn expand(pattern: &str, depth: usize, choices: &mut impl Iterator<Item = usize>) -> String {
    let mut pieces = pattern.split('$');
    let mut text = pieces.next().unwrap().to_owned();
    for piece in pieces {
        let (forms, divider) = match &piece[..1] {
            "I" => (INTS, ';'),
            "R" => (REALS, ';'),
            "T" => (TIMES, ';'),
            "B" => (BOOLS, ';'),
            "S" => (STATEMENTS, '|'),
            "E" => (RECEIVING, '|'),
            "W" => (WAITING, '|'),
            _ => (SENDING, '|'),
        };
        let forms: Vec<_> = forms.split(divider).filter(|form| depth < 3 || !form.contains('$')).collect();
        let inner = expand(forms[choices.next().unwrap() % forms.len()], depth + 1, choices);
        text += &if divider == ';' { format!("({inner}){}", &piece[1..]) } else { inner + &piece[1..] };
    }
    text
}

fn model([i, j]: [&str; 2], [x, y]: [&str; 2], [t, u]: [&str; 2], choices: &[usize]) -> String {
    let shared = format!(
        r#"inputs: {{"in": Int, "other": Real}}, outputs: {{"out": Any, "count": Int}}, statistics: {{"seen": Tally}},
        state: {{"i": Int("{i}"), "j": Int("{j}"), "x": Real("{x}"), "y": Real("{y}"), "t": Time("{t}"), "u": Time("{u}"), "b": Bool,
            "phase": Phase, "name": Text, "job": Job, "list": List(Int)}}"#
    );
    let (start, show) =
        ("list = [4, 5];", "post(out, i, 0); post(out, j, 0); post(out, x, 0); post(out, t, 0); post(out, b, 0);");
    let top = match choices[0] % 3 {
        0 => format!(r#"Process({shared}, body: "{start} for round in 0..3 {{ $S $W {show} $W $S }}")"#),
        _ => format!(
            r#"Atomic({shared}, start: "{start}", ta: "if now > 5 {{ inf }} else {{ 1 + $T }}", internal: "$S", external: "$E $S {show}",
            output: "$O")"#
        ),
    };
    expand(&format!(r#""Top": {top}"#), 0, &mut choices.iter().copied().cycle())
}

fn models() -> impl Strategy<Value = String> {
    let pair = |values: &'static [&str]| [select(values), select(values)];
    let ints = pair(&["0", "1", "2", "5", "-1", "-9", "18446744073", "4294967296", "-9223372036854775807 - 1"]);
    let reals = pair(&["0.0", "-0.0", "0.1", "3.0", "-2.5", "1e-300", "sqrt(-1)", "1e308 * 10"]);
    let times = pair(&["0", "0.5", "1", "2", "9223372036.854775807", "9223372036.854775808", "inf"]);
    let choices = proptest::collection::vec(0..10_000usize, 60);
    (ints, reals, times, choices).prop_map(|(ints, reals, times, choices)| model(ints, reals, times, &choices))
}

#[test]
fn machine_code_does_what_the_interpreter_does() {
    let usual = ProptestConfig::default();
    let cases = if std::env::var_os("PROPTEST_CASES").is_some() { usual.cases } else { 250 };
    let config = ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1988),
        failure_persistence: None,
        max_shrink_iters: 100,
        ..usual
    };
    let (mut limits, ends) = (Limits::default(), std::cell::RefCell::new(Vec::new()));
    (limits.action_steps, limits.list_size, limits.instant_transitions) = (20, 40, 20);
    proptest!(config, |(top in models())| {
        let twins = Twins::load(Loader::new().limits(limits.clone()), |loader| loader.load_str("m.ron", &file(&top)));
        let inputs = "0,in,3\n1,in,-2\n1,in,8\n1,other,0.5\n2,other,4\n3,in,1";
        // A mistake among constants is found on loading.
        ends.borrow_mut().extend(twins.map(|twins| try_run(&twins, inputs).err().unwrap_or_default()));
    });
    let ends = ends.into_inner();
    assert!(ends.iter().filter(|error| error.is_empty()).count() > cases as usize / 8);
    for kind in
        ["too large for an Int", "division by zero", "cannot be negative", "past the range", "goes on too long", "NaN"]
    {
        assert!(ends.iter().any(|error| error.contains(kind)), "{kind}");
    }
}

/// The outputs of `Top`, or the error of its run, with or without an `until`.
fn far(has_until: bool, top: &str) -> Result<Vec<String>, String> {
    let text = file(&format!(r#""Top": {top}"#));
    let text = if has_until { text.replacen("Model(", "Model(until: 10, ", 1) } else { text };
    let twins = Twins::load(Loader::new(), |loader| loader.load_str("m.ron", &text)).unwrap();
    try_run(&twins, "1,in,1").map(|run| run.0)
}

const FAR: &str = r#"inputs: {"in": Int}, outputs: {"out": Any},
    state: {"x": Real(1e12), "n": Int(1000000000000), "t": Time(1e10), "sigma": Time(1)}"#;

#[test]
fn a_delay_past_the_range_of_time_is_never_due_in_a_run_with_an_until() {
    let delays = ["x", "n", "t + t", "t * 100", "t * 1e30", "t / 0.01", "time(x)", "exponential(x * x)", "t + x"];
    for delay in delays {
        for top in [
            format!(r#"Atomic({FAR}, ta: "{delay}", output: "send(out, 1);", external: "post(out, 7, 1);")"#),
            format!(r#"Atomic({FAR}, external: "for k in 0..3 {{ post(out, 1, {delay}); }} post(out, 7, 1);")"#),
            format!(
                r#"Atomic({FAR}, start: "sigma = {delay};", ta: "max(sigma, 1)", output: "send(out, 1);",
                external: "sigma -= elapsed; if sigma > 5 {{ post(out, 7, 1); }}")"#
            ),
            format!(r#"Process({FAR}, body: "hold(2); send(out, 7); hold({delay}); send(out, 1);")"#),
            format!(r#"Process({FAR}, body: "wait(in, timeout: {delay}); hold(1); send(out, 7);")"#),
        ] {
            assert_eq!(far(true, &top), Ok(vec!["2,out,7".into()]), "{top}");
            assert_says(far(false, &top).unwrap_err(), "with an `until`, it is never due");
        }
    }
    let error = far(false, &format!(r#"Atomic({FAR}, ta: "x")"#)).unwrap_err();
    assert_says(error, "the result, 1000000000000, is past the range of time");
}

#[test]
fn a_time_past_the_range_that_is_more_than_a_delay_fails_the_run() {
    for actions in [
        r#"start: "post(out, time(x), 1);""#,
        r#"start: "sigma = x; post(out, sigma, sigma);""#,
        r#"start: "sigma = x;", ta: "sigma", external: "post(out, sigma, 1);""#,
        r#"start: "sigma = x;", ta: "sigma / 1e12""#,
        r#"start: "sigma = x;", ta: "sigma - t""#,
        r#"start: "sigma = x;""#,
        r#"ta: "-x""#,
    ] {
        let error = far(true, &format!("Atomic({FAR}, {actions})")).unwrap_err();
        assert!(error.contains("1000000000000, is past the range of time") && !error.contains("until"), "{error}");
    }
}

#[test]
fn a_range_may_end_with_the_largest_int() {
    assert_eq!(after("let n = 0; for k in 9223372036854775805..=9223372036854775807 { n += 1; }", "n"), "3");
}

#[test]
fn many_locals_and_a_routine_too_long_to_compile_both_give_their_sum() {
    for count in [60, 1500] {
        let lets: String = (1..=count).map(|k| format!("let a{k} = one * {k}; ")).collect();
        let adds: String = (1..=count).map(|k| format!("if a{k} > 0 {{ sum += a{k} + len([a{k}]); }} ")).collect();
        assert_eq!(
            after(&format!("let one = 1; let sum = 0; {lets}{adds}"), "sum"),
            (count * (count + 3) / 2).to_string()
        );
    }
}
