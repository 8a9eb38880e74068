//! One part's view of a partition: which components are its own, and where a value must go.

use std::ops::Range;
use std::sync::Arc;

use devs_core::event::{Event, OUTSIDE, PLAIN};
use devs_core::structure::Structure;
use devs_core::structure::routes::{EvenRow, Routes, TABLE, Target};

use super::Partition;

/// A route with more targets than this is searched for the part's own, and not read through.
const LONG_ROUTE: usize = 16;

pub(crate) struct LocalPartition {
    /// The partition, unless this part is the whole model.
    partition: Option<Arc<Partition>>,
    routes: Arc<Routes>,
    me: u32,
    /// The part's first component and how many it has, if they are consecutive, so that no table need be read to find
    /// one. Otherwise `length` is 0.
    /// With the table alone, PHOLD takes 35% more instructions under `window`, and 43% under Time Warp.
    first: u32,
    length: u32,
    /// Each part's first component if the parts are runs. Migration changes this list, and not the partition's.
    firsts: Arc<[u32]>,
    last_row: EvenRow,
    /// The answers of the methods with these names, kept for their memory.
    holders: Vec<u32>,
    targets: Vec<Target>,
}

impl LocalPartition {
    /// The one part of a model that is not divided.
    pub fn whole(structure: &Structure) -> LocalPartition {
        LocalPartition {
            partition: None,
            routes: structure.routes.clone(),
            me: 0,
            first: 0,
            length: structure.components.len() as u32,
            firsts: [0].into(),
            last_row: EvenRow::default(),
            holders: Vec::new(),
            targets: Vec::new(),
        }
    }

    pub fn new(partition: &Arc<Partition>, me: u32) -> LocalPartition {
        let members = &partition.members[me as usize];
        let run = members.first().zip(members.last()).map(|(first, last)| *first..last + 1);
        let run = run.filter(|run| run.len() == members.len()).unwrap_or_default();
        LocalPartition {
            partition: Some(partition.clone()),
            routes: partition.routes.clone(),
            me,
            first: run.start,
            length: run.len() as u32,
            firsts: partition.firsts.clone(),
            ..LocalPartition::whole(&partition.structure)
        }
    }

    /// This part as it is once the parts are the runs that begin at `firsts`.
    pub fn migrated(&self, firsts: Arc<[u32]>) -> LocalPartition {
        let (partition, routes) = (self.partition.clone(), self.routes.clone());
        let moved = LocalPartition { partition, routes, firsts, holders: Vec::new(), targets: Vec::new(), ..*self };
        let run = moved.run_of(self.me);
        LocalPartition { first: run.start, length: run.len() as u32, ..moved }
    }

    pub fn me(&self) -> u32 {
        self.me
    }

    #[inline]
    pub fn is_whole(&self) -> bool {
        self.partition.is_none()
    }

    #[inline]
    pub fn routes(&self) -> &Routes {
        &self.routes
    }

    /// The part's components, in rising order.
    pub fn members(&self) -> impl ExactSizeIterator<Item = u32> + Clone {
        let listed = self.partition.as_ref().filter(|_| self.length == 0).map(|all| &all.members[self.me as usize]);
        (0..listed.map_or(self.length as usize, Vec::len))
            .map(move |at| listed.map_or(self.first + at as u32, |all| all[at]))
    }

    /// The components of a part, if the parts are runs.
    pub fn run_of(&self, part: u32) -> Range<u32> {
        let end = self.firsts.get(part as usize + 1).copied();
        self.firsts[part as usize]..end.unwrap_or(self.routes.component_count() as u32)
    }

    /// The part that a component is in.
    #[inline]
    fn part(&self, component: u32) -> u32 {
        match (self.firsts.partition_point(|first| *first <= component), &self.partition) {
            (0, Some(partition)) => partition.homes[component as usize].part,
            (after, _) => after as u32 - 1,
        }
    }

    /// The local number of a component of this part.
    #[inline]
    pub fn local(&self, component: u32) -> Option<u32> {
        self.local_in_run(component).or_else(|| {
            let home = self.partition.as_ref().filter(|_| self.length == 0)?.homes.get(component as usize)?;
            (home.part == self.me).then_some(home.local)
        })
    }

    #[inline]
    fn local_in_run(&self, component: u32) -> Option<u32> {
        Some(component.wrapping_sub(self.first)).filter(|local| *local < self.length)
    }

