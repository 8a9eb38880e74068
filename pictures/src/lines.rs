//! The line chart: a few series over two axes, with dashed lines for reference.

use crate::axis::{Axis, Frame, Range, Scale};
use crate::svg::{MUTED, Svg, colour, tip};
use crate::text::{number, shorten, width};

/// A line with more points than this has no markers, though it keeps its tooltips.
const MOST_MARKERS: usize = 32;
const LEGEND_ROW: f64 = 18.0;

/// One line of a chart, with its points in the order that they are joined.
#[derive(Clone, Debug, Default)]
pub struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
    /// Whether the line is drawn grey and dashed, as a bound or an ideal is.
    pub dashed: bool,
}

impl Series {
    pub fn new(name: impl Into<String>, points: Vec<(f64, f64)>) -> Series {
        Series { name: name.into(), points, dashed: false }
    }

    /// A dashed line to compare the others with.
    pub fn reference(name: impl Into<String>, points: Vec<(f64, f64)>) -> Series {
        Series { dashed: true, ..Series::new(name, points) }
    }
}

/// A chart of lines. Up to 16 series have colours of their own. A linear y axis includes zero.
#[derive(Clone, Debug, Default)]
pub struct LineChart {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

/// The marker of one point. Its shape tells series apart where colours do not.
fn marker(series: usize, (x, y): (f64, f64)) -> String {
    let outline = [
        "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
        "m-3-3h6v6h-6z",
        "m0-4.5l4.2 7.5h-8.4z",
        "m0-4.5l4.5 4.5-4.5 4.5-4.5-4.5z",
        "m0 4.5l4.2-7.5h-8.4z",
    ];
    format!("M{x:.1} {y:.1}{}", outline[series % outline.len()])
}

impl LineChart {
    fn shown<'a>(&'a self, series: &'a Series) -> impl Iterator<Item = (f64, f64)> + 'a {
        series.points.iter().copied().filter(|(x, y)| self.x.scale.shows(*x) && self.y.scale.shows(*y))
    }

    /// The chart as an `<svg>` element, which is also a whole `.svg` file.
    pub fn svg(&self) -> String {
        let points = || self.series.iter().flat_map(|series| self.shown(series));
        let zero = (self.y.scale == Scale::Linear).then_some(0.0);
        let x = Range::new(self.x.scale, points().map(|point| point.0), false);
        let y = Range::new(self.y.scale, points().map(|point| point.1).chain(zero), true);
        let names: Vec<String> = self.series.iter().map(|series| shorten(&series.name, 40)).collect();
        let legend = names.iter().filter(|name| !name.is_empty()).map(|name| width(name, 12.0) + 30.0);
        let height = (94.0 + LEGEND_ROW * self.series.len() as f64).max(if names.len() > 2 { 360.0 } else { 280.0 });
        let frame = Frame::new(x, y, (500.0, height));
        let mut svg = Svg::new(500.0 + legend.fold(0.0, f64::max), height, &self.title);
        frame.draw_y(&mut svg, &self.y.label);
        frame.draw_x(&mut svg, &self.x.label);
        let (mut solid, mut dashed) = (0.., ["6 4", "2 3", "9 3 2 3", "12 6"].into_iter().cycle());
        for (row, (series, name)) in self.series.iter().zip(&names).enumerate() {
            let style = if series.dashed { None } else { solid.next() };
            let ink = style.map_or(MUTED, colour);
            let dashes = if series.dashed { dashed.next() } else { None }.unwrap_or("none");
            let key = (frame.right + 16.0, frame.top + 6.0 + LEGEND_ROW * row as f64);
            let mut path = String::new();
            for (x, y) in self.shown(series).map(|point| frame.at(point)) {
                path += &format!("{}{x:.1} {y:.1}", if path.is_empty() { 'M' } else { 'L' });
            }
            let marked = style.filter(|_| series.points.len() <= MOST_MARKERS);
            if !name.is_empty() {
                path += &format!("M{:.1} {:.1}h22", key.0, key.1);
                svg.text((key.0 + 28.0, key.1 + 4.0), "", name);
                if let Some(style) = marked {
                    svg.add(format_args!(r#"<path d="{}" fill="{ink}"/>"#, marker(style, (key.0 + 11.0, key.1))));
                }
            }
            svg.add(format_args!(
                r#"<path d="{path}" fill="none" stroke="{ink}" stroke-width="1.7" stroke-linejoin="round" stroke-dasharray="{dashes}">{}</path>"#,
                tip(&series.name)
            ));
            for (x, y) in self.shown(series).filter(|_| !series.dashed) {
                let text = format!("{}\n{}: {}\n{}: {}", series.name, self.x.label, number(x), self.y.label, number(y));
                svg.add(format_args!(
                    r#"<path d="{}" fill="{ink}" fill-opacity="{}">{}</path>"#,
                    marker(marked.unwrap_or(0), frame.at((x, y))),
                    u8::from(marked.is_some()),
                    tip(text.trim_start())
                ));
            }
        }
        svg.finish()
    }
}
