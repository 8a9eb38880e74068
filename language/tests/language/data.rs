//! Text, enums, records, lists and functions.

use crate::support::*;

#[test]
fn text_joins_compares_and_shows_values() {
    assert_values(&[("'a' + 'b' + text(1.5)", "ab1.5"), ("'ab' < 'b'", "true"), ("len('né')", "2")]);
    assert_values(&[(r#"\"it's\" == 'it\\'s'"#, "true"), ("contains('hello', 'ell')", "true"), ("text(Busy)", "Busy")]);
}

#[test]
fn a_record_takes_defaults_and_prints_its_fields_in_order() {
    assert_values(&[("Job(phase: Busy, due: 0.5)", "Job(id: 7, due: 0.5, phase: Busy, route: [])")]);
    assert_values(&[("Job().phase == Phase::Idle", "true"), ("Job(id: 1) != Job()", "true")]);
}

#[test]
fn a_list_is_a_queue_and_a_stack() {
    let code =
        "let q = [1, 2]; push(q, 3); enqueue(q, 4); insert(q, 0, 0); let taken = [dequeue(q), pop(q), remove(q, 1)];";
    assert_eq!(after(code, "[taken, q]"), "[[0, 4, 2], [1, 3]]");
    assert_eq!(
        after("let q: List(Time) = repeat(0.1, 2) + [3]; let r = q; clear(r);", "[q, r]"),
        "[[0.1, 0.1, 3], []]"
    );
    assert_values(&[("contains([1, 2.5], 1)", "true"), ("len([[1], []])", "2")]);
}

#[test]
fn changing_a_copy_leaves_the_original() {
    let code = "let a = [Job(route: [1])]; let b = a; b[0].id += 1; push(b[0].route, 2); b[0].route[0] = 5;";
    assert_eq!(after(code, "[[a[0].id] + a[0].route, [b[0].id] + b[0].route]"), "[[7, 1], [8, 5, 2]]");
    assert_eq!(after("let q = [1, 2]; for v in q { push(q, 10 * v); }", "q"), "[1, 2, 10, 20]");
    assert_eq!(after("let q = [1, 2];", "q + [pop(q)] + q"), "[1, 2, 2, 1]");
}

#[test]
fn a_long_list_inside_a_record_grows_without_being_copied() {
    let code =
        "let j = Job(); while len(j.route) < 300000 { push(j.route, len(j.route)); j.route[0] += j.route[0] + 0; }";
    assert_eq!(after(code, "j.route[299999]"), "299999");
}

#[test]
fn an_index_outside_a_list_fails_the_run() {
    assert_fails(&load(&starting("let q = [1]; q[1] = 0;")), "", "index 1 is outside the list");
    assert_fails(&load(&starting("let q = [1]; let x = q[-1];")), "", "index -1 is outside the list");
    assert_fails(&load(&starting("let q = [1]; pop(q); dequeue(q);")), "", "the list is empty");
}

#[test]
fn records_travel_on_ports_and_stay_in_the_state() {
    let model = load(
        r#""Top": Atomic(inputs: {"in": Job}, outputs: {"out": Job}, state: {"q": List(Job, [Job(id: 0)])},
        external: "push(q, in[0]); post(out, dequeue(q), 0);")"#,
    );
    let expected =
        ["1,out,Job(id: 0, due: 0, phase: Idle, route: [])", "2,out,Job(id: 7, due: 2.5, phase: Busy, route: [])"];
    assert_eq!(outputs(&model, "1,in,\"Job(phase: Busy, due: 2.5)\"\n2,in,Job()"), expected);
    assert_fails(&model, "1,in,Job(name: 1)", "Job has no field `name`");
    assert_fails(&model, "1,in,Job(id: 1.5)", "expected Int, found 1.5");
}

#[test]
fn any_is_checked_when_it_is_used() {
    assert_eq!(after("let a: Any = 2; let x: Real = a;", "x / 4"), "0.5");
    assert_fails(&load(&starting("let a: Any = true; let x: Int = a;")), "", "expected Int, found true");
    assert_refused(&starting("let a: Any = 0; a = [a];"), "an Any cannot hold List(Any)");
}

#[test]
fn functions_return_early_call_each_other_and_serve_in_structure() {
    let functions = r#"
        "gcd": Function(params: {"a": Int, "b": Int}, returns: Int, body: "
            let x = a; let y = b;
            loop { if y == 0 { return x; } let r = x % y; x = y; y = r; }"),
        "lcm": Function(params: {"a": Int, "b": Int}, returns: Int, body: "a * b / gcd(a, b)"),
        "Top": Atomic(params: {"n": Int("lcm(4, 6)")}, outputs: {"out": Real},
            start: "let x = 18; x = lcm(n, x); post(out, twice(twice(x)), 0);")"#;
    assert_eq!(outputs(&load(functions), ""), ["0,out,144"]);
}

#[test]
fn bad_functions_and_types_are_refused_though_unused() {
    for (definition, message) in [
        (r#""f": Function(body: "g();"), "g": Function(body: "f();")"#, "`f` comes to call itself"),
        (r#""f": Function(returns: Int, body: "if true { return 1; }")"#, "can end without returning Int"),
        (r#""f": Function(returns: Int, body: "true")"#, "expected Int, found Bool"),
        (r#""f": Function(params: {"x": Int}, body: "x = 1;")"#, "it is a parameter"),
        (r#""f": Function(body: "send(out, 1);")"#, "a function cannot use ports"),
        (r#""A": Record(fields: {"b": List(B)}), "B": Record(fields: {"a": A})"#, "cannot hold itself"),
        (r#""A": Enum(variants: [])"#, "at least one variant"),
        (r#""A": Enum(variants: [X, X])"#, "duplicate variant `X`"),
        (r#""Int": Enum(variants: [X])"#, "built-in type"),
        (r#""A": Enum(variants: [Busy]), "f": Function(body: "let x = Busy;")"#, "several enums have `Busy`"),
    ] {
        assert_refused(&format!(r#"{definition}, "Top": Atomic()"#), message);
    }
}