    /// The target of `event` by local number, if it is a member of the row that [`LocalPartition::sole_receiver`] last met.
    #[inline]
    pub fn receiver_in_last_row(&self, event: &Event) -> Option<Target> {
        let target = self.last_row.target(event)?;
        Some(Target { component: self.local_in_run(target.component)?, ..target })
    }

    /// The target of `event` by local number, if a component sent the event and it has just one, in this part.
    #[inline]
    pub fn sole_receiver(&mut self, event: &Event) -> Option<Target> {
        let target = self.sole_target(event)?;
        Some(Target { component: self.local(target.component)?, ..target })
    }

    /// The target of `event`, in whatever part, if a component sent the event and it has just one.
    #[inline]
    fn sole_target(&mut self, event: &Event) -> Option<Target> {
        match self.last_row.target(event) {
            None if !event.is_wake_up() && event.sender != OUTSIDE => {
                self.routes.sole_target(event, &mut self.last_row)
            }
            found => found,
        }
    }

    /// A short cut for [`LocalPartition::export`]: the part that has the only receiver of `event`.
    #[inline]
    pub fn sole_part(&mut self, event: &Event) -> Option<u32> {
        self.sole_target(event).filter(|to| to.component != OUTSIDE).map(|to| self.part(to.component))
    }

    /// Whether this part counts and records a value. That falls to the part of its first receiver, or else to its
    /// sender's, and for an input row to part 0.
    #[inline]
    pub fn answers_for(&self, event: &Event) -> bool {
        self.is_whole() || self.answering_part(event) == self.me
    }

    fn answering_part(&self, event: &Event) -> u32 {
        if event.sender == OUTSIDE {
            return 0;
        }
        let targets = self.routes.targets(self.routes.of(event));
        let mut first = targets.first().map(|to| to.component).filter(|to| *to < TABLE);
        if first.is_none() {
            self.routes.follow(event, |to| first = first.or(Some(to.component).filter(|to| *to != OUTSIDE)));
        }
        self.part(first.unwrap_or(event.sender))
    }

    /// The parts in whose queues a value waits, in rising order: those that hear it, and the one that answers for it.
    pub fn holders(&mut self, event: &Event) -> &[u32] {
        let mut parts = std::mem::take(&mut self.holders);
        parts.clear();
        self.routes.follow(event, |Target { component, .. }| {
            if component != OUTSIDE {
                let part = if self.local(component).is_some() { self.me } else { self.part(component) };
                parts.extend((parts.last() != Some(&part)).then_some(part));
            }
        });
        if parts.is_empty() || event.sender == OUTSIDE {
            parts.push(self.answering_part(event));
        }
        if parts.len() > 1 {
            parts.sort_unstable();
            parts.dedup();
        }
        self.holders = parts;
        &self.holders
    }

    /// Calls `send` with each other part that must have a value, and tells whether this part must keep it too.
    #[inline]
    pub fn export(&mut self, event: &Event, mut send: impl FnMut(u32)) -> bool {
        let (me, holders) = (self.me, self.holders(event));
        holders.iter().filter(|part| **part != me).for_each(|part| send(*part));
        holders.contains(&me)
    }

    /// The targets of `event` that are in this part, by local number. If the part answers for the event, the outputs of
    /// the top model that it reaches are among them.
    #[inline]
    pub fn targets(&mut self, event: &Event) -> &[Target] {
        if self.is_whole() && event.address == PLAIN {
            self.routes.targets(self.routes.of(event))
        } else {
            self.list_targets(event)
        }
    }

    fn list_targets(&mut self, event: &Event) -> &[Target] {
        let (mut own, mut route) = (std::mem::take(&mut self.targets), self.routes.targets(self.routes.of(event)));
        if route.len() > LONG_ROUTE {
            route = self.own_stretch(route);
        }
        own.clear();
        self.routes.expand(route, event.address, |target| match self.local(target.component) {
            Some(component) => own.push(Target { component, ..target }),
            None if target.component == OUTSIDE && self.answers_for(event) => own.push(target),
            None => {}
        });
        self.targets = own;
        &self.targets
    }

    /// A stretch of a route that has all its tables and outputs, and its components in this part.
    fn own_stretch<'t>(&self, targets: &'t [Target]) -> &'t [Target] {
        let components = &targets[..targets.partition_point(|target| target.component < TABLE)];
        let from = |part| components.partition_point(|target| self.part(target.component) < part);
        &targets[from(self.me)..if components.len() < targets.len() { targets.len() } else { from(self.me + 1) }]
    }
}
