//! The records that a trace is made of, and the choice of which to keep.

use serde::{Deserialize, Serialize};

use super::Kind;
use crate::base::event::{Event, OUTSIDE};
use crate::base::{Time, Value};
use crate::structure::Structure;

/// One thing that happened in a step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum What {
    /// An atomic component emitted a value.
    Emission(Event),
    /// A value reached an output port of the top model.
    Output { port: u32, event: Event },
    Transition {
        component: u32,
        kind: Kind,
        t_next: Time,
        /// How many values the component has sent or posted so far.
        sent: u64,
        state: Value,
    },
}

impl What {
    /// The record's place within its step. The outputs of one emission tie, and must be kept in the order made.
    pub fn rank(&self) -> (u8, u128) {
        match self {
            What::Emission(event) => (0, event.rank()),
            What::Output { event, .. } => (1, event.rank()),
            What::Transition { component, .. } => (2, (*component).into()),
        }
    }
}

/// Which records are wanted. Unwanted records cost nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Interest {
    pub emissions: bool,
    pub outputs: bool,
    pub transitions: bool,
    /// Whether statistics keep their course over time.
    pub series: bool,
}

impl Interest {
    /// Whether a value may have to be recorded when it leaves.
    #[inline]
    pub fn in_values(&self) -> bool {
        self.emissions || self.outputs
    }

    /// Gives `keep` the wanted records of a value that leaves its port, for a protocol that records apart from delivery.
    pub fn record(&self, structure: &Structure, event: &Event, mut keep: impl FnMut(What)) {
        if self.emissions && event.sender != OUTSIDE {
            keep(What::Emission(event.clone()));
        }
        if self.outputs {
            structure.routes.follow(event, |to| {
                if to.component == OUTSIDE {
                    keep(What::Output { port: to.port, event: event.clone() });
                }
            });
        }
    }
}
