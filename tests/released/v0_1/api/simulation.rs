//! `Simulation`, and the `Report` and `Summary` that a run ends with.

use devs_run::{Model, OutputValue, Report, RunError, Simulation, Stopped, Summary, Time, Transitions, Value};
use serde_json::json;

use super::models::{line, relay};
use crate::v0_1::support::{assert_holds, is_near};

#[test]
fn a_simulation_is_stepped_fed_and_read() -> Result<(), RunError> {
    // The simulation outlives the model that it was made from.
    let mut simulation: Simulation = Simulation::new(&Model::atomic("relay", relay()).unwrap());
    assert_eq!((simulation.now(), simulation.step()?), (Time::ZERO, None));
    simulation.inject(Time::units(1), "in", 7)?;
    simulation.inject(Time::units(2), "in", Value::Int(8))?;
    assert_eq!([simulation.step()?, simulation.step()?], [Some(Time::units(1)), Some(Time::new(1.5))]);
    let outputs: Vec<OutputValue> = simulation.take_outputs();
    let [OutputValue { time, port, value, .. }] = <[_; 1]>::try_from(outputs).unwrap();
    assert_eq!((time, port, value), (Time::new(1.5), String::from("out"), Value::Int(7)));
    assert!(simulation.take_outputs().is_empty());

    simulation.run_until(Time::new(2.25))?;
    assert_eq!(simulation.now(), Time::new(2.25));
    simulation.run_until(Time::INF)?;
    assert_eq!(simulation.take_outputs()[0].value, Value::Int(8));
    let report: Report = simulation.finish()?;
    assert_eq!((report.end_time, report.stopped), (Time::new(2.5), Stopped::Quiescent));
    Ok(())
}

#[test]
fn a_simulation_stops_at_the_models_until_or_where_it_is_finished() -> Result<(), RunError> {
    let (mut whole, mut part) = (Simulation::new(&line()), Simulation::new(&line()));
    whole.run_until(Time::units(100))?;
    assert_eq!((whole.now(), whole.step()?), (Time::units(4), None));
    assert_eq!(whole.finish()?, Simulation::new(&line()).run()?);
    part.run_until(Time::new(2.25))?;
    let report = part.finish()?;
    assert_eq!((report.end_time, report.stopped, report.outputs), (Time::new(2.25), Stopped::Until, 3));
    Ok(())
}

#[test]
fn an_injection_into_the_past_or_a_wrong_port_is_refused() {
    let mut simulation = Simulation::new(&line());
    simulation.run_until(Time::units(3)).unwrap();
    for (time, port, value) in [(2, "in", Value::Int(1)), (3, "missing", Value::Int(1)), (3, "in", Value::Bool(true))] {
        assert!(matches!(simulation.inject(Time::units(time), port, value), Err(RunError::Refused(_))));
    }
}

#[test]
fn a_report_has_the_digest_the_counts_and_the_statistics() {
    let report = Simulation::new(&line()).run().unwrap();
    assert!(report.statistic("relay.missing").is_none());
    let Report { digest, end_time, stopped, components, transitions, outputs, statistics, .. } = report;
    assert_eq!(digest, 0x9851_0e20_02a1_e6e5_u64);
    assert_eq!((end_time, stopped, components, outputs), (Time::units(4), Stopped::Until, 2_usize, 7_u64));
    let Transitions { internal, external, confluent, .. } = transitions;
    assert_eq!([internal, external, confluent], [4_u64, 4, 0]);
    assert_eq!(Transitions::default().internal, 0);
    let statistics: Vec<(String, Summary)> = statistics;
    assert_eq!(statistics.iter().map(|(name, _)| name).collect::<Vec<_>>(), ["relay.seen", "relay.last"]);
}

#[test]
fn a_tally_counts_each_value_once_and_a_level_for_as_long_as_it_held() {
    let report = Simulation::new(&line()).run().unwrap();
    let [tally, level]: [&Summary; 2] = ["relay.seen", "relay.last"].map(|name| report.statistic(name).unwrap());
    assert_eq!((tally.is_level(), tally.count(), tally.min(), tally.max()), (false, 4_u64, 1.0, 4.0));
    assert!(is_near(tally.mean(), 2.5) && is_near(tally.stddev(), (5.0_f64 / 3.0).sqrt()));
    // The level is 0, 1, 2 and 3 for one unit each.
    assert_eq!((level.is_level(), level.count(), level.min()), (true, 4, 0.0));
    assert!(is_near(level.mean(), 1.5) && is_near(level.stddev(), 1.25_f64.sqrt()));

    let (median, bins): (f64, Vec<(f64, f64)>) = (tally.quantile(0.5), tally.histogram());
    assert!((1.0..=4.0).contains(&median));
    assert!(bins.is_sorted_by_key(|(value, _)| value) && is_near(bins.iter().map(|(_, share)| share).sum(), 1.0));
}

#[test]
fn a_tally_that_saw_nothing_gives_zeros() {
    let report = Simulation::new(&Model::atomic("relay", relay()).unwrap()).run().unwrap();
    let tally = report.statistic("relay.seen").unwrap();
    assert_eq!((tally.count(), [tally.mean(), tally.stddev(), tally.min(), tally.max()]), (0, [0.0; 4]));
}

#[test]
fn a_report_keeps_its_field_names_in_json_and_comes_back() {
    let report = Simulation::new(&line()).run().unwrap();
    let saved = serde_json::to_value(&report).unwrap();
    let fields = json!({
        "digest": report.digest, "end_time": "4", "stopped": "Until", "components": 2, "outputs": 7,
        "transitions": {"internal": 4, "external": 4, "confluent": 0},
    });
    assert_holds(&saved, &fields, "the report");
    assert_eq!(serde_json::from_value::<Report>(saved).unwrap(), report);
}
