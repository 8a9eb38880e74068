//! A model cut into parts, one for each logical process, and the links that couplings make between them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use devs_core::Time;
use devs_core::kernel::{Event, OUTSIDE, PLAIN};
use devs_core::model::Structure;
use devs_core::model::routes::{LastRow, Routes, RowPart, TABLE, Target};

/// More links than this would take gigabytes, and a null message on each.
const MAX_LINKS: usize = 4_000_000;

#[derive(Clone, Copy)]
struct Home {
    part: u32,
    local: u32,
}

/// The couplings from one part to another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub to: u32,
    /// The least among their senders.
    pub lookahead: Time,
}

/// The ports at the two ends of a link, as (local number, port). Only hints need them.
#[derive(Default)]
pub(crate) struct LinkPorts {
    pub outputs: BTreeSet<(u32, u32)>,
    pub inputs: BTreeSet<(u32, u32)>,
}

pub struct Partition {
    structure: Arc<Structure>,
    homes: Vec<Home>,
    /// Each part's first component, if the parts are runs in rising order: a far smaller table than `homes`.
    firsts: Vec<u32>,
    pub(crate) members: Vec<Vec<u32>>,
    /// With each route's targets in order of part.
    pub(crate) routes: Arc<Routes>,
    /// Each in rising order of part. Empty until [`Partition::linked`].
    pub(crate) successors: Vec<Vec<Link>>,
    pub(crate) predecessors: Vec<Vec<u32>>,
    link_ports: OnceLock<BTreeMap<(u32, u32), LinkPorts>>,
}

impl Partition {
    /// `parts` gives each component's part, below `count`.
    pub fn new(structure: &Arc<Structure>, parts: &[u32], count: usize) -> Partition {
        let mut members = vec![Vec::new(); count];
        let homes = (0..).zip(parts).map(|(component, &part)| {
            members[part as usize].push(component);
            Home { part, local: members[part as usize].len() as u32 - 1 }
        });
        Partition {
            structure: structure.clone(),
            homes: homes.collect(),
            firsts: if parts.is_sorted() {
                (0..count as u32).map(|part| parts.partition_point(|other| *other < part) as u32).collect()
            } else {
                Vec::new()
            },
            members,
            routes: Routes::sorted_by(&structure.routes, |component| parts[component as usize]),
            successors: Vec::new(),
            predecessors: Vec::new(),
            link_ports: OnceLock::new(),
        }
    }

    pub fn count(&self) -> usize {
        self.members.len()
    }

    /// Visits each (output port, target) of a part's components.
    fn couplings(&self, part: usize, mut visit: impl FnMut(u32, u32, Target)) {
        for &sender in &self.members[part] {
            for (port, _) in self.structure.shape(sender).outputs.iter() {
                let targets = self.routes.targets(self.routes.first(sender) + port);
                targets.iter().filter(|target| target.component != OUTSIDE).for_each(|&to| visit(sender, port, to));
            }
        }
    }

    /// The parts that each table's members are in.
    fn table_parts(&self) -> Vec<BTreeSet<u32>> {
        let parts = |table| {
            let mut parts: Vec<u32> =
                self.routes.members(table).into_iter().filter_map(|to| self.part(to.component)).collect();
            parts.dedup();
            parts.into_iter().collect()
        };
        (0..self.routes.table_count() as u32).map(parts).collect()
    }

    /// Works out the links, which the conservative protocols need.
    pub fn linked(mut self) -> Result<Partition, String> {
        let (table_parts, mut total) = (self.table_parts(), 0);
        self.predecessors = vec![Vec::new(); self.count()];
        for part in 0..self.count() {
            let (mut direct, mut tables) = (BTreeMap::new(), BTreeMap::new());
            let lower = |least: &mut BTreeMap<u32, Time>, key, lookahead: Time| {
                least.entry(key).and_modify(|least| *least = lookahead.min(*least)).or_insert(lookahead);
            };
            let mut last = None;
            self.couplings(part, |sender, _, to| {
                let link = (self.part(to.component).ok_or(to.port), self.structure.shape(sender).lookahead);
                match link {
                    _ if last.replace(link) == Some(link) => {}
                    (Ok(part), lookahead) => lower(&mut direct, part, lookahead),
                    (Err(table), lookahead) => lower(&mut tables, table, lookahead),
                }
            });
            for (table, lookahead) in tables {
                table_parts[table as usize].iter().for_each(|&to| lower(&mut direct, to, lookahead));
            }
            direct.remove(&(part as u32));
            total += direct.len();
            if total > MAX_LINKS {
                return Err(format!("this would need over {MAX_LINKS} channels between logical processes"));
            }
            direct.keys().for_each(|&to| self.predecessors[to as usize].push(part as u32));
            self.successors.push(direct.into_iter().map(|(to, lookahead)| Link { to, lookahead }).collect());
        }
        Ok(self)
    }

    /// The least lookahead on any link out of `part`, or infinity.
    pub fn lookahead(&self, part: u32) -> Time {
        self.successors[part as usize].iter().map(|link| link.lookahead).min().unwrap_or(Time::INF)
    }

