//! Reads models from RON files with their action language, and from netlists. This crate is a part of `devs-run`,
//! whose facade is the stable API.
//!
//! ```
//! let text = r#"Model(until: 10, top: "Clock", define: {
//!     "Clock": Atomic(params: {"period": Time(1)}, outputs: {"out": Time}, ta: "period", output: "send(out, now);"),
//! })"#;
//! let model = devs_language::Loader::new().set("period", "0.5").load_str("clock.ron", text)?;
//! assert_eq!(model.component_count(), 1);
//! # Ok::<(), devs_formats::LoadError>(())
//! ```
//!
//! `loader` takes a RON document through these modules, each of which imports only from those before it:
//!
//! | module | job |
//! | --- | --- |
//! | `syntax` | Parses what stands inside strings. |
//! | `types`, `directory` | The language's types; components and ports by their indices. |
//! | `vm` | The register machine: its instructions and interpreter. |
//! | `flow` | Follows values through instructions, to warn of those that are cut short or rounded. |
//! | `compile` | Checks types, and emits instructions. |
//! | `define` | Compiles each definition of a file. |
//! | `jit` | Turns instructions that run often into machine code. |
//! | `instances` | Runs actions for the kernel. |
//! | `elaborate` | Runs the code of a model's structure, to build the model. |

// Without the code generator, what only it would call or make is left unused.
#![cfg_attr(not(feature = "jit"), allow(dead_code, unused_variables))]

mod compile;
mod define;
mod directory;
mod elaborate;
mod flow;
mod instances;
mod jit;
mod loader;
mod syntax;
mod types;
mod vm;

pub use loader::Loader;
