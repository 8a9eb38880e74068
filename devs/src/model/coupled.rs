//! Coupled models: components and the couplings between their ports, to any depth.
//!
//! The typed methods are for Rust users, and keep their first mistake for [`Model::new`](crate::Model::new) to
//! report. The hidden, untyped ones are for loaders, which check names themselves so as to point at the source.

use std::any::{Any, TypeId};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use rustc_hash::{FxHashMap, FxHashSet};
use serde::de::DeserializeOwned;

use super::atomic::{self, Atomic};
use super::finalise::Finalised;
use crate::base::shape::{PortInfo, Ports, Shape, split_index};
use crate::base::value::Type;
use crate::base::{Input, Output, Time, suggest};
use crate::kernel::{Behaviour, Group};
use crate::structure::{End, FAN, Fan, NO_INDEX, OWN};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Member {
    pub name: u32,
    pub index: u32,
    /// The number of an atomic child's kind, or `COUPLED`.
    pub kind: u32,
    /// The child's place in its group, or among the coupled children.
    pub slot: u32,
}

pub(crate) const COUPLED: u32 = u32::MAX;

/// A Rust type, with a lookahead and the lengths of its rows of ports.
type RustKind = (TypeId, Time, Vec<usize>);

/// A coupled model under construction.
pub struct Coupled {
    /// Tells this model's children from another's.
    id: u32,
    pub(crate) shape: Shape,
    pub(crate) names: Vec<Arc<str>>,
    name_numbers: FxHashMap<Arc<str>, u32>,
    pub(crate) members: Vec<Member>,
    pub(crate) inner: Vec<Option<Coupled>>,
    /// Finalising moves the members and the couplings here.
    pub(crate) finalised: Option<Finalised>,
    /// The shapes of the atomic children, each with the group that holds their states.
    pub(crate) kinds: Vec<(Arc<Shape>, u32)>,
    rust_kinds: FxHashMap<RustKind, u32>,
    last_rust_kind: Option<(RustKind, u32)>,
    pub(crate) groups: Vec<Box<dyn Group>>,
    pub(crate) couplings: Vec<(End, End)>,
    pub(crate) fans: Vec<Fan>,
    row_fans: FxHashMap<(u32, &'static str, Option<u32>), u32>,
    pub(crate) selected: Vec<u32>,
    taken: FxHashSet<(u32, u32)>,
    pub(crate) mistake: Option<String>,
}

/// A component of a [`Coupled`] model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Child {
    owner: u32,
    position: u32,
}

/// The components `name[0]`, `name[1]`, … of a [`Coupled`] model. As the target of a coupling it stands for
/// `name[*]`: the sender picks the member.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row {
    first: Child,
    length: u32,
}

impl Row {
    /// Member `index`.
    ///
    /// # Panics
    /// If the row has no such member.
    pub fn at(self, index: usize) -> Child {
        assert!(index < self.length as usize, "no member {index} in a row of {}", self.length);
        Child { position: self.first.position + index as u32, ..self.first }
    }
}

/// What can be a component: any [`Atomic`], or a [`Coupled`].
pub trait Submodel {
    #[doc(hidden)]
    fn join(self, parent: &mut Coupled, name: u32, index: u32) -> u32;
}

impl<A: Atomic> Submodel for A {
    fn join(self, parent: &mut Coupled, name: u32, index: u32) -> u32 {
        let rows = A::PORTS.iter().filter(|port| port.is_row).map(|port| self.row_length(port.name));
        let key = (TypeId::of::<A>(), self.lookahead(), rows.collect());
        let kind = match &parent.last_rust_kind {
            Some((last, kind)) if *last == key => *kind,
            _ => parent.rust_kind(&self, key),
        };
        parent.push_atomic(name, index, kind, |group: &mut Vec<A>| group.push(self))
    }
}

impl Submodel for Coupled {
    fn join(self, parent: &mut Coupled, name: u32, index: u32) -> u32 {
        parent.members.push(Member { name, index, kind: COUPLED, slot: parent.inner.len() as u32 });
        parent.inner.push(Some(self));
        parent.members.len() as u32 - 1
    }
}

