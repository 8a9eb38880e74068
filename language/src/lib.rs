//! Reads models from files: RON with its action language, `.bench` netlists, and tables of inputs. This crate is
//! a part of `devs-run`, whose facade is the stable API.
//!
//! ```
//! let text = r#"Model(until: 10, top: "Clock", define: {
//!     "Clock": Atomic(params: {"period": Time(1)}, outputs: {"out": Time}, ta: "period", output: "send(out, now);"),
//! })"#;
//! let model = devs_language::Loader::new().set("period", "0.5").load_str("clock.ron", text)?;
//! assert_eq!(model.component_count(), 1);
//! # Ok::<(), devs_language::LoadError>(())
//! ```
//!
//! A model file passes through `text` (decoding), `document` (RON), `syntax` (what is inside strings), `define`
//! and `compile` (checking, and code for the `machine`), and `elaborate`, which runs the code of its structure to
//! build the model. `instances` then runs the code of its actions, and compiles what runs often.

mod compile;
mod define;
mod directory;
mod document;
mod elaborate;
mod error;
mod instances;
mod loader;
mod machine;
mod netlist;
mod source;
mod syntax;
mod table;
mod text;
mod types;

pub use error::LoadError;
pub use loader::Loader;
pub use table::read_inputs;

/// For the project's other RON files, so that they are decoded, and their errors shown, as model files are.
///
/// ```
/// use devs_language::files::{Node, Sources};
///
/// let (limits, mut sources) = (Default::default(), Sources::default());
/// let file = sources.add("study.ron", "Study(runs: 3)".into(), &limits)?;
/// let runs = Node::parse(&sources, file, &limits).and_then(|study| study.fields(&["runs"])?.require("runs")?.get());
/// assert_eq!(runs.map_err(|fault| sources.explain(fault)), Ok(3));
/// # Ok::<(), devs_language::LoadError>(())
/// ```
#[doc(hidden)]
pub mod files {
    pub use crate::document::{Fields, Node};
    pub use crate::error::{Fault, Span};
    pub use crate::source::Sources;
    pub use crate::table::parse_inputs;
    pub use crate::text::{decode, read};
}
