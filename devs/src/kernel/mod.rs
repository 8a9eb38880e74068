//! The transition kernel: the live state of some of a model's components, and the only code that calls them.
//!
//! A protocol decides who fires and who hears what. It runs the calls in `step.rs`, and then takes what they left
//! behind with the methods in `effects.rs`.

mod bags;
mod behaviour;
mod broadcast;
mod call;
mod checkpoint;
mod class;
mod effects;
mod group;
mod guard;
mod hints;
mod ledger;
mod migration;
mod record;
mod routed;
mod single_event;
mod step;
mod transition;
mod wide;

use std::sync::Arc;

use bags::Bags;
pub use bags::Inputs;
pub use behaviour::{Behaviour, Runner};
pub use call::{Call, Failed, NEEDS_UNTIL, OutputRegister};
pub use checkpoint::{Checkpoints, LogOffsets};
use class::{Class, ClassNumbers};
use effects::Effects;
pub use group::Group;
pub use guard::abandon;
pub use hints::Hints;
pub use ledger::{Kind, Observation, Statistics, Totals};
pub use migration::Migration;
pub use record::{Interest, What};
pub use routed::RoutedEvent;

use crate::base::random::Stream;
use crate::base::{Settings, Time};
use crate::structure::Structure;

/// The kernel's own state for one component, in one cache line.
#[derive(Clone)]
#[repr(align(64))]
struct ControlBlock {
    t_last: Time,
    t_next: Time,
    stream: Stream,
    /// How many values the component has sent or posted, above the bits for a port's number.
    order: u64,
    /// How many transitions the component has made at `t_last`.
    burst: u32,
    /// The first entry of the component's bag, and the flag `IMMINENT`. Zero when it has no part in the step.
    bag: u32,
    /// The place of the model's own state in its group.
    slot: u32,
    class: u32,
    /// The component's number in the whole model.
    id: u32,
    first_route: u32,
}

/// A kernel less its models' states, so that a group can be called with all the rest.
pub struct Core {
    blocks: Vec<ControlBlock>,
    bags: Bags,
    effects: Effects,
    classes: Vec<Class>,
}

impl Core {
    #[inline]
    fn group_of(&self, local: u32) -> u32 {
        self.classes[self.blocks[local as usize].class as usize].group
    }

    /// A call into one component, with the slot of its state and the step's bags.
    #[inline]
    fn call(&mut self, local: u32) -> (usize, &Bags, Call<'_>) {
        let block = &mut self.blocks[local as usize];
        let (slot, class) = (block.slot as usize, &self.classes[block.class as usize]);
        (slot, &self.bags, Call::new(block, &mut self.effects, class, local))
    }
}

/// The models' states, by group. A group is made when its first component comes.
#[derive(Default)]
struct Groups(Vec<Option<Box<dyn Group>>>);

impl Groups {
    fn get(&self, number: u32) -> &dyn Group {
        self.0[number as usize].as_deref().expect("each component's group has been made")
    }

    #[inline]
    fn get_mut(&mut self, number: u32) -> &mut dyn Group {
        self.0[number as usize].as_deref_mut().expect("each component's group has been made")
    }

    /// Group `number`, which is made like `like` with room for `room` components if it is not there yet.
    #[inline]
    fn get_or_make(&mut self, number: u32, like: &dyn Group, room: usize) -> &mut dyn Group {
        if self.0.len() <= number as usize {
            self.0.resize_with(number as usize + 1, || None);
        }
        &mut **self.0[number as usize].get_or_insert_with(|| like.fresh(room))
    }
}

/// Some components of a model, each known here by its place among them: its local number.
pub struct Kernel {
    groups: Groups,
    core: Core,
    class_numbers: ClassNumbers,
    /// By group, the slots of components that have migrated away.
    vacant: Vec<Vec<u32>>,
}

impl Kernel {
    /// A kernel for `components`, given in rising order. `initial` takes a component's local number and its number in
    /// the model, and gives the group and the slot of its initial state.
    pub(crate) fn new<'a>(
        structure: &Arc<Structure>,
        settings: &Settings,
        interest: Interest,
        components: impl ExactSizeIterator<Item = u32> + Clone,
        initial: impl Fn(usize, u32) -> (&'a dyn Group, u32),
    ) -> Kernel {
        guard::install();
        let mut counts = vec![0; structure.shape_groups.iter().max().map_or(0, |last| *last as usize + 1)];
        components.clone().for_each(|id| counts[structure.group(id)] += 1);
        let (mut groups, mut classes, mut class_numbers) = (Groups::default(), Vec::new(), ClassNumbers::default());
        let stream = Stream::of_run(settings.seed);
        let blocks = components.clone().enumerate().map(|(local, id)| {
            let (class, (states, slot)) = (Class::of(structure, id), initial(local, id));
            ControlBlock {
                t_last: Time::ZERO,
                t_next: Time::INF,
                stream: stream(structure.path_hash(structure.components[id as usize].name)),
                order: 0,
                burst: 0,
                bag: 0,
                slot: groups.get_or_make(class.group, states, counts[class.group as usize]).append(states, slot),
                class: class_numbers.number(class, &mut classes),
                id,
                first_route: structure.routes.first(id),
            }
        });
        let (blocks, effects) = (blocks.collect(), Effects::new(structure, settings, interest, components));
        let core = Core { blocks, bags: Bags::default(), effects, classes };
        Kernel { groups, core, class_numbers, vacant: vec![Vec::new(); counts.len()] }
    }

    #[inline]
    pub fn component_count(&self) -> usize {
        self.core.blocks.len()
    }

    /// A component's number in the whole model.
    #[inline]
    pub fn id(&self, local: u32) -> u32 {
        self.core.blocks[local as usize].id
    }

    /// The time of a component's last transition.
    #[inline]
    pub fn t_last(&self, local: u32) -> Time {
        self.core.blocks[local as usize].t_last
    }

    /// The time of a component's next internal event.
    #[inline]
    pub fn t_next(&self, local: u32) -> Time {
        self.core.blocks[local as usize].t_next
    }
}
