//! Axes: their ranges, their ticks at round numbers, and the frame that a pair of them makes.

use crate::svg::{GRID, MUTED, Svg};
use crate::text::{number, width};

/// How values are spread along an axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scale {
    #[default]
    Linear,
    Log2,
    Log10,
}

/// One axis of a chart. Values that it cannot show, such as NaN or zero on a logarithmic scale, are left out.
#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub label: String,
    pub scale: Scale,
}

impl Axis {
    pub fn new(label: impl Into<String>, scale: Scale) -> Axis {
        Axis { label: label.into(), scale }
    }

    pub fn linear(label: impl Into<String>) -> Axis {
        Axis::new(label, Scale::Linear)
    }
}

impl Scale {
    fn apply(self, value: f64) -> f64 {
        match self {
            Scale::Linear => value,
            Scale::Log2 => value.log2(),
            Scale::Log10 => value.log10(),
        }
    }

    /// Whether this scale can show `value`. The bound on its size leaves room to take differences and to round
    /// outwards.
    pub(crate) fn shows(self, value: f64) -> bool {
        self.apply(value).abs() < 1e300
    }
}

/// The least of 1, 2 and 5 times a power of ten that is no smaller than `rough`.
pub(crate) fn round_step(rough: f64) -> f64 {
    let power = 10f64.powf(rough.log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= rough * (1.0 - 1e-9)).unwrap_or(10.0)
}

/// The part of an axis that is drawn, after scaling, and its labelled ticks.
pub(crate) struct Range {
    scale: Scale,
    low: f64,
    high: f64,
    pub ticks: Vec<(f64, String)>,
}

impl Range {
    /// A range that covers `values`, and is widened to the next ticks if `outwards`.
    pub fn new(scale: Scale, values: impl IntoIterator<Item = f64>, outwards: bool) -> Range {
        let scaled = values.into_iter().filter(|value| scale.shows(*value)).map(|value| scale.apply(value));
        let (mut low, mut high) =
            scaled.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        if high - low <= (low.abs() * 1e-9).max(if scale == Scale::Linear { 1e-300 } else { 1e-6 }) {
            let margin = if scale == Scale::Linear && low.abs() > 1e-290 { low.abs() / 2.0 } else { 1.0 };
            (low, high) = (if low == 0.0 { low } else { low - margin }, high + margin);
        }
        let step = match scale {
            Scale::Linear => round_step((high - low) / 7.0),
            _ => ((high - low) / 10.0).ceil(),
        };
        if outwards || scale != Scale::Linear {
            (low, high) = ((low / step + 1e-10).floor() * step, (high / step - 1e-10).ceil() * step);
        }
        let steps = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
        let tick = |at: f64| match scale {
            Scale::Linear => (at, linear_label(at, step, low.abs().max(high.abs()))),
            Scale::Log2 if (-3.0..0.0).contains(&at) => (at, at.exp2().to_string()),
            Scale::Log2 => (at, number(at.exp2())),
            Scale::Log10 if (-3.0..6.0).contains(&at) => (at, format!("{:.*}", -at as usize, 10f64.powf(at))),
            Scale::Log10 => (at, format!("1e{at}")),
        };
        let ticks = steps.map(|k| tick(k as f64 * step)).map(|(at, label)| ((at - low) / (high - low), label));
        Range { scale, low, high, ticks: ticks.collect() }
    }

    /// How far along the range `value` lies, from 0 to 1.
    pub fn fraction(&self, value: f64) -> f64 {
        (self.scale.apply(value) - self.low) / (self.high - self.low)
    }
}

/// A tick's value, with just enough digits to tell it from the next.
fn linear_label(value: f64, step: f64, largest: f64) -> String {
    let last_digit = (step.log10() + 1e-9).floor();
    if value == 0.0 {
        "0".into()
    } else if (1e-3..1e6).contains(&largest) {
        format!("{value:.*}", -last_digit as usize)
    } else {
        format!("{value:.*e}", (value.abs().log10().floor() - last_digit) as usize)
    }
}

/// The plotting area of a chart.
pub(crate) struct Frame {
    pub x: Range,
    pub y: Range,
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
}

impl Frame {
    /// A frame that fills a sheet of the given size, leaving room for the title and the labels.
    pub fn new(x: Range, y: Range, (sheet_width, sheet_height): (f64, f64)) -> Frame {
        let labels = y.ticks.iter().map(|tick| width(&tick.1, 12.0)).fold(14.0, f64::max);
        Frame { x, y, left: 42.0 + labels, right: sheet_width - 26.0, top: 44.0, bottom: sheet_height - 50.0 }
    }

    pub fn at(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (
            self.left + self.x.fraction(x) * (self.right - self.left),
            self.bottom - self.y.fraction(y) * (self.bottom - self.top),
        )
    }

    pub fn draw_x(&self, svg: &mut Svg, label: &str) {
        for (fraction, text) in &self.x.ticks {
            let x = self.left + fraction * (self.right - self.left);
            svg.line((x, self.top), (x, self.bottom + 4.0), GRID);
            svg.text((x, self.bottom + 18.0), &format!(r#"text-anchor="middle" fill="{MUTED}""#), text);
        }
        svg.line((self.left, self.bottom), (self.right, self.bottom), MUTED);
        svg.text(((self.left + self.right) / 2.0, self.bottom + 38.0), r#"text-anchor="middle""#, label);
    }

    pub fn draw_y(&self, svg: &mut Svg, label: &str) {
        for (fraction, text) in &self.y.ticks {
            let y = self.bottom - fraction * (self.bottom - self.top);
            svg.line((self.left - 4.0, y), (self.right, y), GRID);
            svg.text((self.left - 8.0, y + 4.0), &format!(r#"text-anchor="end" fill="{MUTED}""#), text);
        }
        svg.text((-(self.top + self.bottom) / 2.0, 22.0), r#"text-anchor="middle" transform="rotate(-90)""#, label);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale, values: [f64; 2]) -> Vec<String> {
        Range::new(scale, values, true).ticks.into_iter().map(|tick| tick.1).collect()
    }

    #[test]
    fn ticks_fall_on_round_numbers() {
        assert_eq!(labels(Scale::Linear, [0.0, 0.93]), ["0", "0.2", "0.4", "0.6", "0.8", "1.0"]);
        assert_eq!(labels(Scale::Log2, [0.5, 7.0]), ["0.5", "1", "2", "4", "8"]);
        assert_eq!(labels(Scale::Log10, [0.02, 30.0]), ["0.01", "0.1", "1", "10", "100"]);
    }

    #[test]
    fn any_values_give_a_few_ticks_within_the_axis() {
        let values = [0.0, 1.0, 1.0 + 1e-15, -3.0, 5e-324, 1e-299, 1e299, -1e299, f64::MAX, f64::INFINITY, f64::NAN];
        for scale in [Scale::Linear, Scale::Log2, Scale::Log10] {
            for pair in values.iter().flat_map(|&a| values.map(|b| [a, b])) {
                let ticks = Range::new(scale, pair, true).ticks;
                assert!((2..=13).contains(&ticks.len()), "{scale:?} {pair:?}");
                assert!(ticks.iter().all(|tick| (-0.01..=1.01).contains(&tick.0)), "{scale:?} {pair:?}");
            }
        }
    }
}
