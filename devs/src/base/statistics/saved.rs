//! A [`Summary`] as serde sees it. The fields and their order are those of release 0.1, since binary formats have no
//! way to tell that a field is missing.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize};

use super::histogram::{Bin, Histogram, MOST_DROPPED_BITS};
use super::{StatisticKind, Summary};
use crate::base::Time;

/// Keys of [`Saved::bins`] below this are release 0.1's: the leading bits of a bin's values, with the bin's weight.
/// From this key up, each three entries are a bin's least value, greatest value and weight.
const FIRST_KEY: u32 = 1 << (64 - MOST_DROPPED_BITS);

#[derive(Serialize, Deserialize)]
#[serde(rename = "Summary")]
pub(super) struct Saved {
    kind: StatisticKind,
    count: u64,
    weight: f64,
    mean: f64,
    squares: f64,
    #[serde(deserialize_with = "extreme")]
    min: f64,
    #[serde(deserialize_with = "extreme")]
    max: f64,
    level: f64,
    since: Time,
    /// In release 0.1, whether every value was the edge of its bin.
    on_edges: bool,
    bins: BTreeMap<u32, f64>,
    spans: Vec<(f64, f64)>,
    span_bits: u32,
}

/// Release 0.1 gave an empty summary infinite extremes, which JSON holds as `null`.
fn extreme<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    if deserializer.is_human_readable() {
        Ok(serde_json::Value::deserialize(deserializer)?.as_f64().unwrap_or(0.0))
    } else {
        f64::deserialize(deserializer)
    }
}

impl From<Summary> for Saved {
    fn from(summary: Summary) -> Saved {
        let (min, max) = (summary.min(), summary.max());
        let Summary { kind, count, weight, mean, squares, level, since, histogram, spans, span_bits } = summary;
        let figures = histogram.rising().into_iter().flat_map(|bin| [bin.low, bin.high, bin.weight]);
        let bins = (FIRST_KEY..).zip(figures).collect();
        Saved { kind, count, weight, mean, squares, min, max, level, since, on_edges: false, bins, spans, span_bits }
    }
}

impl From<Saved> for Summary {
    fn from(saved: Saved) -> Summary {
        let Saved { kind, count, weight, mean, squares, min, max, level, since, on_edges, bins, spans, span_bits } =
            saved;
        let mut histogram = Histogram::default();
        for (&key, &weight) in bins.range(..FIRST_KEY) {
            let edge = u64::from(key) << MOST_DROPPED_BITS;
            let value = if on_edges || edge == 0 { edge } else { edge | 1 << (MOST_DROPPED_BITS - 1) };
            histogram.add(f64::from_bits(value).max(min).min(max), weight);
            [min, max].into_iter().for_each(|end| histogram.add(end, 0.0));
        }
        let figures: Vec<f64> = bins.range(FIRST_KEY..).map(|(_, figure)| *figure).collect();
        for &[low, high, weight] in figures.as_chunks().0 {
            histogram.insert(Bin { low, high, weight });
        }
        Summary { kind, count, weight, mean, squares, level, since, histogram, spans, span_bits }
    }
}
