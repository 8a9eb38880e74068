//! The transition kernel: the live state of some of a model's components, and the only code that calls them.
//!
//! A protocol decides who fires and who hears what. It marks and delivers, calls [`Kernel::outputs`] and
//! [`Kernel::transitions`], and then takes what they made from [`Effects`].

mod behaviour;
mod broadcast;
mod call;
mod checkpoint;
mod class;
pub(crate) mod digest;
mod group;
mod guard;
mod hints;
mod ledger;
mod letter;
mod lone;
mod mail;
mod memory;
mod transfer;
mod transition;

use std::sync::Arc;

pub use behaviour::{Behaviour, Runner};
pub use call::{Call, Failed, Hold};
pub use checkpoint::{Checkpoints, Sequel};
pub use group::Group;
pub use hints::Hints;
pub use ledger::{Fault, Kind, Observation, Statistics, Totals};
pub use letter::Letter;
pub use lone::LoneStep;
pub use mail::{Event, Letters, Mail, OUTSIDE, PLAIN};

pub use memory::{forget_all, forget_from, pop_onto, prefetch, prefetch_all, push_in_place, put_back};
pub use transfer::Consignment;

use self::class::{Class, ClassNumbers};
use crate::model::Structure;
use crate::random::{Stream, Supply};
use crate::trace::{Interest, What};
use crate::{Limits, Settings, Time};

/// Up to this many components are called one by one, since setting up a group's loop costs more.
const FEW: usize = 3;

/// The kernel's own state for one component: one cache line.
#[derive(Clone, Debug)]
#[repr(align(64))]
pub struct Cell {
    pub t_last: Time,
    pub t_next: Time,
    pub stream: Stream,
    order: u64,
    /// Transitions made at `t_last`.
    burst: u32,
    /// The first letter of its bag, and the imminent flag. Zero when it has no part in the step.
    mail: u32,
    slot: u32,
    class: u32,
    /// Its number in the whole model.
    pub id: u32,
    routes: u32,
}

impl Cell {
    /// Marks the internal event as due in this step. Tells whether it was unmarked.
    #[inline]
    pub fn make_imminent(&mut self) -> bool {
        let before = self.mail;
        memory::store_whole(&mut self.mail, before | mail::IMMINENT);
        before & mail::IMMINENT == 0
    }
}

/// What calls into models leave behind, for the protocol to take.
pub struct Effects {
    pub structure: Arc<Structure>,
    pub limits: Limits,
    pub interest: Interest,
    pub now: Time,
    /// Posts, and wake-ups for later times.
    pub made: Vec<Event>,
    /// The components whose time advance was 0.
    pub again: Vec<u32>,
    /// How many wake-ups an external transition has made void.
    pub cancelled: usize,
    pub totals: Totals,
    pub records: Vec<What>,
    pub fault: Option<Fault>,
    pub statistics: Statistics,
    /// When set, observations wait here instead of reaching `statistics`.
    pub observations: Option<Vec<Observation>>,
    /// By component; empty until a model gives a hint.
    pub hints: Vec<Hints>,
    pub hints_changed: bool,
    /// By component; empty unless another task generates the variates.
    pub supplies: Vec<Supply>,
    /// Variates drawn and observations made, for an emulated machine to put a price on.
    pub draws: u64,
    pub observed: u64,
    component_count: usize,
    current: u32,
    /// Posts for this time or later get the slow check: all of them, once a model has given a hint.
    vet_from: Time,

    /// Lone steps end before this: the earliest time that they have scheduled anything for, or 0 after a fault or a hint.
    horizon: Time,
}

impl Effects {
    /// Forgets all that calls have left behind.
    pub fn discard(&mut self) {
        self.made.clear();
        self.again.clear();
        self.records.clear();
        self.observations.iter_mut().for_each(Vec::clear);
        (self.totals, self.fault) = (Totals::default(), None);
    }