/// Where a coupling of `T`s can start: `(child, output)`, or the coupled model's own [`Input`].
pub trait Source<T> {
    #[doc(hidden)]
    fn end(self, model: &mut Coupled) -> Result<End, String>;
}

/// Where a coupling of `T`s can end: `(child, input)`, `(row, input)`, or the coupled model's own [`Output`].
pub trait Target<T> {
    #[doc(hidden)]
    fn end(self, model: &mut Coupled) -> Result<End, String>;
}

impl<T: DeserializeOwned + 'static> Source<T> for Input<T> {
    fn end(self, model: &mut Coupled) -> Result<End, String> {
        own_port(&mut model.shape.inputs, self.name, self.element, Type::of::<T>())
    }
}

impl<T: DeserializeOwned + 'static> Target<T> for Output<T> {
    fn end(self, model: &mut Coupled) -> Result<End, String> {
        own_port(&mut model.shape.outputs, self.name, self.element, Type::of::<T>())
    }
}

impl<T: DeserializeOwned + 'static> Source<T> for (Child, Output<T>) {
    fn end(self, model: &mut Coupled) -> Result<End, String> {
        model.child_port(self.0, false, self.1.name, self.1.element, &Type::of::<T>())
    }
}

impl<T: DeserializeOwned + 'static> Target<T> for (Child, Input<T>) {
    fn end(self, model: &mut Coupled) -> Result<End, String> {
        model.child_port(self.0, true, self.1.name, self.1.element, &Type::of::<T>())
    }
}

impl<T: DeserializeOwned + 'static> Target<T> for (Row, Input<T>) {
    fn end(self, model: &mut Coupled) -> Result<End, String> {
        let (row, port) = self;
        let key = (row.first.position, port.name, port.element);
        let member = |index: u32| {
            Ok((index, model.child_port(row.at(index as usize), true, port.name, port.element, &Type::of::<T>())?))
        };
        if let Some(&fan) = model.row_fans.get(&key).filter(|_| row.length > 0) {
            return member(0).map(|_| End { child: FAN, port: fan });
        }
        let end = model.push_fan((0..row.length).map(member).collect::<Result<_, String>>()?);
        if row.length > 0 {
            model.row_fans.insert(key, end.port);
        }
        Ok(end)
    }
}

fn own_port(ports: &mut Ports, name: &str, index: Option<u32>, kind: Type) -> Result<End, String> {
    let port = ports
        .find(name, index)
        .unwrap_or_else(|| ports.push(PortInfo { name: name.into(), index, kind: kind.clone() }));
    match ports.get(port) {
        Some(info) if !info.kind.joins(&kind) => Err(format!("port `{info}` is used as {} and as {kind}", info.kind)),
        _ => Ok(End { child: OWN, port }),
    }
}

impl Coupled {
    /// An empty coupled model. `name` is what summaries and pictures call it.
    pub fn new(name: &str) -> Coupled {
        Coupled::with_shape(Shape { definition: name.into(), ..Shape::default() })
    }

    /// Adds an atomic or coupled component.
    pub fn add(&mut self, name: &str, model: impl Submodel) -> Child {
        let (name, index) = split_index(name);
        let name = self.name(name);
        self.add_named(name, index.unwrap_or(NO_INDEX), model)
    }

    /// Adds the components `name[0]`, `name[1]`, ….
    pub fn add_row(&mut self, name: &str, models: impl IntoIterator<Item = impl Submodel>) -> Row {
        let (name, first) = (self.name(name), Child { owner: self.id, position: self.members.len() as u32 });
        for (index, model) in (0..).zip(models) {
            self.add_named(name, index, model);
        }
        Row { first, length: self.members.len() as u32 - first.position }
    }

    fn add_named(&mut self, name: u32, index: u32, model: impl Submodel) -> Child {
        let position = model.join(self, name, index);
        if !self.taken.insert((name, index)) {
            self.note::<()>(format!("two components are called `{}`", self.child_name(position)));
        }
        Child { owner: self.id, position }
    }

