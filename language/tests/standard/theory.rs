//! The shipped queueing models against their closed forms. Runs are seeded; tolerances are a few standard errors.

use crate::{assert_near, mean, run_spec};

const UNTIL: u32 = 200_000;

/// Erlang's C formula: the mean wait at `servers` exponential servers, for arrival rate 1.
fn erlang_wait(servers: u32, service: f64) -> f64 {
    let blocked = (1..=servers).fold(1.0, |b, n| service * b / (f64::from(n) + service * b));
    let load = service / f64::from(servers);
    blocked / (1.0 - load * (1.0 - blocked)) * load / (1.0 - load)
}

#[test]
fn mm1_has_a_geometric_queue_and_an_exponential_time_in_system() {
    let report = run_spec("queues/mmc.ron", &[("servers", "1"), ("service", "exponential(0.5)")], UNTIL);
    assert_near(mean(&report, "desk.utilisation"), 0.5, 0.01);
    assert_near(mean(&report, "desk.queue_length"), 0.5, 0.05);
    assert_near(mean(&report, "exit.time_in_system"), 1.0, 0.03);
    assert_near(report.statistic("exit.time_in_system").unwrap().quantile(0.9), 10f64.ln(), 0.04);
}

#[test]
fn mmc_waits_as_long_as_erlang_says() {
    let report = run_spec("queues/mmc.ron", &[], UNTIL);
    assert_near(mean(&report, "exit.time_in_system"), erlang_wait(2, 1.6) + 1.6, 0.06);

    let report = run_spec("queues/mmc.ron", &[("servers", "5"), ("service", "exponential(3)")], UNTIL);
    assert_near(mean(&report, "desk.wait"), erlang_wait(5, 3.0), 0.1);
    assert_near(mean(&report, "desk.utilisation"), 0.6, 0.01);
}

#[test]
fn mm1k_loses_jobs_as_often_as_it_is_full() {
    let weights = [0, 1, 2, 3, 4].map(|jobs| 0.8f64.powi(jobs));
    let p = weights.map(|weight| weight / weights.iter().sum::<f64>());
    let report = run_spec("queues/mm1k.ron", &[], UNTIL);
    assert_near(mean(&report, "desk.loss"), p[4], 0.04);
    assert_near(mean(&report, "desk.utilisation"), 1.0 - p[0], 0.01);
    assert_near(mean(&report, "desk.queue_length"), p[2] + 2.0 * p[3] + 3.0 * p[4], 0.03);
}

#[test]
fn mg1_follows_pollaczek_and_khinchine_under_either_discipline() {
    // Each service has the mean 0.6, and is listed with its variance.
    for (service, variance) in [("uniform(0.2, 1)", 0.64 / 12.0), ("constant(0.6)", 0.0), ("erlang(3, 0.6)", 0.12)] {
        for newest_first in ["false", "true"] {
            let report = run_spec("queues/mg1.ron", &[("service", service), ("newest_first", newest_first)], UNTIL);
            assert_near(mean(&report, "desk.wait"), (variance + 0.36) / (2.0 * 0.4), 0.04);
        }
    }
}

#[test]
fn priority_classes_wait_as_long_as_cobham_says() {
    let (rate, means, second_moments) = (0.4, [0.5, 1.0], [0.5, 1.0]);
    let residual = rate * (second_moments[0] + second_moments[1]) / 2.0;
    let (urgent_load, load) = (rate * means[0], rate * (means[0] + means[1]));
    let waits = [residual / (1.0 - urgent_load), residual / ((1.0 - urgent_load) * (1.0 - load))];
    let report = run_spec("queues/priority.ron", &[], UNTIL);
    assert_near(mean(&report, "exit[0].time_in_system"), waits[0] + means[0], 0.02);
    assert_near(mean(&report, "exit[1].time_in_system"), waits[1] + means[1], 0.03);
}

#[test]
fn the_central_server_network_agrees_with_mean_value_analysis() {
    let demands = [1.0, 0.75 * 1.2, 0.25 * 3.0];
    let (mut lengths, mut throughput) = ([0.0; 3], 0.0);
    for jobs in 1..=4 {
        let residences = [0, 1, 2].map(|station| demands[station] * (1.0 + lengths[station]));
        throughput = f64::from(jobs) / residences.iter().sum::<f64>();
        lengths = residences.map(|residence| throughput * residence);
    }
    let report = run_spec("queues/central-server.ron", &[], UNTIL);
    for (station, name) in ["cpu", "disk[0]", "disk[1]"].into_iter().enumerate() {
        let busy = mean(&report, &format!("{name}.utilisation"));
        assert_near(busy, throughput * demands[station], 0.025);
        assert_near(busy + mean(&report, &format!("{name}.queue_length")), lengths[station], 0.04);
    }
}

#[test]
fn the_shortest_queue_is_worse_than_one_shared_queue_and_better_than_a_random_one() {
    let report = run_spec("queues/shortest-queue.ron", &[], 50_000);
    assert_near(mean(&report, "aisles.held"), (2.0 + 5.0 + 20.0) / 3.0, 0.01);
    let wait = mean(&report, "exit.time_in_system") - mean(&report, "aisles.held") - 2.0;
    let (shared, random) = (erlang_wait(3, 2.0), 2.0 * (2.0 / 3.0) / (1.0 - 2.0 / 3.0));
    assert!(shared < wait && wait < random, "{wait}");
}
