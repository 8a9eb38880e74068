//! Charts and diagrams as SVG, and self-contained pages to show them on. Every text that is passed in is plain
//! text, and is escaped here. This crate is a part of `devs-run`, whose facade is the stable API.

mod axis;
mod bars;
mod diagram;
mod histogram;
mod lines;
mod page;
mod svg;
mod text;

pub use axis::{Axis, Scale};
pub use bars::StackedBars;
pub use diagram::{Diagram, Scope};
pub use histogram::Histogram;
pub use lines::{LineChart, Series};
pub use page::Page;
pub use text::{count, escape, grouped, number};
