//! Loads model files, netlists and tables through the public API, and runs them on the event list.

mod actions;
mod cases;
mod components;
mod data;
mod files;
mod limits;
mod machine_code;
mod mistakes;
mod mutations;
mod netlists;
mod processes;
mod ron;
mod structure;
mod support;
mod tables;
mod units;
mod warnings;
