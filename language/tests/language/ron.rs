//! The whole of RON's grammar, as people and `ron::ser` write it.

use std::collections::BTreeMap;

use devs_components::{Component, Gate, Logic};
use devs_core::Time;
use devs_language::Loader;
use serde::{Deserialize, Serialize};

use crate::support::*;

/// The value of a state variable that is declared as `declaration`, as a trace shows it.
#[track_caller]
fn declared(declaration: &str) -> String {
    let top =
        format!(r#""Top": Atomic(state: {{"x": {declaration}}}, outputs: {{"out": Any}}, start: "post(out, x, 0);")"#);
    outputs(&load(&top), "")[0]["0,out,".len()..].to_owned()
}

#[test]
fn every_form_of_a_value_is_read() {
    let job = "Job(id: 1, due: 0, phase: Idle, route: [])";
    for (declaration, value) in [
        (
            "List(Int, [3i64, +3u8, -0x1Fi16, 0x1f32, 0b1_1u128, 0o17, b'a', b'\\n'])",
            "[3, 3, -31, 7986, 3, 15, 97, 10]",
        ),
        ("List(Real, [1.5f64, 2f32, 1., .5, 1_0e_1, -1E+2f64])", "[1.5, 2, 1, 0.5, 100, -100]"),
        ("List(Real, [inf, +inf, -inff64, inff32, NaN, -NaNf32, NaNf64])", "[inf, inf, -inf, inf, NaN, NaN, NaN]"),
        ("Real(100000000000000000000)", "100000000000000000000"),
        ("Real(0x10000000000000000)", "18446744073709552000"),
        ("Time(0.1f64)", "0.1"),
        ("List(Text, ['\\u{41}', '\\x42', '\\'', '\"', 'é', '\\0'])", r#"["A", "B", "'", "\"", "é", "\0"]"#),
        (r##"Text(r#"'\u{41}'"#)"##, "A"),
        (r##"List(List(Int), [b"a\xff", br#"b"#])"##, "[[97, 255], [98]]"),
        ("r#Int(Some(Some(1)))", "1"),
        ("Int(None)", "0"),
        ("Int((4))", "4"),
        ("r#Phase(r#Busy)", "Busy"),
        ("List(Int, (1, 2))", "[1, 2]"),
        ("List(Int, ())", "[]"),
        ("List(Job, [(id: 1)])", &format!("[{job}]")),
        ("Job((r#id: Some(1), due: None))", job),
        ("Job({\"id\": 1})", job),
        ("Int(1 /* a /* nested */ comment */ \u{200e})", "1"),
        ("List(Real, [1.5 // one\n, inf /* two */, Some(2) /* three */,],)", "[1.5, inf, 2]"),
    ] {
        assert_eq!(declared(declaration), value, "{declaration}");
    }
}

#[test]
fn a_value_of_the_wrong_form_is_refused() {
    for (declaration, message) in [
        ("Int(100000000000000000000)", "too large for an Int"),
        ("Int(1f64)", "expected Int, found Real"),
        ("Int((id: 1))", "expected Int, found a record"),
        ("Any((id: 1))", "needs its name"),
        ("List(Job, [(idd: 1)])", "did you mean `id`?"),
        ("Time(NaN)", "not a number"),
    ] {
        assert_refused(&format!(r#""Top": Atomic(state: {{"x": {declaration}}})"#), message);
    }
}

#[test]
fn structure_may_be_written_with_raw_names_tuples_and_wrapped_structs() {
    let text = r##"#![enable(implicit_some, unwrap_newtypes)]
        r#Model(r#top: r#T, r#until: Some(2u8), semantics: r#Classic, seed: 7u64, define: {
            r#A: r#Atomic(Spec(params: (गति: Int(1), r#b: Int(2)), outputs: {r#o: r#Int}, statistics: {s: r#Tally},
                ta: r#b, output: Some(r#"send(o, गति);"#))),
            T: Coupled((outputs: {o: Int}, components: {a: r#A((गति: Some(5), b: None))}, couplings: ("a.o -> o",))),
        })"##;
    let model = Loader::new().load_str("m.ron", text).unwrap();
    assert_eq!((outputs(&model, ""), model.settings.seed), (vec!["2,o,5".to_owned()], 7));
}

#[test]
fn a_rust_component_takes_what_ron_writes_of_its_own_types() {
    #[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
    struct Plan {
        pair: (u8, char),
        maybe: Option<f64>,
        never: Option<f64>,
        by_name: BTreeMap<String, u8>,
        by_number: BTreeMap<u8, bool>,
        span: std::ops::Range<u8>,
        unit: (),
    }
    let planned = Component::new("Planned", "", |args| {
        let (by_name, by_number) = ([("a b".into(), 1)].into(), [(2, true)].into());
        let plan = Plan { pair: (1, 'x'), maybe: Some(1e20), never: None, by_name, by_number, span: 1..3, unit: () };
        assert_eq!(args.get::<Plan>("plan")?, plan);
        Gate::new(Logic::Nand, 1, Time::units(1))
    });
    let top = r#""Top": Coupled(components: {"p": Planned(plan: (pair: (1u8, 'x'), maybe: Some(100000000000000000000),
        never: None, by_name: {"a b": 1}, by_number: {2: true}, span: 1..3, unit: ()))})"#;
    let model = Loader::new().register(planned.param("plan", Plan::default(), "")).load_str("m.ron", &file(top));
    assert_eq!(model.unwrap().component_count(), 1);
}
