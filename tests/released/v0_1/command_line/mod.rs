//! Scripts that call `devs-run` keep working.

mod commands;
mod flags;
mod keys;
mod statuses;
