//! Replications and their intervals, against queueing theory.

use devs_run::{Mapping, Protocol, Run, Time};

use crate::support::{json, load, parse, until};

#[test]
fn the_bank_agrees_with_erlang_c() {
    let model = until(load("tests/cases/bank.ron", &[]), "20000");
    let all = Run::new(&model).replicate(10).unwrap();
    let at = all.pooled.report.statistics.iter().position(|statistic| statistic.0 == "exit.time_in_system").unwrap();
    let (low, high) = all.estimates[at].ci95.unwrap();
    assert!(low < 40.0 / 9.0 && 40.0 / 9.0 < high && high - low < 0.5, "{low} to {high}");
}

#[test]
fn the_95_percent_interval_covers_the_true_mean_about_95_percent_of_the_time() {
    // M/M/1 at half load: the mean time in the system is 1.
    let mut model = parse(
        r#"Model(until: 420, top: "Q", define: {"Q": Coupled(
            components: {"source": Source, "server": Server(service: "exponential(0.5)"), "sink": Sink},
            couplings: ["source.out -> server.in", "server.out -> sink.in"])})"#,
    );
    model.settings.warm_up = Time::units(20);
    let covered = (0..400).filter(|&seed| {
        model.settings.seed = seed;
        let (low, high) = Run::new(&model).replicate(5).unwrap().estimates.last().unwrap().ci95.unwrap();
        (low..=high).contains(&1.0)
    });
    // Three standard deviations of a binomial count either side of 380.
    let covered = covered.count();
    assert!((367..=393).contains(&covered), "{covered} of 400");
}

#[test]
fn the_interval_is_student_s_over_the_means_of_single_runs() {
    let mut model = until(load("specs/queues/mmc.ron", &[]), "100");
    let all = Run::new(&model).mapping(Mapping::new().protocol(Protocol::Window).processors(2)).replicate(3).unwrap();
    let first = model.settings.seed;
    let means = [0u64, 1, 2].map(|number| {
        model.settings.seed = first.wrapping_add(number.wrapping_mul(0xd134_2543_de82_ef95));
        Run::new(&model).execute().unwrap().report.statistics[0].1.mean()
    });
    let mean = means.iter().sum::<f64>() / 3.0;
    let error = (means.iter().map(|each| (each - mean).powi(2)).sum::<f64>() / 2.0 / 3.0).sqrt();
    assert!((all.estimates[0].ci95.unwrap().1 - (mean + 4.302_653 * error)).abs() < 1e-9);
}

#[test]
fn replications_are_the_same_however_many_run_at_once() {
    // A mapping that takes all the cores leaves room for only one replication at a time.
    let run = |more: &[&str]| {
        let mut object = json(&[&["specs/queues/mmc.ron", "--until", "200", "--replications", "7"], more].concat());
        object.as_object_mut().unwrap().remove("run");
        object
    };
    let spread = run(&[]);
    assert_eq!(spread, run(&["--protocol", "multi-list", "--processors", "64", "--placement", "block"]));
    assert!(spread["statistics"].as_object().unwrap().values().any(|statistic| statistic["ci95"].is_array()));
}
