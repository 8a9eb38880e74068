//! The instances of one compiled definition, as the kernel sees them.

mod host;
mod layout;
mod states;

use std::sync::Arc;

use devs_core::kernel::{self, Call, Kind};
use devs_core::value::Compound;
use devs_core::{Time, Value};
use host::Queue;
pub(crate) use layout::Layout;
use states::{States, of};

use crate::define::{Definition, Routine, Routines};
use crate::machine::{Frame, Label};

pub(crate) struct Instances {
    layout: Arc<Layout>,
    count: usize,
    states: States,
}

impl Instances {
    pub fn new(layout: Arc<Layout>) -> Instances {
        Instances { layout, count: 0, states: States::default() }
    }

    /// Adds an instance whose parameters and state are in `frame`.
    pub fn push(&mut self, frame: &mut Frame) {
        let kept = self.layout.definition.body.kept;
        self.states.words.extend_from_slice(frame.words.variables(kept.words));
        self.states.values.extend_from_slice(frame.values.variables(kept.values));
        self.states.queues.resize_with(self.states.queues.len() + self.layout.queues, Queue::new);
        self.count += 1;
    }
}

impl kernel::Behaviour for Instances {
    const ONE_COPY: bool = true;

    fn definition(&self) -> usize {
        Arc::as_ptr(&self.layout).addr()
    }

    fn empty(&self) -> Instances {
        Instances::new(self.layout.clone())
    }

    fn count(&self) -> usize {
        self.count
    }

    fn reserve(&mut self, count: usize) {
        let kept = self.layout.definition.body.kept;
        self.states.words.reserve_exact(count * kept.words);
        self.states.values.reserve_exact(count * kept.values);
        self.states.queues.reserve_exact(count * self.layout.queues);
    }

    fn clear(&mut self) {
        self.states.words.clear();
        self.states.values.clear();
        self.states.queues.clear();
        self.count = 0;
    }

    fn push_from(&mut self, from: &Instances, slot: usize) {
        let kept = self.layout.definition.body.kept;
        self.states.words.extend_from_slice(&from.states.words[of(slot, kept.words)]);
        self.states.values.extend_from_slice(&from.states.values[of(slot, kept.values)]);
        self.states.queues.extend_from_slice(&from.states.queues[of(slot, self.layout.queues)]);
        self.count += 1;
    }

    fn copy_from(&mut self, slot: usize, from: &Instances, from_slot: usize) {
        let (kept, queues) = (self.layout.definition.body.kept, self.layout.queues);
        self.states.words[of(slot, kept.words)].copy_from_slice(&from.states.words[of(from_slot, kept.words)]);
        self.states.values[of(slot, kept.values)].clone_from_slice(&from.states.values[of(from_slot, kept.values)]);
        self.states.queues[of(slot, queues)].clone_from_slice(&from.states.queues[of(from_slot, queues)]);
    }

    fn prefetch(&self, slot: usize) {
        kernel::prefetch(&self.states.words, slot * self.layout.definition.body.kept.words);
    }

    fn state(&self, slot: usize) -> Value {
        let Definition { header, body, .. } = &*self.layout.definition;
        let (words, values) =
            (&self.states.words[of(slot, body.kept.words)], &self.states.values[of(slot, body.kept.values)]);
        let mut frame = Frame::holding(words, values);
        let registers = frame.registers();
        let fields = body.state.iter().map(|(name, slot)| (name.clone(), registers.get(slot).unwrap_or_default()));
        Compound::Record(devs_core::value::Name::Shared(header.name.clone()), fields.collect()).into()
    }

    #[inline(always)]
    fn output(&mut self, slot: usize, call: &mut Call) -> bool {
        let Routines::Atomic { output: Some(routine), .. } = &self.layout.definition.body.routines else {
            return false;
        };
        self.states.run(slot, routine, &self.layout, call);
        true
    }

    #[inline(always)]
    fn transition(&mut self, slot: usize, kind: Kind, call: &mut Call) -> Time {
        let (Instances { layout, states, .. }, starting) = (self, kind == Kind::Start);
        let body = &layout.definition.body;
        let mut initialise =
            |entry: &Label| states.run_apart(slot, &Routine::on_all(*entry, body.kept), layout, call.lend()).1;
        if starting && !body.late_initialisers.iter().all(|entry| initialise(entry) == Time::ZERO) {
            return Time::INF;
        }
        match &body.routines {
            Routines::Atomic { transitions, .. } if starting => {
                states.run_apart(slot, &transitions[kind as usize], layout, call.lend()).1
            }
            Routines::Atomic { transitions, .. } => states.run(slot, &transitions[kind as usize], layout, call).1,
            Routines::Process { .. } => states.resume(slot, kind, layout, call.lend()),
        }
    }

    fn finish(&mut self, slot: usize, call: &mut Call) {
        if let Routines::Atomic { finish: Some(routine), .. } = &self.layout.definition.body.routines {
            self.states.run_apart(slot, routine, &self.layout, call.lend());
        }
    }
}
