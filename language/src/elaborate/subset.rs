//! The walk that makes the initial states of only some components. Each is known by its serial number: its place in the
//! order in which atomic components are made.

use devs_components::Component;
use devs_core::Coupled;
use devs_core::structure::NO_INDEX;
use devs_formats::Result;

use super::atomic::{Atomics, Kinds};
use super::walk::{Instance, Visitor};
use crate::define::{Composition, Definition};
use crate::vm::Frame;

pub(super) struct SubsetBuilder<'a> {
    atomics: Atomics<'a>,
    registered: &'a [Component],
    /// The serial numbers of the wanted components that are still to come.
    serials: &'a [u32],
    count: u32,
    kinds: Kinds,
    pub made: Coupled,
}

impl<'a> SubsetBuilder<'a> {
    pub fn new(atomics: Atomics<'a>, registered: &'a [Component], serials: &'a [u32]) -> SubsetBuilder<'a> {
        SubsetBuilder { atomics, registered, serials, count: 0, kinds: Kinds::default(), made: Coupled::new("") }
    }

    fn wants_next(&mut self) -> bool {
        let wanted = self.builds_next();
        (self.serials, self.count) = (&self.serials[usize::from(wanted)..], self.count + 1);
        wanted
    }
}

impl Visitor for SubsetBuilder<'_> {
    type Level = ();

    fn builds_next(&self) -> bool {
        self.serials.first() == Some(&self.count)
    }

    fn has_finished(&self) -> bool {
        self.serials.is_empty()
    }

    fn enter(&mut self, _: &Definition<Composition>, _: &mut Frame) -> Result<()> {
        Ok(())
    }

    fn atomic(&mut self, (): &mut (), definition: usize, instance: &Instance) -> Result<()> {
        if self.wants_next() {
            self.atomics.add(&mut self.made, &mut self.kinds, (0, NO_INDEX), definition, instance.arguments)?;
        }
        Ok(())
    }

    fn rust(&mut self, (): &mut (), component: usize, instance: &Instance) -> Result<()> {
        if self.wants_next() {
            let added = self.registered[component].add_to(&mut self.made, 0, NO_INDEX, instance.arguments);
            added.map_err(|message| instance.span.error(message))?;
        }
        Ok(())
    }
}
