//! The action language. The lines are a function's body, δ_ext, λ, ta and a process's body. Machine code must agree
//! with the interpreter.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut line = devs_fuzz::strings(text);
    let [function, external, output, ta, body] = std::array::from_fn(|_| line());
    let shared = r#"params: {"d": Distribution("exponential(2)")}, inputs: {"in": Int, "row[i] for i in 0..2": Int},
        outputs: {"out": Any}, statistics: {"seen": Tally, "level": Accumulate},
        state: {"n": Int(1), "x": Real(0.5), "t": Time(2), "b": Bool, "s": Text, "job": Job, "jobs": List(Job)}"#;
    let file = format!(
        r#"Model(top: "Top", define: {{
            "Phase": Enum(variants: [Idle, Busy]),
            "Job": Record(fields: {{"id": Int(7), "due": Time, "phase": Phase, "route": List(Int)}}),
            "f": Function(params: {{"x": Real}}, returns: Real, body: {function}),
            "A": Atomic({shared}, external: {external}, output: {output}, ta: {ta}),
            "P": Process({shared}, body: {body}),
            "Top": Coupled(inputs: {{"in": Int}}, outputs: {{"out": Any}}, components: {{"a": A, "p": P}},
                couplings: ["in -> a.in, p.in, a.row[1], p.row[0]", "a.out -> out", "p.out -> out"]),
        }})"#
    );
    let outcome = |calls| {
        devs_fuzz::loader().compile_after(calls).load_str("m.ron", &file).ok().map(|model| devs_fuzz::outcome(&model))
    };
    if let Some(interpreted) = outcome(u64::MAX) {
        assert_eq!(outcome(0), Some(interpreted));
    }
});
