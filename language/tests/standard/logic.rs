//! The gates against their truth tables, and the clock and flip-flop in a circuit.

use crate::{coupled, respond};

#[test]
fn each_gate_follows_its_truth_table() {
    // The inputs go through 00, 10, 11 and 01, at times 0, 10, 20 and 30.
    for (gate, changes) in [
        ("And", "21,x,1 31,x,0"),
        ("Nand", "1,x,1 21,x,0 31,x,1"),
        ("Or", "11,x,1"),
        ("Nor", "1,x,1 11,x,0"),
        ("Xor", "11,x,1 21,x,0 31,x,1"),
        ("Xnor", "1,x,1 11,x,0 21,x,1 31,x,0"),
        ("Not", "1,x,1 11,x,0 31,x,1"),
        ("Buffer", "11,x,1 31,x,0"),
    ] {
        let second = if matches!(gate, "Not" | "Buffer") { "" } else { r#""b -> it.in[1]""# };
        let model = coupled(&format!(
            r#"inputs: {{"a": Int, "b": Int}}, outputs: {{"x": Int}}, components: {{"it": {gate}}},
               couplings: ["a -> it.in[0]", "it.out -> x", {second}]"#
        ));
        assert_eq!(respond::<i64>(&model, "10,a,1 20,b,1 30,a,0").0, changes, "{gate}");
    }
}

#[test]
fn a_flip_flop_fed_its_own_opposite_halves_the_clock() {
    let model = coupled(
        r#"outputs: {"clock": Int, "half": Int},
           components: {"clock": Clock(period: 40, duty: 0.25), "bit": FlipFlop(delay: 2), "not": Not},
           couplings: ["clock.out -> bit.clock, clock", "bit.out -> not.in[0], half", "not.out -> bit.d"]"#,
    );
    assert_eq!(respond::<i64>(&model, "").0, "30,clock,1 32,half,1 40,clock,0 70,clock,1 72,half,0 80,clock,0");
}
