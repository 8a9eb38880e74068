//! Whole-system tests, through the public API and the `devs-run` binary.

mod api;
mod cases;
mod circuits;
mod command_line;
mod failures;
mod hypercube;
mod identical;
mod installed;
mod layout;
mod memory;
mod papers;
mod pictures;
mod placement;
mod protocols;
mod statistics;
mod studies;
mod support;
mod tangle;
mod tutorial;
