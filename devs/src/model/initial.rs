//! The initial states of a model's components, which every run copies.

use super::Coupled;
use crate::kernel::Group;
use crate::structure::Structure;

/// Given serial numbers in rising order, makes a model with just those atomic components as its children.
pub type Maker = Box<dyn Fn(&[u32]) -> Coupled + Send + Sync>;

#[derive(Default)]
pub(super) struct InitialStates {
    pub groups: Vec<Box<dyn Group>>,
    /// With a maker the groups are empty, so that an MPI rank never holds the states of the whole model.
    pub maker: Option<Maker>,
}

/// The states that a maker has made for one kernel, and their serial numbers.
pub(super) struct Made(Coupled, Vec<u32>);

impl InitialStates {
    /// Has the maker, if there is one, make the states of `components`.
    pub fn make(&self, structure: &Structure, components: impl Iterator<Item = u32>) -> Option<Made> {
        let maker = self.maker.as_ref()?;
        let mut serials: Vec<u32> = components.map(|id| structure.components[id as usize].slot).collect();
        serials.sort_unstable();
        Some(Made(maker(&serials), serials))
    }

    /// The group and the slot that hold the initial state of component `id`, whose number in its kernel is `local`.
    #[inline]
    pub fn get<'a>(
        &'a self,
        structure: &Structure,
        made: Option<&'a Made>,
        local: usize,
        id: u32,
    ) -> (&'a dyn Group, u32) {
        let slot = structure.components[id as usize].slot;
        let Some(Made(made, serials)) = made else { return (&*self.groups[structure.group(id)], slot) };
        // Only `select` takes components out of the order of their making.
        let at = if serials[local] == slot { local } else { serials.partition_point(|serial| *serial < slot) };
        made.state(made.members[at])
    }
}
