//! The shipped circuits, and netlists, do what their logic says.

use devs_run::{Run, Time};

use crate::support::{load, on_every_protocol};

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
