//! Flattening: follows the couplings from every source, through the ports of coupled models, to atomic inputs.
//!
//! Those ports and the fans are the *hubs*. A first pass counts the paths from each hub, which finds loops and
//! refuses an explosion before it is built. Sources that lead to the same hub then share one list of targets.

use super::routes::{ABSENT, ADDRESSED, Feeders, Route, Routes, TABLE, Table, Target};
use super::{End, FAN, OWN, Part, Structure};
use crate::base::Limits;
use crate::base::event::OUTSIDE;
use crate::base::settings::past_limit;

#[derive(Clone, Copy)]
enum Next {
    Target(Target),
    Hub(usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    New,
    Open,
    Done,
}

struct Hub<'a> {
    /// The level in which `onward` is written.
    level: usize,
    onward: Onward<'a>,
    visit: Visit,
    paths: u64,
    addressed: bool,
    /// The hub at which the way on first branches or ends.
    shortcut: usize,
    route: Option<Route>,
}

#[derive(Clone, Copy)]
enum Onward<'a> {
    Couplings(&'a [(End, End)]),
    Fan { table: u32, members: &'a [(u32, End)] },
}

impl Onward<'_> {
    fn get(self, position: usize) -> Option<End> {
        match self {
            Onward::Couplings(couplings) => couplings.get(position).map(|coupling| coupling.1),
            Onward::Fan { members, .. } => members.get(position).map(|member| member.1),
        }
    }
}

struct Resolver<'a> {
    structure: &'a Structure,
    limit: u64,
    /// Where each level's inputs, outputs and fans begin among the hubs.
    bases: Vec<[usize; 3]>,
    hubs: Vec<Hub<'a>>,
    routes: Routes,
    stack: Vec<(usize, usize)>,
}

pub(crate) fn flatten(structure: &Structure, limits: &Limits) -> Result<Routes, String> {
    let mut resolver = Resolver::new(structure, limits.couplings);
    for hub in 0..resolver.hubs.len() {
        resolver.count_paths(hub)?;
    }
    for hub in 0..resolver.hubs.len() {
        if let Hub { level, onward: Onward::Fan { members, .. }, .. } = resolver.hubs[hub] {
            let table = resolver.table(level, members)?;
            resolver.routes.tables.push(table);
        }
    }
    for port in 0..structure.top().inputs.0.len() as u32 {
        let couplings = structure.levels[0].couplings_from(End { child: OWN, port });
        let route = resolver.route(0, couplings.iter().map(|coupling| coupling.1))?;
        resolver.routes.routes.push(route);
    }
    // Children come in the order of their couplings, so each level's list is read once.
    let mut unread: Vec<&[(End, End)]> = structure.levels.iter().map(|level| &level.couplings[..]).collect();
    resolver.routes.first.reserve_exact(structure.components.len());
    resolver.routes.routes.reserve(structure.components.len());
    for (number, component) in (0..).zip(&structure.components) {
        resolver.routes.first.push(resolver.routes.routes.len() as u32);
        let level = component.name.parent as usize;
        for (port, info) in (0..).zip(&structure.shapes[component.shape as usize].outputs.0) {
            let from = End { child: component.name.position, port };
            let rest = &unread[level][unread[level].iter().take_while(|coupling| coupling.0 < from).count()..];
            let couplings;
            (couplings, unread[level]) = rest.split_at(rest.iter().take_while(|coupling| coupling.0 == from).count());
            let route = if info.is_some() { resolver.route(level, couplings.iter().map(|c| c.1))? } else { ABSENT };
            resolver.routes.push(number, port, route);
        }
        resolver.within_limit(resolver.routes.routes.len() as u64)?;
    }
    Ok(resolver.routes)
}

