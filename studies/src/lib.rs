//! Runs one model on many mappings: a study compares their speeds, and verification checks that their results agree.
//! This crate is a part of `devs-run`, whose facade is the stable API.

mod study;
mod verify;

pub use study::{Conclusion, Study};
pub use verify::{Reference, covering_mappings};
