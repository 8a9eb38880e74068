//! The walk that only counts, against the limits on components, couplings and depth.

use devs_core::Limits;
use devs_core::settings::past_limit;
use devs_formats::{Result, Span};

use super::ports;
use super::walk::{Instance, Visitor};
use crate::define::{Composition, Definition, Definitions, Endpoint};
use crate::vm::{Frame, Registers};

pub(super) struct SizeCheck<'a> {
    definitions: &'a Definitions,
    limits: &'a Limits,
    components: u64,
    pub atomics: u64,
    couplings: u64,
    /// How many ports there are. Each takes about the memory of a coupling, so the limit on couplings applies.
    ports: u64,
}

impl<'a> SizeCheck<'a> {
    pub fn new(definitions: &'a Definitions) -> SizeCheck<'a> {
        SizeCheck {
            definitions,
            limits: &definitions.settings.limits,
            components: 0,
            atomics: 0,
            couplings: 0,
            ports: 0,
        }
    }

    fn count_ports<B>(&mut self, definition: &Definition<B>, frame: &mut Frame) -> Result<()> {
        ports::each(definition, frame, self.limits, |key, _| {
            self.ports += 1;
            within(self.ports, "ports", "couplings", self.limits.couplings, definition.header.port_keys[key].0.span)
        })
    }
}

pub(super) fn within(count: u64, what: &str, name: &str, limit: u64, span: Span) -> Result<()> {
    if count <= limit { Ok(()) } else { span.fail(format!("too many {what}: {}", past_limit(name, limit))) }
}

impl Visitor for SizeCheck<'_> {
    type Level = ();

    fn builds_next(&self) -> bool {
        false
    }

    fn enter(&mut self, definition: &Definition<Composition>, frame: &mut Frame) -> Result<()> {
        self.count_ports(definition, frame)
    }

    #[inline]
    fn declare(&mut self, (): &mut (), instance: &Instance, depth: usize) -> Result<()> {
        self.components += 1;
        let span = instance.child.reference.span;
        within(depth as u64, "coupled models inside each other", "depth", self.limits.depth, span)?;
        within(self.components, "components", "components", self.limits.components, span)
    }

    #[inline]
    fn atomic(&mut self, (): &mut (), definition: usize, instance: &Instance) -> Result<()> {
        self.atomics += 1;
        let definition = &*self.definitions.atomics[definition];
        if definition.header.fixed_ports {
            return Ok(());
        }
        let mut frame = definition.program.frame.clone();
        definition.header.bind(&definition.program, &mut frame, instance.arguments, self.limits)?;
        self.count_ports(definition, &mut frame)
    }

    #[inline]
    fn rust(&mut self, (): &mut (), _: usize, _: &Instance) -> Result<()> {
        self.atomics += 1;
        Ok(())
    }

    #[inline]
    fn couple(&mut self, (): &mut (), from: &Endpoint, to: &[Endpoint], _: &Registers) -> Result<()> {
        self.couplings += to.len() as u64;
        within(self.couplings, "couplings", "couplings", self.limits.couplings, from.port.span)
    }
}