    /// Couples two ports of one type. Naming one of this model's own ports declares it.
    pub fn connect<T>(&mut self, from: impl Source<T>, to: impl Target<T>) {
        match (from.end(self), to.end(self)) {
            (Ok(from), Ok(to)) => self.couple(from, to),
            (Err(mistake), _) | (_, Err(mistake)) => self.note(mistake),
        }
    }

    /// Numbers these children first, in this order, so that they win ties under Classic DEVS.
    pub fn select(&mut self, children: impl IntoIterator<Item = Child>) {
        for child in children {
            match self.position(child) {
                Ok(position) => self.selected.push(position),
                Err(mistake) => self.note(mistake),
            }
        }
    }

    fn note<T: Default>(&mut self, mistake: String) -> T {
        self.mistake.get_or_insert(mistake);
        T::default()
    }

    fn position(&self, child: Child) -> Result<u32, String> {
        if child.owner == self.id { Ok(child.position) } else { Err("a child of another coupled model is used".into()) }
    }

    fn child_port(
        &self,
        child: Child,
        input: bool,
        name: &str,
        index: Option<u32>,
        kind: &Type,
    ) -> Result<End, String> {
        let child = self.position(child)?;
        let shape = self.child_shape(child);
        let (ports, side) = if input { (&shape.inputs, "input") } else { (&shape.outputs, "output") };
        let wanted = || PortInfo { name: name.into(), index, kind: kind.clone() }.to_string();
        match ports.find(name, index).and_then(|port| Some((port, &ports.get(port)?.kind))) {
            Some((port, found)) if found.joins(kind) => Ok(End { child, port }),
            Some((_, found)) => Err(format!("`{}.{}` carries {found}, not {kind}", self.child_name(child), wanted())),
            None => {
                let hint = suggest::hint(&wanted(), ports.names());
                Err(format!("`{}` has no {side} `{}`{hint}", self.child_name(child), wanted()))
            }
        }
    }
}

#[doc(hidden)]
impl Coupled {
    /// An empty coupled model with the name and ports of `shape`.
    pub fn with_shape(shape: Shape) -> Coupled {
        static NEXT_ID: AtomicU32 = AtomicU32::new(0);
        Coupled {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            shape,
            names: Vec::new(),
            name_numbers: FxHashMap::default(),
            members: Vec::new(),
            inner: Vec::new(),
            finalised: None,
            kinds: Vec::new(),
            rust_kinds: FxHashMap::default(),
            last_rust_kind: None,
            groups: Vec::new(),
            couplings: Vec::new(),
            fans: Vec::new(),
            row_fans: FxHashMap::default(),
            selected: Vec::new(),
            taken: FxHashSet::default(),
            mistake: None,
        }
    }

    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// The number of a child's name without its last index, for [`Submodel::join`] and `push_atomic`. Those
    /// two do not check that names are distinct.
    pub fn name(&mut self, name: &str) -> u32 {
        self.name_numbers.get(name).copied().unwrap_or_else(|| {
            self.names.push(name.into());
            let number = self.names.len() - 1;
            *self.name_numbers.entry(self.names[number].clone()).or_insert(number as u32)
        })
    }

    /// Registers a shape for atomic children whose states are kept in a group like `like`.
    pub fn kind(&mut self, shape: Arc<Shape>, like: &dyn Group) -> u32 {
        let group = self.groups.iter().position(|group| group.key() == like.key()).unwrap_or_else(|| {
            self.groups.push(like.fresh(0));
            self.groups.len() - 1
        });
        self.kinds.push((shape, group as u32));
        self.kinds.len() as u32 - 1
    }

    fn rust_kind<A: Atomic>(&mut self, model: &A, key: RustKind) -> u32 {
        let kind = self.rust_kinds.get(&key).copied().unwrap_or_else(|| {
            let shape = atomic::shape_of(model).unwrap_or_else(|mistake| self.note(mistake));
            let kind = self.kind(Arc::new(shape), &Vec::<A>::new());
            *self.rust_kinds.entry(key.clone()).or_insert(kind)
        });
        self.last_rust_kind.insert((key, kind)).1
    }

