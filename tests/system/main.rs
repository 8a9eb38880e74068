//! Whole-system tests, through the public API and the `devs-run` binary.

mod api;
mod cases;
mod circuits;
mod command_line;
mod failures;
mod growing_state;
mod hypercube;
mod identical;
mod installed;
mod interrupts;
mod layout;
mod loading;
mod memory;
mod papers;
mod pictures;
mod placement;
mod protocols;
mod results;
mod statistics;
mod studies;
mod support;
mod tables;
mod tangle;
mod tutorial;
