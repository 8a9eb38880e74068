//! A coordinator: Figure 2 of Concepcion's paper, with (o,τ) added.

use devs_core::coupled::{End, OWN};
use devs_core::kernel::{Event, Kernel, push_in_place, put_back};
use devs_core::{Semantics, Time};
use devs_node::{Turn, Work};

use super::message::{Envelope, Item, KEPT_ITEMS, Post, Process, Remarks, Signal, check, gather, remarks_of};
use super::mintn::Mintn;
use super::simulator::{Bench, Simulator};
use super::tables::{Tables, Walk};
use crate::Counters;

pub(super) struct Coordinator {
    t_last: Time,
    mintn: Mintn,
    /// The time of the message being served.
    now: Time,
    /// The subordinates that are owed a message in this step even if they hear nothing.
    imminent: Vec<u32>,
    /// The values for each subordinate, and the subordinates that have any.
    bags: Vec<Vec<Item>>,
    influencees: Vec<u32>,
    /// The values that leave this model.
    outputs: Vec<Item>,
    /// Replies still to come from below, and the (x,τ) from above if that is awaited.
    awaited: usize,
    held: bool,
    remarks: Option<Box<Remarks>>,
}

/// What a coordinator needs from its host.
pub(super) struct Surroundings<'a, 't> {
    pub tables: &'t Tables,
    pub semantics: Semantics,
    pub walk: &'a mut Walk<'t>,
    pub me: Process,
    pub post: &'a mut Post<'t>,
    pub turn: &'a mut Turn<Envelope>,
    pub kernel: &'a mut Kernel,
    /// By component, if a message to one and its reply are to be a call and its return. Otherwise empty.
    pub simulators: &'a mut [Simulator],
    pub counters: &'a mut Counters,
}

