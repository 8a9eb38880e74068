//! Builds the model that compiled definitions describe, by running the code of their structure.
//!
//! The hierarchy is walked twice. The first walk only counts, so that a model past a limit
//! is refused before any of it is built.

mod atomic;
mod deferred;
mod level;
mod ports;
mod size;
mod subset;
mod walk;

use std::sync::Arc;

use atomic::Atomics;
use deferred::Deferred;
use devs_components::Component;
use devs_core::Coupled;
use devs_core::structure::NO_INDEX;
use devs_formats::{Result, Sources};
use level::Builder;
use size::SizeCheck;
use walk::Walk;

use crate::define::{Definitions, Target};

/// Builds the top model. Given an MPI rank and the number of ranks, a coupled model's initial states are deferred.
pub(crate) fn build(
    definitions: &Definitions,
    registered: &[Component],
    sources: &Arc<Sources>,
    rank: Option<(usize, usize)>,
) -> Result<(Coupled, Option<Deferred>)> {
    let Definitions { top, arguments, settings, .. } = definitions;
    let limits = &settings.limits;
    let mut atomics = Atomics::new(definitions, sources);
    let mut wrapper = Coupled::new(&top.text);
    let name = wrapper.name(&top.text);
    match definitions.target {
        Target::Coupled(number) => {
            let mut size = SizeCheck::new(definitions);
            Walk::all(definitions, number, limits, &mut size)?;
            let deferred = rank.map(|rank| Deferred::new(size.atomics, rank));
            let mut builder = Builder::new(atomics, registered, limits, deferred);
            return Ok((Walk::all(definitions, number, limits, &mut builder)?.coupled, builder.deferred));
        }
        Target::Atomic(number) => {
            atomics.add(&mut wrapper, &mut Default::default(), (name, NO_INDEX), number, arguments)?
        }
        Target::Rust(number) => {
            let added = registered[number].add_to(&mut wrapper, name, NO_INDEX, arguments);
            added.map(drop).map_err(|message| top.span.error(message))?;
        }
    }
    wrapper.expose_only_child();
    Ok((wrapper, None))
}
