//! Whole-system tests, through the public API and the `devs-run` binary.

mod api;
mod cases;
mod circuits;
mod command_line;
mod failures;
mod front;
mod hypercube;
mod identical;
mod installed;
mod interrupts;
mod layout;
mod memory;
mod numbers;
mod papers;
mod pictures;
mod placement;
mod protocols;
mod runtime;
mod statistics;
mod studies;
mod support;
mod tables;
mod tangle;
mod tutorial;