impl<'a> Resolver<'a> {
    fn new(structure: &'a Structure, limit: u64) -> Resolver<'a> {
        let (mut bases, mut hubs, mut table) = (Vec::new(), Vec::new(), 0);
        for (number, level) in structure.levels.iter().enumerate() {
            let (inputs, outputs) = (level.shape.inputs.0.len(), level.shape.outputs.0.len());
            bases.push([hubs.len(), hubs.len() + inputs, hubs.len() + inputs + outputs]);
            let mut add = |level, onward| {
                let shortcut = hubs.len();
                hubs.push(Hub { level, onward, visit: Visit::New, paths: 0, addressed: false, shortcut, route: None });
            };
            for port in 0..inputs as u32 {
                add(number, Onward::Couplings(level.couplings_from(End { child: OWN, port })));
            }
            for port in 0..outputs as u32 {
                let (parent, child) = level.name.map_or((0, FAN), |label| (label.parent as usize, label.position));
                add(parent, Onward::Couplings(structure.levels[parent].couplings_from(End { child, port })));
            }
            for members in &level.fans {
                add(number, Onward::Fan { table, members });
                table += 1;
            }
        }
        Resolver { structure, limit, bases, hubs, routes: Routes::default(), stack: Vec::new() }
    }

    #[inline]
    fn next(&self, level: usize, End { child, port }: End) -> Next {
        match child {
            OWN if level == 0 => Next::Target(Target { component: OUTSIDE, port }),
            OWN => Next::Hub(self.bases[level][1] + port as usize),
            FAN => Next::Hub(self.bases[level][2] + port as usize),
            _ => match self.structure.levels[level].children[child as usize] {
                Part::Atomic(component) => Next::Target(Target { component, port }),
                Part::Coupled(inner) => Next::Hub(self.bases[inner as usize][0] + port as usize),
            },
        }
    }

    fn place(&self, level: usize) -> String {
        let definition = &self.structure.levels[level].shape.definition;
        match self.structure.part_path(Part::Coupled(level as u32)) {
            path if path.is_empty() => format!("in {definition}"),
            path => format!("in {path} ({definition})"),
        }
    }

    fn count_paths(&mut self, root: usize) -> Result<(), String> {
        if self.hubs[root].visit == Visit::New {
            self.stack.push((root, 0));
        }
        while let Some((hub, position)) = self.stack.pop() {
            let Hub { level, onward, .. } = self.hubs[hub];
            self.hubs[hub].visit = Visit::Open;
            let Some(end) = onward.get(position) else {
                if let Onward::Fan { .. } = onward {
                    if self.hubs[hub].addressed {
                        return Err(format!(
                            "{}: a `[*]` coupling leads to another, but a value has one index",
                            self.place(level)
                        ));
                    }
                    self.hubs[hub] = Hub { paths: 1, addressed: true, shortcut: hub, ..self.hubs[hub] };
                }
                self.hubs[hub].visit = Visit::Done;
                continue;
            };
            let (paths, addressed, shortcut) = match self.next(level, end) {
                Next::Target(_) => (1, false, hub),
                Next::Hub(next) => match self.hubs[next] {
                    Hub { visit: Visit::Done, paths, addressed, shortcut, .. } => (paths, addressed, shortcut),
                    Hub { visit: Visit::Open, .. } => {
                        return Err(format!("{}: couplings form a loop with no atomic model on it", self.place(level)));
                    }
                    Hub { visit: Visit::New, .. } => {
                        self.stack.extend([(hub, position), (next, 0)]);
                        continue;
                    }
                },
            };
            let this = &mut self.hubs[hub];
            if paths > 0 {
                this.shortcut = if this.paths == 0 { shortcut } else { hub };
            }
            this.paths = this.paths.saturating_add(paths);
            this.addressed |= addressed;
            self.stack.push((hub, position + 1));
        }
        Ok(())
    }

    fn within_limit(&self, count: u64) -> Result<(), String> {
        if count <= self.limit.min(u64::from(ADDRESSED) - 1) {
            return Ok(());
        }
        Err(format!("too many couplings once the model is flattened; {}", past_limit("couplings", self.limit)))
    }

    /// The route of a source with couplings to `ends`.
    #[inline]
    fn route(&mut self, level: usize, ends: impl ExactSizeIterator<Item = End>) -> Result<Route, String> {
        let (start, alone, mut flag) = (self.routes.targets.len(), ends.len() == 1, 0);
        let mut shared = None;
        for end in ends {
            match self.next(level, end) {
                Next::Target(target) => self.routes.targets.push(target),
                Next::Hub(hub) => {
                    let hub = self.hubs[hub].shortcut;
                    if let (true, Some(route)) = (alone, self.hubs[hub].route) {
                        return Ok(route);
                    }
                    shared = alone.then_some(hub);
                    flag |= if self.hubs[hub].addressed { ADDRESSED } else { 0 };
                    self.within_limit(self.hubs[hub].paths.saturating_add(self.routes.targets.len() as u64))?;
                    self.walk(hub);
                }
            }
        }
        self.within_limit(self.routes.targets.len() as u64)?;
        let route = Route { start: start as u32, end: self.routes.targets.len() as u32 | flag };
        if let Some(hub) = shared {
            self.hubs[hub].route = Some(route);
        }
        Ok(route)
    }

    /// Appends every target beyond `root`, depth-first.
    fn walk(&mut self, root: usize) {
        self.stack.push((root, 0));
        while let Some((hub, position)) = self.stack.pop() {
            let Hub { level, onward, paths, .. } = self.hubs[hub];
            if let Onward::Fan { table, .. } = onward {
                self.routes.targets.push(Target { component: TABLE, port: table });
            } else if let Some(end) = onward.get(position).filter(|_| paths > 0) {
                self.stack.push((hub, position + 1));
                match self.next(level, end) {
                    Next::Target(target) => self.routes.targets.push(target),
                    Next::Hub(next) => self.stack.push((self.hubs[next].shortcut, 0)),
                }
            }
        }
    }

    fn table(&mut self, level: usize, members: &[(u32, End)]) -> Result<Table, String> {
        if let Some(&(lowest, end)) = members.first()
            && let Next::Target(first) = self.next(level, end)
            && first.component != OUTSIDE
            && (0..).zip(members).all(|(k, &(index, end))| {
                let expected = Target { component: first.component + k, ..first };
                index == lowest + k && matches!(self.next(level, end), Next::Target(target) if target == expected)
            })
        {
            return Ok(Table::Even { lowest, count: members.len() as u32, first, feeders: Feeders::default() });
        }
        let routes = members.iter().map(|&(index, end)| Ok((index, self.route(level, std::iter::once(end))?)));
        routes.collect::<Result<_, String>>().map(Table::Listed)
    }
}
