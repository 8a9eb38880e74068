//! The flattened couplings: for each output port of each component, every input that hears it.

use std::sync::Arc;

use crate::kernel::{Event, OUTSIDE};

/// In a [`Target`]: an addressed coupling, whose `port` is the number of a table.
pub const TABLE: u32 = u32::MAX - 1;

/// An input port of a component, or an output port of the top model when `component` is `OUTSIDE`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Target {
    pub component: u32,
    pub port: u32,
}

/// A stretch of the list of targets, with the top bit of `end` set if a table is among them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Route {
    pub start: u32,
    pub end: u32,
}

pub(super) const ADDRESSED: u32 = 1 << 31;
/// The route of a gap in the port numbers, or in a row.
pub(super) const ABSENT: Route = Route { start: u32::MAX, end: u32::MAX };

impl Route {
    #[inline]
    pub(super) fn range(self) -> std::ops::Range<usize> {
        self.start as usize..(self.end & !ADDRESSED) as usize
    }
}

/// The members of a row.
#[derive(Clone, Debug)]
pub(super) enum Table {
    /// Consecutive indices that reach one port of consecutive components, so that no look-up is needed.
    Even { lowest: u32, count: u32, first: Target },
    /// In rising order of index.
    Listed(Vec<(u32, Route)>),
}

/// The last route met that leads to just one evenly numbered row. All senders to a row share its route, so
/// remembering one saves two look-ups for nearly every addressed value.
#[derive(Clone, Copy, Default)]
pub struct LastRow {
    route: Route,
    lowest: u32,
    count: u32,
    first: Target,
}

/// How a port must be sent on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    NoPort,
    Plain,
    Addressed,
}

#[derive(Clone, Default)]
pub struct Routes {
    /// The number of each component's first route. The top model's inputs have the routes before them all.
    pub(super) first: Vec<u32>,
    pub(super) routes: Vec<Route>,
    pub(super) targets: Vec<Target>,
    pub(super) tables: Vec<Table>,
}

fn listed(members: &[(u32, Route)], address: u32) -> Option<Route> {
    let guess = members.get(address as usize).filter(|member| member.0 == address);
    let search = || members.binary_search_by_key(&address, |member| member.0).ok().map(|at| &members[at]);
    guess.or_else(search).map(|member| member.1)
}

impl Routes {
    #[inline]
    pub fn first(&self, component: u32) -> u32 {
        self.first[component as usize]
    }

    #[inline]
    pub(crate) fn prefetch(&self, component: u32, route: u32) {
        self.first.get(component as usize).into_iter().for_each(crate::kernel::prefetch);
        self.routes.get(route as usize).into_iter().for_each(crate::kernel::prefetch);
    }

    /// The number of the route from an input of the top model.
    pub fn input(&self, port: u32) -> u32 {
        port
    }

    /// The number of the route that `event` takes.
    #[inline]
    pub fn of(&self, event: &Event) -> u32 {
        self.first.get(event.sender as usize).copied().unwrap_or(0) + event.port()
    }

    pub fn reach(&self, route: u32) -> Reach {
        match self.routes[route as usize] {
            ABSENT => Reach::NoPort,
            route if route.end & ADDRESSED == 0 => Reach::Plain,
            _ => Reach::Addressed,
        }
    }

    /// As [`Routes::admits`], with a memory.
    #[inline(always)]
    pub fn admits_again(&self, number: u32, address: Option<i64>, last: &mut LastRow) -> bool {
        let route = self.routes[number as usize];
        match address {
            None => route.end & ADDRESSED == 0,
            Some(address) if route == last.route => {
                (address as u64).wrapping_sub(last.lowest.into()) < last.count.into()
            }
            Some(_) => {
                self.remember(route, last);
                self.admits(number, address)
            }
        }
    }

    /// As [`Routes::sole_target`], with a memory.
    #[inline(always)]
    pub fn sole_target_again(&self, event: &Event, last: &mut LastRow) -> Option<Target> {
        let route = self.routes[self.of(event) as usize];
        if route.end & ADDRESSED != 0 {
            if route == last.route {
                return Some(Target { component: last.first.component + (event.address - last.lowest), ..last.first });
            }
            self.remember(route, last);
        }
        self.sole_target(event)
    }

