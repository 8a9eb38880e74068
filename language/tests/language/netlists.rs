//! `.bench` files.

use devs_core::Model;
use devs_language::Loader;

use crate::support::*;

fn netlist(text: &str) -> Model {
    Loader::new().load_str("test.bench", text).unwrap()
}

/// The settled output for each setting of three inputs, as the bits of a truth table with `a` lowest.
fn truth_table(gate: &str) -> u8 {
    let model = netlist(&format!("INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(z)\nz = {gate}"));
    let settles_high = |row: &u8| {
        let found = outputs(&model, &format!("5,a,{}\n5,b,{}\n5,c,{}", row & 1, row >> 1 & 1, row >> 2));
        found.last().is_some_and(|last| last.ends_with('1'))
    };
    (0..8).filter(settles_high).map(|row| 1 << row).sum()
}

#[test]
fn every_gate_has_its_truth_table() {
    for (gate, table) in [
        ("AND(a, b, c)", 0x80),
        ("nand(a, b, c)", 0x7f),
        ("Or(a,b,c)", 0xfe),
        ("NOR( a , b , c )", 0x01),
        ("XOR(a, b, c)", 0x96),
        ("XNOR(a, b, c)", 0x69),
        ("NOT(a)", 0x55),
        ("BUF(b)", 0xcc),
        ("BUFF(c)  # a comment", 0xf0),
        ("AND(a, a)", 0xaa),
        ("vdd", 0xff),
        ("gnd", 0x00),
        ("LUT 0xd2 (a, b, c)", 0xd2),
        ("LUT 0x2(a, b)", 0x22),
        ("LUT 0x1 (a)", 0x55),
        ("LUT 0x80000000000000000000000000000000 (a, a, a, a, a, b, c)", 0x80),
    ] {
        assert_eq!(truth_table(gate), table, "{gate}");
    }
    assert_eq!(truth_table(&format!("AND({}b)", "a, ".repeat(63))), 0x88);
}

#[test]
fn a_glitch_gets_through_after_the_delay_that_is_set() {
    let text = "INPUT(a)\nOUTPUT(z)\nz = AND(a, n)\nn = NOT(a)";
    assert_eq!(outputs(&netlist(text), "5,a,1"), ["6,z,1", "7,z,0"]);
    let quick = Loader::new().set("delay", "0.25").load_str("test.BENCH", text).unwrap();
    assert_eq!(outputs(&quick, "5,a,1"), ["5.25,z,1", "5.5,z,0"]);
    assert_says(Loader::new().set("dealy", "2").load_str("test.bench", text).unwrap_err(), "did you mean `delay`?");
}

#[test]
fn a_flip_flop_takes_the_level_from_before_the_step_in_which_the_clock_rises() {
    let model = netlist("INPUT(d)\nOUTPUT(q)\nq = DFF(d)");
    assert_eq!(
        outputs(&model, "1,d,1\n1,clock,1\n2,clock,1\n3,clock,0\n4,d,0\n4,clock,1\n6,clock,0\n7,clock,1"),
        ["5,q,1", "8,q,0"]
    );
}

#[test]
fn nets_may_have_odd_names_and_an_input_may_be_an_output() {
    let model = netlist(
        "input( address[0] )\r\nOUTPUT(address[0])\r\nOUTPUT(c')\r\nc' = BUF(I319.1)\r\nI319.1 = BUF(busA<30>)\r\nbusA<30> = BUF(address[0])",
    );
    assert_eq!(outputs(&model, "0,address[0],1"), ["0,address[0],1", "3,c',1"]);
    assert_eq!(model.structure.path(1), "I319.1");
}

#[test]
fn a_level_other_than_0_or_1_fails_the_run() {
    assert_fails(&netlist("INPUT(a)\nz = NOT(a)"), "1,a,2", "z failed at time 1: a logic level is 0 or 1");
}

#[test]
fn a_bad_netlist_is_refused_with_its_line() {
    for (line, message) in [
        ("z = AND(a, bb)", "nothing drives the net `bb`"),
        ("OUTPUT(z)", "nothing drives the net `z`"),
        ("a = NOT(b)", "`a` is driven twice: here and on line 1"),
        ("z = NAMD(a, b)", "did you mean `NAND`?"),
        ("z = NOT(a, b)", "one input"),
        ("z = DFF(a, b)", "one input"),
        ("z = AND()", "from 1 to 64 inputs"),
        (&format!("z = OR({}b)", "a, ".repeat(64)), "from 1 to 64 inputs"),
        ("z = AND(a b)", "the name of one net"),
        ("z = AND(a, b", "end with `)`"),
        ("z = LUT 0x1ff (a, b)", "more than the 4 rows"),
        ("z = LUT 8 (a, b)", "in hexadecimal"),
        ("module top;", "expected `INPUT(net)`"),
    ] {
        let error = Loader::new().load_str("test.bench", &format!("INPUT(a)\nINPUT(b)\n{line}")).unwrap_err();
        assert_says(&error, message);
        assert_says(&error, "test.bench:3:");
    }
}

#[test]
fn a_web_page_or_an_empty_file_is_refused_as_such() {
    assert_says(Loader::new().load_str("s208.bench", "<!DOCTYPE HTML>\n<html>").unwrap_err(), "is a web page");
    assert_says(Loader::new().load_str("s208.bench", "# nothing\n").unwrap_err(), "the netlist is empty");
}
