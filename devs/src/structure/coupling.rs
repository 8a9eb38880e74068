//! The ends of couplings as a user writes them, within one coupled model.

/// In an [`End`]: the coupled model's own port.
pub const OWN: u32 = u32::MAX;
/// In an [`End`]: an addressed coupling, whose `port` is the number of a fan.
pub const FAN: u32 = u32::MAX - 1;
/// The index of a child that is not in a row.
pub const NO_INDEX: u32 = u32::MAX;

/// One end of a coupling: a port of a child, given by its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct End {
    pub child: u32,
    pub port: u32,
}

/// The target of an addressed coupling: an input port for each index of a row, in rising order of index.
pub type Fan = Vec<(u32, End)>;
