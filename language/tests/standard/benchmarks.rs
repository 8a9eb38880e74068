//! The benchmark components do the amount of work that their definitions call for.

use devs_coordinators::Simulation;

use crate::{assert_near, coupled, run_spec};

#[test]
fn a_seeded_chain_of_stones_makes_a_triangular_number_of_transitions() {
    let model = coupled(
        r#"components: {"seeder": Seeder, "stone[i] for i in 0..10": Stone},
           couplings: ["seeder.out -> stone[i].in for i in 0..10", "stone[i].out -> stone[i + 1].in for i in 0..9"]"#,
    );
    let counts = Simulation::new(&model).run().unwrap().transitions;
    assert_eq!((counts.internal + counts.confluent, counts.external + counts.confluent), (1 + 55, 55));
}

#[test]
fn phold_tokens_hop_once_in_each_lookahead_plus_mean() {
    assert_near(run_spec("phold.ron", &[("lps", "64")], 200).outputs as f64, 64.0 * 16.0 * 200.0, 0.01);
    let fixed = [("lps", "7"), ("events", "3"), ("lookahead", "0.5"), ("mean", "0"), ("remote", "1")];
    assert_eq!(run_spec("phold.ron", &fixed, 10).outputs, 7 * 3 * 20);
}

#[test]
fn phold_tokens_change_lp_only_when_remote() {
    // With fixed delays an LP makes one transition in each round in which it holds a token.
    let held = |remote| {
        let settings = [("lps", "1000"), ("events", "1"), ("lookahead", "1"), ("mean", "0"), ("remote", remote)];
        run_spec("phold.ron", &settings, 101).transitions.external as f64
    };
    assert_eq!(held("0"), 1000.0 * 101.0);
    assert_near(held("1"), 1000.0 * (1.0 + 100.0 * (1.0 - 0.999f64.powi(1000))), 0.01);
}

#[test]
fn phold_work_changes_the_tokens_but_not_the_events() {
    let [idle, busy] = ["0", "50"].map(|work| run_spec("phold.ron", &[("lps", "8"), ("work", work)], 20));
    assert_eq!((idle.outputs, idle.transitions), (busy.outputs, busy.transitions));
    assert_ne!(idle.digest, busy.digest);
}