    pub(crate) fn link_ports(&self, from: u32, to: u32) -> &LinkPorts {
        &self.link_ports.get_or_init(|| self.all_link_ports())[&(from, to)]
    }

    fn all_link_ports(&self) -> BTreeMap<(u32, u32), LinkPorts> {
        let (table_parts, mut links) = (self.table_parts(), BTreeMap::<_, LinkPorts>::new());
        for from in 0..self.count() as u32 {
            let mut seen_tables = BTreeSet::new();
            self.couplings(from as usize, |sender, port, to| {
                let (parts, targets) = match self.part(to.component) {
                    Some(part) => (&BTreeSet::from([part]), vec![to]),
                    None if seen_tables.insert(to.port) => {
                        (&table_parts[to.port as usize], self.routes.members(to.port))
                    }
                    None => (&table_parts[to.port as usize], Vec::new()),
                };
                for &part in parts {
                    links.entry((from, part)).or_default().outputs.insert((self.homes[sender as usize].local, port));
                }
                for (home, port) in
                    targets.iter().filter_map(|to| Some((self.homes.get(to.component as usize)?, to.port)))
                {
                    links.entry((from, home.part)).or_default().inputs.insert((home.local, port));
                }
            });
        }
        links
    }

    #[inline]
    fn part(&self, component: u32) -> Option<u32> {
        self.homes.get(component as usize).map(|home| home.part)
    }

    #[inline(always)]
    fn home_of(&self, component: u32) -> u32 {
        match self.firsts.partition_point(|first| *first <= component) {
            0 => self.homes[component as usize].part,
            after => after as u32 - 1,
        }
    }

    /// Sorts input rows by the parts that hear them. Part 0 also answers for every row's step and outputs.
    pub(crate) fn deal(self: &Arc<Self>, inputs: &[Event]) -> Vec<Vec<Event>> {
        let (mut dealt, mut others) = (vec![Vec::new(); self.count()], Vec::new());
        let first = Share::new(self, 0);
        for event in inputs {
            first.destinations(event, &LastRow::default(), &mut others);
            others.iter().chain(&[0]).for_each(|&part| dealt[part as usize].push(event.clone()));
        }
        dealt
    }
}

/// What saves look-ups for addressed values: the last row that was met, and its members in this part.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rows {
    pub last: LastRow,
    pub home: RowPart,
}

/// One part's view of a partition.
pub(crate) struct Share {
    pub partition: Arc<Partition>,
    pub me: u32,
    /// Its components, if they are consecutive: then no table need be read to find one.
    pub block: Option<(u32, u32)>,
}

impl Share {
    pub fn new(partition: &Arc<Partition>, me: u32) -> Share {
        let members = &partition.members[me as usize];
        let block = members.first().zip(members.last()).map(|(first, last)| (*first, last - first + 1));
        Share { partition: partition.clone(), me, block: block.filter(|block| block.1 as usize == members.len()) }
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

    /// The one component that hears `event`, by local number, if there is just one and it is in this part.
    #[inline(always)]
    pub fn sole_receiver(&self, event: &Event, rows: &mut Rows) -> Option<Target> {
        if let Some(target) = rows.home.target(event) {
            return Some(target);
        }
        let target = self.partition.routes.view().sole_target(event, &mut rows.last)?;
        let component = self.local(target.component)?;
        if event.address != PLAIN
            && let Some((first, count)) = self.block
        {
            rows.home = rows.last.within(first, count);
        }
        Some(Target { component, ..target })
    }

    /// Lists the other parts that hear `event`. Tells whether this part or the outside hears it.
    #[inline(always)]
    pub fn destinations(&self, event: &Event, last_row: &LastRow, others: &mut Vec<u32>) -> bool {
        let mut here = false;
        others.clear();
        if let Some(Target { component, .. }) = last_row.target(event) {
            others.extend(Some(self.partition.home_of(component)).filter(|part| *part != self.me));
            return others.is_empty();
        }
        self.partition.routes.view().follow(
            event,
            #[inline(always)]
            |target| {
                if target.component == OUTSIDE || self.local(target.component).is_some() {
                    here = true;
                } else {
                    let part = self.partition.home_of(target.component);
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
        here
    }

    /// Visits the targets of `event` that are in this part, by local number, or outside.
    #[inline(always)]
    pub fn follow(&self, event: &Event, mut visit: impl FnMut(Target)) {
        let Partition { routes, homes, .. } = &*self.partition;
        let (mut mine, mut rest) = (routes.view().targets(event), &[][..]);
        if mine.len() > 16 {
            (mine, rest) = mine.split_at(mine.partition_point(|target| target.component < TABLE));
            let from = |part| mine.partition_point(|target| homes[target.component as usize].part < part);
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

/// Empties a list of things for other parts into a batch for each part, in which they keep their order.
pub(crate) fn by_part<T>(outgoing: &mut Vec<(u32, T)>) -> impl Iterator<Item = (u32, Vec<T>)> {
    outgoing.sort_by_key(|item| item.0);
    let mut left = outgoing.drain(..);
    std::iter::from_fn(move || {
        let part = left.as_slice().first()?.0;
        let count = left.as_slice().partition_point(|item| item.0 == part);
        Some((part, left.by_ref().take(count).map(|item| item.1).collect()))
    })
}
