//! The papers' models work, and their findings hold in shape on the emulated machines.

mod circuits;
mod findings;

/// The columns of Preiss, Loucks and Hamacher's Table 2.
const AVOIDANCE: [&str; 4] = ["Nulls", "Ignore", "Deactivate", "DeactivateBoth"];
