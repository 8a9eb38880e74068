//! Every documented item of the `devs_run` crate. Type annotations here are deliberate: they hold the signatures.

mod atomic;
mod coupled;
mod loader;
mod mapping;
mod models;
mod random;
mod run;
mod settings;
mod simulation;
mod time;
mod traits;
mod value;