    #[cold]
    fn fail(&mut self, component: u32, message: String) -> Failed {
        self.horizon = Time::ZERO;
        self.fault.get_or_insert(Fault { component, rank: u32::MAX, message });
        Failed
    }

    #[inline(always)]
    fn foresee(&mut self, time: Time) {
        if time < self.horizon {
            self.horizon = time;
        }
    }

    /// Counts and records a value that an atomic component emits.
    #[inline(always)]
    pub fn emit(&mut self, event: &Event) {
        self.totals.emit(event);
        if self.interest.emissions {
            self.record_emission(event);
        }
    }

    #[inline(never)]
    fn record_emission(&mut self, event: &Event) {
        self.records.push(What::Emission(event.clone()));
    }
}

/// A kernel less its models' states.
pub struct Core {
    pub cells: Vec<Cell>,
    pub mail: Mail,
    pub effects: Effects,
    classes: Vec<Class>,
}

impl Core {
    fn silence(&mut self, local: u32) {
        self.classes[self.cells[local as usize].class as usize].silent = true;
    }

    #[inline(always)]
    fn group_of(&self, local: u32) -> u32 {
        self.classes[self.cells[local as usize].class as usize].group
    }
}

/// Some components of a model, each known here by its place among them: its local number.
pub struct Kernel {
    groups: Vec<Option<Box<dyn Group>>>,
    pub core: Core,
    class_numbers: ClassNumbers,
    /// By group, the slots of components that have moved away.
    vacant: Vec<Vec<u32>>,
}

impl Kernel {
    /// A kernel for `components`, given in rising order, in their initial states.
    pub fn new(
        structure: &Arc<Structure>,
        settings: &Settings,
        interest: Interest,
        components: impl ExactSizeIterator<Item = u32> + Clone,
    ) -> Kernel {
        guard::install();
        let mut counts = vec![0; structure.groups.len()];
        components.clone().for_each(|id| counts[structure.group(id)] += 1);
        let mut groups: Vec<Option<Box<dyn Group>>> = structure.groups.iter().map(|_| None).collect();
        let statistics = Statistics::new(structure, settings, interest, components.clone());
        let (mut cells, mut classes, mut class_numbers) =
            (Vec::with_capacity(components.len()), Vec::new(), ClassNumbers::default());
        let made = structure.maker.as_ref().map(|maker| {
            let mut serials: Vec<u32> = components.clone().map(|id| structure.components[id as usize].slot).collect();
            serials.sort_unstable();
            (maker(&serials), serials)
        });
        for id in components {
            let component = &structure.components[id as usize];
            let group = structure.group(id);
            let (initial, slot) = match &made {
                Some((made, serials)) => {
                    // Only `select` takes components out of the order of their making.
                    let in_order = serials.get(cells.len()) == Some(&component.slot);
                    let at =
                        if in_order { cells.len() } else { serials.partition_point(|serial| *serial < component.slot) };
                    made.state(made.members[at])
                }
                None => (&*structure.groups[group], component.slot),
            };
            cells.push(Cell {
                t_last: Time::ZERO,
                t_next: Time::INF,
                stream: Stream::new(settings.seed, structure.path_hash(component.name)),
                order: 0,
                burst: 0,
                mail: 0,
                slot: groups[group].get_or_insert_with(|| initial.fresh(counts[group])).append(initial, slot),
                class: class_numbers.number(Class::of(structure, id), &mut classes),
                id,
                routes: structure.routes.first(id),
            });
        }
        let effects = Effects {
            structure: structure.clone(),
            limits: settings.limits.clone(),
            interest,
            now: Time::ZERO,
            made: Vec::new(),
            again: Vec::new(),
            cancelled: 0,
            totals: Totals::default(),
            records: Vec::new(),
            fault: None,
            statistics,
            observations: None,
            hints: Vec::new(),
            hints_changed: false,
            supplies: Vec::new(),
            draws: 0,
            observed: 0,
            component_count: cells.len(),
            current: 0,
            vet_from: Time::INF,
            horizon: Time::INF,
        };
        Kernel {
            groups,
            core: Core { cells, mail: Mail::default(), effects, classes },
            class_numbers,
            vacant: Vec::new(),
        }
    }

