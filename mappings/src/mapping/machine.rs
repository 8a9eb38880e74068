//! The machine that a mapping names, with its parameters.

use std::fmt;
use std::sync::Arc;

use devs_architectures::{Channels, Hep, Hm2a, Machine, Mpi, Vme};

use crate::choices::Architecture;

/// A built-in machine, whose parameters a mapping file can give, or a user's own.
#[derive(Clone, Debug, Default)]
pub enum MachineSpec {
    #[default]
    Channels,
    Hep(Hep),
    Hm2a(Hm2a),
    Vme(Vme),
    Mpi,
    /// `None` if the mapping was given [`Architecture::Custom`] and no machine.
    Custom(Option<UserMachine>),
}

#[derive(Clone)]
pub struct UserMachine(pub(super) Arc<dyn Machine>);

impl fmt::Debug for UserMachine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.name().fmt(f)
    }
}

impl MachineSpec {
    /// A machine of this kind, with the default parameters.
    pub(crate) fn new(kind: Architecture) -> MachineSpec {
        match kind {
            Architecture::Channels => MachineSpec::Channels,
            Architecture::Hep => MachineSpec::Hep(Hep::default()),
            Architecture::Hm2a => MachineSpec::Hm2a(Hm2a::default()),
            Architecture::Vme => MachineSpec::Vme(Vme::default()),
            Architecture::Mpi => MachineSpec::Mpi,
            Architecture::Custom => MachineSpec::Custom(None),
        }
    }

    pub(crate) fn kind(&self) -> Architecture {
        match self {
            MachineSpec::Channels => Architecture::Channels,
            MachineSpec::Hep(_) => Architecture::Hep,
            MachineSpec::Hm2a(_) => Architecture::Hm2a,
            MachineSpec::Vme(_) => Architecture::Vme,
            MachineSpec::Mpi => Architecture::Mpi,
            MachineSpec::Custom(_) => Architecture::Custom,
        }
    }

    /// The machine to run on.
    pub(crate) fn get(&self) -> Result<&dyn Machine, String> {
        Ok(match self {
            MachineSpec::Channels => &Channels,
            MachineSpec::Hep(hep) => hep,
            MachineSpec::Hm2a(hm2a) => hm2a,
            MachineSpec::Vme(vme) => vme,
            MachineSpec::Mpi => &Mpi,
            MachineSpec::Custom(Some(machine)) => &*machine.0,
            MachineSpec::Custom(None) => {
                return Err("`Architecture::Custom` does not say which machine: use `Mapping::machine`".into());
            }
        })
    }

    /// The name of a built-in architecture, or the name that a user's machine gives itself.
    pub(crate) fn name(&self) -> &str {
        self.get().map_or(self.kind().name(), Machine::name)
    }

    /// The most processors that the machine has room for, if its parameters set a limit.
    pub(crate) fn capacity(&self) -> Option<usize> {
        match self {
            MachineSpec::Hm2a(hm2a) => hm2a.fan_outs.iter().copied().reduce(usize::saturating_mul),
            MachineSpec::Hep(hep) => hep.modules.map(|modules| modules.saturating_mul(hep.streams)),
            _ => None,
        }
    }

    /// How many processors are under one bus of each level, from the top down. Empty if the machine has no clusters.
    pub(crate) fn cluster_sizes(&self, processors: usize) -> Vec<usize> {
        match self {
            MachineSpec::Hm2a(hm2a) => hm2a.cluster_sizes(processors),
            _ => Vec::new(),
        }
    }
}
