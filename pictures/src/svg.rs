//! An SVG document under construction. It uses attributes only, with no ids or style sheet, so that any number
//! of them can share a page.

use std::fmt::{self, Write};

use crate::text::{escape, shorten};

pub(crate) const INK: &str = "#1f2933";
pub(crate) const MUTED: &str = "#616e7c";
pub(crate) const GRID: &str = "#e4e7eb";

const COLOURS: [&str; 16] = [
    "#2b6cb0", "#dd6b20", "#2f855a", "#c53030", "#805ad5", "#8c564b", "#d53f8c", "#0fa3b1", "#b7a117", "#4a5568",
    "#63b3ed", "#f6ad55", "#68c391", "#fc8181", "#1a365d", "#b794f4",
];

pub(crate) fn colour(series: usize) -> &'static str {
    COLOURS[series % COLOURS.len()]
}

/// The child element that a browser shows as a tooltip.
pub(crate) fn tip(text: &str) -> String {
    format!("<title>{}</title>", escape(text))
}

pub(crate) struct Svg(String);

impl Svg {
    /// A white sheet with `title` at its top left.
    pub fn new(width: f64, height: f64, title: &str) -> Svg {
        let mut svg = Svg(String::new());
        svg.add(format_args!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0}" height="{height:.0}" viewBox="0 0 {width:.0} {height:.0}" role="img" aria-label="{}" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="{INK}">"#,
            escape(title)
        ));
        svg.add(format_args!(r#"<rect width="100%" height="100%" fill="white"/>"#));
        svg.text((14.0, 24.0), r#"font-size="14" font-weight="bold""#, &shorten(title, (width / 7.5) as usize));
        svg
    }

    /// Adds markup, in which the caller has escaped any text.
    pub fn add(&mut self, markup: fmt::Arguments<'_>) {
        let _ = writeln!(self.0, "{markup}");
    }

    pub fn text(&mut self, (x, y): (f64, f64), attributes: &str, text: &str) {
        self.add(format_args!(r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#, escape(text)));
    }

    pub fn line(&mut self, (x1, y1): (f64, f64), (x2, y2): (f64, f64), stroke: &str) {
        self.add(format_args!(r#"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" stroke="{stroke}"/>"#));
    }

    pub fn bar(&mut self, (x, y): (f64, f64), (width, height): (f64, f64), fill: &str, tooltip: &str) {
        self.add(format_args!(
            r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" fill="{fill}">{}</rect>"#,
            tip(tooltip)
        ));
    }

    pub fn finish(self) -> String {
        self.0 + "</svg>\n"
    }
}
