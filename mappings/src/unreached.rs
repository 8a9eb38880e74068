//! Finds the components that can never run, which nearly always means a forgotten coupling.

use devs_coordinators::Pilot;
use devs_core::Model;
use devs_core::event::OUTSIDE;
use devs_core::structure::routes::TABLE;
use petgraph::graph::NodeIndex;
use petgraph::visit::{Dfs, Visitable};

/// How many components a warning names.
const MOST_NAMED: usize = 5;

/// A warning, if some components have inputs, start passive, and can be reached by no value.
pub fn unreached(model: &Model) -> Option<String> {
    let (structure, count) = (&model.structure, model.component_count());
    let graph = structure.graph();
    let mut search = Dfs::from_parts(Vec::new(), graph.visit_map());
    let mut reach = |vertices: Vec<usize>| {
        search.stack.extend(vertices.into_iter().map(NodeIndex::new));
        while search.next(&graph).is_some() {}
        (0..count).filter(|component| !search.discovered.contains(*component)).collect::<Vec<_>>()
    };

    // 1. Values may come from the top model's inputs, and from components that have no inputs.
    let fed =
        structure.top().inputs.iter().flat_map(|(port, _)| structure.routes.targets(structure.routes.input(port)));
    let fed = fed.filter(|to| to.component != OUTSIDE);
    let fed = fed.map(|to| if to.component == TABLE { count + to.port as usize } else { to.component as usize });
    let sources = (0..count).filter(|component| structure.shape(*component as u32).inputs.0.is_empty());
    let doubtful = reach(fed.chain(sources).collect());
    if doubtful.is_empty() {
        return None;
    }

    // 2. They may also come from any other component that schedules something as it starts.
    let active = Pilot::active_at_start(model, doubtful.iter().map(|component| *component as u32))?;
    let idle = reach(active.into_iter().map(|component| component as usize).collect());

    let names: Vec<_> = idle.iter().take(MOST_NAMED).map(|one| format!("`{}`", structure.path(*one as u32))).collect();
    let (names, more) = (names.join(", "), idle.len().saturating_sub(MOST_NAMED));
    let more = if more > 0 { format!(" and {more} more") } else { String::new() };
    (!idle.is_empty()).then(|| {
        format!("{names}{more} can never run: no coupling brings a value from anything that does; is one missing?")
    })
}