    fn group(&self, number: usize) -> &dyn Group {
        self.groups[number].as_deref().expect("a kernel has the group of each of its components")
    }

    /// Calls `who` in order, and stops at the first fault.
    #[inline(always)]
    fn dispatch(&mut self, mut who: &[u32], act: impl Fn(&mut dyn Group, u32, &mut Core, &[u32]) -> usize) {
        let Kernel { groups, core, .. } = self;
        let result = guard::guarded(|| {
            while let (Some(&first), None) = (who.first(), &core.effects.fault) {
                let number = core.group_of(first);
                let group = groups[number as usize].as_deref_mut();
                who = &who[act(group.expect("a kernel has the group of each of its components"), number, core, who)..];
            }
        });
        if let Err(message) = result {
            core.effects.fail(core.effects.current, message);
        }
    }

    /// Has a component's state fetched, ahead of a call. Its cell should be at hand already.
    #[inline]
    pub fn prefetch(&self, local: u32) {
        self.group(self.core.group_of(local) as usize).fetch(self.core.cells[local as usize].slot);
    }

    /// Runs `start` and the first ta.
    pub fn starts(&mut self, who: &[u32]) {
        self.dispatch(who, |group, me, core, who| group.starts(me, core, who));
    }

    /// Runs λ, and marks the components as imminent. What it sends is appended to the step's `mail.events`.
    #[inline(always)]
    pub fn outputs(&mut self, who: &[u32]) {
        if let [only] = *who
            && let cell = &mut self.core.cells[only as usize]
            && self.core.classes[cell.class as usize].silent
        {
            cell.make_imminent();
        } else {
            self.run_outputs(who);
        }
    }

    #[inline(never)]
    fn run_outputs(&mut self, who: &[u32]) {
        std::mem::swap(&mut self.core.effects.made, &mut self.core.mail.events);
        match *who {
            [only] => self.output_of(only),
            _ => self.dispatch(who, |group, me, core, who| group.outputs(me, core, who)),
        }
        std::mem::swap(&mut self.core.effects.made, &mut self.core.mail.events);
    }

    /// Runs the transitions of components that are imminent or have mail.
    #[inline(always)]
    pub fn transitions(&mut self, who: &[u32]) {
        if who.len() > FEW {
            return self.dispatch(who, |group, me, core, who| group.transitions(me, core, who));
        }
        for &local in who {
            self.transition_of(local);
            if self.core.effects.fault.is_some() {
                return;
            }
        }
    }

    #[inline(always)]
    fn dispatch_one(&mut self, local: u32, act: impl FnOnce(&mut dyn Group, &mut Core)) {
        let Kernel { groups, core, .. } = self;
        let group = groups[core.group_of(local) as usize].as_deref_mut();
        let group = group.expect("a kernel has the group of each of its components");
        if let Err(message) = guard::guarded(|| act(group, core)) {
            core.effects.fail(core.cells[local as usize].id, message);
        }
    }

    /// As [`Kernel::outputs`] for one component, but what it sends is appended to `effects.made`.
    #[inline(always)]
    pub fn output_of(&mut self, local: u32) {
        self.dispatch_one(local, |group, core| group.output_of(core, local));
    }

    /// As [`Kernel::transitions`] for one component.
    #[inline(always)]
    pub fn transition_of(&mut self, local: u32) {
        self.dispatch_one(local, |group, core| group.transition_of(core, local));
    }

    /// Runs `finish`.
    pub fn finishes(&mut self, who: &[u32], end_time: Time) {
        // After an interruption a component may have run on past the committed time.
        self.core.effects.now =
            who.iter().map(|&local| self.core.cells[local as usize].t_last).fold(end_time, Time::max);
        self.dispatch(who, |group, me, core, who| group.finishes(me, core, who));
    }
}
