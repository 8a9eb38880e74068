//! The walk that builds: adds components to coupled models, and resolves the ends of their couplings.

use std::sync::Arc;

use devs_components::Component;
use devs_core::model::Finaliser;
use devs_core::model::Submodel;
use devs_core::shape::{Ports, Shape};
use devs_core::structure::{End, NO_INDEX, OWN};
use devs_core::suggest::hint;
use devs_core::value::Type;
use devs_core::{Coupled, Limits};
use devs_formats::Result;
use rustc_hash::{FxHashMap, FxHashSet};

use super::atomic::{Atomics, Kinds};
use super::deferred::Deferred;
use super::ports;
use super::size::within;
use super::walk::{Instance, Visitor};
use crate::define::{Child, Composition, Definition, Endpoint, mismatch};
use crate::directory::{Family, Indices, MAX_INDICES};
use crate::vm::{Frame, Registers, Side};

/// A list of up to this many ports is searched linearly, and a longer one through a table. With tables alone,
/// DEVStone LI takes 8% more instructions.
const FEW_PORTS: usize = 8;

pub(super) struct Builder<'a> {
    atomics: Atomics<'a>,
    registered: &'a [Component],
    limits: &'a Limits,
    fan_members: u64,
    finaliser: Finaliser,
    pub deferred: Option<Deferred>,
}

/// A target with `[*]`: its family and indices, its port's name and indices, and which index is free in each.
type FanKey = (Option<(usize, Indices, Option<usize>)>, Arc<str>, Indices, Option<usize>);

/// A target by its address in the definition, and the indices of its child and its port.
type Written = (usize, Option<Indices>, Indices);

pub(super) struct Level {
    pub coupled: Coupled,
    count: u32,
    children: Vec<Family>,
    /// For each family, its latest leading indices and the number of the name that they make. Making the name anew
    /// each time costs DEVStone LI 11% more instructions.
    stems: Vec<Option<(Indices, u32)>>,
    /// The name and index of the component that was declared last.
    latest: (u32, u32),
    kinds: Kinds,
    /// For each long list of ports, under the list's address, the ports' numbers by name.
    port_tables: FxHashMap<usize, FxHashMap<Arc<str>, Family>>,
    /// Each fan, with one member for each type of port in it.
    fans: Vec<(End, Vec<End>)>,
    fan_numbers: FxHashMap<FanKey, usize>,
    /// The fan that was looked up last, since a loop asks for the same one each time round. Without it, a short
    /// run of PHOLD with 65,536 LPs takes 5% more instructions.
    last_fan: Option<(Written, usize)>,
    selected: FxHashSet<u32>,
}

impl<'a> Builder<'a> {
    pub fn new(
        atomics: Atomics<'a>,
        registered: &'a [Component],
        limits: &'a Limits,
        deferred: Option<Deferred>,
    ) -> Builder<'a> {
        Builder { atomics, registered, limits, fan_members: 0, finaliser: Finaliser::default(), deferred }
    }

    #[inline]
    fn added(&mut self, level: &mut Level) {
        if let Some(deferred) = &mut self.deferred {
            deferred.take(&mut level.coupled);
        }
    }
}

fn ports_of(coupled: &Coupled, child: u32, side: Side) -> &Ports {
    let shape: &Shape = if child == OWN { coupled.shape() } else { coupled.child_shape(child) };
    if side == Side::Input { &shape.inputs } else { &shape.outputs }
}

impl Level {
    #[inline]
    fn child(&self, child: &Child, at: &Registers) -> Result<u32> {
        let (reference, indices) = (&child.reference, child.reference.indices(at));
        let missing = || reference.span.error(format!("there is no component `{}`", indices.after(&reference.name)));
        self.children[child.family].get(&indices).ok_or_else(missing)
    }

    /// The child's position, or `OWN`.
    #[inline]
    fn owner(&self, endpoint: &Endpoint, at: &Registers) -> Result<u32> {
        endpoint.child.as_ref().map_or(Ok(OWN), |child| self.child(child, at))
    }

