//! A coordinator: Figure 2 of Concepcion's paper, with (o,τ) added.

use devs_core::event::Event;
use devs_core::kernel::Kernel;
use devs_core::memory::push_with;
use devs_core::structure::{End, OWN};
use devs_core::{Semantics, Time};
use devs_node::{Turn, Work};

use super::message::{Body, Dispatcher, Piggyback, PortValue, Process, TreeMessage, check, gather, take_piggyback};
use super::mintn::Mintn;
use super::simulator::{Simulator, SimulatorHost};
use super::tables::{Tables, Walk};
use crate::report::Counters;

/// A bag with room for more values than this is not kept for the next step.
const KEPT_ITEMS: usize = 16;

pub(super) struct Coordinator {
    t_last: Time,
    mintn: Mintn,
    /// The time of the message being served.
    now: Time,
    /// The subordinates that are owed a message in this step even if they hear nothing.
    imminent: Vec<u32>,
    /// The values for each subordinate, and the subordinates that have any.
    bags: Vec<Vec<PortValue>>,
    influencees: Vec<u32>,
    /// The values that leave this model.
    outputs: Vec<PortValue>,
    /// Replies still to come from below, and the (x,τ) from above if that is awaited.
    awaited: usize,
    held: bool,
    piggyback: Option<Box<Piggyback>>,
}

/// What a coordinator needs from its host.
pub(super) struct CoordinatorHost<'a, 't> {
    pub tables: &'t Tables,
    pub semantics: Semantics,
    pub walk: &'a mut Walk<'t>,
    pub me: Process,
    pub dispatcher: &'a mut Dispatcher<'t>,
    pub turn: &'a mut Turn<TreeMessage>,
    pub kernel: &'a mut Kernel,
    /// A short cut: the simulators by component, if a message to one and its reply are to be a call and its return.
    /// Otherwise the list is empty.
    /// With messages alone, DEVStone HI takes 53% more instructions.
    pub simulators: &'a mut [Simulator],
    pub counters: &'a mut Counters,
}

impl<'t> CoordinatorHost<'_, 't> {
    /// The simulator that is `process`, if it can be called.
    #[inline]
    fn simulator(&mut self, process: Process) -> Option<(&mut Simulator, SimulatorHost<'_, 't>)> {
        let CoordinatorHost { tables, semantics, dispatcher, turn, kernel, simulators, .. } = self;
        let local = process.wrapping_sub(tables.level_count());
        let simulator = simulators.get_mut(local as usize)?;
        Some((simulator, SimulatorHost { me: process, tables, semantics: *semantics, kernel, local, dispatcher, turn }))
    }
}

impl Coordinator {
    pub fn new(children: usize) -> Coordinator {
        Coordinator {
            t_last: Time::ZERO,
            mintn: Mintn::new(children),
            now: Time::ZERO,
            imminent: Vec::new(),
            bags: (0..children).map(|_| Vec::new()).collect(),
            influencees: Vec::new(),
            outputs: Vec::new(),
            awaited: 0,
            held: false,
            piggyback: None,
        }
    }

    #[inline]
    pub fn receive(&mut self, from: Process, body: Body, at: &mut CoordinatorHost<'_, '_>) {
        let (me, tables, classic) = (at.me, at.tables, at.semantics == Semantics::Classic);
        match body {
            Body::Init => {
                self.awaited = self.bags.len();
                (0..self.bags.len() as u32)
                    .for_each(|child| at.dispatcher.send(me, tables.child(me, child), Body::Init));
            }
            Body::Output(time) => {
                self.begin(time, true);
                self.mintn.imminent(|child| {
                    self.imminent.push(child);
                    true
                });
                return self.collect_outputs(at);
            }
            Body::Star(time, _) if classic => {
                self.begin(time, true);
                self.awaited = 1;
                self.mintn.imminent(|star| {
                    at.dispatcher.send(me, tables.child(me, star), Body::Star(time, Vec::new()));
                    false
                });
            }
            Body::Star(time, ref items) | Body::X(time, ref items) => {
                self.begin(time, !classic && !self.imminent.is_empty());
                self.route(OWN, items, at);
                self.held = false;
                self.release(at);
            }
            Body::Y(time, ref items, piggyback) => {
                gather(&mut self.piggyback, piggyback);
                let child = at.dispatcher.locations[from as usize].position;
                self.route(child, items, at);
                if classic {
                    self.imminent.extend(tables.echoes(from).then_some(child));
                    self.held = !self.outputs.is_empty() && tables.echoes(me);
                } else {
                    self.awaited -= 1;
                }
                if if classic { !self.outputs.is_empty() } else { self.awaited == 0 } {
                    at.dispatcher.send_up(me, Body::Y(time, std::mem::take(&mut self.outputs), self.piggyback.take()));
                }
                if classic && !self.held {
                    self.release(at);
                }
                return;
            }
            Body::Done(t_next, piggyback) => {
                gather(&mut self.piggyback, piggyback);
                self.mintn.set(at.dispatcher.locations[from as usize].position, t_next);
                self.awaited -= 1;
            }
            Body::Stop(_) => return,
        }
        if self.awaited == 0 && !self.held {
            self.t_last = self.now;
            at.turn.charge(Work::Mintn, 1);
            at.dispatcher.send_up(me, Body::Done(self.mintn.least(), self.piggyback.take()));
        }
    }

