//! Couplings and clauses. The lines are keys of a port and of three components, an argument, a `select` entry, and
//! then couplings.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut line = devs_fuzz::strings(text);
    let [port, first, second, inner, argument, select] = std::array::from_fn(|_| line());
    let couplings: Vec<String> = text.split('\n').skip(6).map(|_| line()).collect();
    let file = format!(
        r#"Model(top: "Top", define: {{
            "A": Atomic(params: {{"k": Int(1)}}, inputs: {{"in": Int, "row[i] for i in 0..k": Int}},
                outputs: {{"out": Int, "to": Int}}, external: "post(out, k, 0); post_to(to, k, 1, 1);"),
            "Top": Coupled(params: {{"n": Int(2)}}, inputs: {{"in": Int, {port}: Int}}, outputs: {{"out": Int}},
                components: {{{first}: A, {second}: A(k: {argument}), {inner}: Top(n: "n - 1")}},
                select: [{select}], couplings: [{}]),
        }})"#,
        couplings.join(", ")
    );
    devs_fuzz::load("m.ron", &file).inspect(devs_fuzz::exercise);
});
