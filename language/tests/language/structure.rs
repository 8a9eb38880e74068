//! Parameters, clauses, rows of components and ports, `select` and addressed couplings.

use devs_language::Loader;

use crate::support::*;

const ECHO: &str = r#""Echo": Atomic(params: {"id": Int(0)}, inputs: {"in": Int}, outputs: {"out": Int},
    external: "for v in in { post(out, 100 * id + v, 0); }"),
    "Pick": Atomic(inputs: {"in": Int}, outputs: {"out": Int}, external: "post_to(out, in[0], 1, 0);"),"#;

fn coupled(fields: &str) -> String {
    format!(r#"{ECHO} "Top": Coupled(inputs: {{"in": Int}}, outputs: {{"out": Int}}, {fields})"#)
}

#[test]
fn a_default_follows_the_parameters_before_it_when_they_are_set() {
    let text = file(
        r#""Top": Atomic(params: {"a": Int(1), "b": Int("10 * a")}, outputs: {"out": Int}, start: "post(out, a + b, 0);")"#,
    );
    let run = |loader: Loader| outputs(&loader.load_str("test.ron", &text).unwrap(), "");
    assert_eq!(run(Loader::new()), ["0,out,11"]);
    assert_eq!(run(Loader::new().set("a", "1 + 2")), ["0,out,33"]);
    assert_eq!(run(Loader::new().set("b", "1").set("b", "5")), ["0,out,6"]);
}

#[test]
fn a_bad_setting_is_refused() {
    let text = file(r#""Top": Atomic(params: {"width": Int})"#);
    let error = |loader: Loader| loader.load_str("test.ron", &text).unwrap_err();
    assert_says(error(Loader::new().set("widht", "1")), "did you mean `width`?");
    assert_says(error(Loader::new().set("width", "1.5")), "expected Int, found Real");
    assert_says(error(Loader::new()), "give it with --set width=VALUE");
}

#[test]
fn components_may_have_several_indices_with_gaps_and_several_keys() {
    let model = load(&coupled(
        r#"components: {"c[i][2 * j] for i in 0..2 for j in 0..2 if i + j > 0": Echo(id: "10 * i + j"), "c[0][0]": Echo(id: 9)},
           couplings: ["in -> c[1][2].in, c[0][0].in", "c[i][j].out -> out for i in 0..2 for j in [0, 2]"]"#,
    ));
    let paths: Vec<String> = (0..4).map(|component| model.structure.path(component)).collect();
    assert_eq!(paths, ["c[0][2]", "c[1][0]", "c[1][2]", "c[0][0]"]);
    assert_eq!(outputs(&model, "0,in,5"), ["0,out,1105", "0,out,905"]);
}

#[test]
fn selected_components_are_numbered_first() {
    let model =
        load(&coupled(r#"components: {"a": Echo, "r[i] for i in 0..3": Echo}, select: ["r[2 - i] for i in 0..2"]"#));
    assert_eq!([0, 1, 2, 3].map(|component| model.structure.path(component)), ["r[2]", "r[1]", "a", "r[0]"]);
}

#[test]
fn instances_of_one_atomic_may_have_different_ports() {
    let model = load(
        r#"
        "Sum": Atomic(params: {"n": Int}, inputs: {"x[i] for i in 1..=n": Int, "scale": Int}, outputs: {"y[0][n]": Int},
            external: "let s = 0; for i in 1..=n { for v in x[i] { s += i * v; } } post(y[0][n], s * scale[0] + x[n][0], 0);"),
        "Top": Coupled(inputs: {"in[k] for k in 0..2": Int}, outputs: {"out": Int}, components: {"s[n] for n in 2..4": Sum(n: "n")},
            couplings: ["in[0] -> s[n].x[i] for n in 2..4 for i in 1..=n", "in[1] -> s[2].scale, s[3].scale",
                "s[n].y[0][n] -> out for n in 2..4"])"#,
    );
    assert_eq!(outputs(&model, "0,in[0],1\n0,in[1],10"), ["0,out,31", "0,out,61"]);
}

#[test]
fn a_port_that_an_instance_lacks_fails_the_run() {
    let model = load(r#""Top": Atomic(outputs: {"out[i] for i in 0..2": Int}, start: "post(out[2], 0, 0);")"#);
    assert_fails(&model, "", "it has no output `out[2]`");
}

#[test]
fn the_sender_picks_the_index_that_is_a_star() {
    let grid = |target| {
        load(&coupled(&format!(
            r#"components: {{"p": Pick, "c[i][j] for i in 0..3 for j in 0..3": Echo(id: "10 * i + j")}},
               couplings: ["in -> p.in", "p.out -> {target}", "c[i][j].out -> out for i in 0..3 for j in 0..3"]"#
        )))
    };
    assert_eq!(outputs(&grid("c[1][*].in"), "0,in,2"), ["0,out,1201"]);
    assert_eq!(outputs(&grid("c[*][1].in"), "0,in,2"), ["0,out,2101"]);
    assert_fails(&grid("c[1][*].in"), "0,in,3", "p failed at time 0: sent to index 3");
    assert_fails(&grid("c[1][1].in"), "0,in,1", "has no `[*]` coupling");
}

#[test]
fn a_row_of_ports_can_be_addressed_too() {
    let model = load(&format!(
        r#"{ECHO} "Top": Coupled(inputs: {{"in": Int}}, outputs: {{"out[k] for k in 0..3": Int}}, components: {{"p": Pick}},
            couplings: ["in -> p.in", "p.out -> out[*]"])"#
    ));
    assert_eq!(outputs(&model, "0,in,2\n1,in,0"), ["0,out[2],1", "1,out[0],1"]);
}

#[test]
fn mistakes_in_structure_are_refused() {
    let row = r#"components: {"a": Echo, "r[i] for i in 0..2": Echo}"#;
    for (fields, message) in [
        (r#"components: {"a": Ecko}"#.into(), "unknown model `Ecko`; did you mean `Echo`?"),
        (r#"components: {"a": Echo(ids: 1)}"#.into(), "did you mean `id`?"),
        (r#"components: {"a": Echo(id: 0.5)}"#.into(), "expected Int, found Real"),
        (r#"components: {"a": Echo(id: 1, id: 2)}"#.into(), "duplicate parameter `id`"),
        (r#"components: {"a": Echo(id: "poisson(1)")}"#.into(), "a random draw cannot be used"),
        (r#"components: {"a for i in 0..2": Echo}"#.into(), "two components are called `a`"),
        (r#"components: {"a[-1]": Echo}"#.into(), "an index must be from 0"),
        (r#"components: {"a[*]": Echo}"#.into(), "only once, in the target"),
        (format!(r#"{row}, couplings: ["b.out -> out if false"]"#), "no component `b`"),
        (format!(r#"{row}, couplings: ["a.ot -> out if false"]"#), "did you mean `out`?"),
        (format!(r#"{row}, couplings: ["a.in -> out"]"#), "cannot start there"),
        (format!(r#"{row}, couplings: ["a.out -> in"]"#), "cannot end there"),
        (format!(r#"{row}, couplings: ["a -> out"]"#), "`a` is a component"),
        (format!(r#"{row}, couplings: ["in -> r.in"]"#), "expected `r[..]`"),
        (format!(r#"{row}, couplings: ["in -> r[i + 1].in for i in 0..2"]"#), "there is no component `r[2]`"),
        (format!(r#"{row}, couplings: ["in => a.in"]"#), "expected `->`"),
        (format!(r#"{row}, select: ["a", "a"]"#), "`a` is selected twice"),
    ] {
        let fields: String = fields;
        assert_refused(&coupled(&fields), message);
    }
    assert_refused(
        r#""Top": Coupled(inputs: {"a": Int}, outputs: {"b": Real}, couplings: ["a -> b"])"#,
        "`a` carries Int, but `b` takes Real",
    );
    assert_refused(r#""Top": Coupled(inputs: {"a[0] for i in 0..2": Int})"#, "`a[0]` is declared twice");
    assert_refused(r#""A": Atomic(params: {"n": Int}), "Top": Coupled(components: {"a": A})"#, "needs a value for `n`");
}

#[test]
fn types_are_checked_for_each_member_of_a_mixed_row() {
    for target in ["r[i].in for i in 0..2", "r[*].in"] {
        let fields = format!(r#"components: {{"r[0]": Echo, "r[1]": Other}}, couplings: ["r[0].out -> {target}"]"#);
        assert_refused(&format!(r#""Other": Atomic(inputs: {{"in": Text}}), {}"#, coupled(&fields)), "takes Text");
    }
}

#[test]
fn an_error_in_one_instance_names_it() {
    let definitions = r#""A": Atomic(params: {"n": Int}, state: {"x": Int("1 / n")}),
        "B": Coupled(components: {"a[i] for i in 0..3": A(n: "2 - i")}), "Top": Coupled(components: {"b": B})"#;
    assert_refused(definitions, "in b.a[2]: division by zero");
}
