//! Horizontal stacked bars: how each of several wholes divides into the same parts.

use crate::axis::{Frame, Range, Scale};
use crate::svg::{Svg, colour};
use crate::text::{number, shorten, width};

const ROW: f64 = 24.0;
const PLOT_WIDTH: f64 = 440.0;

/// A chart with one bar for each label. Amounts that are not positive take no room.
#[derive(Clone, Debug, Default)]
pub struct StackedBars {
    pub title: String,
    /// What the lengths measure.
    pub axis: String,
    /// The names of the parts, for the legend.
    pub parts: Vec<String>,
    /// Each bar's label, and its amount of each part.
    pub bars: Vec<(String, Vec<f64>)>,
}

impl StackedBars {
    fn shown<'a>(&'a self, amounts: &'a [f64]) -> impl Iterator<Item = (usize, f64)> + 'a {
        let amounts = amounts.iter().copied().take(self.parts.len()).enumerate();
        amounts.filter(|(_, amount)| *amount > 0.0 && Scale::Linear.shows(*amount))
    }

    /// The chart as an `<svg>` element, which is also a whole `.svg` file.
    pub fn svg(&self) -> String {
        let widest = |texts: &[String]| texts.iter().map(|text| width(text, 12.0)).fold(0.0, f64::max);
        let labels: Vec<String> = self.bars.iter().map(|bar| shorten(&bar.0, 48)).collect();
        let names: Vec<String> = self.parts.iter().map(|part| shorten(part, 40)).collect();
        let totals = self.bars.iter().map(|bar| self.shown(&bar.1).map(|(_, amount)| amount).sum());
        let left = 24.0 + widest(&labels);
        let frame = Frame {
            x: Range::new(Scale::Linear, totals.chain([0.0]), true),
            y: Range::new(Scale::Linear, [], true),
            left,
            right: left + PLOT_WIDTH,
            top: 44.0,
            bottom: 48.0 + ROW * labels.len() as f64,
        };
        let height = (frame.bottom + 50.0).max(60.0 + 18.0 * names.len() as f64);
        let mut svg = Svg::new(frame.right + 56.0 + widest(&names), height, &self.title);
        frame.draw_x(&mut svg, &self.axis);
        for (row, (label, amounts)) in self.bars.iter().enumerate() {
            let (mut x, y) = (left, frame.top + 4.0 + ROW * row as f64);
            svg.text((left - 8.0, y + 13.0), r#"text-anchor="end""#, &labels[row]);
            for (part, amount) in self.shown(amounts) {
                let length = frame.x.fraction(amount) * PLOT_WIDTH;
                let tooltip = format!("{label}\n{}: {}", self.parts[part], number(amount));
                svg.bar((x, y), (length, ROW - 6.0), colour(part), &tooltip);
                x += length;
            }
        }
        for (part, name) in names.iter().enumerate() {
            let y = frame.top + 4.0 + 18.0 * part as f64;
            svg.bar((frame.right + 22.0, y), (12.0, 12.0), colour(part), &self.parts[part]);
            svg.text((frame.right + 40.0, y + 10.0), "", name);
        }
        svg.finish()
    }
}
