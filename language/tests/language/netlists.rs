//! `.bench` files.

use devs_coordinators::Simulation;
use devs_core::{Model, Time};
use devs_formats::parse_inputs;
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
        // ABC reads the select first, and then the input that a 1 selects.
        ("MUX(a, b, c)", 0xd8),
        ("MUX21(c, a, b)", 0xac),
        ("BUFX2(a)", 0xaa),
        ("AND(a, vdd)", 0xaa),
        ("OR(b, gnd)", 0xcc),
        ("XOR(c, 1, 2)", 0x0f),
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
fn a_level_other_than_0_or_1_is_refused_with_its_row_and_fails_a_run_that_is_fed_it() {
    let model = netlist("INPUT(a)\nINPUT(b)\nINPUT(wire)\nOUTPUT(wire)\nz = NOT(a)\nq = DFF(b)");
    for row in ["2,a,2", "2,b,-1", "2,clock,7"] {
        let table = format!("time,port,value\n1,wire,5\n{row}");
        let error = parse_inputs("in.csv", &table, &model, &model.settings.limits).unwrap_err();
        assert_says(&error, "a logic level is 0 or 1");
        assert_says(&error, "in.csv:3:");
    }
    let mut run = Simulation::new(&model);
    run.inject(Time::units(1), "a", 2).unwrap();
    assert_says(run.run().unwrap_err(), "z failed at time 1: a logic level is 0 or 1");
}

#[test]
fn a_gate_with_494_inputs_hears_every_one() {
    let nets: Vec<String> = (0..494).map(|number| format!("n{number}")).collect();
    let inputs: String = nets.iter().map(|net| format!("INPUT({net})\n")).collect();
    // One input rises at 10, a second at 20, and the rest at 30. One in the middle falls at 40.
    let time = |number: usize| [10, 20].get(493 - number).unwrap_or(&30);
    let rows: String = (0..494).map(|number| format!("{},n{number},1\n", time(number))).collect();
    for (gate, changes) in [
        ("AND", "31,z,1 41,z,0"),
        ("NAND", "1,z,1 31,z,0 41,z,1"),
        ("OR", "11,z,1"),
        ("NOR", "1,z,1 11,z,0"),
        ("XOR", "11,z,1 21,z,0 41,z,1"),
        ("XNOR", "1,z,1 11,z,0 21,z,1 41,z,0"),
    ] {
        let model = netlist(&format!("{inputs}OUTPUT(z)\nz = {gate}({})", nets.join(", ")));
        assert_eq!(outputs(&model, &format!("{rows}35,n7,1\n40,n64,0")).join(" "), changes, "{gate}");
    }
}

#[test]
fn what_abc_writes_by_default_is_read_without_a_warning() {
    let model = netlist("INPUT(a)\nOUTPUT(q)\nq = DFFRSE( n6, gnd, gnd, gnd, gnd )\nn6 = LUT 0x6 ( a, q )");
    assert_eq!((model.component_count(), &model.warnings[..]), (2, &[][..]));
    assert_eq!(outputs(&model, "1,a,1\n10,clock,1\n15,clock,0\n20,clock,1"), ["11,q,1", "21,q,0"]);
}

#[test]
fn a_flip_flop_starts_with_the_level_in_its_name() {
    let model = netlist("PINPUT(d)\nPOUTPUT(p)\nOUTPUT(q)\np = DFF0(d)\nq = DFF1(d)");
    assert_eq!(outputs(&model, "10,clock,1\n15,clock,0\n15,d,1\n20,clock,1"), ["1,q,1", "11,q,0", "21,p,1", "21,q,1"]);
}

#[test]
fn a_declared_net_hides_the_constant_of_its_name() {
    assert_eq!(outputs(&netlist("INPUT(vdd)\nOUTPUT(z)\nz = BUF(vdd)"), "5,vdd,1"), ["6,z,1"]);
    assert_eq!(outputs(&netlist("OUTPUT(vdd)"), ""), ["1,vdd,1"]);
}

#[test]
fn what_is_ignored_or_supplied_is_warned_of_with_its_line() {
    for (lines, warning) in [
        ("dead = NOT(floating)\nalso = DFF(floating)", "nothing drives the net `floating`, which reaches no output"),
        ("q = DFFRSE(a, gnd, a, gnd, gnd)", "`a` is ignored"),
        ("z = AND(a, 2)", "the net `2`, so it is the constant 1"),
    ] {
        let model = netlist(&format!("INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n{lines}"));
        assert_eq!(model.warnings.len(), 1, "{lines}");
        assert_says(&model.warnings[0], warning);
        assert_says(&model.warnings[0], "test.bench:4:");
        assert_eq!(outputs(&model, "5,a,1"), ["1,y,1", "6,y,0"]);
    }
}

#[test]
fn an_undriven_net_that_reaches_an_output_through_a_flip_flop_is_refused() {
    let text = "OUTPUT(y)\ndead = NOT(other)\ny = NOT(q)\nq = DFF(n)\nn = NOT(floating)";
    let error = Loader::new().load_str("test.bench", text).unwrap_err();
    assert_says(&error, "nothing drives the net `floating`");
    assert_says(&error, "test.bench:5:");
}

#[test]
fn a_circuit_in_another_format_is_named_with_the_commands_that_convert_it() {
    let verilog = "/* A licence. */\n// An inverter\n(* top *)\nmodule top(input a, output y);\nendmodule";
    for (name, text, format, command) in [
        ("top.v", verilog, "is Verilog", "\"read_verilog top.v; "),
        ("top.sv", "package p; endpackage", "is Verilog", "\"read_verilog -sv top.sv; "),
        ("top.ron", "`timescale 1ns/1ps", "is Verilog", "write_bench top.bench"),
        ("top.bench", verilog, "Copy it to design.v", "write_bench design.bench"),
        ("$(a b).v", verilog, "Copy it to design.v", "\"read_verilog design.v; "),
        ("top.aag", "aag 1 1 0 1 0\n2\n3", "is AIGER", "\"read_aiger top.aag; "),
        ("top.txt", "# ABC\n.model top\n.end", "is BLIF", "\"read_blif top.txt; "),
        ("top.edf", "(edif top (edifVersion 2 0 0))", "is EDIF", "export Verilog"),
        ("c17.txt", "# c17\nINPUT(a)", "is a netlist", "ends in .bench"),
    ] {
        let error = Loader::new().load_str(name, text).unwrap_err();
        assert_says(&error, format);
        assert_says(&error, command);
    }
    assert_says(Loader::new().load_str("top.bench", "module = NAMD(a)").unwrap_err(), "unknown gate");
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
        ("z = AND()", "at least one input"),
        (&format!("z = NOT({}b)", "a, ".repeat(64)), "one input"),
        ("z = MUX(a, b)", "three inputs"),
        ("z = DFFRSE(a, b)", "five inputs"),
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
