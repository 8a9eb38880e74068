//! The file formats under the model language: text in any usual encoding, errors that point into it, RON documents,
//! tables and `.bench` netlists. This crate is a part of `devs-run`, whose facade is the stable API.
//!
//! Models, mappings and studies are all read through these, so they are decoded alike and show their errors alike.
//!
//! ```
//! use devs_formats::{Node, Sources};
//!
//! let (limits, mut sources) = (Default::default(), Sources::default());
//! let file = sources.add("study.ron", "Study(runs: 3)".into(), &limits)?;
//! let runs = Node::parse(&sources, file, &limits).and_then(|study| study.fields(&["runs"])?.require("runs")?.get());
//! assert_eq!(runs.map_err(|wrong| sources.explain(wrong)), Ok(3));
//! # Ok::<(), devs_formats::LoadError>(())
//! ```

mod document;
mod error;
pub mod lexer;
pub mod netlist;
mod source;
mod table;
pub mod text;

pub use document::{Fields, Node};
pub use error::{Diagnostic, LoadError, Result, Span};
pub use source::Sources;
pub use table::{InputTable, parse_inputs, parse_origin, read_data, read_inputs};
