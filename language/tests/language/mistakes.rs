//! What a mistake in a model file is met with.

use devs_formats::LoadError;
use devs_language::Loader;

use crate::support::*;

fn refusal(text: &str) -> LoadError {
    Loader::new().load_str("m.ron", text).unwrap_err()
}

#[test]
fn an_error_in_an_action_shows_its_place_its_line_and_the_nearest_name() {
    let text =
        "Model(top: \"A\", define: {\"A\": Atomic(state: {\"count\": Int}, start: \"\n  count = 1;\n  cuont += 1;\")})";
    let expected =
        "unknown name `cuont`; did you mean `count`?\n --> m.ron:3:3\n  |\n3 |   cuont += 1;\")})\n  |   ^^^^^";
    assert_eq!(refusal(text).to_string(), expected);
}

#[test]
fn the_column_is_right_after_escapes_and_in_raw_strings() {
    for action in [r#""let a = \"é\u{e9}\x41\\n\";\t\n oops;""#, r##"r#"let a = "é\n"; oops;"#"##, r#"r"oops;""#] {
        let text = format!(r#"Model(/* é */ top: "A", define: {{"A": Atomic(start: {action})}})"#);
        let column = text[..text.find("oops").unwrap()].chars().count() + 1;
        assert_eq!(refusal(&text).position(), Some((1, column)), "{action}");
    }
}

#[test]
fn a_very_long_line_is_cut_down_to_the_mistake() {
    let error = try_load(&starting(&format!("{} oops;", "let a = 1;".repeat(20_000)))).unwrap_err().to_string();
    assert!(error.len() < 1000 && error.contains("oops;"), "{error}");
}

#[test]
fn mistakes_in_the_ron_are_refused_at_their_place() {
    for (text, message, position) in [
        ("", "the file is empty", (1, 1)),
        ("Model(\n  top: \"A\"\n  define: {})", "expected comma", (3, 3)),
        ("Model(until: n + 1)", "an expression goes in a string", (1, 16)),
        ("Model(until: Time(1})", "`}` does not match", (1, 20)),
        ("Model(until: 1,\n", "ends before all is closed", (1, 16)),
        ("Modle(top: \"A\")", "expected `Model(", (1, 1)),
        ("Model(top: “A”)", "straight quotes", (1, 12)),
        ("Model(untl: 3)", "unknown field `untl`; did you mean `until`?", (1, 7)),
        ("Model(until: 3, until: 4)", "duplicate field `until`", (1, 17)),
        ("Model()", "the field `top` is missing", (1, 1)),
        ("Model(later: 1, version: 2)", "only version 1", (1, 26)),
        ("Model(version: \"x\")", "only version 1", (1, 16)),
        ("Model(semantics: classic)", "did you mean `Classic`?", (1, 18)),
        ("Model(until: -1)", "cannot be negative", (1, 14)),
        ("Model(seed: -1)", "a seed is a whole number", (1, 13)),
        ("Model(top: \"B\", define: {\"A\": Atomic()})", "unknown model `B`", (1, 13)),
        ("Model(define: {\"A\": Atomic(), \"A\": Atomic()})", "duplicate key `A`", (1, 31)),
        ("Model(define: {\"A\": Atomik()})", "did you mean `Atomic`?", (1, 21)),
        ("Model(define: [])", "expected a map", (1, 15)),
    ] {
        let error = refusal(text);
        assert_says(&error, message);
        assert_eq!(error.position(), Some(position), "{text}");
    }
}

#[test]
fn mistakes_in_statements_are_refused() {
    for (code, message) in [
        ("let a = 1 let b = 2;", "expected `;`"),
        ("let a = (1;", "expected `)`"),
        ("if true { ", "expected `}`, but the string ends"),
        ("let a = 'x;", "never closed"),
        ("let a = 3x;", "`3x` is not a number"),
        ("let a = 9223372036854775808;", "too large for an Int"),
        ("let a = 1 < 2 < 3;", "do not chain"),
        ("let a = 2 ^ 3;", "pow(x, y)"),
        ("let if = 1;", "is a keyword"),
        ("let a = 1; if a = 1 {}", "did you mean `==`?"),
        ("let a = 1; a == 2;", "did you mean `=`?"),
        ("let a = 1; a += 0.5;", "expected Int, found Real"),
        ("if 1 {}", "expected Bool, found Int"),
        ("let a = true + 1;", "`+` does not apply to Bool and Int"),
        ("let a = Idle < Busy;", "has no order"),
        ("let a = if true { 1 } else { 'x' };", "expected Int, found Text"),
        ("let a = if true { 1 };", "gives no value"),
        ("let a = [];", "type of this empty list"),
        ("let a = Job().idd;", "did you mean `id`?"),
        ("let a = exponentail(1);", "did you mean `exponential`?"),
        ("let a = uniform(1);", "expected `uniform(low, high)`"),
        ("if true { let a = 1; } a = 2;", "unknown name `a`"),
        ("for i in 0..2 { i = 1; }", "belongs to its loop"),
        ("break;", "not inside a loop"),
        ("post(ouy, 1, 0);", "did you mean `out`?"),
    ] {
        assert_refused(&starting(code), message);
    }
}

#[test]
fn each_action_is_held_to_what_the_formalism_lets_it_do_even_if_unused() {
    for (field, message) in [
        (r#"output: "n = 1;""#, "`output` cannot change state"),
        (r#"output: "push(q, 1);""#, "`output` cannot change state"),
        (r#"ta: "dequeue(q)""#, "`ta` cannot change state"),
        (r#"output: "send(out, poisson(1));""#, "a random draw cannot be used in `output`"),
        (r#"output: "post(out, 1, 0);""#, "use `send`"),
        (r#"output: "tally(t, 1);""#, "`tally` cannot be used in `output`"),
        (r#"output: "send(out, 0.5);""#, "expected Int, found Real"),
        (r#"output: "send(in, 1);""#, "`in` is an input"),
        (r#"internal: "send(out, 1);""#, "use `post`"),
        (r#"internal: "n = in[0];""#, "inputs are seen by `external`"),
        (r#"internal: "p = 1;""#, "it is a parameter"),
        (r#"internal: "accumulate(t, 1);""#, "takes `tally`"),
        (r#"external: "n = in;""#, "`in` is a port"),
        (r#"external: "hold(1);""#, "only a Process can wait"),
        (r#"finish: "post(out, 1, 0);""#, "cannot be used in `finish`"),
        (r#"ta: "elapsed""#, "`elapsed` cannot be used in `ta`"),
        (r#"lookahead: "n""#, "unknown name `n`"),
        (r#"body: """#, "unknown field `body`"),
    ] {
        let fields = r#"params: {"p": Int}, inputs: {"in": Int}, outputs: {"out": Int},
            state: {"n": Int, "q": List(Int)}, statistics: {"t": Tally}"#;
        assert_refused(&format!(r#""Top": Atomic(), "Unused": Atomic({fields}, {field})"#), message);
    }
}

#[test]
fn mistakes_in_declarations_are_refused() {
    for (fields, message) in [
        (r#"state: {"x": Itn}"#, "did you mean `Int`?"),
        (r#"state: {"x": 3}"#, "expected a type"),
        (r#"state: {"x": Time(-1)}"#, "cannot be negative"),
        (r#"state: {"x": Text("hello")}"#, "quotes of its own: 'hello'"),
        (r#"params: {"x": Int(1)}, state: {"x": Int}"#, "already a parameter"),
        (r#"inputs: {"x": Int(1)}"#, "only a type belongs here"),
        (r#"statistics: {"x": Taly}"#, "did you mean `Tally`?"),
    ] {
        assert_refused(&format!(r#""Top": Atomic({fields})"#), message);
    }
}

#[test]
fn an_error_after_continued_lines_is_on_its_own_line() {
    let text = "Model(top: A, define: {A: Atomic(start: \"let a = 1; \\\n    let b = 2; \\\n\n  \\\n    a = nope;\")})";
    assert_eq!(refusal(text).position(), Some((5, 9)));
    assert_eq!(refusal(&text.replace('\n', "\r\n")).position(), Some((5, 9)));
}

/// Each row is a mistake, a part of its error, and what that advice leads to.
#[test]
fn advice_works_when_it_is_followed() {
    let component = |written: &str| format!(r#""Top": Coupled(components: {{"c": {written}}})"#);
    let floored = r#"Server(service: "max(0.5, normal(8, 2))")"#;
    for (mistake, advice, followed) in [
        (starting("if bernoulli(0.5) {}"), "`bernoulli(0.5) == 1`", starting("if bernoulli(0.5) == 1 {}")),
        (starting("let n: Int = 1 < 2;"), "`int(..)`", starting("let n: Int = int(1 < 2);")),
        (
            starting("let a: Any = 1; let b = a + 1;"),
            "`let n: Int = value;`",
            starting("let a: Any = 1; let n: Int = a;"),
        ),
        (component(floored), "`0.5 + gamma(4, 2)`", component(r#"Server(service: "0.5 + gamma(4, 2)")"#)),
        (component(floored), "`triangular(0.5, 8, 16)`", component(r#"Server(service: "triangular(0.5, 8, 16)")"#)),
        (
            component(floored),
            "`hold(max(0.5, normal(8, 2)))`",
            r#""Top": Process(body: "hold(max(0.5, normal(8, 2)));")"#.into(),
        ),
        (
            component(r#"PriorityServer(service: ["abs(normal(8, 2))"])"#),
            "one law",
            component(r#"PriorityServer(service: ["0.5 + gamma(4, 2)"])"#),
        ),
        (component(r#"Server(servers: "inf")"#), "such as 1000000000", component("Server(servers: 1000000000)")),
        (component("Server(servers: 2.5)"), r#"as in "round(2.5)""#, component(r#"Server(servers: "round(2.5)")"#)),
        (component(r#"Server(servers: "poisson(2)")"#), "a fixed number", component("Server(servers: 2)")),
        (component(r#"Server(discipline: "lifo")"#), "with a capital", component(r#"Server(discipline: "Lifo")"#)),
    ] {
        assert_says(standard().load_str("m.ron", &file(&mistake)).unwrap_err().message(), advice);
        outputs(&standard().load_str("m.ron", &file(&followed)).unwrap(), "");
    }
}

#[test]
fn a_condition_is_tallied_as_one_or_zero() {
    let top = r#""Top": Process(statistics: {"late": Tally, "busy": Accumulate},
        body: "for i in 0..4 { tally(late, i > 2); accumulate(busy, i < 2); hold(1); }")"#;
    let report = try_run(&load(top), "").unwrap().1;
    assert_eq!([mean(&report, "Top.late"), mean(&report, "Top.busy")], [0.25, 0.5]);
}
