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

    /// Its stretch of `targets`, unless it is addressed: then the flag puts it out of range.
    #[inline(always)]
    fn plain(self, targets: &[Target]) -> Option<&[Target]> {
        targets.get(self.start as usize..self.end as usize)
    }
}

/// The members of a row.
#[derive(Clone, Debug)]
pub(super) enum Table {
    /// Consecutive indices that reach one port of consecutive components, so that no look-up is needed.
    Even { lowest: u32, count: u32, first: Target, feeders: Feeders },
    /// In rising order of index.
    Listed(Vec<(u32, Route)>),
}

/// Consecutive components whose `port` feeds one row and nothing else. The row may have other senders too.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Feeders {
    first: u32,
    count: u32,
    port: u32,
}

/// The last evenly numbered row that was met. Remembering it saves every look-up for most addressed values.
#[derive(Clone, Copy, Default)]
pub struct LastRow {
    feeders: Feeders,
    lowest: u32,
    count: u32,
    first: Target,
}

impl LastRow {
    #[inline(always)]
    fn member(&self, address: u32) -> Target {
        Target { component: self.first.component + (address - self.lowest), ..self.first }
    }

    /// The one thing that hears `event`, if it comes from one of this row's feeders.
    #[inline(always)]
    pub fn target(&self, event: &Event) -> Option<Target> {
        let Feeders { first, count, port } = self.feeders;
        (event.sender.wrapping_sub(first) < count && event.port() == port).then(|| self.member(event.address))
    }

    /// The members among `count` components from `first` on, which are numbered from there.
    pub fn within(&self, first: u32, count: u32) -> RowPart {
        let (start, end) = (self.first.component.max(first), (self.first.component + self.count).min(first + count));
        let lowest = self.lowest.wrapping_add(start - self.first.component);
        RowPart(LastRow {
            lowest,
            count: end.saturating_sub(start),
            first: Target { component: start - first, ..self.first },
            ..*self
        })
    }
}

/// Some consecutive members of a row.
#[derive(Clone, Copy, Default)]
pub struct RowPart(LastRow);

impl RowPart {
    /// As [`LastRow::target`], if that is one of these members.
    #[inline(always)]
    pub fn target(&self, event: &Event) -> Option<Target> {
        if event.address.wrapping_sub(self.0.lowest) < self.0.count { self.0.target(event) } else { None }
    }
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

    /// The number of the route from an input of the top model.
    pub fn input(&self, port: u32) -> u32 {
        port
    }

    pub fn reach(&self, route: u32) -> Reach {
        match self.routes[route as usize] {
            ABSENT => Reach::NoPort,
            route if route.end & ADDRESSED == 0 => Reach::Plain,
            _ => Reach::Addressed,
        }
    }

    /// The lowest index and the length of the evenly numbered row that a route feeds, if it feeds nothing else.
    pub(crate) fn even_row(&self, route: u32) -> Option<(u32, u32)> {
        self.row(self.routes[route as usize]).map(|row| (row.lowest, row.count))
    }

    #[inline(never)]
    fn row(&self, route: Route) -> Option<LastRow> {
        let &[Target { component: TABLE, port }] = self.targets.get(route.range())? else { return None };
        let Table::Even { lowest, count, first, feeders } = self.tables[port as usize] else { return None };
        Some(LastRow { feeders, lowest, count, first })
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

    /// The same for each output of a component, in order of port.
    #[inline]
    pub fn outputs(&self, component: u32) -> impl Iterator<Item = &[Target]> {
        let end = self.first.get(component as usize + 1).map_or(self.routes.len(), |next| *next as usize);
        (self.first(component)..end as u32).map(|route| self.targets(route))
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

    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        View { first: &self.first, routes: &self.routes, targets: &self.targets, whole: self }
    }

    /// The one thing that `address` picks from an addressed route, if there is just one.
    #[inline(never)]
    fn sole_member(&self, route: Route, address: u32) -> Option<Target> {
        let &[target] = self.targets.get(route.range())? else { return None };

        match &self.tables[target.port as usize] {
            Table::Even { lowest, first, .. } => {
                Some(Target { component: first.component + (address - lowest), ..*first })
            }
            Table::Listed(members) => {
                let &[target] = &self.targets[listed(members, address)?.range()] else { return None };
                Some(target)
            }
        }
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

/// The routes as slices, which a loop over many values can keep in registers.
#[derive(Clone, Copy)]
pub struct View<'a> {
    first: &'a [u32],
    routes: &'a [Route],
    targets: &'a [Target],
    whole: &'a Routes,
}

impl<'a> View<'a> {
    #[inline(always)]
    fn route(&self, event: &Event) -> Route {
        self.routes[self.number(event).unwrap_or(event.port()) as usize]
    }

    /// The targets of the route that `event` takes, tables included.
    #[inline(always)]
    pub fn targets(&self, event: &Event) -> &'a [Target] {
        self.targets.get(self.route(event).range()).unwrap_or_default()
    }

    /// The number of the route that `event` takes, if a component sent it.
    #[inline(always)]
    pub fn number(&self, event: &Event) -> Option<u32> {
        Some(self.first.get(event.sender as usize)? + event.port())
    }

    /// The targets of a route, unless it is addressed.
    #[inline(always)]
    pub fn plain(&self, route: u32) -> Option<&'a [Target]> {
        self.routes.get(route as usize)?.plain(self.targets)
    }

    /// Visits everything that hears `event`.
    #[inline(always)]
    pub fn follow(&self, event: &Event, mut visit: impl FnMut(Target)) {
        let route = self.route(event);
        match route.plain(self.targets) {
            Some(plain) => {
                for &target in plain {
                    visit(target);
                }
            }
            None => self.whole.expand(self.targets.get(route.range()).unwrap_or_default(), event.address, visit),
        }
    }

    /// The one thing that hears `event`, if there is just one.
    #[inline(always)]
    pub fn sole_target(&self, event: &Event, last: &mut LastRow) -> Option<Target> {
        if let Some(target) = last.target(event) {
            return Some(target);
        }
        let route = self.route(event);
        if route.end & ADDRESSED == 0 {
            return (route.end - route.start == 1).then(|| self.targets[route.start as usize]);
        }
        let Some(row) = self.whole.row(route) else { return self.whole.sole_member(route, event.address) };
        *last = row;
        Some(row.member(event.address))
    }
}
