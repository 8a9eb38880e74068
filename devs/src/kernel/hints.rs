//! Yaddes' hints: promises that a port will stay quiet. Hints never change a result, and a false one is an error.

use crate::base::Time;

/// The hints that one component has in force.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    /// For each input port, the first time at which a value may arrive.
    inputs: Vec<Time>,
    /// For each output port, the first time at which a value not yet posted may leave.
    outputs: Vec<Time>,
}

fn slot(times: &mut Vec<Time>, port: u32) -> &mut Time {
    times.resize(times.len().max(port as usize + 1), Time::ZERO);
    &mut times[port as usize]
}

impl Hints {
    pub fn input(&self, port: u32) -> Time {
        self.inputs.get(port as usize).copied().unwrap_or_default()
    }

    pub fn output(&self, port: u32) -> Time {
        self.outputs.get(port as usize).copied().unwrap_or_default()
    }

    pub(super) fn set_input(&mut self, port: u32, open_from: Time) {
        *slot(&mut self.inputs, port) = open_from;
    }

    /// Lengthens a promise about an output. The promise may already have been passed on, so it can only grow.
    pub(super) fn extend_output(&mut self, port: u32, open_from: Time) {
        let time = slot(&mut self.outputs, port);
        *time = open_from.max(*time);
    }
}
