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
