//! One part's view of a partition: which components are its own, and where a value must go.

use std::ops::Range;
use std::sync::Arc;

use devs_core::kernel::{Event, OUTSIDE, PLAIN};
use devs_core::model::routes::{LastRow, RowPart, TABLE, Target};

use crate::Partition;

/// What saves look-ups for addressed values: the last row that was met, and its members in this part.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rows {
    pub last: LastRow,
    pub home: RowPart,
}

pub(crate) struct Share {
    pub partition: Arc<Partition>,
    pub me: u32,
    /// Its components, if they are consecutive: then no table need be read to find one.
    block: Option<(u32, u32)>,
    /// As the partition's, until they move.
    firsts: Arc<[u32]>,
}

impl Share {
    pub fn new(partition: &Arc<Partition>, me: u32) -> Share {
        let members = &partition.members[me as usize];
        let block = members.first().zip(members.last()).map(|(first, last)| (*first, last - first + 1));
        let block = block.filter(|block| block.1 as usize == members.len());
        Share { partition: partition.clone(), me, block, firsts: partition.firsts.clone() }
    }

    #[inline(always)]
    pub fn part(&self, component: u32) -> u32 {
        match self.firsts.partition_point(|first| *first <= component) {
            0 => self.partition.homes[component as usize].part,
            after => after as u32 - 1,
        }
    }

    /// Whether this part counts and records `event`. That falls to the part of its first receiver, or else to its
    /// sender's, and for an input row to part 0.
    #[inline(always)]
    pub fn answers_for(&self, event: &Event) -> bool {
        let routes = self.partition.routes.view();
        match routes.targets(event).first() {
            _ if event.sender == OUTSIDE => self.me == 0,
            Some(first) if first.component < TABLE => self.local(first.component).is_some(),
            _ => {
                let mut first = None;
                routes.follow(event, |target| first = first.or(Some(target.component).filter(|to| *to != OUTSIDE)));
                self.local(first.unwrap_or(event.sender)).is_some()
            }
        }
    }

    /// The same part, once the parts are the runs that begin at `firsts`.
    pub fn moved(&self, firsts: Arc<[u32]>) -> Share {
        let mut moved = Share { partition: self.partition.clone(), me: self.me, block: None, firsts };
        let run = moved.run(self.me);
        moved.block = Some((run.start, run.len() as u32));
        moved
    }

    /// The components of a part, if the parts are runs.
    pub fn run(&self, part: u32) -> Range<u32> {
        let end = self.firsts.get(part as usize + 1).copied();
        self.firsts[part as usize]..end.unwrap_or(self.partition.homes.len() as u32)
    }

    /// Lists the parts in whose calendars a post or an input row waits.
    pub fn holders(&self, event: &Event, parts: &mut Vec<u32>) {
        parts.clear();
        self.partition.routes.view().follow(event, |Target { component, .. }| {
            parts.extend((component != OUTSIDE).then(|| self.part(component)));
        });
        if event.sender == OUTSIDE {
            parts.push(0);
        } else if parts.is_empty() {
            parts.push(self.part(event.sender));
        }
        parts.sort_unstable();
        parts.dedup();
    }

    /// The local number of a component of this part.
    #[inline(always)]
    pub fn local(&self, component: u32) -> Option<u32> {
        match self.block {
            Some((first, count)) => Some(component.wrapping_sub(first)).filter(|local| *local < count),
            None => {
                self.partition.homes.get(component as usize).filter(|home| home.part == self.me).map(|home| home.local)
            }
        }
    }

    /// The one component that hears `event`, if there is just one.
    #[inline(always)]
    fn sole_target(&self, event: &Event, rows: &mut Rows) -> Option<Target> {
        if let Some(target) = rows.last.target(event) {
            return Some(target);
        }
        let target = self.partition.routes.view().sole_target(event, &mut rows.last)?;
        if event.address != PLAIN
            && let Some((first, count)) = self.block
        {
            rows.home = rows.last.within(first, count);
        }
        Some(target).filter(|target| target.component != OUTSIDE)
    }

    /// The part of that one.
    #[inline(always)]
    pub fn sole_part(&self, event: &Event, rows: &mut Rows) -> Option<u32> {
        self.sole_target(event, rows).map(|target| self.part(target.component))
    }

    /// That one by local number, if it is in this part.
    #[inline(always)]
    pub fn sole_receiver(&self, event: &Event, rows: &mut Rows) -> Option<Target> {
        rows.home.target(event).or_else(
            #[inline(always)]
            || {
                let target = self.sole_target(event, rows)?;
                Some(Target { component: self.local(target.component)?, ..target })
            },
        )
    }

    /// Lists the other parts that hear `event`. Tells whether this part hears it, or else none does.
    #[inline(always)]
    pub fn destinations(&self, event: &Event, last_row: &LastRow, others: &mut Vec<u32>) -> bool {
        let mut here = false;
        others.clear();
        if let Some(Target { component, .. }) = last_row.target(event) {
            others.extend(Some(self.part(component)).filter(|part| *part != self.me));
            return others.is_empty();
        }
        self.partition.routes.view().follow(
            event,
            #[inline(always)]
            |target| {
                if self.local(target.component).is_some() {
                    here = true;
                } else if target.component != OUTSIDE {
                    let part = self.part(target.component);
                    if others.last() != Some(&part) {
                        others.push(part);
                    }
                }
            },
        );
        if others.len() > 1 {
            others.sort_unstable();
            others.dedup();
        }
        here || others.is_empty()
    }

    /// Visits the targets of `event` that are in this part, by local number, or outside.
    #[inline(always)]
    pub fn follow(&self, event: &Event, mut visit: impl FnMut(Target)) {
        let routes = &*self.partition.routes;
        let (mut mine, mut rest) = (routes.view().targets(event), &[][..]);
        if mine.len() > 16 {
            (mine, rest) = mine.split_at(mine.partition_point(|target| target.component < TABLE));
            let from = |part| mine.partition_point(|target| self.part(target.component) < part);
            mine = &mine[from(self.me)..from(self.me + 1)];
        }
        for targets in [mine, rest] {
            routes.expand(
                targets,
                event.address,
                #[inline(always)]
                |target| {
                    let outside = (target.component == OUTSIDE).then_some(OUTSIDE);
                    if let Some(component) = self.local(target.component).or(outside) {
                        visit(Target { component, ..target });
                    }
                },
            );
        }
    }
}
