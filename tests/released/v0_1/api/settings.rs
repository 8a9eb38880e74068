//! `Settings`, `Semantics` and `Limits`.

use devs_run::{Limits, Semantics, Settings, Simulation, Time};

use super::models::line;

fn figures(limits: &Limits) -> [u64; 9] {
    [
        limits.file_size,
        limits.nesting,
        limits.depth,
        limits.includes,
        limits.components,
        limits.couplings,
        limits.list_size,
        limits.action_steps,
        limits.instant_transitions,
    ]
}

#[test]
fn the_defaults_are_parallel_devs_with_no_end_no_warm_up_and_the_seed_0() {
    let Settings { semantics, until, seed, warm_up, limits, .. } = Settings::default();
    assert_eq!((semantics, until, seed, warm_up), (Semantics::Parallel, None::<Time>, 0_u64, Time::ZERO));
    assert_eq!((Semantics::default(), limits), (Semantics::Parallel, Limits::default()));
}

#[test]
fn no_default_limit_is_lower_than_it_was() {
    let released = [1 << 30, 200, 100_000, 1_000, 10_000_000, 50_000_000, 10_000_000, 100_000_000, 1_000_000];
    for (limit, released) in figures(&Limits::default()).into_iter().zip(released) {
        assert!(limit >= released, "{limit} was {released}");
    }
}

#[test]
fn statistics_ignore_the_warm_up() {
    let mut model = line();
    model.settings.warm_up = Time::units(2);
    let report = Simulation::new(&model).run().unwrap();
    assert_eq!(["relay.seen", "relay.last"].map(|name| report.statistic(name).unwrap().mean()), [3.0, 2.5]);
}

#[test]
fn settings_that_a_program_saved_as_json_are_read_back() {
    let saved = r#"{"semantics": "Classic", "until": "2.5", "seed": 7, "warm_up": "1", "limits": {
        "file_size": 1, "nesting": 2, "depth": 3, "includes": 4, "components": 5, "couplings": 6, "list_size": 7,
        "action_steps": 8, "instant_transitions": 9
    }}"#;
    let settings: Settings = serde_json::from_str(saved).unwrap();
    assert_eq!((settings.semantics, settings.until), (Semantics::Classic, Some(Time::new(2.5))));
    assert_eq!((settings.seed, settings.warm_up), (7, Time::units(1)));
    assert_eq!(figures(&settings.limits), [1, 2, 3, 4, 5, 6, 7, 8, 9]);
    assert_eq!(serde_json::from_str::<Settings>(&serde_json::to_string(&settings).unwrap()).unwrap(), settings);
}