    #[inline]
    fn port(&mut self, child: u32, endpoint: &Endpoint, at: &Registers) -> Result<End> {
        let (ports, name) = (ports_of(&self.coupled, child, endpoint.side), &*endpoint.port.name);
        let found = if endpoint.port.registers.is_empty() && ports.0.len() <= FEW_PORTS {
            ports.find(name, None)
        } else {
            port_table(&mut self.port_tables, ports).get(name).and_then(|family| family.get(&endpoint.port.indices(at)))
        };
        found.map(|port| End { child, port }).ok_or_else(|| {
            let owner =
                if child == OWN { self.coupled.shape().definition.to_string() } else { self.coupled.child_name(child) };
            let wanted = endpoint.port.indices(at).after(name);
            let tail = if endpoint.port.registers.is_empty() { hint(name, ports.names()) } else { String::new() };
            endpoint.port.span.error(format!("`{owner}` has no {} `{wanted}`{tail}", endpoint.side))
        })
    }

    #[inline]
    fn kind(&self, end: End, side: Side) -> &Type {
        ports_of(&self.coupled, end.child, side).get(end.port).map_or(&Type::Any, |port| &port.kind)
    }

    #[inline(always)]
    fn check(&self, (from, source): (&Endpoint, End), (to, target): (&Endpoint, End)) -> Result<()> {
        let (sent, taken) = (self.kind(source, from.side), self.kind(target, to.side));
        if sent.joins(taken) { Ok(()) } else { to.port.span.fail(mismatch(from, sent, to, taken)) }
    }

    /// The members that a target with `[*]` stands for, by address.
    fn members(&mut self, to: &Endpoint, at: &Registers) -> Result<Vec<(u32, End)>> {
        if let Some(child) = &to.child
            && let Some(free) = child.reference.addressed
        {
            let members = self.children[child.family].along(&child.reference.indices(at), free);
            return members
                .into_iter()
                .map(|(address, child)| Ok((address as u32, self.port(child, to, at)?)))
                .collect();
        }
        let child = self.owner(to, at)?;
        let table = port_table(&mut self.port_tables, ports_of(&self.coupled, child, to.side));
        let family = table.get(&to.port.name).zip(to.port.addressed);
        let members = family.map(|(family, free)| family.along(&to.port.indices(at), free)).unwrap_or_default();
        Ok(members.into_iter().map(|(address, port)| (address as u32, End { child, port })).collect())
    }
}

/// The numbers of `ports` by name, cached under the list's address. No component is added once couplings begin, so the
/// list does not move.
fn port_table<'t>(
    tables: &'t mut FxHashMap<usize, FxHashMap<Arc<str>, Family>>,
    ports: &Ports,
) -> &'t FxHashMap<Arc<str>, Family> {
    tables.entry(std::ptr::from_ref(ports).addr()).or_insert_with(|| {
        let mut table = FxHashMap::<Arc<str>, Family>::default();
        for (number, port) in ports.iter() {
            // A port with several indices has all but the last in its name.
            let mut parts = port.name.split(['[', ']']);
            let name = parts.next().filter(|name| name.len() < port.name.len()).map_or(port.name.clone(), Arc::from);
            let indices = parts.filter_map(|index| index.parse().ok()).chain(port.index.map(i64::from));
            let indices: Vec<i64> = indices.take(MAX_INDICES).collect();
            table.entry(name).or_default().insert(&Indices::of(&indices, |index| *index), number);
        }
        table
    })
}