    /// Sends (o,τ) to each imminent subordinate.
    #[inline(never)]
    fn collect_outputs(&mut self, at: &mut CoordinatorHost<'_, '_>) {
        let (me, now) = (at.me, self.now);
        for next in 0..self.imminent.len() {
            let child = self.imminent[next];
            let process = at.tables.child(me, child);
            if let Some((simulator, mut host)) = at.simulator(process) {
                simulator.fire(now, &mut host);
                let mut sent = std::mem::take(at.kernel.scheduled());
                for event in &sent {
                    at.kernel.emit(event);
                    self.route_one(End { child, port: event.port() }, event, at);
                }
                sent.clear();
                *at.kernel.scheduled() = sent;
                gather(&mut self.piggyback, take_piggyback(at.kernel));
                at.counters.control_messages += 1;
                at.counters.event_messages += 1;
            } else {
                self.awaited += 1;
                at.dispatcher.send(me, process, Body::Output(now));
            }
        }
        if self.awaited == 0 {
            at.dispatcher.send_up(me, Body::Y(now, std::mem::take(&mut self.outputs), self.piggyback.take()));
        }
    }

    fn begin(&mut self, time: Time, imminent: bool) {
        check(self.t_last, time, self.mintn.least(), imminent);
        self.now = time;
    }

    /// Looks up values from a child, or from above. What goes from above straight to an output is left out,
    /// since the coordinator above has seen to it.
    #[inline(always)]
    fn route(&mut self, child: u32, items: &[PortValue], at: &mut CoordinatorHost<'_, '_>) {
        for PortValue { port, event } in items {
            self.route_one(End { child, port: *port }, event, at);
        }
    }

    #[inline]
    fn route_one(&mut self, from: End, event: &Event, at: &mut CoordinatorHost<'_, '_>) {
        at.turn.charge(Work::Lookup, 1);
        at.tables.route(at.me, from, event.address, at.walk, |to: End| {
            let list = match self.bags.get_mut(to.child as usize) {
                Some(bag) if bag.is_empty() => {
                    self.influencees.push(to.child);
                    bag
                }
                Some(bag) => bag,
                None if from.child != OWN => &mut self.outputs,
                None => return,
            };
            push_with(list, || PortValue { port: to.port, event: event.clone() });
        });
    }

    /// Sends the bags down. Under Classic DEVS the imminent subordinate's `done` is already awaited.
    #[inline(never)]
    fn release(&mut self, at: &mut CoordinatorHost<'_, '_>) {
        let classic = at.semantics == Semantics::Classic;
        let (me, now, imminent) = (at.me, self.now, self.imminent.len());
        self.imminent.append(&mut self.influencees);
        for (next, &child) in self.imminent.iter().enumerate() {
            let (bag, is_imminent) = (&mut self.bags[child as usize], next < imminent);
            if bag.is_empty() && !is_imminent {
                continue;
            }
            let (process, star) = (at.tables.child(me, child), is_imminent && !classic);
            if let Some((simulator, mut host)) = at.simulator(process) {
                simulator.transition(now, bag, &mut host);
                self.mintn.set(child, simulator.settle(&mut host));
                gather(&mut self.piggyback, take_piggyback(at.kernel));
                if bag.capacity() > KEPT_ITEMS {
                    *bag = Vec::new()
                } else {
                    bag.clear()
                }
                at.counters.control_messages += 1 + u64::from(star);
                at.counters.event_messages += u64::from(!star);
            } else {
                self.awaited += usize::from(!(classic && is_imminent));
                let bag = std::mem::take(bag);
                at.dispatcher.send(me, process, if star { Body::Star(now, bag) } else { Body::X(now, bag) });
            }
        }
        self.imminent.clear();
    }
}