    #[inline(never)]
    fn remember(&self, route: Route, last: &mut LastRow) {
        if let Some(&[Target { component: TABLE, port }]) = self.targets.get(route.range())
            && let Table::Even { lowest, count, first } = self.tables[port as usize]
        {
            *last = LastRow { route, lowest, count, first };
        }
    }

    /// Whether a value with this address, or none, may take the route.
    #[inline(never)]
    pub fn admits(&self, route: u32, address: Option<i64>) -> bool {
        let route = self.routes[route as usize];
        let Some(address) = address else { return route.end & ADDRESSED == 0 };
        let Ok(address) = u32::try_from(address) else { return false };
        let has = |target: &Target| match &self.tables[target.port as usize] {
            Table::Even { lowest, count, .. } => address.wrapping_sub(*lowest) < *count,
            Table::Listed(members) => listed(members, address).is_some(),
        };
        match self.targets.get(route.range()).filter(|_| route.end & ADDRESSED != 0) {
            Some([table]) => has(table),
            Some(targets) => targets.iter().all(|target| target.component != TABLE || has(target)),
            None => false,
        }
    }

    /// The targets of a route, tables included, with the couplings followed depth-first as written.
    #[inline]
    pub fn targets(&self, route: u32) -> &[Target] {
        self.targets.get(self.routes[route as usize].range()).unwrap_or_default()
    }

    /// Visits `targets`, with each table replaced by the members that `address` picks.
    #[inline(always)]
    pub fn expand(&self, targets: &[Target], address: u32, mut visit: impl FnMut(Target)) {
        // One loop with one call of `visit`, so that it is inlined once.
        let (mut outer, mut inner) = (targets.iter(), [].iter());
        while let Some(&(mut target)) = inner.next().or_else(|| outer.next()) {
            if target.component == TABLE {
                match &self.tables[target.port as usize] {
                    Table::Even { lowest, first, .. } => {
                        target = Target { component: first.component + (address - lowest), ..*first }
                    }
                    Table::Listed(members) => {
                        inner = listed(members, address).map_or(&[][..], |route| &self.targets[route.range()]).iter();
                        continue;
                    }
                }
            }
            visit(target);
        }
    }

    /// Visits everything that hears `event`.
    #[inline(always)]
    pub fn follow(&self, event: &Event, visit: impl FnMut(Target)) {
        self.expand(self.targets(self.of(event)), event.address, visit);
    }

    /// The one thing that hears `event`, if there is just one.
    #[inline(always)]
    pub fn sole_target(&self, event: &Event) -> Option<Target> {
        let &[target] = self.targets(self.of(event)) else { return None };
        if target.component != TABLE {
            return Some(target);
        }
        match &self.tables[target.port as usize] {
            Table::Even { lowest, first, .. } => {
                Some(Target { component: first.component + (event.address - lowest), ..*first })
            }
            Table::Listed(members) => {
                let &[target] = &self.targets[listed(members, event.address)?.range()] else { return None };
                Some(target)
            }
        }
    }

    pub fn table_count(&self) -> usize {
        self.tables.len()
    }

    /// Everything that some address picks from table number `table`.
    pub fn members(&self, table: u32) -> Vec<Target> {
        match &self.tables[table as usize] {
            Table::Even { count, first, .. } => {
                (0..*count).map(|k| Target { component: first.component + k, ..*first }).collect()
            }
            Table::Listed(members) => {
                members.iter().flat_map(|member| &self.targets[member.1.range()]).copied().collect()
            }
        }
    }

    /// The same routes, copied only if need be, in which each route lists its components in the order of `key`, ahead of tables and outputs.
    pub fn sorted_by(self: &Arc<Routes>, key: impl Fn(u32) -> u32) -> Arc<Routes> {
        let mut sorted = self.clone();
        let mut long: Vec<Route> = self.routes.iter().copied().filter(|route| route.range().len() > 1).collect();
        long.sort_unstable();
        long.dedup();
        for route in long {
            let place = |target: &Target| if target.component < TABLE { key(target.component) } else { OUTSIDE };
            if !self.targets[route.range()].is_sorted_by_key(place) {
                Arc::make_mut(&mut sorted).targets[route.range()].sort_by_key(place);
            }
        }
        sorted
    }
}
