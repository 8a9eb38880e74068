//! Counts of the plain couplings that cross a boundary between components. Addressed couplings are left out.

use devs_core::structure::Structure;

/// Calls `visit` with the sender and receiver of every flattened coupling that ends at a component. The sender is
/// `None` for an input of the top model.
fn for_each_coupling(structure: &Structure, mut visit: impl FnMut(Option<u32>, u32)) {
    let (routes, count) = (&structure.routes, structure.components.len() as u32);
    let inputs = structure.top().inputs.iter().flat_map(|(port, _)| routes.targets(routes.input(port)));
    let outputs = (0..count).flat_map(|sender| structure.targets_of(sender).map(move |to| (Some(sender), to)));
    let all = inputs.map(|to| (None, to)).chain(outputs);
    all.filter(|(_, to)| to.component < count).for_each(|(sender, to)| visit(sender, to.component));
}

/// How many plain couplings join components on different processors, and how many join components at all.
pub fn cut_couplings(structure: &Structure, hosts: &[u32]) -> (usize, usize) {
    let (mut cut, mut all) = (0, 0);
    let host = |component: u32| hosts.get(component as usize);
    for_each_coupling(structure, |sender, receiver| {
        if let (Some(from), Some(to)) = (sender.and_then(host), host(receiver)) {
            (cut, all) = (cut + usize::from(from != to), all + 1);
        }
    });
    (cut, all)
}

/// How many plain couplings lead into the set of components that `inside` picks, from an input or another component.
pub(crate) fn couplings_into(structure: &Structure, inside: impl Fn(u32) -> bool) -> usize {
    let mut count = 0;
    for_each_coupling(structure, |from, to| count += usize::from(inside(to) && !from.is_some_and(&inside)));
    count
}