    /// Adds an atomic child and returns its position. `push` appends its initial state to the group.
    pub fn push_atomic<B: Behaviour>(&mut self, name: u32, index: u32, kind: u32, push: impl FnOnce(&mut B)) -> u32 {
        let group: &mut dyn Any = &mut *self.groups[self.kinds[kind as usize].1 as usize];
        let group: &mut B = group.downcast_mut().expect("a kind is used with the behaviour that registered it");
        let slot = group.count() as u32;
        push(group);
        self.members.push(Member { name, index, kind, slot });
        self.members.len() as u32 - 1
    }

    #[inline]
    pub fn child_shape(&self, position: u32) -> &Shape {
        let Member { kind, slot, .. } = self.members[position as usize];
        let inner = || &self.inner[slot as usize].as_ref().expect("a child stays until the model is numbered").shape;
        self.kinds.get(kind as usize).map_or_else(inner, |kind| &kind.0)
    }

    /// Drops the state of the atomic child that was added last. A [`Maker`](crate::model::Maker) will know the child by `serial`.
    pub fn defer_state(&mut self, serial: u32) {
        if let Some(Member { kind, slot, .. }) = self.members.last_mut() {
            self.groups[self.kinds[*kind as usize].1 as usize].reset();
            *slot = serial;
        }
    }

    /// Gives `into`, whose children all came this way, a child with the state of the atomic child that was added last.
    pub fn copy_last_state(&self, into: &mut Coupled) {
        let Some(&member) = self.members.last() else { return };
        let (states, slot) = self.state(member);
        let known = into.groups.iter().rposition(|group| group.key() == states.key());
        let kind = known.map_or_else(|| into.kind(self.kinds[member.kind as usize].0.clone(), states), |at| at as u32);
        let slot = into.groups[kind as usize].append(states, slot);
        into.members.push(Member { kind, slot, ..member });
    }

    /// The group and the slot of an atomic child's state.
    pub(crate) fn state(&self, member: Member) -> (&dyn Group, u32) {
        (&*self.groups[self.kinds[member.kind as usize].1 as usize], member.slot)
    }

    pub fn child_name(&self, position: u32) -> String {
        let Member { name, index, .. } = &self.members[position as usize];
        let name = &self.names[*name as usize];
        if *index == NO_INDEX { name.to_string() } else { format!("{name}[{index}]") }
    }

    /// The end that stands for `fan`. Make the end once, and use it in every coupling to that row and port.
    pub fn push_fan(&mut self, mut fan: Fan) -> End {
        fan.sort_unstable();
        self.fans.push(fan);
        End { child: FAN, port: self.fans.len() as u32 - 1 }
    }

    /// Adds a coupling between ports that exist and whose types join.
    pub fn couple(&mut self, from: End, to: End) {
        self.couplings.push((from, to));
    }

    pub fn select_position(&mut self, position: u32) {
        self.selected.push(position);
    }

    /// Gives this model the ports of its only child, coupled straight through: the top of a lone atomic model.
    pub fn expose_only_child(&mut self) {
        let Shape { inputs, outputs, .. } = self.child_shape(0).clone();
        inputs.iter().for_each(|(port, _)| self.couple(End { child: OWN, port }, End { child: 0, port }));
        outputs.iter().for_each(|(port, _)| self.couple(End { child: 0, port }, End { child: OWN, port }));
        (self.shape.inputs, self.shape.outputs) = (inputs, outputs);
    }
}

impl Drop for Coupled {
    /// Drops the children in a loop, since models can nest deeper than the stack.
    fn drop(&mut self) {
        let mut waiting = std::mem::take(&mut self.inner);
        while let Some(child) = waiting.pop() {
            child.into_iter().for_each(|mut child| waiting.append(&mut child.inner));
        }
    }
}
