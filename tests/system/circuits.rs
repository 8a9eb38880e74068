//! The shipped circuits, and netlists, do what their logic says.

use devs_run::{Model, Run, Semantics, Time, TraceFormat};

use crate::support::{devs_run, load, observe, on_every_protocol, parse, until};
use crate::tangle::Dice;

/// The last level of the first output at or before each of `times`.
fn levels(outputs: &str, times: impl Iterator<Item = u32>) -> Vec<u32> {
    let rows: Vec<Vec<&str>> = outputs.lines().skip(1).map(|line| line.split(',').collect()).collect();
    let at = |time| {
        rows.iter()
            .rfind(|row| row[0].parse::<Time>().unwrap() <= Time::units(time))
            .map_or(0, |row| row[2].parse().unwrap())
    };
    times.map(at).collect()
}

#[test]
fn four_nands_make_an_exclusive_or_with_its_glitch() {
    let text = "INPUT(x)\nINPUT(y)\nOUTPUT(z)\nn = NAND(x, y)\na = NAND(x, n)\nb = NAND(y, n)\nz = NAND(a, b)\n";
    let model = devs_run::loader().load_str("xor.bench", text).unwrap();
    let rows = [(10, "x", 1), (20, "y", 1), (30, "x", 0), (40, "y", 0), (50, "x", 1), (50, "y", 1)];
    let run = || {
        rows.iter()
            .fold(Run::new(&model), |run, &(time, port, level)| run.input(Time::units(time), port, level).unwrap())
    };
    let outputs = on_every_protocol(run).outputs;
    assert_eq!(levels(&outputs, (0..6).map(|k| 10 * k + 9)), [0, 1, 0, 1, 0, 0]);
    // Both inputs reach the middle gates one delay before `n` does.
    assert!(outputs.ends_with("52,z,1\n53,z,0\n"));
}

#[test]
fn flip_flops_count_on_every_protocol() {
    let text = "OUTPUT(b)\na = DFF(na)\nb = DFF(nb)\nna = NOT(a)\nnb = XOR(a, b)\n";
    let model = devs_run::loader().load_str("counter.bench", text).unwrap();
    let run =
        || (1..18).fold(Run::new(&model), |run, edge| run.input(Time::units(5 * edge), "clock", edge % 2).unwrap());
    assert_eq!(levels(&on_every_protocol(run).outputs, (0..9).map(|k| 10 * k + 4)), [0, 0, 1, 1, 0, 0, 1, 1, 0]);
}

#[test]
fn the_shipped_examples_agree_on_every_protocol() {
    for file in ["specs/gpt.ron", "specs/xor.ron", "specs/latch.ron"] {
        let model = load(file, &[]);
        assert!(on_every_protocol(|| Run::new(&model)).result.unwrap().outputs > 5, "{file}");
    }
}

const LATCH: &str = "INPUT(s)\nINPUT(r)\nOUTPUT(q)\nq = NOR(r, qn)\nqn = NOR(s, q)\n";

fn netlist(text: &str) -> Model {
    devs_run::loader().load_str("test.bench", text).unwrap()
}

fn fed<'a>(model: &'a Model, rows: &[(u32, &str, i64)]) -> Run<'a> {
    rows.iter().fold(Run::new(model), |run, &(time, port, level)| run.input(Time::units(time), port, level).unwrap())
}

/// Runs the command on files that are written for it. An argument that names one of them is replaced by its path.
fn with_files(files: &[(&str, &[u8])], arguments: &[&str]) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    let placed = |word: &&str| match folder.path().join(word) {
        file if file.exists() => file.display().to_string(),
        _ => word.to_string(),
    };
    let arguments: Vec<String> = arguments.iter().map(placed).collect();
    devs_run(&arguments.iter().map(String::as_str).collect::<Vec<_>>())
}

#[test]
fn an_idle_latch_fails_alike_on_every_protocol_after_a_whole_trace() {
    let model = netlist(&format!("{LATCH}after = NOT(q)"));
    let seen = on_every_protocol(|| Run::new(&model));
    let error = seen.result.unwrap_err();
    assert!(error.contains("the loop through `q` and `qn` oscillates with a period of 2."), "{error}");
    let time = error.strip_prefix("q failed at time ").unwrap().split(':').next().unwrap();
    let ended = observe(Run::new(&until(model, time)), TraceFormat::Csv);
    assert_eq!((seen.trace, seen.outputs, ended.result.is_ok()), (ended.trace, ended.outputs, true));

    let (status, _, error) = with_files(&[("latch.bench", LATCH.as_bytes())], &["latch.bench"]);
    assert!(status == 1 && error.contains("`q` and `qn`"), "{error}");
}

#[test]
fn a_latch_that_oscillates_until_a_late_input_holds_it_settles() {
    let model = netlist(LATCH);
    let seen = on_every_protocol(|| fed(&model, &[(100, "s", 1)]));
    assert!(seen.result.is_ok() && seen.outputs.ends_with(",q,1\n"));
    // Both inputs let go at once, which starts the race again.
    let rows = [(0, "s", 1), (0, "r", 1), (50, "s", 0), (50, "r", 0)];
    assert!(fed(&model, &rows).execute().unwrap_err().to_string().contains("never settles"));
}

