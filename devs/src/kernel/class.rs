//! What the hot path must know of a component's shape and routes, in one small record that like components share.
//! A post that the record admits skips the full check.
//! With the full check alone, PHOLD takes 31% more instructions, and c6288 19%.

use rustc_hash::FxHashMap;

use crate::base::Time;
use crate::structure::Structure;
use crate::structure::routes::PortKind;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Class {
    pub group: u32,
    pub shape: u32,
    pub lookahead: Time,
    /// A bit for each of the first 64 outputs that takes plain values.
    plain: u64,
    /// The bits of `plain`, or none if lookahead forbids λ to send.
    sends: u64,
    /// One output that feeds just an evenly numbered row, and that row's indices.
    row_port: u32,
    lowest: u32,
    count: u32,
}

impl Class {
    pub fn of(structure: &Structure, component: u32) -> Class {
        let shape = structure.components[component as usize].shape;
        let (group, first) = (structure.group(component) as u32, structure.routes.first(component));
        let facts = &structure.shapes[shape as usize];
        let mut class =
            Class { group, shape, lookahead: facts.lookahead, plain: 0, sends: 0, row_port: 0, lowest: 0, count: 0 };
        for port in 0..facts.outputs.0.len().min(64) as u32 {
            if structure.routes.port_kind(first + port) == PortKind::Plain {
                class.plain |= 1 << port;
            } else if let Some((lowest, count)) = structure.routes.even_row(first + port) {
                (class.row_port, class.lowest, class.count) = (port, lowest, count);
            }
        }
        class.sends = if class.lookahead == Time::ZERO { class.plain } else { 0 };
        class
    }

    #[inline]
    pub fn can_send(&self, port: u32) -> bool {
        port < 64 && self.sends >> port & 1 == 1
    }

    /// Whether a value with this address, or none, is sure to have a route from `port`.
    #[inline]
    pub fn admits(&self, port: u32, address: Option<i64>) -> bool {
        match address {
            None => port < 64 && self.plain >> port & 1 == 1,
            Some(address) => {
                port == self.row_port && (address as u64).wrapping_sub(self.lowest.into()) < self.count.into()
            }
        }
    }
}

/// Numbers the classes of a kernel's components.
#[derive(Default)]
pub(super) struct ClassNumbers {
    numbers: FxHashMap<Class, u32>,
    latest: u32,
}

impl ClassNumbers {
    /// The place of `class` in `all`, where it is added if it is new.
    #[inline]
    pub fn number(&mut self, class: Class, all: &mut Vec<Class>) -> u32 {
        if all.get(self.latest as usize) != Some(&class) {
            self.latest = *self.numbers.entry(class).or_insert_with(|| {
                all.push(class);
                all.len() as u32 - 1
            });
        }
        self.latest
    }
}
