//! The flattened couplings: for each output port of each component, every input that hears it.

use std::sync::Arc;

use crate::base::event::{Event, OUTSIDE};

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
    Even { lowest: u32, count: u32, first: Target, feeders: Feeders },
    /// Any other row, as routes in rising order of index.
    Listed(Vec<(u32, Route)>),
}

/// Consecutive components whose `port` feeds one row and nothing else. The row may have other senders too.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Feeders {
    first: u32,
    count: u32,
    port: u32,
}

/// An evenly numbered row, as its feeders see it. A protocol remembers the last that it met, which saves every look-up
/// for most addressed values.
/// Without it, PHOLD takes 17% more instructions, and 32% under Time Warp.
#[derive(Clone, Copy, Default)]
pub struct EvenRow {
    feeders: Feeders,
    /// The target that index 0 would have, if the row went down so far.
    zero: Target,
}

impl EvenRow {
    #[inline]
    fn member(&self, address: u32) -> Target {
        Target { component: self.zero.component.wrapping_add(address), ..self.zero }
    }

    /// The one target of `event`, if the event comes from one of this row's feeders.
    #[inline]
    pub fn target(&self, event: &Event) -> Option<Target> {
        let Feeders { first, count, port } = self.feeders;
        (event.sender.wrapping_sub(first) < count && event.port() == port).then(|| self.member(event.address))
    }
}

/// How a port must be sent on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortKind {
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

    pub fn component_count(&self) -> usize {
        self.first.len()
    }

    /// The number of the route from an input of the top model.
    pub fn input(&self, port: u32) -> u32 {
        port
    }

    pub fn port_kind(&self, route: u32) -> PortKind {
        match self.routes[route as usize] {
            ABSENT => PortKind::NoPort,
            route if route.end & ADDRESSED == 0 => PortKind::Plain,
            _ => PortKind::Addressed,
        }
    }

    /// The table of a route that feeds one row and nothing else.
    fn sole_table(&self, route: Route) -> Option<&Table> {
        let &[Target { component: TABLE, port }] = self.targets.get(route.range())? else { return None };
        Some(&self.tables[port as usize])
    }

    /// The lowest index and the length of the evenly numbered row that a route feeds, if it feeds nothing else.
    pub(crate) fn even_row(&self, route: u32) -> Option<(u32, u32)> {
        let Table::Even { lowest, count, .. } = self.sole_table(self.routes[route as usize])? else { return None };
        Some((*lowest, *count))
    }

    /// Adds the route of a component's next port. Components come in rising order.
    #[inline]
    pub(super) fn push(&mut self, component: u32, port: u32, route: Route) {
        self.routes.push(route);
        if let Some(&[Target { component: TABLE, port: table }]) = self.targets.get(route.range())
            && let Table::Even { feeders, .. } = &mut self.tables[table as usize]
        {
            if (component, port) == (feeders.first + feeders.count, feeders.port) {
                feeders.count += 1;
            } else if feeders.count <= 1 {
                *feeders = Feeders { first: component, count: 1, port };
            }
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

    /// The targets of each output of a component, in order of port.
    #[inline]
    pub fn outputs(&self, component: u32) -> impl Iterator<Item = &[Target]> {
        let end = self.first.get(component as usize + 1).map_or(self.routes.len(), |next| *next as usize);
        (self.first(component)..end as u32).map(|route| self.targets(route))
    }

    /// Whether a component has just one output, and each value that leaves by it reaches some component.
    pub fn is_always_heard(&self, component: u32) -> bool {
        let mut outputs = self.outputs(component);
        let is_heard = |to: &Target| match to.component {
            TABLE => matches!(self.tables[to.port as usize], Table::Even { .. }),
            component => component != OUTSIDE,
        };
        outputs.next().is_some_and(|targets| targets.iter().any(is_heard)) && outputs.next().is_none()
    }

    /// The targets of a route, unless it is addressed: then the flag puts its end out of range.
    #[inline]
    pub fn plain(&self, route: u32) -> Option<&[Target]> {
        let Route { start, end } = *self.routes.get(route as usize)?;
        self.targets.get(start as usize..end as usize)
    }

    /// The number of the route that `event` takes, whether a component sent it or it is an input row.
    #[inline]
    pub fn of(&self, event: &Event) -> u32 {
        self.of_output(event).unwrap_or(self.input(event.port()))
    }

    /// The number of the route that `event` takes, if a component sent it.
    #[inline]
    pub fn of_output(&self, event: &Event) -> Option<u32> {
        Some(self.first.get(event.sender as usize)? + event.port())
    }

    /// Visits every target of `event`.
    #[inline]
    pub fn follow(&self, event: &Event, visit: impl FnMut(Target)) {
        self.expand(self.targets(self.of(event)), event.address, visit);
    }

    /// Visits `targets`, with each table replaced by the members that `address` picks.
    #[inline]
    pub fn expand(&self, targets: &[Target], address: u32, mut visit: impl FnMut(Target)) {
        for &target in targets {
            match (target.component == TABLE).then(|| &self.tables[target.port as usize]) {
                None => visit(target),
                Some(Table::Even { lowest, first, .. }) => {
                    visit(Target { component: first.component + (address - lowest), ..*first })
                }
                Some(Table::Listed(members)) => listed(members, address)
                    .iter()
                    .flat_map(|route| &self.targets[route.range()])
                    .for_each(|to| visit(*to)),
            }
        }
    }

    /// The target of `event`, if there is just one. An evenly numbered row on the way is remembered in `last`.
    pub fn sole_target(&self, event: &Event, last: &mut EvenRow) -> Option<Target> {
        let route = self.routes[self.of(event) as usize];
        let route = match self.sole_table(route) {
            Some(&Table::Even { lowest, first, feeders, .. }) => {
                *last = EvenRow { feeders, zero: Target { component: first.component.wrapping_sub(lowest), ..first } };
                return Some(last.member(event.address));
            }
            Some(Table::Listed(members)) => listed(members, event.address)?,
            None => route,
        };
        if let [target] = self.targets[route.range()] { Some(target) } else { None }
    }

    pub fn table_count(&self) -> usize {
        self.tables.len()
    }

    /// Everything that some address picks from table number `table`.
    pub fn members(&self, table: u32) -> impl Iterator<Item = Target> + Clone {
        let (even, first, listed) = match &self.tables[table as usize] {
            Table::Even { count, first, .. } => (0..*count, *first, &[][..]),
            Table::Listed(members) => (0..0, Target::default(), &members[..]),
        };
        let even = even.map(move |k| Target { component: first.component + k, ..first });
        even.chain(listed.iter().flat_map(|member| &self.targets[member.1.range()]).copied())
    }

    /// These routes with each one's components in the order of `key`, ahead of tables and outputs. They are copied only
    /// if some route is out of that order.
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
