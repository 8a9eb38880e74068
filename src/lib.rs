//! Discrete-event simulation with DEVS. Write a model once, in Rust or in a RON file, and run it on one thread or
//! under any parallel protocol: the trace is the same.
//!
//! # A model
//!
//! An [`Atomic`] model is a value, its state, with as many of the DEVS functions as it needs. Ports are typed
//! constants. A [`Coupled`] model holds components and the couplings between them.
//!
//! ```
//! use devs_run::prelude::*;
//!
//! const JOB: Output<i64> = Output::new("job");
//!
//! #[derive(Clone, serde::Serialize)]
//! struct Generator { period: Time, next: i64 }
//!
//! impl Atomic for Generator {
//!     const PORTS: &[Port] = &[JOB.port()];
//!     fn ta(&self, _: &mut Random) -> Time { self.period }
//!     fn output(&self, out: &mut Outputs<Self>) { out.send(JOB, self.next) }
//!     fn internal(&mut self, _: &mut Context<Self>) { self.next += 1 }
//! }
//!
//! const IN: Input<i64> = Input::new("in");
//! const DONE: Output<i64> = Output::new("done");
//!
//! /// Hands each job on two units later.
//! #[derive(Clone, serde::Serialize)]
//! struct Belt;
//!
//! impl Atomic for Belt {
//!     const PORTS: &[Port] = &[IN.port(), DONE.port()];
//!     fn lookahead(&self) -> Time { Time::units(2) }
//!     fn external(&mut self, cx: &mut Context<Self>) {
//!         for job in cx.received(IN) { cx.post(DONE, job, Time::units(2)) }
//!     }
//! }
//!
//! let mut line = Coupled::new("Line");
//! let source = line.add("source", Generator { period: Time::new(1.5), next: 1 });
//! let belt = line.add("belt", Belt);
//! line.connect((source, JOB), (belt, IN));
//! line.connect(IN, (belt, IN));
//! line.connect((belt, DONE), DONE);
//! let mut model = Model::new(line)?;
//! model.settings.until = Some(Time::units(5));
//!
//! // Step it, and inject into it.
//! let mut simulation = Simulation::new(&model);
//! assert_eq!(simulation.step()?, Some(Time::new(1.5)));
//! simulation.inject(Time::units(2), "in", 99)?;
//! simulation.run_until(Time::units(4))?;
//! let done: Vec<_> = simulation.take_outputs().iter().map(|out| format!("{} at {}", out.value, out.time)).collect();
//! assert_eq!(done, ["1 at 3.5", "99 at 4"]);
//!
//! // Or run it whole, on any mapping.
//! let mut outputs = Vec::new();
//! let mapping = Mapping::new().protocol(Protocol::TimeWarp).processors(2);
//! let results = Run::new(&model).mapping(mapping).outputs(&mut outputs).execute()?;
//! assert_eq!(outputs, b"time,port,value\n3.5,done,1\n5,done,2\n");
//! assert_eq!(results.report, Simulation::new(&model).run()?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Coupling ports of different types does not compile:
//!
//! ```compile_fail,E0277
//! # use devs_run::prelude::*;
//! Coupled::new("Wrong").connect(Input::<i64>::new("in"), Output::<Time>::new("out"));
//! ```
//!
//! # The order of events
//!
//! Components are numbered depth-first, [`Coupled::select`] first. A step at time `t` goes like this:
//!
//! 1. The components with a post or an internal event due at `t` are ready. [`Semantics::Parallel`] fires all of
//!    them, and [`Semantics::Classic`] only the lowest-numbered.
//! 2. Each that fires emits its due posts, oldest first, and then λ if its internal event is due.
//! 3. A receiver gets one bag for each port, ordered by sender and then as emitted.
//! 4. Each component whose internal event was due, or that received something, makes one transition.
//!
//! # Model files
//!
//! [`loader`] reads RON files and netlists. `main_with` is the whole `devs-run` command, with your own
//! [`Component`]s added.
//!
//! # Features
//!
//! | feature | default | adds |
//! | --- | --- | --- |
//! | `cli` | on | The `devs-run` command, and `main_with`. |
//! | `jit` | on | Machine code for actions in model files. Without it they are interpreted, to the same result. |
//! | `mpi` | off | Runs on MPI ranks. It needs an MPI library and libclang. |
//!
//! A library user who sets `default-features = false` builds neither a command line nor a code generator.
//!
//! # What stays
//!
//! All that these pages show keeps working in later releases. Hidden items, and the `devs-*` crates that this one is
//! made of, may change.

#![warn(missing_docs)]

#[cfg(feature = "cli")]
mod cli;
mod standard;

#[cfg(feature = "cli")]
pub use cli::main_with;
pub use devs_architectures::{Batch, BusUsage, Machine, Network, Transport, Usage};
pub use devs_components::{Arguments, Component};
pub use devs_coordinators::{Cancellation, Control, Counters, OutputValue, Report, Simulation, Stopped, Transitions};
pub use devs_core::statistics::Summary;
pub use devs_core::time::TimeError;
pub use devs_core::value::ValueError;
pub use devs_core::{
    Atomic, Bag, BuildError, Child, Context, Coupled, Distribution, Input, Level, Limits, Model, Origin, Output,
    Outputs, Port, Random, Row, RunError, Semantics, Settings, Statistic, Tally, Time, Unit, Value,
};
pub use devs_formats::{LoadError, parse_origin};
pub use devs_language::Loader;
pub use devs_mappings::{
    Architecture, Estimate, Execution, Grain, Mapping, Placement, Protocol, Replications, Results, Run, TraceFormat,
};
pub use standard::loader;

/// What writing and running a model takes.
pub mod prelude {
    pub use crate::{
        Atomic, Context, Coupled, Distribution, Input, Level, Mapping, Model, Output, Outputs, Port, Protocol, Random,
        Run, Semantics, Simulation, Statistic, Tally, Time,
    };
}
