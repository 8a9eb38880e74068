//! A mapping as the user gives it, in which any choice may still be open.

mod balanced;
pub mod file;
mod ignored;
mod machine;

use std::sync::Arc;

use devs_architectures::{Costs, Machine, Ranks};
use devs_coordinators::{Cancellation, Tuning};
use machine::{MachineSpec, UserMachine};

use crate::choices::{Architecture, Grain, Placement, Protocol};
use crate::origin::Origin;

/// How and where a model runs. It changes the speed, and never the result.
///
/// The default is the event list on one processor.
#[derive(Clone, Debug, Default)]
pub struct Mapping {
    #[doc(hidden)]
    pub protocol: Option<Protocol>,
    #[doc(hidden)]
    pub machine: MachineSpec,
    pub(crate) machine_origin: Origin,
    #[doc(hidden)]
    pub processors: Option<usize>,
    #[doc(hidden)]
    pub placement: Option<Placement>,
    #[doc(hidden)]
    pub grain: Option<Grain>,
    #[doc(hidden)]
    pub emulate: bool,
    #[doc(hidden)]
    pub costs: Costs,
    #[doc(hidden)]
    pub tuning: Tuning,
    pub(crate) pilot: u64,
    pub(crate) assigned: Vec<(String, usize, Origin)>,
    #[doc(hidden)]
    pub bits: Option<(String, Origin)>,
}

impl Mapping {
    /// The event list on one processor.
    pub fn new() -> Mapping {
        Mapping::default()
    }

    /// Sets the protocol. By default, one processor means the event list and more mean [`Protocol::Auto`].
    #[must_use]
    pub fn protocol(self, protocol: Protocol) -> Mapping {
        Mapping { protocol: Some(protocol), ..self }
    }

    /// Runs on a machine of this kind. If a mapping file has already given one of that kind, its shape and costs stay.
    #[must_use]
    pub fn architecture(self, architecture: Architecture) -> Mapping {
        if architecture == self.kind() {
            return self;
        }
        Mapping { machine: MachineSpec::new(architecture), machine_origin: Origin::default(), ..self }
    }

    /// Runs on a machine of your own, in place of a built-in architecture. The run's `Execution` then says
    /// [`Architecture::Custom`]. Every placement works but the dynamic ones.
    #[must_use]
    pub fn machine(self, machine: impl Machine + 'static) -> Mapping {
        let machine = MachineSpec::Custom(Some(UserMachine(Arc::new(machine))));
        Mapping { machine, machine_origin: Origin::default(), ..self }
    }

    /// Sets the number of processors. By default the event list and the tree get one, and the other protocols one for
    /// each core, or 4 when emulated. An HM²A with `fan_outs` is filled, and every assigned processor is there.
    #[must_use]
    pub fn processors(self, processors: usize) -> Mapping {
        Mapping { processors: Some(processors), ..self }
    }

    /// Places the components that are not assigned by path.
    #[must_use]
    pub fn placement(self, placement: Placement) -> Mapping {
        Mapping { placement: Some(placement), bits: None, ..self }
    }

    /// Puts the component or coupled model at `path` on a processor. `name[*]` stands for a whole row.
    #[must_use]
    pub fn assign(mut self, path: &str, processor: usize) -> Mapping {
        self.assigned.push((path.into(), processor, Origin::default()));
        self
    }

    /// Concepcion's assignment: a bit for each coordinator and then each simulator. A 1 gets a processor of its
    /// own, and a 0 shares its coordinator's.
    #[must_use]
    pub fn bits(self, bits: &str) -> Mapping {
        Mapping { bits: Some((bits.into(), Origin::default())), placement: None, ..self }
    }

    /// Has a sequential run of this many model calls supply the weights for `min-cut` and `hierarchy`.
    #[must_use]
    pub fn pilot(self, model_calls: u64) -> Mapping {
        Mapping { pilot: model_calls, ..self }
    }

    /// Sets what one node holds. The default is a processor, except under dynamic placement and for the tree on
    /// the HEP.
    #[must_use]
    pub fn grain(self, grain: Grain) -> Mapping {
        Mapping { grain: Some(grain), ..self }
    }

    /// Runs the machine on a virtual clock, in place of threads.
    #[must_use]
    pub fn emulate(self, emulate: bool) -> Mapping {
        Mapping { emulate, ..self }
    }

    /// When Time Warp sends antimessages.
    #[must_use]
    pub fn cancellation(mut self, cancellation: Cancellation) -> Mapping {
        self.tuning.cancellation = cancellation;
        self
    }

    /// Time Warp saves a component's state at least once in this many calls.
    #[must_use]
    pub fn checkpoint_interval(mut self, calls: u32) -> Mapping {
        self.tuning.checkpoint_interval = calls.max(1);
        self
    }

    /// How far a node may run ahead of the slowest: in model calls under Time Warp, and otherwise in values sent
    /// or recorded.
    #[must_use]
    pub fn run_ahead(mut self, amount: u32) -> Mapping {
        self.tuning.run_ahead = amount.max(1);
        self
    }

    /// How many processors the run is to have, given the number of MPI ranks if it runs on any.
    pub(crate) fn processor_count(&self, ranks: Option<usize>) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let usual = || match (self.protocol, self.machine.capacity()) {
            (Some(Protocol::EventList), _) => 1,
            (_, Some(capacity)) if self.kind() == Architecture::Hm2a => capacity,
            (None | Some(Protocol::Tree), _) => 1,
            (protocol, capacity) => {
                let wanted = if self.emulate { 4 } else { cores() };
                wanted.min(capacity.unwrap_or(wanted)).min(if protocol == Some(Protocol::Gasp) { 8 } else { wanted })
            }
        };
        let by_bits = self.bits.as_ref().map(|bits| crate::placement::count_processors(&bits.0));
        let by_path = self.assigned.iter().map(|assigned| assigned.1.saturating_add(1)).max().unwrap_or(1);
        self.processors.or(ranks).or(by_bits).unwrap_or_else(|| usual().max(by_path))
    }

    /// Whether the mapping asks for a node for each component.
    #[doc(hidden)]
    pub fn splits_processors(&self) -> bool {
        self.grain == Some(Grain::Component)
    }

    /// Whether replications on MPI get a rank each, rather than each running on all.
    pub(crate) fn replicates_per_rank(&self) -> bool {
        matches!(self.protocol, None | Some(Protocol::EventList | Protocol::Auto))
    }

    /// Joins and returns the MPI job, if the mapping runs on one.
    #[doc(hidden)]
    pub fn ranks(&self) -> Result<Option<std::rc::Rc<Ranks>>, String> {
        (self.kind() == Architecture::Mpi && !self.emulate).then(Ranks::join).transpose()
    }

    /// The mapping's protocol, architecture, processors, placement, grain and mode, for a table.
    #[doc(hidden)]
    pub fn names(&self) -> [String; 6] {
        let placement = self.bits.as_ref().map(|bits| &*bits.0).or(self.placement.map(Placement::name));
        let processors = self.processors.map(|count| count.to_string());
        let mode = if self.emulate { "emulated" } else { "live" };
        [
            self.protocol.map(Protocol::name),
            Some(self.machine.name()),
            processors.as_deref(),
            placement,
            self.grain.map(Grain::name),
            Some(mode),
        ]
        .map(|name| name.unwrap_or("-").to_string())
    }

    #[doc(hidden)]
    pub fn kind(&self) -> Architecture {
        self.machine.kind()
    }
}
