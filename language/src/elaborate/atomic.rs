//! Makes instances of `Atomic` and `Process` definitions. Those with the same ports share a layout, and so a group.

use std::sync::Arc;

use devs_core::shape::Shape;
use devs_core::statistics::StatisticKind;
use devs_core::{Coupled, Limits, Time, Value};
use devs_formats::{Result, Sources};
use rustc_hash::FxHashMap;

use super::ports::{self, Declared};
use crate::define::{Behaviour, Definition, Definitions, Routines};
use crate::instances::{Instances, Layout};
use crate::vm::{Cursor, Frame, number};

/// The kinds that one coupled model has registered, by layout and lookahead.
pub(super) type Kinds = FxHashMap<(usize, Time), u32>;

pub(super) struct Atomics<'a> {
    definitions: &'a [Arc<Definition<Behaviour>>],
    sources: &'a Arc<Sources>,
    limits: &'a Limits,
    jit_threshold: Option<u64>,
    frames: Vec<Frame>,
    /// For each definition, its positions in `layouts` by declared ports. Fixed ports are found under the empty list.
    layout_numbers: Vec<FxHashMap<Declared, usize>>,
    layouts: Vec<(Arc<Layout>, Arc<Shape>)>,
}

impl<'a> Atomics<'a> {
    pub fn new(
        Definitions { atomics: definitions, settings, jit_threshold, .. }: &'a Definitions,
        sources: &'a Arc<Sources>,
    ) -> Self {
        let (limits, jit_threshold) = (&settings.limits, *jit_threshold);
        let frames = definitions.iter().map(|definition| definition.program.frame.clone()).collect();
        let layout_numbers = vec![FxHashMap::default(); definitions.len()];
        Atomics { definitions, sources, limits, jit_threshold, frames, layout_numbers, layouts: Vec::new() }
    }

    pub fn add(
        &mut self,
        parent: &mut Coupled,
        kinds: &mut Kinds,
        (name, index): (u32, u32),
        number: usize,
        arguments: &[Option<Value>],
    ) -> Result<()> {
        let (Definition { header, program, body, .. }, limits) = (&*self.definitions[number], self.limits);
        header.bind(program, &mut self.frames[number], arguments, limits)?;
        let layout = self.layout(number)?;
        let frame = &mut self.frames[number];
        let mut lookahead = Time::ZERO;
        if let Some(entry) = body.lookahead {
            let mut cursor = Cursor::new(entry, limits);
            let ticks = program.resume(&mut cursor, frame, limits)?;
            lookahead = number::time(ticks).map_err(|message| program.last_span(cursor).error(message))?;
        }
        for entry in &body.initialisers {
            program.evaluate(*entry, frame, limits)?;
        }
        let kind = *kinds.entry((layout, lookahead)).or_insert_with(|| {
            let (layout, shape) = &mut self.layouts[layout];
            if shape.lookahead != lookahead {
                Arc::make_mut(shape).lookahead = lookahead;
            }
            parent.kind(shape.clone(), &Instances::new(layout.clone()))
        });
        parent.push_atomic(name, index, kind, |instances: &mut Instances| instances.push(frame));
        Ok(())
    }

    /// The layout of the instance whose parameters are in the definition's frame.
    fn layout(&mut self, number: usize) -> Result<usize> {
        let (definition, frame) = (&self.definitions[number], &mut self.frames[number]);
        let key = ports::declared(definition, frame, self.limits)?;
        if let Some(layout) = self.layout_numbers[number].get(&key) {
            return Ok(*layout);
        }
        let (mut shape, ports) = ports::number(&definition.header, &key)?;
        shape.statistics.clone_from(&definition.body.statistics);
        let is_process = matches!(definition.body.routines, Routines::Process { .. });
        let queues = if is_process { shape.inputs.0.len() } else { 0 };
        for port in shape.inputs.names().take(queues) {
            shape.statistics.push((format!("{port}.length").into(), StatisticKind::Accumulate));
            shape.statistics.push((format!("{port}.wait").into(), StatisticKind::Tally));
        }
        let layout = Layout::new(definition.clone(), ports, queues, self.sources.clone(), self.jit_threshold);
        self.layout_numbers[number].insert(key, self.layouts.len());
        self.layouts.push((Arc::new(layout), Arc::new(shape)));
        Ok(self.layouts.len() - 1)
    }
}
