//! Release 0.1, whose files have format version 1.

mod api;
mod command_line;
mod programs;
mod stored;
pub mod support;
