//! Arithmetic, control flow, transitions, draws, statistics and hints.

use devs_language::Loader;

use crate::support::*;

#[test]
fn integer_division_rounds_down_and_the_remainder_takes_the_divisors_sign() {
    assert_values(&[("7 / 2", "3"), ("-7 / 2", "-4"), ("7 / -2", "-4"), ("-7 / -2", "3"), ("-8 / 2", "-4")]);
    assert_values(&[("(0 - 1) % 5", "4"), ("7 % -2", "-1"), ("-9223372036854775808 % -1", "0"), ("-1.5 % 2", "0.5")]);
}

#[test]
fn operators_bind_as_in_rust() {
    assert_values(&[("1 + 2 * 3 - 4", "3"), ("10 - 3 - 2", "5"), ("-(1 + 2) * 2", "-6"), ("0xff + 1_000", "1255")]);
    assert_values(&[
        ("true || false && false", "true"),
        ("!(1 < 2) == false", "true"),
        ("1 + 1 == 2 && 2 >= 3", "false"),
    ]);
}

#[test]
fn logical_operators_stop_as_soon_as_they_know() {
    assert_values(&[("false && 1 / 0 == 1", "false"), ("true || 1 / 0 == 1", "true")]);
}

#[test]
fn comparisons_agree_with_rusts_in_both_directions_of_a_branch() {
    for (a, b) in [(1.0, 2.0), (2.0, 2.0), (3.0, 2.0), (f64::NAN, 2.0)] {
        let expected = [("<", a < b), ("<=", a <= b), (">", a > b), (">=", a >= b), ("==", a == b), ("!=", a != b)];
        let spellings = if a.is_nan() {
            vec!["sqrt(-1)".into()]
        } else {
            ["int", "real", "time"].map(|to| format!("{to}({a})")).to_vec()
        };
        for (left, (operator, truth)) in spellings.iter().flat_map(|left| expected.map(|one| (left, one))) {
            let both = format!("[{left} {operator} {b}, !({left} {operator} {b})]");
            assert_eq!(after("", &both), format!("[{truth}, {}]", !truth), "{both}");
        }
    }
}

#[test]
fn time_is_exact() {
    assert_values(&[
        ("now + 0.1 + 0.2 == 0.3", "true"),
        ("time(12345678901.123456789)", "12345678901.123456789"),
        ("time(12345678901.123456788) * 0.5", "6172839450.561728394"),
        ("time(12345678901.123456788) / 2.0", "6172839450.561728394"),
        ("3 * time(0.1)", "0.3"),
        ("time(2) / 3", "0.666666667"),
        ("time(0.3) / time(0.1)", "3"),
        ("time(1) % 0.3", "0.1"),
        ("[floor(time(2.5)), ceil(time(2.000000001)), round(now - 2.5), int(now - 2.5)]", "[2, 3, -3, -2]"),
    ]);
}

#[test]
fn infinity_absorbs_other_times() {
    assert_values(&[("inf - 5", "inf"), ("inf - inf", "inf"), ("now + inf", "inf"), ("inf * 2", "inf")]);
    assert_values(&[("now - inf < 0", "true"), ("exp(100) < inf", "true"), ("min(inf, 3)", "3")]);
}

