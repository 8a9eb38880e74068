//! Moments, quantiles and saved summaries, against worked cases and sorted data.

use super::*;
use crate::base::random::{PathHash, Stream};

#[test]
fn a_tally_gives_the_sample_moments_after_the_warm_up() {
    let mut tally = Summary::new(StatisticKind::Tally, Time::units(1));
    tally.observe(Time::ZERO, 100.0, false);
    for value in [2.0, 4.0, 4.0, 4.0, 5.0, 5.0, 7.0, 9.0] {
        tally.observe(Time::units(1), value, false);
    }
    assert_eq!((tally.count(), tally.mean(), tally.min(), tally.max()), (8, 5.0, 2.0, 9.0));
    assert!((tally.stddev() - (32.0f64 / 7.0).sqrt()).abs() < 1e-12);
    assert_eq!([tally.quantile(0.5), tally.quantile(0.75), tally.quantile(1.0)], [4.0, 5.0, 9.0]);
}

#[test]
fn a_level_is_weighed_by_how_long_it_held() {
    let mut level = Summary::new(StatisticKind::Accumulate, Time::units(2));
    level.observe(Time::units(1), 4.0, true);
    level.observe(Time::units(3), 50.0, true);
    level.observe(Time::units(3), 0.0, true);
    level.close(Time::units(6), true);
    assert_eq!((level.mean(), level.max(), level.quantile(0.75), level.quantile(0.8)), (1.0, 4.0, 0.0, 4.0));
    assert_eq!([level.series()[0].1, level.series().last().unwrap().1], [4.0, 0.0]);
}

fn tally(values: &[f64]) -> Summary {
    let mut tally = Summary::new(StatisticKind::Tally, Time::ZERO);
    values.iter().for_each(|&value| tally.observe(Time::ZERO, value, false));
    tally
}

/// Sets of up to 1,500 values: near 0 and far from it, of either sign, even and skewed, whole and not.
fn samples() -> Vec<Vec<f64>> {
    let (mut stream, mut samples) = (Stream::new(1, PathHash::default()), Vec::new());
    for offset in [0.0, -3.0, 250.0, 1024.0, -1e6, 1.7e9, 4e15, 1e-199] {
        for spread in [1e-200, 1e-3, 7.0, 256.0, -900.0, 86_400.0, 1e300] {
            for (power, whole) in [(1, false), (1, true), (9, false), (9, true)] {
                let mut random = stream.random();
                let values = (0..=random.below(1500)).map(|_| offset + spread * random.unit().powi(power));
                samples.push(values.map(|value| if whole { value.round() } else { value }).collect());
            }
        }
    }
    samples
}

#[test]
fn quantiles_are_near_those_of_the_sorted_data_and_whole_for_whole_numbers() {
    for mut values in samples() {
        let summary = tally(&values);
        values.sort_by(f64::total_cmp);
        let range = values[values.len() - 1] - values[0];
        let whole = values.iter().all(|value| value.fract() == 0.0);
        for percent in [0, 1, 7, 25, 50, 90, 95, 99, 100] {
            let exact = values[(values.len() * percent).div_ceil(100).max(1) - 1];
            let found = summary.quantile(percent as f64 / 100.0);
            let is_exact = whole && (exact.abs() < 256.0 || range <= 256.0);
            let allowed = if is_exact { 0.0 } else { (0.004 * exact.abs()).min(0.005 * range) };
            assert!(
                (found - exact).abs() <= allowed,
                "p{percent} is {found:e}, not {exact:e}, in a range of {range:e}"
            );
            assert!(!whole || found.fract() == 0.0, "p{percent} is {found}");
        }
    }
}

#[test]
fn pooled_parts_have_the_histogram_of_the_whole_in_either_order() {
    for mut values in samples() {
        let whole = tally(&values).histogram;
        values.sort_by(f64::total_cmp);
        let (low, high) = values.split_at(values.len() / 20);
        for (first, second) in [(low, high), (high, low)] {
            let mut pooled = tally(first);
            pooled.merge(&tally(second));
            assert_eq!(pooled.histogram, whole);
        }
    }
}

#[test]
fn a_level_far_from_zero_has_quantiles_within_its_range() {
    let mut level = Summary::new(StatisticKind::Accumulate, Time::ZERO);
    (0..100).for_each(|k| level.observe(Time::units(k), 1e9 + f64::from(k), false));
    level.close(Time::units(100), false);
    assert_eq!([0.5, 0.99].map(|q| level.quantile(q)), [1e9 + 49.0, 1e9 + 98.0]);
}

#[test]
fn a_level_is_empty_until_it_has_held_past_the_warm_up() {
    for (end, is_empty) in [(4, true), (5, true), (6, false)] {
        let mut level = Summary::new(StatisticKind::Accumulate, Time::units(5));
        level.observe(Time::units(1), 3.0, false);
        level.close(Time::units(end), false);
        assert_eq!(level.is_empty(), is_empty, "until {end}");
    }
}

#[test]
fn a_summary_comes_back_from_its_saved_form() {
    for values in samples().into_iter().chain([Vec::new()]) {
        let summary = tally(&values);
        assert_eq!(Summary::from(Saved::from(summary.clone())).histogram, summary.histogram);
    }
    for summary in [tally(&[]), tally(&[1.0, 2.0, 300.0, 301.0])] {
        assert_eq!(serde_json::from_value::<Summary>(serde_json::to_value(&summary).unwrap()).unwrap(), summary);
    }
}

#[test]
fn a_summary_saved_by_the_first_release_loads() {
    // A tally of 1, 2, 2 and 5, whose leading 19 bits are the keys, and a tally that saw nothing.
    let load = |figures: &str| -> Summary {
        let rest = r#""kind":"Tally","level":0.0,"since":"0","on_edges":true,"spans":[],"span_bits":0"#;
        serde_json::from_str(&format!("{{{rest},{figures}}}")).unwrap()
    };
    let full = load(
        r#""count":4,"weight":4.0,"mean":2.5,"squares":9.0,"min":1.0,"max":5.0,
           "bins":{"131072":2.0,"130944":1.0,"131232":1.0}"#,
    );
    assert_eq!((full.count(), full.min(), full.quantile(0.5), full.max()), (4, 1.0, 2.0, 5.0));
    assert_eq!(full.histogram(), [(1.0, 0.25), (2.0, 0.5), (5.0, 0.25)]);
    let empty = load(r#""count":0,"weight":0.0,"mean":0.0,"squares":0.0,"min":null,"max":null,"bins":{}"#);
    assert_eq!(empty, tally(&[]));
}
