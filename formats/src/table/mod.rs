//! Tables as programs write them and as spreadsheets save them: input tables, and the `Data` tables of model files.
//!
//! A table is read in two passes. The first notes what its cells show of their spelling: the decimal mark, and
//! whether day or month comes first. The second reads the values, and refuses what the first did not settle.

mod cell;
mod data;
mod date;
mod heading;
mod inputs;
mod layout;
mod literal;
mod number;
mod sheet;
mod times;

pub use data::read_data;
pub use inputs::{InputTable, parse_inputs, read_inputs};
pub use times::parse_origin;
