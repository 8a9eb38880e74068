//! A simulator: Figure 1 of Concepcion's paper, with (o,τ) and posts added.

use std::collections::BTreeMap;

use devs_core::kernel::{Event, Kernel};
use devs_core::{Semantics, Time};
use devs_node::{Turn, Work};

use super::message::{Envelope, Item, Post, Remarks, Signal, check};
use super::tables::Tables;

#[derive(Default)]
pub(super) struct Simulator {
    /// The delay lines of its ports, by time and then age.
    posts: BTreeMap<(Time, u64), Event>,
    /// Whether λ has run, so that δ_int is owed.
    fired: bool,
}

/// What a simulator needs from its host.
pub(super) struct Bench<'a> {
    pub tables: &'a Tables,
    pub semantics: Semantics,
    pub kernel: &'a mut Kernel,
    pub local: u32,
    pub post: Post<'a>,
    pub turn: &'a mut Turn<Envelope>,
}

impl Bench<'_> {
    fn remarks(&mut self) -> Option<Box<Remarks>> {
        let effects = &mut self.kernel.core.effects;
        (effects.fault.is_some() || !effects.records.is_empty())
            .then(|| Box::new(Remarks { records: std::mem::take(&mut effects.records), fault: effects.fault.take() }))
    }
}

impl Simulator {
    fn t_next(&self, at: &Bench<'_>) -> Time {
        let internal = at.kernel.core.cells[at.local as usize].t_next;
        self.posts.first_key_value().map_or(internal, |(key, _)| key.0.min(internal))
    }

    pub fn receive(&mut self, signal: Signal, at: &mut Bench<'_>) {
        let parent = at.tables.parent(at.post.me).0;
        match signal {
            Signal::Init => at.kernel.starts(&[at.local]),
            Signal::Output(time) => {
                let (items, remarks) = (self.fire(time, at), at.remarks());
                return at.post.send(parent, Signal::Y(time, items, remarks));
            }
            Signal::Star(time, _) if at.semantics == Semantics::Classic => {
                let items = self.fire(time, at);
                if !items.is_empty() {
                    let remarks = at.remarks();
                    at.post.send(parent, Signal::Y(time, items, remarks));
                    if at.tables.echoes(at.post.me) {
                        return;
                    }
                }
                self.transition(time, Vec::new(), at);
            }
            Signal::Star(time, items) | Signal::X(time, items) => self.transition(time, items, at),
            Signal::Y(..) | Signal::Done(..) | Signal::Stop(_) => return,
        }
        crate::job::charge_support(at.kernel, at.turn);
        let effects = &mut at.kernel.core.effects;
        effects.again.clear();
        for post in effects.made.drain(..).filter(|event| !event.is_wake_up()) {
            self.posts.insert((post.time, post.order), post);
        }
        let done = Signal::Done(self.t_next(at), at.remarks());
        at.post.send(parent, done);
    }

    /// The due posts, oldest first, and then λ if the internal event is due. Nothing, if λ fails.
    fn fire(&mut self, time: Time, at: &mut Bench<'_>) -> Vec<Item> {
        let t_next = self.t_next(at);
        let core = &mut at.kernel.core;
        check(core.cells[at.local as usize].t_last, time, t_next, true);
        core.effects.now = time;
        while let Some(post) = self.posts.first_entry().filter(|post| post.key().0 == time) {
            core.mail.events.push(post.remove());
        }
        self.fired = core.cells[at.local as usize].t_next == time;
        if self.fired {
            at.turn.charge(Work::Output, 1);
            at.kernel.outputs(&[at.local]);
        }
        let core = &mut at.kernel.core;
        if core.effects.fault.is_some() {
            self.fired = false;
            core.mail.events.clear();
        }
        core.mail.events.iter().for_each(|event| core.effects.emit(event));
        core.mail.events.drain(..).map(|event| Item { port: event.port(), event }).collect()
    }

    fn transition(&mut self, time: Time, mut items: Vec<Item>, at: &mut Bench<'_>) {
        let t_next = self.t_next(at);
        let core = &mut at.kernel.core;
        let cell = &mut core.cells[at.local as usize];
        check(cell.t_last, time, t_next, self.fired);
        if std::mem::take(&mut self.fired) {
            cell.make_imminent();
        } else if items.is_empty() {
            return;
        }
        items.sort_by_key(|item| item.event.rank());
        for Item { port, event } in items.into_iter().rev() {
            core.mail.deliver(&event.value, cell, port);
        }
        core.effects.now = time;
        at.turn.charge(Work::Transition, 1);
        at.kernel.transitions(&[at.local]);
        at.kernel.core.mail.clear();
    }
}
