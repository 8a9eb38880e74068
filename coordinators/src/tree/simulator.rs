//! A simulator: Figure 1 of Concepcion's paper, with (o,τ) and posts added.

use std::collections::BTreeMap;

use devs_core::kernel::{Event, Kernel, forget_all, push_in_place, put_back};
use devs_core::{Semantics, Time};
use devs_node::{Turn, Work};

use super::message::{Envelope, Item, Post, Process, Signal, check, remarks_of};
use super::tables::Tables;

#[derive(Default)]
pub(super) struct Simulator {
    /// The delay lines of its ports, by time and then age.
    posts: BTreeMap<(Time, u64), Event>,
    /// Whether λ has run, so that δ_int is owed.
    fired: bool,
}

/// What a simulator needs from its host.
pub(super) struct Bench<'a, 'p> {
    pub me: Process,
    pub tables: &'a Tables,
    pub semantics: Semantics,
    pub kernel: &'a mut Kernel,
    pub local: u32,
    pub post: &'a mut Post<'p>,
    pub turn: &'a mut Turn<Envelope>,
}

impl Bench<'_, '_> {
    /// Accounts for what has been fired, and packs it for a (y,τ).
    #[inline(always)]
    fn take_items(&mut self) -> Vec<Item> {
        let effects = &mut self.kernel.core.effects;
        let mut made = std::mem::take(&mut effects.made);
        let mut items = if made.is_empty() { Vec::new() } else { self.post.list() };
        for event in &mut made {
            effects.emit(event);
            push_in_place(&mut items, || Item { port: event.port(), event: event.take() });
        }
        forget_all(&mut made);
        put_back(&mut effects.made, made);
        items
    }
}

impl Simulator {
    #[inline(always)]
    fn t_next(&self, at: &Bench<'_, '_>) -> Time {
        let internal = at.kernel.core.cells[at.local as usize].t_next;
        if self.posts.is_empty() { internal } else { self.first_post().min(internal) }
    }

    fn first_post(&self) -> Time {
        self.posts.first_key_value().map_or(Time::INF, |(key, _)| key.0)
    }

    #[inline(always)]
    pub fn receive(&mut self, signal: &mut Signal, at: &mut Bench<'_, '_>) {
        let classic = at.semantics == Semantics::Classic;
        match *signal {
            Signal::Init => at.kernel.starts(&[at.local]),
            Signal::Output(time) | Signal::Star(time, _) if classic || matches!(signal, Signal::Output(_)) => {
                self.fire(time, at);
                let items = at.take_items();
                if !classic || !items.is_empty() {
                    let remarks = remarks_of(at.kernel);
                    at.post.send_up(at.me, || Signal::Y(time, items, remarks));
                    if !classic || at.tables.echoes(at.me) {
                        return;
                    }
                }
                self.transition(time, &mut [], at);
            }
            Signal::Star(time, ref mut items) | Signal::X(time, ref mut items) => {
                self.transition(time, items, at);
                at.post.recycle(items);
            }
            Signal::Output(_) | Signal::Y(..) | Signal::Done(..) | Signal::Stop(_) => return,
        }
        let (t_next, remarks) = (self.settle(at), remarks_of(at.kernel));
        at.post.send_up(at.me, || Signal::Done(t_next, remarks));
    }

    /// Puts what has been posted on the delay lines, and gives t_N.
    #[inline(always)]
    pub fn settle(&mut self, at: &mut Bench<'_, '_>) -> Time {
        let effects = &mut at.kernel.core.effects;
        effects.again.clear();
        while let Some(event) = effects.made.pop() {
            if !event.is_wake_up() {
                self.posts.insert((event.time, event.order), event);
            }
        }
        self.t_next(at)
    }

    /// The due posts, oldest first, and then λ if the internal event is due. They are left in the kernel's `made`,
    /// unless λ fails.
    #[inline(always)]
    pub fn fire(&mut self, time: Time, at: &mut Bench<'_, '_>) {
        let t_next = self.t_next(at);
        let core = &mut at.kernel.core;
        check(core.cells[at.local as usize].t_last, time, t_next, true);
        core.effects.now = time;
        while !self.posts.is_empty() && self.first_post() == time {
            core.effects.made.extend(self.posts.pop_first().map(|post| post.1));
        }
        self.fired = core.cells[at.local as usize].t_next == time;
        if self.fired {
            at.turn.charge(Work::Output, 1);
            at.kernel.output_of(at.local);
        }
        let effects = &mut at.kernel.core.effects;
        if effects.fault.is_some() {
            self.fired = false;
            effects.made.clear();
        }
    }

    #[inline(always)]
    pub fn transition(&mut self, time: Time, items: &mut [Item], at: &mut Bench<'_, '_>) {
        let t_next = self.t_next(at);
        let core = &mut at.kernel.core;
        let cell = &mut core.cells[at.local as usize];
        check(cell.t_last, time, t_next, self.fired);
        let has_part = self.fired || !items.is_empty();
        if std::mem::take(&mut self.fired) {
            cell.make_imminent();
        }
        if items.len() > 1 {
            items.sort_by_key(|item| item.event.rank());
        }
        for Item { port, event } in items.iter().rev() {
            core.mail.deliver(&event.value, cell, *port);
        }
        if has_part {
            core.effects.now = time;
            at.turn.charge(Work::Transition, 1);
            at.kernel.transition_of(at.local);
            at.kernel.core.mail.clear();
        }
    }
}