impl<'t> Surroundings<'_, 't> {
    /// The simulator that is `process`, if it can be called.
    #[inline(always)]
    fn simulator(&mut self, process: Process) -> Option<(&mut Simulator, Bench<'_, 't>)> {
        let Surroundings { tables, semantics, post, turn, kernel, simulators, .. } = self;
        let local = process.wrapping_sub(tables.level_count());
        let simulator = simulators.get_mut(local as usize)?;
        Some((simulator, Bench { me: process, tables, semantics: *semantics, kernel, local, post, turn }))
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
            remarks: None,
        }
    }

    #[inline(always)]
    pub fn receive(&mut self, from: Process, signal: &mut Signal, at: &mut Surroundings<'_, '_>) {
        let (me, tables, classic) = (at.me, at.tables, at.semantics == Semantics::Classic);
        match *signal {
            Signal::Init => {
                self.awaited = self.bags.len();
                (0..self.bags.len() as u32)
                    .for_each(|child| at.post.send(me, tables.child(me, child), || Signal::Init));
            }
            Signal::Output(time) => {
                self.begin(time, true);
                self.mintn.imminent(|child| {
                    push_in_place(&mut self.imminent, || child);
                    true
                });
                return self.collect_outputs(at);
            }
            Signal::Star(time, _) if classic => {
                self.begin(time, true);
                self.awaited = 1;
                self.mintn.imminent(|star| {
                    at.post.send(me, tables.child(me, star), || Signal::Star(time, Vec::new()));
                    false
                });
            }
            Signal::Star(time, ref mut items) | Signal::X(time, ref mut items) => {
                self.begin(time, !classic && !self.imminent.is_empty());
                self.route(OWN, items, at);
                self.held = false;
                self.release(at);
            }
            Signal::Y(time, ref mut items, ref mut remarks) => {
                gather(&mut self.remarks, remarks.take());
                let child = at.post.seats[from as usize].position;
                self.route(child, items, at);
                if classic {
                    self.imminent.extend(tables.echoes(from).then_some(child));
                    self.held = !self.outputs.is_empty() && tables.echoes(me);
                } else {
                    self.awaited -= 1;
                }
                if if classic { !self.outputs.is_empty() } else { self.awaited == 0 } {
                    at.post.send_up(me, || Signal::Y(time, std::mem::take(&mut self.outputs), self.remarks.take()));
                }
                if classic && !self.held {
                    self.release(at);
                }
                return;
            }
            Signal::Done(t_next, ref mut remarks) => {
                gather(&mut self.remarks, remarks.take());
                self.mintn.set(at.post.seats[from as usize].position, t_next);
                self.awaited -= 1;
            }
            Signal::Stop(_) => return,
        }
        if self.awaited == 0 && !self.held {
            self.t_last = self.now;
            at.turn.charge(Work::Mintn, 1);
            at.post.send_up(me, || Signal::Done(self.mintn.least(), self.remarks.take()));
        }
    }

    /// (o,τ) to each imminent subordinate.
    #[inline(never)]
    fn collect_outputs(&mut self, at: &mut Surroundings<'_, '_>) {
        let (me, now) = (at.me, self.now);
        for next in 0..self.imminent.len() {
            let child = self.imminent[next];
            let process = at.tables.child(me, child);
            if let Some((simulator, mut bench)) = at.simulator(process) {
                simulator.fire(now, &mut bench);
                let mut made = std::mem::take(&mut at.kernel.core.effects.made);
                for event in &made {
                    at.kernel.core.effects.emit(event);
                    self.route_one(End { child, port: event.port() }, event, at);
                }
                made.clear();
                put_back(&mut at.kernel.core.effects.made, made);
                gather(&mut self.remarks, remarks_of(at.kernel));
                at.counters.control_messages += 1;
                at.counters.event_messages += 1;
            } else {
                self.awaited += 1;
                at.post.send(me, process, || Signal::Output(now));
            }
        }
        if self.awaited == 0 {
            at.post.send_up(me, || Signal::Y(now, std::mem::take(&mut self.outputs), self.remarks.take()));
        }
    }

    fn begin(&mut self, time: Time, imminent: bool) {
        check(self.t_last, time, self.mintn.least(), imminent);
        self.now = time;
    }

    /// Looks up values from a child, or from above. What goes from above straight to an output is left out,
    /// since the coordinator above has seen to it.
    #[inline(always)]
    fn route(&mut self, child: u32, items: &mut Vec<Item>, at: &mut Surroundings<'_, '_>) {
        for Item { port, event } in &*items {
            self.route_one(End { child, port: *port }, event, at);
        }
        at.post.recycle(items);
    }

    #[inline(always)]
    fn route_one(&mut self, from: End, event: &Event, at: &mut Surroundings<'_, '_>) {
        at.turn.charge(Work::Lookup, 1);
        at.tables.route(
            at.me,
            from,
            event.address,
            at.walk,
            #[inline(always)]
            |to: End| {
                let list = match self.bags.get_mut(to.child as usize) {
                    Some(bag) if bag.is_empty() => {
                        push_in_place(&mut self.influencees, || to.child);
                        bag
                    }
                    Some(bag) => bag,
                    None if from.child != OWN => &mut self.outputs,
                    None => return,
                };
                at.post.pack(list, || Item { port: to.port, event: event.clone() });
            },
        );
    }

    /// Sends the bags down. Under Classic DEVS the imminent subordinate's `done` is already awaited.
    #[inline(never)]
    fn release(&mut self, at: &mut Surroundings<'_, '_>) {
        let classic = at.semantics == Semantics::Classic;
        let (me, now, imminent) = (at.me, self.now, self.imminent.len());
        self.imminent.append(&mut self.influencees);
        for (next, &child) in self.imminent.iter().enumerate() {
            let (bag, is_imminent) = (&mut self.bags[child as usize], next < imminent);
            if bag.is_empty() && !is_imminent {
                continue;
            }
            let (process, star) = (at.tables.child(me, child), is_imminent && !classic);
            if let Some((simulator, mut bench)) = at.simulator(process) {
                simulator.transition(now, bag, &mut bench);
                self.mintn.set(child, simulator.settle(&mut bench));
                gather(&mut self.remarks, remarks_of(at.kernel));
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
                at.post.send(me, process, || if star { Signal::Star(now, bag) } else { Signal::X(now, bag) });
            }
        }
        self.imminent.clear();
    }
}
