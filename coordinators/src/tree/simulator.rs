//! A simulator: Figure 1 of Concepcion's paper, with (o,τ) and posts added.

use std::collections::BTreeMap;

use devs_core::event::Event;
use devs_core::kernel::Kernel;
use devs_core::{Semantics, Time};
use devs_node::{Turn, Work};

use super::message::{Body, Dispatcher, PortValue, Process, TreeMessage, check, take_piggyback};
use super::tables::Tables;

#[derive(Default)]
pub(super) struct Simulator {
    /// The delay lines of the component's ports, by time and then age.
    posts: BTreeMap<(Time, u64), Event>,
    /// Whether λ has run, so that δ_int is owed.
    fired: bool,
}

/// What a simulator needs from its host.
pub(super) struct SimulatorHost<'a, 'p> {
    pub me: Process,
    pub tables: &'a Tables,
    pub semantics: Semantics,
    pub kernel: &'a mut Kernel,
    pub local: u32,
    pub dispatcher: &'a mut Dispatcher<'p>,
    pub turn: &'a mut Turn<TreeMessage>,
}

impl SimulatorHost<'_, '_> {
    /// Accounts for what has been fired, and packs it for a (y,τ).
    #[inline]
    fn take_items(&mut self) -> Vec<PortValue> {
        let sent = self.kernel.scheduled().drain(..);
        let items: Vec<_> = sent.map(|event| PortValue { port: event.port(), event }).collect();
        items.iter().for_each(|item| self.kernel.emit(&item.event));
        items
    }
}

impl Simulator {
    #[inline]
    fn t_next(&self, at: &SimulatorHost<'_, '_>) -> Time {
        let internal = at.kernel.t_next(at.local);
        if self.posts.is_empty() { internal } else { self.first_post().min(internal) }
    }

    fn first_post(&self) -> Time {
        self.posts.first_key_value().map_or(Time::INF, |(key, _)| key.0)
    }

    #[inline]
    pub fn receive(&mut self, mut body: Body, at: &mut SimulatorHost<'_, '_>) {
        let classic = at.semantics == Semantics::Classic;
        match body {
            Body::Init => at.kernel.start(&[at.local]),
            Body::Output(time) | Body::Star(time, _) if classic || matches!(body, Body::Output(_)) => {
                self.fire(time, at);
                let items = at.take_items();
                if !classic || !items.is_empty() {
                    let piggyback = take_piggyback(at.kernel);
                    at.dispatcher.send_up(at.me, Body::Y(time, items, piggyback));
                    if !classic || at.tables.echoes(at.me) {
                        return;
                    }
                }
                self.transition(time, &mut [], at);
            }
            Body::Star(time, ref mut items) | Body::X(time, ref mut items) => self.transition(time, items, at),
            Body::Output(_) | Body::Y(..) | Body::Done(..) | Body::Stop(_) => return,
        }
        let (t_next, piggyback) = (self.settle(at), take_piggyback(at.kernel));
        at.dispatcher.send_up(at.me, Body::Done(t_next, piggyback));
    }

    /// Puts what has been posted on the delay lines, and gives t_N.
    #[inline(always)]
    pub fn settle(&mut self, at: &mut SimulatorHost<'_, '_>) -> Time {
        at.kernel.transient().clear();
        while let Some(event) = at.kernel.scheduled().pop() {
            if !event.is_wake_up() {
                self.posts.insert((event.time, event.order), event);
            }
        }
        self.t_next(at)
    }

    /// Emits the due posts, oldest first, and then runs λ if the internal event is due. The values are left in the
    /// kernel's list of scheduled events, unless λ fails.
    #[inline(always)]
    pub fn fire(&mut self, time: Time, at: &mut SimulatorHost<'_, '_>) {
        check(at.kernel.t_last(at.local), time, self.t_next(at), true);
        while !self.posts.is_empty() && self.first_post() == time {
            at.kernel.scheduled().extend(self.posts.pop_first().map(|post| post.1));
        }
        self.fired = at.kernel.t_next(at.local) == time;
        if self.fired {
            at.turn.charge(Work::Output, 1);
            at.kernel.set_time(time);
            at.kernel.output(at.local);
        }
        if at.kernel.has_failed() {
            self.fired = false;
            at.kernel.scheduled().clear();
        }
    }

    /// Runs the transition that λ or `items` call for, if any.
    #[inline(always)]
    pub fn transition(&mut self, time: Time, items: &mut [PortValue], at: &mut SimulatorHost<'_, '_>) {
        check(at.kernel.t_last(at.local), time, self.t_next(at), self.fired);
        if items.len() > 1 {
            items.sort_by_key(|item| item.event.rank());
        }
        if self.fired || !items.is_empty() {
            at.turn.charge(Work::Transition, 1);
            at.kernel.set_time(time);
            let bag = items.iter().map(|item| (item.port, &item.event.value));
            at.kernel.transition(at.local, std::mem::take(&mut self.fired), bag);
        }
    }
}
