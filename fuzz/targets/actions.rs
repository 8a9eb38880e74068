//! The action language. Machine code must agree with the interpreter.
//!
//! The first line is δ_ext, or the body of a process if it waits. Any further lines are ta, λ and the body of the
//! function `f`. The model declares only what the lines name, since most of a run would otherwise go on loading the
//! same declarations again.
#![no_main]

const DEFINITIONS: [(&[&str], &str); 2] = [
    (&["Phase", "Idle", "Busy", "Job", "job", "jobs"], r#""Phase":Enum(variants:[Idle,Busy]),"#),
    (&["Job", "job", "jobs"], r#""Job":Record(fields:{"id":Int(7),"due":Time,"phase":Phase,"route":List(Int)}),"#),
];

/// The field of the model that each name is declared in, and its declaration.
const DECLARATIONS: [(&str, &str, &str); 14] = [
    ("params", "d", r#""d":Distribution("exponential(2)")"#),
    ("inputs", "row", r#""row[i] for i in 0..2":Int"#),
    ("inputs", "in", r#""in":Int"#),
    ("outputs", "out", r#""out":Any"#),
    ("statistics", "seen", r#""seen":Tally"#),
    ("statistics", "level", r#""level":Accumulate"#),
    ("state", "n", r#""n":Int(1)"#),
    ("state", "x", r#""x":Real(0.5)"#),
    ("state", "t", r#""t":Time(2)"#),
    ("state", "b", r#""b":Bool"#),
    ("state", "s", r#""s":Text"#),
    ("state", "q", r#""q":List(Int)"#),
    ("state", "job", r#""job":Job"#),
    ("state", "jobs", r#""jobs":List(Job)"#),
];

fn model(text: &str) -> String {
    let words: Vec<&str> = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let mentions = |names: &[&str]| names.iter().any(|name| words.contains(name));
    let mut line = devs_fuzz::strings(text);
    let [action, ta, output, function] = std::array::from_fn(|_| line());
    let mut definitions: String = DEFINITIONS.iter().filter(|one| mentions(one.0)).map(|one| one.1).collect();
    if mentions(&["f"]) {
        definitions += &format!(r#""f":Function(params:{{"x":Real}},returns:Real,body:{function}),"#);
    }
    let (kind, mut fields) = match text.split('\n').count() {
        _ if mentions(&["hold", "receive", "wait"]) => ("Process", format!("body:{action}")),
        1 => ("Atomic", format!("external:{action}")),
        _ => ("Atomic", format!("external:{action},ta:{ta},output:{output}")),
    };
    for group in DECLARATIONS.chunk_by(|a, b| a.0 == b.0) {
        let used: Vec<&str> = group.iter().filter(|one| one.1 == "in" || mentions(&[one.1])).map(|one| one.2).collect();
        if !used.is_empty() {
            fields += &format!(",{}:{{{}}}", group[0].0, used.join(","));
        }
    }
    // A delay past the range of time fails a run without an `until`, and is never due in a run with one.
    let until = if text.len().is_multiple_of(2) { "until:1e9," } else { "" };
    format!(r#"Model({until}top:"A",define:{{{definitions}"A":{kind}({fields})}})"#)
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let file = model(text);
    let outcome = |calls| {
        devs_fuzz::loader().compile_after(calls).load_str("m.ron", &file).ok().map(|model| devs_fuzz::outcome(&model))
    };
    if let Some(interpreted) = outcome(u64::MAX) {
        assert_eq!(outcome(0), Some(interpreted));
    }
});
