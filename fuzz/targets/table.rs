//! Input tables, from their bytes, for a model with a port of each type.
#![no_main]

use std::sync::LazyLock;

use devs_core::Model;
use devs_formats::parse_inputs;
use devs_formats::text::decode;

const FILE: &str = r#"Model(top: "Top", define: {
    "Phase": Enum(variants: [Idle, Busy]),
    "Job": Record(fields: {"id": Int(7), "due": Time, "phase": Phase, "route": List(Int)}),
    "Top": Atomic(inputs: {"n": Int, "x": Real, "t": Time, "b": Bool, "s": Text, "p": Phase, "job": Job,
        "l": List(Real), "any": Any, "d": Distribution, "row[i] for i in 0..2": Int}),
})"#;

static MODEL: LazyLock<Model> = LazyLock::new(|| devs_fuzz::load("m.ron", FILE).expect("the model is sound"));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(text) = decode(bytes) {
        let _ = parse_inputs("in.csv", &text, &MODEL, &devs_fuzz::limits());
    }
});