#[test]
fn a_time_may_be_negative_only_inside_an_expression() {
    assert_values(&[("real(now - 2.5)", "-2.5"), ("now - 2 + 3", "1"), ("abs(now - 2)", "2")]);
    for code in
        ["let t = now - 1;", "let t = now; t -= 1;", "post(out, now - 1, 0);", "post(out, 0, -1);", "Job(due: -1);"]
    {
        assert_fails(&load(&starting(code)), "", "Top failed at time 0: a time cannot be negative, but this is -1");
    }
    assert_fails(&load(r#""Top": Atomic(ta: "now - 1")"#), "", "cannot be negative");
}

#[test]
fn the_usual_maths_is_there() {
    assert_values(&[("min(3, 1, 2)", "1"), ("max(1, 2.5)", "2.5"), ("clamp(7, 0, 5)", "5"), ("abs(-3)", "3")]);
    assert_values(&[("pow(2, 10)", "1024"), ("pow(4, 0.5)", "2"), ("sqrt(9)", "3"), ("ln(1)", "0"), ("cos(pi)", "-1")]);
    assert_values(&[("floor(-1.5)", "-2"), ("hypot(3, 4)", "5"), ("int(true)", "1"), ("bit_xor(6, 3)", "5")]);
}

#[test]
fn bad_arithmetic_fails_the_run_at_its_place() {
    for (code, message) in [
        ("let x = 9223372036854775807 + 1;", "too large for an Int"),
        ("let x = -9223372036854775808 / -1;", "too large for an Int"),
        ("let x = pow(10, 19);", "too large for an Int"),
        ("let x = floor(1e19);", "too large for an Int"),
        ("let x = 1 / 0;", "division by zero (at test.ron:5:"),
        ("let x = 1 % 0;", "division by zero"),
        ("let x = now / 0;", "division by zero"),
        ("let x = time(1e10) + 1e10;", "past the range"),
        ("post(out, 1, sqrt(-1));", "NaN"),
        ("let x = exponential(-1);", "needs mean >= 0"),
        ("assert(1 > 2, 'n is ' + text(3));", "n is 3"),
        ("fail('no');", "failed at time 0: no"),
    ] {
        assert_fails(&load(&starting(code)), "", message);
    }
}

#[test]
fn loops_break_continue_and_count() {
    assert_eq!(after("let s = 0; for i in 1..=100 { s += i; }", "s"), "5050");
    assert_eq!(after("let s = 0; for i in 5..2 { s += 1; }", "s"), "0");
    assert_eq!(after("let s = 0; let n = 3; for i in 0..n { n += 1; s += 1; }", "s"), "3");
    assert_eq!(after("let s = 0; for i in 0..9 { if i % 2 == 0 { continue; } if i > 5 { break; } s += i; }", "s"), "9");
    let collatz = "let n = 27; let s = 0; while n != 1 { n = if n % 2 == 0 { n / 2 } else { 3 * n + 1 }; s += 1; }";
    assert_eq!(after(collatz, "s"), "111");
    assert_eq!(after("let s = 0; loop { s += 1; loop { break; } if s == 4 { break } } // done\n", "s"), "4");
}

#[test]
fn an_inner_variable_hides_an_outer_one_for_its_block() {
    assert_eq!(after("let x = 1; let y = x; if true { let x = 2.5; y = floor(x); } x += 10;", "[x, y]"), "[11, 2]");
}

#[test]
fn the_branches_of_an_if_agree_on_a_type() {
    assert_eq!(after("let x = if false { 1 } else if true { 3 } else { 0.5 };", "x / 2"), "1.5");
    assert_eq!(after("let x = if true { 0.1 } else { inf };", "x * 3"), "0.3");
}

#[test]
fn operands_are_read_from_left_to_right() {
    assert_eq!(after("let x = 1; x = x + if true { x = 10; x } else { 0 };", "x"), "11");
}

#[test]
fn return_ends_an_action_but_not_its_transition() {
    let model = load(
        r#""Top": Atomic(outputs: {"out": Time}, state: {"s": Time(1)}, ta: "s", output: "send(out, now);",
        internal: "if now < 2 { return; } s = inf;")"#,
    );
    assert_eq!(outputs(&model, ""), ["1,out,1", "2,out,2"]);
}

#[test]
fn only_a_written_confluent_sees_the_elapsed_time() {
    let model = |confluent| {
        load(&format!(
            r#""Top": Atomic(inputs: {{"in": Int}}, outputs: {{"out": Time}}, state: {{"s": Time(3)}}, ta: "s",
            internal: "s = inf;", external: "post(out, elapsed, 0);", {confluent})"#
        ))
    };
    assert_eq!(outputs(&model(""), "3,in,0\n5,in,0"), ["3,out,0", "5,out,2"]);
    assert_eq!(outputs(&model(r#"confluent: "s = inf; post(out, elapsed, 0);""#), "3,in,0"), ["3,out,3"]);
}

#[test]
fn a_bag_holds_only_its_own_port_and_step() {
    let model = load(
        r#""Top": Atomic(inputs: {"a": Int, "b": Int}, outputs: {"a": Int},
        external: "post(a, 100 * len(a) + 10 * len(b) + a[len(a) - 1], 0);")"#,
    );
    assert_eq!(outputs(&model, "1,a,1\n1,b,0\n1,a,2\n2,a,3"), ["1,a,212", "2,a,103"]);
    assert_fails(&model, "1,b,0", "port `a` has no value number -1");
}

#[test]
fn statistics_tally_and_average_over_time_and_finish_runs_at_the_end() {
    let model = load(
        r#""Top": Atomic(inputs: {"in": Real}, statistics: {"seen": Tally, "level": Accumulate, "end": Tally},
        external: "tally(seen, in[0]); accumulate(level, in[0]);", finish: "tally(end, now);")"#,
    );
    let report = try_run(&model, "0,in,1\n3,in,5\n4,in,0").unwrap().1;
    assert_eq!(
        ["Top.seen", "Top.level", "Top.end"].map(|name| report.statistic(name).unwrap().mean()),
        [2.0, 2.0, 4.0]
    );
}

#[test]
fn draws_have_their_laws_means() {
    let cases = [
        ("random()", 0.5),
        ("uniform(1, 3)", 2.0),
        ("normal(4, 1)", 4.0),
        ("poisson(3)", 3.0),
        ("draw(d)", 5.0),
        ("draw(10 - d / 5)", 9.0),
    ];
    for (draw, mean) in cases {
        let code =
            format!("let d: Distribution = 1 + 2 * exponential(2); let s = 0.0; for i in 0..40000 {{ s += {draw}; }}");
        assert!((after(&code, "s / 40000").parse::<f64>().unwrap() - mean).abs() < 0.02 * mean, "{draw}");
    }
}

#[test]
fn a_distribution_parameter_gives_a_fresh_value_each_time_and_a_number_is_a_constant() {
    let text = file(
        r#""Top": Atomic(params: {"d": Distribution("uniform(1, 2)")}, outputs: {"out": Bool},
        state: {"first": Real("draw(d)")}, start: "post(out, first >= 1 && first == draw(d), 0);")"#,
    );
    assert_eq!(outputs(&Loader::new().load_str("test.ron", &text).unwrap(), ""), ["0,out,false"]);
    assert_eq!(outputs(&Loader::new().set("d", "2").load_str("test.ron", &text).unwrap(), ""), ["0,out,true"]);
}

