//! The histogram: weighted values gathered into bins with round edges.

use crate::axis::{Frame, Range, Scale, round_step};
use crate::svg::{Svg, colour};
use crate::text::number;

const MOST_BINS: f64 = 40.0;
const SIZE: (f64, f64) = (500.0, 280.0);

/// A chart whose bars show each bin's percentage of the weight. Whole numbers that lie close together get a bar each.
#[derive(Clone, Debug, Default)]
pub struct Histogram {
    pub title: String,
    pub x: String,
    pub y: String,
    /// Each value with its weight.
    pub values: Vec<(f64, f64)>,
}

#[derive(Debug, Default, PartialEq)]
struct Bins {
    start: f64,
    width: f64,
    /// Whether each bin is centred on the only value that it can hold.
    single: bool,
    percentages: Vec<f64>,
}

impl Histogram {
    fn bins(&self) -> Bins {
        let shows = |value| Scale::Linear.shows(value);
        let values = || self.values.iter().filter(|(value, weight)| shows(*value) && shows(*weight) && *weight > 0.0);
        let Some((low, high)) = values().map(|pair| (pair.0, pair.0)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        else {
            return Bins::default();
        };
        let whole = values().all(|pair| pair.0.fract() == 0.0);
        let single = high == low || (whole && high - low <= MOST_BINS);
        let least = (low.abs() * 1e-9).max(if whole || single { 1.0 } else { 1e-290 });
        let width = round_step(((high - low) / MOST_BINS).max(least));
        let start = if single { low - width / 2.0 } else { (low / width).floor() * width };
        let bin = |value: f64| ((value - start) / width + 1e-9) as usize;
        let total: f64 = values().map(|pair| pair.1).sum();
        let mut percentages = vec![0.0; bin(high) + 1];
        values().for_each(|(value, weight)| percentages[bin(*value)] += 100.0 * (weight / total));
        Bins { start, width, single, percentages }
    }

    /// The chart as an `<svg>` element, which is also a whole `.svg` file.
    pub fn svg(&self) -> String {
        let Bins { start, width, single, percentages } = self.bins();
        let edge = |bin: usize| start + width * bin as f64;
        let mut x = Range::new(Scale::Linear, [start, edge(percentages.len())], false);
        if single && percentages.len() < 8 {
            let middles = (0..percentages.len()).map(|bin| edge(bin) + width / 2.0);
            x.ticks = middles.map(|middle| (x.fraction(middle), number(middle))).collect();
        }
        let frame = Frame::new(x, Range::new(Scale::Linear, percentages.iter().copied().chain([0.0]), true), SIZE);
        let mut svg = Svg::new(SIZE.0, SIZE.1, &self.title);
        frame.draw_y(&mut svg, &self.y);
        frame.draw_x(&mut svg, &self.x);
        for (bin, &percentage) in percentages.iter().enumerate().filter(|(_, percentage)| **percentage > 0.0) {
            let ((left, top), (right, bottom)) = (frame.at((edge(bin), percentage)), frame.at((edge(bin + 1), 0.0)));
            let gap = (right - left) * if single { 0.12 } else { 0.04 };
            let span = if single {
                number(edge(bin) + width / 2.0)
            } else {
                format!("{} to {}", number(edge(bin)), number(edge(bin + 1)))
            };
            let tooltip = format!("{span}: {}%", number(percentage));
            svg.bar((left + gap, top), (right - left - 2.0 * gap, bottom - top), colour(0), &tooltip);
        }
        svg.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bins(values: &[(f64, f64)]) -> Bins {
        Histogram { values: values.into(), ..Histogram::default() }.bins()
    }

    #[test]
    fn small_whole_numbers_get_a_bar_each() {
        let expected = Bins { start: -0.5, width: 1.0, single: true, percentages: vec![25.0, 0.0, 75.0] };
        assert_eq!(bins(&[(0.0, 1.0), (2.0, 3.0), (f64::NAN, 1.0)]), expected);
    }

    #[test]
    fn other_values_share_bins_with_round_edges() {
        let bins = bins(&[(10.5, 1.0), (11.5, 1.0), (71.0, 2.0)]);
        assert_eq!((bins.start, bins.width, bins.percentages.len()), (10.0, 2.0, 31));
        assert_eq!([bins.percentages[0], bins.percentages[30]], [50.0, 50.0]);
    }
}
