use std::collections::HashMap;

use serde::Deserialize;

use super::*;
use crate::base::Limits;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Kind {
    Plain,
    Pair(u8, char),
    Wrapped(f32),
    Named { at: Time },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Job {
    id: u64,
    note: Option<String>,
    kinds: Vec<Kind>,
    table: HashMap<String, i128>,
    payload: Value,
}

#[test]
fn any_serialisable_value_survives_a_port() {
    let job = Job {
        id: u64::MAX,
        note: Some("a \"b\"".into()),
        kinds: vec![Kind::Plain, Kind::Pair(1, 'x'), Kind::Wrapped(0.5), Kind::Named { at: Time::new(0.25) }],
        table: HashMap::from([("b".into(), -2), ("a".into(), 1)]),
        payload: Value::new((Time::units(2), Kind::Named { at: Time::INF })).unwrap(),
    };
    let value = Value::new(job.clone()).unwrap();
    assert_eq!(value.get::<Job>().unwrap(), job);
    assert_eq!(
        value.to_string(),
        "Job(id: \"18446744073709551615\", note: Some(\"a \\\"b\\\"\"), \
         kinds: [Plain, Pair(1, \"x\"), Wrapped(0.5), Named(at: 0.25)], \
         table: [[\"a\", 1], [\"b\", -2]], payload: [2, Named(at: inf)])"
    );
}

#[test]
fn a_copy_is_the_same_even_of_nan_and_the_two_zeros_are_not() {
    let ways: [fn(f32) -> Value; 4] = [
        |x| Value::Real(x.into()),
        |x| Value::new(vec![1.0, x]).unwrap(),
        |x| Value::new(Kind::Wrapped(x)).unwrap(),
        |x| Compound::Record("Job".into(), vec![("size".into(), Value::Real(x.into()))]).into(),
    ];
    for holding in ways {
        assert!(holding(f32::NAN).is_same(&holding(f32::NAN)) && holding(1.5).is_same(&holding(1.5)));
        assert!(!holding(0.0).is_same(&holding(-0.0)) && !holding(f32::NAN).is_same(&holding(1.5)));
    }
}

#[test]
fn rust_types_have_the_port_types_of_model_files() {
    assert_eq!(size_of::<Value>(), 16);
    assert_eq!([Type::of::<u8>(), Type::of::<f64>(), Type::of::<Time>()], [Type::Int, Type::Real, Type::Time]);
    assert_eq!([Type::of::<String>(), Type::of::<Value>()], [Type::Text, Type::Any]);
    assert_eq!(Type::of::<Job>(), Type::Named("Job".into()));
    assert!(Value::Bool(true).get::<i64>().is_err());
}

/// A Rust type that holds values of any type.
#[derive(Serialize, Deserialize)]
struct Both(Value, Value);

#[test]
fn a_value_inside_a_rust_type_stays_shared_and_is_refused_once_too_large() {
    let (mut value, limits) = (Value::Int(1), Limits::default());
    for level in 1..=100 {
        let inner = value.clone();
        value = Value::new(Both(value.clone(), value)).unwrap();
        assert!(value.get::<Both>().unwrap().1.is_same(&inner));
        // Level k has 2^(k + 1) - 2 items, which passes 10^8 at level 26.
        assert_eq!(value.check(&limits).is_err_and(|error| error.contains("`value_size`")), level >= 26);
    }
}

#[test]
fn depth_is_limited_exactly_and_is_that_of_what_a_value_holds_now() {
    let nested = |depth| (0..depth).fold(Value::Int(1), |inner, _| Compound::List([inner].into()).into());
    let mut limits = Limits { value_depth: 5, ..Limits::default() };
    assert_eq!(nested(5).check(&limits), Ok(()));
    let mut value = nested(6);
    assert!(value.check(&limits).unwrap_err().contains("the limit `value_depth` is 5"));
    let Some((Compound::List(items), extent)) = value.edit() else { panic!("it is a list") };
    extent.remove(&items.pop_back().unwrap());
    assert_eq!(value.check(&limits), Ok(()));
    limits.value_depth = u64::MAX;
    assert_eq!(nested(MAX_DEPTH).check(&limits), Ok(()));
    assert!(nested(MAX_DEPTH + 1).check(&limits).unwrap_err().contains("goes no higher than 1000"));
}

#[test]
fn a_rust_value_that_nests_without_end_is_refused() {
    struct Endless;
    impl Serialize for Endless {
        fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_seq([Endless])
        }
    }
    assert!(Value::new(Endless).unwrap_err().to_string().contains("`value_depth`"));
}

#[test]
fn a_mismatch_is_told_in_the_words_of_model_files() {
    fn told<T: DeserializeOwned + 'static>(value: impl Serialize + 'static) -> String {
        Value::new(value).unwrap().get::<T>().err().unwrap().to_string()
    }
    let record = |name: &str| Value::from(Compound::Record(name.into(), vec![("id".into(), Value::Int(1))]));
    let variant = |name: &str| Value::from(Compound::Variant(name.into(), vec![Value::Int(1)]));
    for (message, expected) in [
        (told::<Time>(record("Patient")), "expected Time, found Patient(id: 1)"),
        (told::<i64>(2.0), "expected Int, found 2.0"),
        (told::<i64>(Time::units(2)), "expected Int, found the time 2"),
        (told::<u64>("many"), "expected an Int from 0 up, found \"many\""),
        (told::<Vec<u8>>([1, 300]), "expected an Int from 0 to 255, found 300"),
        (told::<f64>(Distribution::constant(2.0)), "expected Real, found constant(2)"),
        (told::<Vec<Distribution>>([true]), "expected Distribution, found true"),
        (told::<Vec<f64>>(1), "expected a list, found 1"),
        (told::<String>(1), "expected Text, found 1"),
        (told::<(i64, i64)>([1]), "expected a list of length 2, found [1]"),
        (told::<[i64; 2]>([1, 2, 3]), "expected a list of length 2, found [1, 2, 3]"),
        (told::<HashMap<i64, i64>>(1), "expected a list of [key, value] pairs, found 1"),
        (told::<Job>(1), "expected Job, found 1"),
        (told::<Job>(record("Job")), "expected a record with the field `kinds`, found Job(id: 1)"),
        (told::<Kind>(1), "expected one of Plain, Pair, Wrapped, Named, found 1"),
        (told::<Kind>("Plan"), "unknown variant `Plan`; did you mean `Plain`?"),
        (told::<Kind>(variant("Plain")), "expected Plain with no fields, found Plain(1)"),
        (told::<Kind>(variant("Pair")), "expected Kind::Pair with 2 fields, found Pair(1)"),
    ] {
        assert_eq!(message, expected);
    }
}

#[test]
fn a_number_stands_for_a_constant_distribution() {
    let numbers = Value::new((1, 2.5, Time::units(3))).unwrap();
    assert_eq!(numbers.get(), Ok([1.0, 2.5, 3.0].map(Distribution::constant)));
    assert!(Value::Real(f64::NAN).get::<Distribution>().is_err());
}
