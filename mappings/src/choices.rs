//! The named choices that make a mapping.

use std::fmt;
use std::str::FromStr;

use devs_core::suggest;

/// Defines an enum of choices with their names. An `unlisted` choice has a name, but cannot be parsed from it.
macro_rules! choices {
    ($(#[$doc:meta])* $Type:ident $what:literal { $(#[doc = $about:literal] $Variant:ident $name:literal,)* }
     $(unlisted { #[doc = $extra_about:literal] $Extra:ident $extra_name:literal, })?) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum $Type { $(#[doc = $about] $Variant,)* $(#[doc = $extra_about] $Extra,)? }

        impl $Type {
            /// Every choice that can be named on the command line or in a file.
            pub const ALL: &[$Type] = &[$($Type::$Variant,)*];

            /// The choice's name on the command line and in files.
            pub fn name(self) -> &'static str {
                match self { $($Type::$Variant => $name,)* $($Type::$Extra => $extra_name,)? }
            }

            /// A line that describes the choice.
            pub fn about(self) -> &'static str {
                match self { $($Type::$Variant => $about.trim_ascii(),)* $($Type::$Extra => $extra_about.trim_ascii(),)? }
            }
        }

        impl fmt::Display for $Type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }

        impl FromStr for $Type {
            type Err = String;

            fn from_str(name: &str) -> Result<$Type, String> {
                let hint = || suggest::hint(name, $Type::ALL.iter().map(|choice| choice.name()));
                let found = $Type::ALL.iter().find(|choice| choice.name() == name);
                found.copied().ok_or_else(|| format!("unknown {} `{name}`{}", $what, hint()))
            }
        }
    };
}

choices! {
    /// How the components are kept in step.
    Protocol "protocol" {
        /// One sequential event list; the default.
        EventList "event-list",
        /// Concepcion's tree of coordinators and simulators.
        Tree "tree",
        /// Yaddes' synchronised event lists, one step at a time.
        MultiList "multi-list",
        /// Synchronised event lists, a lookahead at a time.
        Window "window",
        /// Chandy-Misra-Bryant A: everything is sent at once.
        CmbEager "cmb-eager",
        /// Chandy-Misra-Bryant B: events at once, null messages when idle.
        CmbLazyNull "cmb-lazy-null",
        /// Chandy-Misra-Bryant C: one event or null message when idle.
        CmbLazySingle "cmb-lazy-single",
        /// Chandy-Misra-Bryant D: all that is queued on one link when idle.
        CmbLazyMulti "cmb-lazy-multi",
        /// Chandy-Misra-Bryant E: sent on demand.
        CmbDemand "cmb-demand",
        /// Chandy-Misra-Bryant F: on demand, or past an adaptive threshold.
        CmbAdaptive "cmb-adaptive",
        /// No null messages: deadlocks are detected and broken.
        CmbRecovery "cmb-recovery",
        /// Forward simulation time, with awakening signals.
        Fst "fst",
        /// Optimistic: runs ahead, and rolls back.
        TimeWarp "time-warp",
        /// The model on one processor, and its support functions on others.
        Gasp "gasp",
        /// Chosen from the model's lookahead and a short pilot run.
        Auto "auto",
    }
}

choices! {
    /// How messages get from one processor to another.
    Architecture "architecture" {
        /// Every processor reaches every other directly; the default.
        Channels "channels",
        /// The Denelcor HEP: full/empty cells in shared memory.
        Hep "hep",
        /// HM²A: clusters on local buses, joined level by level.
        Hm2a "hm2a",
        /// A master and its slaves on one VMEbus.
        Vme "vme",
        /// A process for each processor, started by mpiexec; it needs the feature `mpi`.
        Mpi "mpi",
    }
    unlisted {
        /// A machine of your own, given to `Mapping::machine`; it is not in `ALL`.
        Custom "custom",
    }
}

choices! {
    /// Which processor runs which component.
    Placement "placement" {
        /// Chosen from the model's shape; the default.
        Auto "auto",
        /// Equal runs of consecutive components.
        Block "block",
        /// Dealt out in turn.
        RoundRobin "round-robin",
        /// Shuffled, and then dealt out in turn.
        Random "random",
        /// Balanced parts with few couplings between them.
        MinCut "min-cut",
        /// Each coupled model in a cluster of processors, recursively.
        Hierarchy "hierarchy",
        /// Idle processors take nodes from a shared work queue.
        Dynamic "dynamic",
        /// As dynamic, but a node with nothing to do stays off the queue.
        DynamicWaiting "dynamic-waiting",
        /// Runs of components, whose ends move away from a processor that keeps the others waiting.
        Balanced "balanced",
    }
}

choices! {
    /// What one node of a protocol holds.
    Grain "grain" {
        /// All of a processor's components, on one event list; the default.
        Processor "processor",
        /// One component, as in the papers.
        Component "component",
    }
}

impl Placement {
    pub(crate) fn is_dynamic(self) -> bool {
        matches!(self, Placement::Dynamic | Placement::DynamicWaiting)
    }
}
