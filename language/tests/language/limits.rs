//! Runaway models are refused by the name of a limit, and large honest ones are not.

use devs_core::Limits;
use devs_language::Loader;

use crate::support::*;

fn small() -> Loader {
    let mut limits = Limits::default();
    (limits.action_steps, limits.list_size, limits.couplings) = (10_000, 1_000, 1_000);
    Loader::new().limits(limits)
}

#[test]
fn a_definition_that_uses_itself_without_end_is_refused() {
    assert_refused(r#""Top": Coupled(components: {"again": Top})"#, "the limit `depth`");
}

#[test]
fn a_trillion_components_are_refused() {
    let top = r#""A": Atomic(), "Top": Coupled(components: {"a[i] for i in 0..1000000000000": A})"#;
    assert_refused(top, "the limit `components`");
}

#[test]
fn too_many_couplings_ports_or_rounds_of_clauses_are_refused() {
    for (fields, limit) in [
        (r#"inputs: {"a": Int}, outputs: {"b": Int}, couplings: ["a -> b for i in 0..5000"]"#, "`couplings`"),
        (r#"inputs: {"a[i] for i in 0..5000": Int}"#, "`couplings`"),
        (r#"components: {"a for i in 0..1000000000000 if false": Top}"#, "`action_steps`"),
    ] {
        assert_says(small().load_str("test.ron", &file(&format!(r#""Top": Coupled({fields})"#))).unwrap_err(), limit);
    }
}

#[test]
fn deep_nesting_of_any_kind_is_refused() {
    let deep = |open: &str, close: &str| format!("{}1{}", open.repeat(200_000), close.repeat(200_000));
    let forms =
        [("(", ")"), ("[", "]"), ("!", ""), ("", "+1"), ("", "[0]"), ("abs(", ")"), ("if true {", "}"), ("if ", " {}")];
    for (open, close) in forms {
        assert_refused(&starting(&format!("let x = {};", deep(open, close))), "the limit `nesting`");
    }
    for (open, close) in [("[", "]"), ("(", ")"), ("List(", ")"), ("{1:", "}"), ("Some(", ")")] {
        assert_refused(&format!(r#""Top": Atomic(ta: {})"#, deep(open, close)), "the limit `nesting`");
    }
    assert_refused(
        &format!(r#""Top": Coupled(inputs: {{"a {}": Int}})"#, "if true ".repeat(200_000)),
        "the limit `nesting`",
    );
    assert_refused(&starting(&format!("let x = 1; {}", "let x = [x];".repeat(1000))), "the limit `nesting`");
}

#[test]
fn nesting_within_the_limit_works_however_high_the_limit_is() {
    let mut limits = Limits::default();
    limits.nesting = 5_000;
    let code = format!("post(out, {}1{}, 0);", "if true { 1 + ".repeat(2_400), "} else { 0 }".repeat(2_400));
    assert_eq!(
        outputs(&Loader::new().limits(limits).load_str("test.ron", &file(&starting(&code))).unwrap(), ""),
        ["0,out,2401"]
    );
}

#[test]
fn a_long_chain_of_else_if_is_not_nesting() {
    let arms: String = (0..1000).map(|k| format!("if x == {k} {{ {} }} else ", 2 * k)).collect();
    assert_eq!(after("let x = 900;", &format!("{arms} {{ 0 }}")), "1800");
}

#[test]
fn functions_that_double_at_each_level_are_refused() {
    let functions: String = (0..60).map(|k| format!(r#""f{k}": Function(body: "f{0}(); f{0}();"),"#, k + 1)).collect();
    assert_refused(&format!(r#"{functions} "f60": Function(body: ""), "Top": Atomic()"#), "expand to more than");
}

#[test]
fn endless_loops_and_growth_fail_the_run() {
    for (code, limit) in [
        ("while true {}", "`action_steps`"),
        ("loop { continue; }", "`action_steps`"),
        ("for i in 0..=9223372036854775807 {}", "`action_steps`"),
        ("let q = [0]; loop { push(q, 0); }", "`list_size`"),
        ("let t = 'x'; loop { t += t; }", "`list_size`"),
        ("let q = repeat(0, 1000000000000);", "`list_size`"),
        ("let t = text(repeat(repeat(0, 1000), 1000));", "`list_size`"),
        ("loop { post(out, 0, 1); }", "`list_size`"),
    ] {
        assert_fails(&small().load_str("test.ron", &file(&starting(code))).unwrap(), "", limit);
    }
}

/// A model that sends itself an `R`, and wraps each one that arrives as `wrapped` does.
fn wrapping(fields: &str, wrapped: &str) -> String {
    format!(
        r#""R": Record(fields: {{{fields}}}),
        "A": Atomic(inputs: {{"i": Any}}, outputs: {{"o": R}}, start: "post(o, R(), 1);", external: "post(o, {wrapped}, 1);"),
        "Top": Coupled(components: {{"a": A}}, couplings: ["a.o -> a.i"])"#
    )
}

fn with_values(depth: u64, size: u64, definitions: &str) -> Twins {
    let mut limits = Limits::default();
    (limits.value_depth, limits.value_size) = (depth, size);
    Twins::load(Loader::new().limits(limits), |loader| loader.load_str("test.ron", &file(definitions))).unwrap()
}

#[test]
fn a_value_that_deepens_on_each_round_fails_the_run_however_high_the_limit_is() {
    // The value made at time t has t + 1 levels.
    let deepening = wrapping(r#""a": Any"#, "R(a: i[0])");
    assert_fails(&load(&deepening), "", "at time 200: a value is nested too deeply: the limit `value_depth` is 200");
    assert_fails(&with_values(1 << 40, 1 << 40, &deepening), "", "at time 1000: a value is nested too deeply");
    assert_fails(&load(&wrapping(r#""a": List(List(Any))"#, "R(a: [[i[0]]])")), "", "`value_depth`");
}

#[test]
fn a_value_that_doubles_on_each_round_fails_the_run() {
    // The value made at time t has 2^(t + 2) - 2 items.
    let doubling = with_values(200, 1_022, &wrapping(r#""a": Any, "b": Any"#, "R(a: i[0], b: i[0])"));
    assert_fails(&doubling, "", "at time 9: a value grows too large: the limit `value_size` is 1022");
}

#[test]
fn lists_that_share_their_items_are_refused_as_they_are_made() {
    for step in ["[a, a, a, a]", "repeat(a, 4)", "[a, a] + [a, a]", "[a]; push(a, a[0]); insert(a, 0, a[0])"] {
        let code = format!("let a = [1]; {} let same = a == a;", format!("let a = {step};").repeat(40));
        assert_fails(&load(&starting(&code)), "", "the limit `value_size`");
    }
}

#[test]
fn the_size_of_a_value_follows_every_change_to_it() {
    // Each of these ends with 12 items and bytes, and has never had more.
    for code in [
        "let a = [[1, 2, 3], [4, 5, 6], [7, 8, 9]];",
        "let a = [[1], [2]]; for k in 0..8 { push(a[k % 2], k); }",
        "let a = [[1], [2]]; for k in 0..10 { a[0] = repeat(0, k); }",
        "let a = [[1]]; for k in 0..50 { push(a, [1, 2, 3]); dequeue(a); } a = [[1, 2, 3]] + a + a;",
        "let a = ['abc', 'de']; a[1] += 'fghij';",
        "let a = [Job()]; a[0].route = repeat(0, 7);",
    ] {
        assert!(try_run(&with_values(200, 12, &starting(code)), "").is_ok(), "{code}");
        assert_fails(&with_values(200, 11, &starting(code)), "", "the limit `value_size` is 11");
    }
}

#[test]
fn a_long_list_is_changed_and_joined_as_a_short_one_is() {
    let code = "let a: List(Int) = []; for k in 0..1000 { push(a, k); } let old = a; a = [-2, -1] + a; a[502] += 7;
        insert(a, 300, 5); remove(a, 700); dequeue(a); pop(a);";
    let shown = after(code, "[len(a), a[0], a[299], a[300], a[502], a[698], a[699], a[999], old[500], len(old)]");
    assert_eq!(shown, "[1000, -1, 5, 298, 507, 696, 698, 998, 500, 1000]");
}

#[test]
fn a_record_from_outside_may_not_give_a_field_twice() {
    let model = load(r#""Top": Atomic(inputs: {"in": Any}, external: "let job: Job = in[0];")"#);
    assert_fails(&model, "0,in,\"Job(id: 1, id: 2)\"", "the field `id` of Job is given twice");
}

#[test]
fn a_queue_that_is_never_read_fails_the_run() {
    let model = small().load_str("test.ron", &file(r#""Top": Process(inputs: {"in": Int}, body: "")"#)).unwrap();
    assert_fails(&model, &(0..1001).map(|time| format!("{time},in,0\n")).collect::<String>(), "the queue of port `in`");
}

#[test]
fn a_model_nested_ten_thousand_deep_runs() {
    let model = load(
        r#""Echo": Atomic(inputs: {"in": Int}, outputs: {"out": Int}, external: "post(out, in[0], 1);"),
        "Top": Coupled(params: {"n": Int(10000)}, inputs: {"in": Int}, outputs: {"out": Int},
            components: {"a if n > 0": Top(n: "n - 1"), "a if n == 0": Echo}, couplings: ["in -> a.in", "a.out -> out"])"#,
    );
    assert_eq!(outputs(&model, "0,in,4"), ["1,out,4"]);
}

#[test]
fn a_generated_file_with_every_component_written_out_loads() {
    let components: String = (0..5_000).map(|k| format!("\"c{k}\": A(id: {k}, gap: 0.5),\n")).collect();
    let couplings: String = (1..5_000).map(|k| format!("\"c{}.out -> c{k}.in\",\n", k - 1)).collect();
    let atomic = r#""A": Atomic(params: {"id": Int, "gap": Time}, inputs: {"in": Int}, outputs: {"out": Int})"#;
    let model = load(&format!(r#"{atomic}, "Top": Coupled(components: {{{components}}}, couplings: [{couplings}])"#));
    assert_eq!(model.component_count(), 5_000);
}