#[test]
fn promises_are_checked() {
    let model = |fields| load(&format!(r#""Top": Atomic(inputs: {{"in": Int}}, outputs: {{"out": Int}}, {fields})"#));
    assert_fails(&model(r#"lookahead: 2, start: "post(out, 0, 1);""#), "", "lookahead 2");
    assert_fails(&model(r#"start: "null_output(out, 2); post(out, 0, 1);""#), "", "false hint");
    assert_fails(&model(r#"start: "ignore(in, 2);""#), "2,in,0", "false hint");
    assert_fails(&model(r#"start: "deactivate(in);""#), "9,in,0", "false hint");
    outputs(&model(r#"start: "ignore(in, 2);""#), "3,in,0");
    outputs(&model(r#"start: "deactivate(in); activate(in);""#), "1,in,0");
}

#[test]
fn a_stored_constant_is_seen_by_the_tests_and_stores_that_follow() {
    for (operator, truths) in [("==", "010"), ("!=", "101"), ("<", "100"), ("<=", "110"), (">", "001"), (">=", "011")] {
        for (stored, truth) in (1..).zip(truths.chars()) {
            let code = format!("let y = 0; let x = 9; x = {stored}; if x {operator} 2 {{ y = 1; }}");
            assert_eq!(after(&code, "[x, y]"), format!("[{stored}, {truth}]"), "{code}");
        }
    }
    assert_eq!(after("let x = 1; x = 2; x = x; let y = x; x = 3; x = y;", "x"), "2");
    assert_eq!(after("let x = 1; let y = 5; if x == 1 { x = y; } if x == 1 { x = 0; }", "x"), "5");
    assert_eq!(after("let n = 0; let x = 0; while x < 3 { x += 1; n += 1; }", "n"), "3");
}
