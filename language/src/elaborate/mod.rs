//! Builds the model that compiled definitions describe, by running the code of their structure.
//!
//! The hierarchy is walked twice. The first walk only counts, so that a model past a limit
//! is refused before any of it is built.

mod atomic;
mod census;
mod chosen;
mod deferred;
mod level;
mod ports;
mod walk;

use std::sync::Arc;

use atomic::Atomics;
use census::Census;
use deferred::Deferred;
use devs_components::Component;
use devs_core::Coupled;
use devs_core::coupled::NO_INDEX;
use devs_formats::{Result, Sources};
use level::Builder;
use walk::Walk;

use crate::define::{Definitions, Target};

/// Given a `rank` and the number of ranks, a coupled model comes without its initial states.
pub(crate) fn build(
    definitions: &Definitions,
    registered: &[Component],
    sources: &Arc<Sources>,
    rank: Option<(usize, usize)>,
) -> Result<(Coupled, Option<Deferred>)> {
    let Definitions { top, arguments, settings, .. } = definitions;
    let limits = &settings.limits;
    let mut atomics = Atomics::new(definitions, sources);
    let mut lone = Coupled::new(&top.text);
    let name = lone.name(&top.text);
    match definitions.target {
        Target::Coupled(number) => {
            let mut census = Census::new(definitions);
            Walk::all(definitions, number, limits, &mut census)?;
            let deferred = rank.map(|rank| Deferred::new(census.atomics, rank));
            let mut builder = Builder::new(atomics, registered, limits, deferred);
            return Ok((Walk::all(definitions, number, limits, &mut builder)?.coupled, builder.deferred));
        }
        Target::Atomic(number) => {
            atomics.add(&mut lone, &mut Default::default(), (name, NO_INDEX), number, arguments)?
        }
        Target::Rust(number) => {
            let added = registered[number].add_to(&mut lone, name, NO_INDEX, arguments);
            added.map(drop).map_err(|message| top.span.fault(message))?;
        }
    }
    lone.expose_only_child();
    Ok((lone, None))
}