#[test]
fn a_loop_that_a_slow_chain_of_gates_stops_is_not_blamed() {
    let chain: String = (0..200).map(|link| format!("n{} = BUF(n{link})\n", link + 1)).collect();
    let model = netlist(&format!("OUTPUT(ring)\nring = NOR(ring, n200)\nn0 = vdd\n{chain}"));
    assert!(Run::new(&model).execute().unwrap().report.end_time >= Time::units(201));
}

#[test]
fn one_of_several_rings_is_named_without_waiting_for_their_common_period() {
    let ring = |length: u32| {
        let buffers: String = (1..length).map(|at| format!("r{length}_{at} = BUF(r{length}_{})\n", at - 1)).collect();
        format!("r{length}_0 = NOT(r{length}_{})\n{buffers}", length - 1)
    };
    let model = netlist(&[3, 5, 7, 11, 13, 17, 19, 23, 29, 31].map(ring).concat());
    let error = Run::new(&model).execute().unwrap_err().to_string();
    let length: usize = error[1..].split('_').next().unwrap().parse().unwrap();
    assert_eq!(error.matches(&format!("`r{length}_")).count(), length, "{error}");
    assert!(error.contains(&format!("a period of {}.", 2 * length)), "{error}");
}

#[test]
fn a_model_file_of_standard_gates_with_unequal_delays_is_watched_too() {
    let model = parse(
        r#"Model(top: "Ring", define: {"Ring": Coupled(components: {"a": Not(delay: 0.7), "b": Buffer(delay: 2)},
            couplings: ["a.out -> b.in[0]", "b.out -> a.in[0]"])})"#,
    );
    let error = Run::new(&model).execute().unwrap_err().to_string();
    assert!(error.contains("`a` and `b` oscillates with a period of 5.4."), "{error}");
}

/// Five gates with one delay have 32 states, so a circuit that is active long after its last input is so for ever.
#[test]
fn random_circuits_fail_exactly_if_they_never_settle() {
    let mut failures = 0;
    for seed in 0..300 {
        let mut dice = Dice::new(seed);
        let nets = ["a", "g0", "g1", "g2", "g3", "g4"];
        let mut gate = |net: &&str| {
            let kind = dice.pick(&["AND", "OR", "NAND", "NOR"]);
            format!("{net} = {kind}({}, {})\n", dice.pick(&nets), dice.pick(&nets))
        };
        let mut model = netlist(&format!("INPUT(a)\n{}", nets[1..].iter().map(&mut gate).collect::<String>()));
        model.settings.semantics = Semantics::Parallel;
        let rows = [(dice.pick(&[0, 3, 8]), "a", 1), (dice.pick(&[9, 10, 20]), "a", dice.pick(&[0, 1]))];
        let emitted = |time| fed(&until(model.clone(), time), &rows).execute().unwrap().report.outputs;
        let never_settles = emitted("100") > emitted("60");
        assert_eq!(fed(&model, &rows).execute().is_err(), never_settles, "seed {seed}");
        failures += u32::from(never_settles);
    }
    assert!((30..270).contains(&failures), "{failures}");
}

#[test]
fn flip_flops_that_never_see_an_edge_are_warned_of_by_their_port() {
    let bench = b"INPUT(clk)\nINPUT(d)\nOUTPUT(q)\nq = DFF(d)\n";
    let warnings = |clock: &str, flags: &[&str]| {
        let table = format!("time,port,value\n1,d,1\n10,{clock},1\n20,{clock},0\n");
        let files = [("own.bench", &bench[..]), ("own.csv", table.as_bytes())];
        let (status, _, error) = with_files(&files, &[&["own.bench", "--input", "own.csv"], flags].concat());
        assert_eq!(status, 0, "{error}");
        error
    };
    let error = warnings("clk", &[]);
    assert!(
        error.starts_with("warning: the flip-flop `q` never sees a clock edge, since the input `clock`"),
        "{error}"
    );
    assert!(error.contains("`clk` drives nothing; if it is the clock, call it `clock`"), "{error}");
    assert_eq!(warnings("clock", &[]), "");
    assert!(warnings("clock", &["--until", "9"]).contains("never sees a clock edge"));
}

#[test]
fn a_flip_flop_in_a_model_file_is_warned_of_only_if_nothing_clocks_it() {
    let model = parse(
        r#"Model(top: "T", define: {"T": Coupled(components: {"c": Clock, "a": FlipFlop, "b": FlipFlop},
            couplings: ["c.out -> a.clock", "a.out -> b.d"])})"#,
    );
    assert_eq!(
        devs_formats::netlist::unclocked(&model, &[]),
        ["the flip-flop `b` never sees a clock edge, since nothing is coupled to the port `clock`"]
    );
}

#[test]
fn a_binary_aiger_file_is_named_as_such() {
    let (status, _, error) = with_files(&[("and", b"aig 3 2 0 1 1\n6\n\x02\x00\xff")], &["and"]);
    assert!(status == 2 && error.contains("is AIGER") && error.contains("read_aiger"), "{error}");
}

#[test]
fn wide_gates_and_flip_flops_that_start_at_1_agree_on_every_protocol() {
    let model = netlist(&format!("INPUT(a)\nOUTPUT(z)\nq = DFF1(z)\nz = AND({}q, vdd)", "a, ".repeat(70)));
    let rows = [(5, "a", 1), (10, "a", 0), (15, "clock", 1), (20, "a", 1)];
    assert_eq!(on_every_protocol(|| fed(&model, &rows)).outputs, "time,port,value\n6,z,1\n11,z,0\n");
}
