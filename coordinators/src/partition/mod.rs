//! A model cut into parts, one for each logical process, and the links that couplings make between them.

mod local;
mod outbox;
mod stamped;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use devs_core::Time;
use devs_core::event::{Event, OUTSIDE};
use devs_core::structure::Structure;
use devs_core::structure::routes::{Routes, TABLE, Target};
pub(crate) use local::LocalPartition;
pub(crate) use outbox::Outbox;
pub(crate) use stamped::Stamped;

/// More links than this would take gigabytes, and a null message on each.
const MAX_LINKS: usize = 4_000_000;

fn too_many_links() -> String {
    format!("this would need over {MAX_LINKS} channels between logical processes")
}

#[derive(Clone, Copy)]
pub(crate) struct Home {
    pub part: u32,
    pub local: u32,
}

/// The couplings from one part to another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub to: u32,
    /// The least lookahead among the couplings' senders.
    pub lookahead: Time,
}

/// The ports at the two ends of a link, as (local number, port). Only hints need the ports.
#[derive(Default)]
pub(crate) struct LinkPorts {
    pub outputs: BTreeSet<(u32, u32)>,
    pub inputs: BTreeSet<(u32, u32)>,
}

pub struct Partition {
    structure: Arc<Structure>,
    pub(crate) homes: Vec<Home>,
    /// Each part's first component, if the parts are runs in rising order: a far smaller table than `homes`.
    pub(crate) firsts: Arc<[u32]>,
    pub(crate) members: Vec<Vec<u32>>,
    /// The model's routes, with each route's targets in order of part.
    pub(crate) routes: Arc<Routes>,
    /// Each part's links, in rising order of part. The lists are empty until [`Partition::linked`].
    pub(crate) successors: Vec<Vec<Link>>,
    pub(crate) predecessors: Vec<Vec<u32>>,
    link_ports: OnceLock<BTreeMap<(u32, u32), LinkPorts>>,
    /// The components at which a part may begin, if the parts may move.
    pub(crate) cuts: Option<Vec<u32>>,
}

impl Partition {
    /// `parts` gives each component's part, below `count`.
    pub fn new(structure: &Arc<Structure>, parts: &[u32], count: usize) -> Partition {
        let (mut members, mut homes) = (vec![Vec::new(); count], Vec::with_capacity(parts.len()));
        for run in parts.chunk_by(|a, b| a == b) {
            let (part, first, length) = (run[0], homes.len() as u32, run.len() as u32);
            let own: &mut Vec<u32> = &mut members[part as usize];
            homes.extend((0..length).map(|k| Home { part, local: own.len() as u32 + k }));
            own.extend(first..first + length);
        }
        Partition {
            structure: structure.clone(),
            homes,
            firsts: if parts.is_sorted() {
                (0..count as u32).map(|part| parts.partition_point(|other| *other < part) as u32).collect()
            } else {
                Arc::default()
            },
            members,
            routes: Routes::sorted_by(&structure.routes, |component| parts[component as usize]),
            successors: Vec::new(),
            predecessors: Vec::new(),
            link_ports: OnceLock::new(),
            cuts: None,
        }
    }

    pub fn count(&self) -> usize {
        self.members.len()
    }

    /// Visits each (output port, target) of a part's components.
    #[inline]
    fn couplings(&self, part: usize, mut visit: impl FnMut(u32, u32, Target)) {
        for &sender in &self.members[part] {
            for (port, targets) in (0..).zip(self.routes.outputs(sender)) {
                targets.iter().filter(|target| target.component != OUTSIDE).for_each(|&to| visit(sender, port, to));
            }
        }
    }

    /// The parts that each table's members are in.
    fn table_parts(&self) -> Vec<BTreeSet<u32>> {
        let parts = |table| {
            let (mut parts, mut last) = (BTreeSet::new(), None);
            self.routes.members(table).filter_map(|to| self.part(to.component)).for_each(|part| {
                if last.replace(part) != Some(part) {
                    parts.insert(part);
                }
            });
            parts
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
                return Err(too_many_links());
            }
            direct.keys().for_each(|&to| self.predecessors[to as usize].push(part as u32));
            self.successors.push(direct.into_iter().map(|(to, lookahead)| Link { to, lookahead }).collect());
        }
        Ok(self)
    }

    /// Lets the parts of a linked partition move, if they are runs. Any part may then send to any other, but no
    /// coupling is ever cut that has less lookahead than the least that is cut now.
    pub fn movable(mut self) -> Result<Partition, String> {
        let parts = 0..self.firsts.len() as u32;
        if parts.len() < 2 {
            return Ok(self);
        } else if parts.len().pow(2) > MAX_LINKS {
            return Err(too_many_links());
        }
        let lookahead = parts.clone().map(|part| self.lookahead(part)).fold(Time::INF, Time::min);
        let others = |part| parts.clone().filter(move |other| *other != part);
        self.predecessors = parts.clone().map(|part| others(part).collect()).collect();
        self.successors = parts.clone().map(|part| others(part).map(|to| Link { to, lookahead }).collect()).collect();
        self.routes = Routes::sorted_by(&self.structure.routes, |component| component);
        self.cuts = Some(self.cuts_with(lookahead));
        Ok(self)
    }

    /// The components before which the model can be cut in two with this much lookahead.
    fn cuts_with(&self, lookahead: Time) -> Vec<u32> {
        let components = 0..self.homes.len() as u32;
        if self.structure.shapes.iter().all(|shape| shape.lookahead >= lookahead || shape.outputs.0.is_empty()) {
            return components.collect();
        }
        let ends = |table| {
            let members = self.routes.members(table).map(|to| to.component).filter(|to| *to != OUTSIDE);
            members.clone().min().zip(members.max())
        };
        let table_ends: Vec<_> = (0..self.routes.table_count() as u32).map(ends).collect();
        // For each component, the highest that must stay with it.
        let mut tied: Vec<u32> = components.clone().collect();
        for part in 0..self.count() {
            self.couplings(part, |sender, _, to| {
                let ends = if to.component == TABLE {
                    table_ends[to.port as usize]
                } else {
                    Some((to.component, to.component))
                };
                if let Some((low, high)) = ends.filter(|_| self.structure.shape(sender).lookahead < lookahead) {
                    let highest = &mut tied[low.min(sender) as usize];
                    *highest = high.max(sender).max(*highest);
                }
            });
        }
        let mut free_from = 0;
        components
            .filter(|&at| {
                let free = at >= free_from;
                free_from = free_from.max(tied[at as usize] + 1);
                free
            })
            .collect()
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
                        (&table_parts[to.port as usize], self.routes.members(to.port).collect())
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

    /// Sorts input rows by the parts that hear them. Part 0 gets every row, since it answers for them.
    pub(crate) fn deal(self: &Arc<Self>, inputs: &[Event]) -> Vec<Vec<Event>> {
        let (mut dealt, mut first) = (vec![Vec::new(); self.count()], LocalPartition::new(self, 0));
        for event in inputs {
            first.holders(event).iter().for_each(|&part| dealt[part as usize].push(event.clone()));
        }
        dealt
    }
}
