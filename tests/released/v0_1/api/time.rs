//! `Time` and `TimeError`.

use std::panic::catch_unwind;

use devs_run::{Time, TimeError};

#[test]
fn a_time_is_a_count_of_billionths() {
    const PER_UNIT: u64 = Time::TICKS_PER_UNIT;
    const SUM: Time = Time::units(2_u32).saturating_add(Time::from_ticks(5_u64));
    const TICKS: u64 = SUM.ticks();
    assert_eq!((PER_UNIT, TICKS), (1_000_000_000, 2_000_000_005));
    assert_eq!([Time::ZERO, Time::MAX, Time::INF].map(Time::ticks), [0, u64::MAX - 1, u64::MAX]);
    assert_eq!((Time::default(), Time::from_ticks(u64::MAX)), (Time::ZERO, Time::INF));
    assert!(Time::ZERO < SUM && SUM < Time::MAX && Time::MAX < Time::INF);
}

#[test]
fn arithmetic_is_exact_and_infinity_absorbs() {
    assert_eq!(Time::new(0.1) + Time::new(0.2), Time::new(0.3));
    assert_eq!(Time::new(0.3) - Time::new(0.1), Time::new(0.2));
    assert_eq!(Time::new(0.1) * 3, Time::new(0.3));
    assert_eq!(Time::new(0.5) * 4_u64, Time::units(2));
    let one = Time::units(1);
    assert_eq!([Time::INF + one, Time::INF - one, Time::INF * 2, Time::MAX.saturating_add(one)], [Time::INF; 4]);
}

#[test]
fn a_result_that_is_no_time_panics() {
    let sums: [fn() -> Time; 5] = [
        || Time::ZERO - Time::units(1),
        || Time::MAX + Time::units(1),
        || Time::MAX * 2,
        || Time::new(-1.0),
        || Time::new(f64::NAN),
    ];
    assert_eq!(sums.map(|sum| catch_unwind(sum).is_err()), [true; 5]);
}

#[test]
fn a_real_rounds_to_the_nearest_time_or_says_why_it_is_none() {
    assert_eq!(Time::new(2.0 / 3.0).ticks(), 666_666_667);
    assert_eq!([Time::new(1.5), Time::INF].map(Time::as_f64), [1.5, f64::INFINITY]);
    assert_eq!([1.5, f64::INFINITY].map(Time::try_from), [Ok(Time::new(1.5)), Ok(Time::INF)]);
    let errors = [TimeError::Negative, TimeError::NotANumber, TimeError::PastRange];
    assert_eq!([-1.0, f64::NAN, 1e11].map(Time::try_from), errors.map(Err));
}

#[test]
fn a_time_reads_and_prints_as_an_exact_decimal() {
    for text in ["0", "3", "0.5", "0.000000001", "12345678901.123456789", "inf"] {
        assert_eq!(text.parse::<Time>().unwrap().to_string(), text);
    }
    assert_eq!("2.5e-3".parse(), Ok(Time::from_ticks(2_500_000)));
    let errors = [TimeError::Negative, TimeError::NotANumber, TimeError::PastRange];
    assert_eq!(["-1", "soon", "1e11"].map(str::parse::<Time>), errors.map(Err));
}

#[test]
fn json_gets_a_times_decimal_as_a_string() {
    assert_eq!(serde_json::to_string(&[Time::new(1.5), Time::INF]).unwrap(), r#"["1.5","inf"]"#);
    let times: Vec<Time> = serde_json::from_str(r#"["1.5", "inf", 2]"#).unwrap();
    assert_eq!(times, [Time::new(1.5), Time::INF, Time::units(2)]);
}
