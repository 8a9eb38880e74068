//! Valid files with random edits are loaded and run, or refused, and nothing panics.

use std::fs;

use devs_coordinators::Simulation;
use devs_core::Limits;
use devs_formats::parse_inputs;
use devs_language::Loader;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::support::*;

const MODELS: [&str; 5] =
    ["specs/gpt.ron", "specs/latch.ron", "tests/cases/bank.ron", "tests/cases/nested.ron", "tests/cases/hops.ron"];
const NETLIST: &str = "INPUT(a)\nOUTPUT(q)\nq = DFF(n)\nn = LUT 0x6 (a, q)\nm = NAND(a, n, one)\none = vdd\n";
const TABLE: &str = "title\ntime;port;value\n0,5;a;1\n\"2\";clock;1e0\n";
const PIECES: &str = "( ) [ ] { } , ; : . .. * - + / % = == ! \" ' \\ \n # // /* é 0 -1 0.5 1e99 inf now if else for in let loop \
                      break return true [] [0] [*] 'x' Job() Int Any List(Int) None Some( r#\" pop( len( min( draw( receive(in)";

/// Each edit replaces a few tokens with a piece of syntax, or with a token from elsewhere in the text.
fn edited(text: String) -> impl Strategy<Value = String> {
    let pieces = select(PIECES.split(' ').chain([""]).collect::<Vec<_>>());
    let edit = (any::<Index>(), 0..3usize, proptest::option::of(pieces), any::<Index>());
    proptest::collection::vec(edit, 1..3).prop_map(move |edits| {
        let chars: Vec<char> = text.chars().collect();
        let alike = |a: &char, b: &char| a.is_alphanumeric() && b.is_alphanumeric() || *a == ' ' && *b == ' ';
        let mut tokens: Vec<String> = chars.chunk_by(alike).map(String::from_iter).collect();
        for (at, length, piece, other) in edits {
            let (at, piece) = (at.index(tokens.len()), piece.map_or_else(|| other.get(&tokens).clone(), str::to_owned));
            tokens.splice(at..(at + length).min(tokens.len()), [piece]);
        }
        tokens.concat()
    })
}

fn load_and_step(name: &str, text: &str) -> Result<(), TestCaseError> {
    let mut limits = Limits::default();
    (limits.action_steps, limits.components, limits.depth) = (10_000, 1_000, 100);
    if let Ok(model) = Loader::new().limits(limits).load_str(name, text) {
        let mut run = Simulation::new(&model);
        if let Err(error) = (0..50).try_for_each(|_| run.step().map(drop)) {
            // The kernel catches panics, but only a failure that the language meant has a place in the file.
            prop_assert!(
                error.to_string().contains("(at m.ron:") || error.to_string().contains("time advance"),
                "{error}"
            );
        }
    }
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1988), ..ProptestConfig::default() })]

    #[test]
    fn an_edited_model_never_panics(
        text in select(&MODELS[..]).prop_flat_map(|path| edited(fs::read_to_string(in_repository(path)).unwrap())),
    ) {
        load_and_step("m.ron", &text)?;
    }

    #[test]
    fn an_edited_netlist_never_panics(text in edited(NETLIST.into())) {
        load_and_step("m.bench", &text)?;
    }

    #[test]
    fn an_edited_table_never_panics(text in edited(TABLE.into())) {
        let model = Loader::new().load_str("m.bench", NETLIST).unwrap();
        let _ = parse_inputs("in.csv", &text, &model, &Limits::default());
    }
}
