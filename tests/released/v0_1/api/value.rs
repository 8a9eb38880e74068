//! `Value` and `ValueError`, and Rust's own types on ports.

use std::collections::BTreeMap;
use std::fmt::Debug;

use devs_run::prelude::*;
use devs_run::{TraceFormat, Value, ValueError};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Kind {
    Urgent,
    Heavy(i64),
    Late { by: Time },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Job {
    id: u32,
    to: String,
    kind: Kind,
}

fn job(kind: Kind) -> Job {
    Job { id: 7, to: "dock".into(), kind }
}

/// Asserts that `original` comes back from a `Value`, and gives the way that a trace shows it.
#[track_caller]
fn shown<T: Clone + Debug + PartialEq + Serialize + DeserializeOwned + 'static>(original: T) -> String {
    let value: Result<Value, ValueError> = Value::new(original.clone());
    assert_eq!(value.as_ref().unwrap().get::<T>(), Ok(original));
    value.unwrap().to_string()
}

#[test]
fn numbers_truths_and_times_have_variants_of_their_own() {
    let values = [Value::new(3_u8), Value::new(0.5), Value::new(true), Value::new(Time::units(2))].map(Result::unwrap);
    assert_eq!(values, [Value::Int(3_i64), Value::Real(0.5_f64), Value::Bool(true), Value::Time(Time::units(2))]);
    assert_eq!(values.map(|value| value.to_string()), ["3", "0.5", "true", "2"]);
    assert_eq!(Value::default(), Value::Int(0));
}

#[test]
fn any_serialisable_value_comes_back_and_prints_as_in_a_trace() {
    assert_eq!(shown(vec![1, 2]), "[1, 2]");
    assert_eq!(shown(String::from("a b")), "a b");
    assert_eq!(shown(job(Kind::Urgent)), r#"Job(id: 7, to: "dock", kind: Urgent)"#);
    assert_eq!(shown(Kind::Heavy(3)), "Heavy(3)");
    assert_eq!(shown(Kind::Late { by: Time::new(0.5) }), "Late(by: 0.5)");
    assert_eq!(shown((1, true)), "[1, true]");
    assert_eq!(shown([Some(1), None]), "[Some(1), None]");
    assert_eq!(shown(u64::MAX), "18446744073709551615");
    assert_eq!(shown(Distribution::constant(2.0)), "constant(2)");
    shown((BTreeMap::from([(1, 'a')]), (), 0.5_f32, Value::Int(1)));
}

#[test]
fn a_value_of_another_type_is_an_error() {
    let error: ValueError = Value::Bool(true).get::<i64>().unwrap_err();
    assert!(!error.to_string().is_empty());
    assert!(Value::Int(300).get::<u8>().is_err());
}

#[test]
fn a_value_comes_back_from_json() {
    for value in [Value::Int(3), Value::Time(Time::new(0.5)), Value::new(job(Kind::Heavy(2))).unwrap()] {
        assert_eq!(serde_json::from_str::<Value>(&serde_json::to_string(&value).unwrap()).unwrap(), value);
    }
}

const ANY: Input<Value> = Input::new("in");
const JOB: Output<Job> = Output::new("out");

/// Takes any value that is a `Job`, and sends it on with the next number.
#[derive(Clone, Serialize)]
struct Stamper {
    last: Option<Kind>,
}

impl Atomic for Stamper {
    const PORTS: &[Port] = &[ANY.port(), JOB.port()];

    fn external(&mut self, cx: &mut Context<Self>) {
        for job in cx.received(ANY).map(|value| value.get::<Job>().unwrap()) {
            self.last = Some(job.kind.clone());
            cx.post(JOB, Job { id: job.id + 1, ..job }, Time::units(1));
        }
    }
}

#[test]
fn a_struct_travels_on_ports_and_shows_in_traces() {
    let model = Model::atomic("stamper", Stamper { last: None }).unwrap();
    let (mut csv, mut jsonl) = (Vec::new(), Vec::new());
    let run = Run::new(&model).input(Time::ZERO, "in", job(Kind::Heavy(3))).unwrap();
    let results = run.trace(TraceFormat::Csv, &mut csv).trace(TraceFormat::Jsonl, &mut jsonl).execute().unwrap();
    let row = r#"1,stamper,out,"Job(id: 8, to: ""dock"", kind: Heavy(3))""#;
    assert_eq!(String::from_utf8(csv).unwrap(), format!("time,model,port,value\n{row}\n"));
    let lines = [
        r#"{"time":0,"model":"stamper","event":"start","next":"inf","state":{"last":"None"}}"#,
        r#"{"time":0,"model":"stamper","event":"external","next":"inf","state":{"last":{"Some":[{"Heavy":[3]}]}}}"#,
        r#"{"time":1,"model":"stamper","event":"output","port":"out","value":{"id":8,"to":"dock","kind":{"Heavy":[3]}}}"#,
    ];
    assert_eq!(String::from_utf8(jsonl).unwrap().lines().collect::<Vec<_>>(), lines);
    assert_eq!(results.report.digest, 0x62fc_f1ba_a0d5_b71b);
}