impl Visitor for Builder<'_> {
    type Level = Level;

    fn enter(&mut self, definition: &Definition<Composition>, frame: &mut Frame) -> Result<Level> {
        let (shape, _) = ports::number(&definition.header, &ports::declared(definition, frame, self.limits)?)?;
        Ok(Level {
            coupled: Coupled::with_shape(shape),
            count: 0,
            children: vec![Family::default(); definition.body.families],
            stems: vec![None; definition.body.families],
            latest: (0, NO_INDEX),
            kinds: Kinds::default(),
            port_tables: FxHashMap::default(),
            fans: Vec::new(),
            fan_numbers: FxHashMap::default(),
            last_fan: None,
            selected: FxHashSet::default(),
        })
    }

    #[inline]
    fn declare(&mut self, level: &mut Level, instance: &Instance, _: usize) -> Result<()> {
        let (Child { reference, family }, indices) = (instance.child, &instance.indices);
        indices.check().map_err(|message| reference.span.error(message))?;
        if !level.children[*family].insert(indices, level.count) {
            return reference.span.fail(format!("two components are called `{}`", indices.after(&reference.name)));
        }
        level.count += 1;
        let leading = indices.leading();
        let name = match level.stems[*family] {
            Some((latest, name)) if latest == leading => name,
            _ => level.stems[*family].insert((leading, level.coupled.name(&leading.after(&reference.name)))).1,
        };
        level.latest = (name, indices.last().map_or(NO_INDEX, |index| index as u32));
        Ok(())
    }

    #[inline]
    fn atomic(&mut self, level: &mut Level, definition: usize, instance: &Instance) -> Result<()> {
        self.atomics
            .add(&mut level.coupled, &mut level.kinds, level.latest, definition, instance.arguments)
            .map(|()| self.added(level))
    }

    #[inline]
    fn rust(&mut self, level: &mut Level, component: usize, instance: &Instance) -> Result<()> {
        let (name, index) = level.latest;
        let added = self.registered[component].add_to(&mut level.coupled, name, index, instance.arguments);
        added.map(|_| self.added(level)).map_err(|message| instance.span.error(message))
    }

    fn leave(&mut self, level: &mut Level, mut inner: Level) {
        self.finaliser.finalise(&mut inner.coupled);
        inner.coupled.join(&mut level.coupled, level.latest.0, level.latest.1);
    }

    #[inline]
    fn couple(&mut self, level: &mut Level, from: &Endpoint, targets: &[Endpoint], at: &Registers) -> Result<()> {
        let source = level.port(level.owner(from, at)?, from, at)?;
        for to in targets {
            let addressed = to.child.as_ref().and_then(|child| child.reference.addressed).or(to.port.addressed);
            let target = if addressed.is_some() {
                self.fan(level, (from, source), to, at)?
            } else {
                let target = level.port(level.owner(to, at)?, to, at)?;
                level.check((from, source), (to, target)).map(|()| target)?
            };
            level.coupled.couple(source, target);
        }
        Ok(())
    }

    fn select(&mut self, level: &mut Level, child: &Child, at: &Registers) -> Result<()> {
        let position = level.child(child, at)?;
        if !level.selected.insert(position) {
            return child.reference.span.fail(format!("`{}` is selected twice", level.coupled.child_name(position)));
        }
        level.coupled.select_position(position);
        Ok(())
    }
}

impl Builder<'_> {
    /// The end for a target with `[*]`. All couplings to one row share that end.
    fn fan(&mut self, level: &mut Level, source: (&Endpoint, End), to: &Endpoint, at: &Registers) -> Result<End> {
        let target = (
            std::ptr::from_ref(to).addr(),
            to.child.as_ref().map(|one| one.reference.indices(at)),
            to.port.indices(at),
        );
        let number = match level.last_fan {
            Some((last, number)) if last == target => number,
            _ => self.fan_number(level, to, at)?,
        };
        level.last_fan = Some((target, number));
        let (fan, samples) = &level.fans[number];
        samples.iter().try_for_each(|sample| level.check(source, (to, *sample))).map(|()| *fan)
    }

    fn fan_number(&mut self, level: &mut Level, to: &Endpoint, at: &Registers) -> Result<usize> {
        let child = to.child.as_ref().map(|one| (one.family, one.reference.indices(at), one.reference.addressed));
        let key = (child, to.port.name.clone(), to.port.indices(at), to.port.addressed);
        if let Some(number) = level.fan_numbers.get(&key) {
            return Ok(*number);
        }
        let mut members = level.members(to, at)?;
        self.fan_members += members.len() as u64;
        within(self.fan_members, "targets of `[*]`", "couplings", self.limits.couplings, to.port.span)?;
        members.sort_unstable();
        let mut seen = FxHashSet::default();
        let samples =
            members.iter().map(|member| member.1).filter(|end| seen.insert(level.kind(*end, to.side))).collect();
        level.fans.push((level.coupled.push_fan(members), samples));
        Ok(*level.fan_numbers.entry(key).or_insert(level.fans.len() - 1))
    }
}
