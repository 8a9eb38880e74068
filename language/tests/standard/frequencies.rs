//! Clocks and sources that are given a frequency, against k/f in whole-number arithmetic.

use devs_coordinators::Simulation;

use crate::{coupled, respond};

#[test]
fn the_kth_job_is_made_at_k_over_the_frequency_rounded() {
    for (frequency, jobs, units) in [
        ("60", 60, 1),
        ("59.94", 5994, 100),
        ("30000.0 / 1001", 30_000, 1001),
        ("4e8", 400_000_000, 1),
        ("1e9", 1_000_000_000, 1),
        ("1e-7", 1, 10_000_000),
        ("1.0 / 3000007", 1, 3_000_007),
    ] {
        let mut model = coupled(&format!(
            r#"outputs: {{"x": Time}}, components: {{"it": Source(frequency: "{frequency}", count: 1500)}}, couplings: ["it.out -> x"]"#
        ));
        model.settings.until = None;
        let mut simulation = Simulation::new(&model);
        simulation.run_until(devs_core::Time::INF).unwrap();
        let found: Vec<u128> = simulation.take_outputs().iter().map(|out| out.time.ticks().into()).collect();
        let expected: Vec<u128> = (1..=1500).map(|k| (2 * k * units * 1_000_000_000 + jobs) / (2 * jobs)).collect();
        assert_eq!(found, expected, "{frequency}");
    }
}

#[test]
fn each_edge_of_a_clock_is_rounded_from_its_exact_time() {
    let model = coupled(
        r#"outputs: {"x": Int}, components: {"it": Clock(frequency: 0.03, duty: 0.25)}, couplings: ["it.out -> x"]"#,
    );
    let edges = "25,x,1 33.333333333,x,0 58.333333333,x,1 66.666666667,x,0 91.666666667,x,1 100,x,0";
    assert_eq!(respond::<i64>(&model, "").0, edges);
}
