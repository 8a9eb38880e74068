//! A coordinator: Figure 2 of Concepcion's paper, with (o,τ) added.

use devs_core::coupled::{End, OWN};
use devs_core::{Semantics, Time};
use devs_node::{Turn, Work};

use super::message::{Envelope, Item, Post, Process, Remarks, Signal, check, gather};
use super::tables::{Tables, Walk};

/// The subordinates' t_N as a tournament, so that MINTN does not have to visit them all.
struct Mintn {
    /// Entry 1 is the winner, and the leaves are the second half.
    times: Vec<Time>,
}

impl Mintn {
    fn new(count: usize) -> Mintn {
        Mintn { times: vec![Time::INF; 2 * count.next_power_of_two()] }
    }

    fn least(&self) -> Time {
        self.times[1]
    }

    fn set(&mut self, position: u32, mut time: Time) {
        let mut at = self.times.len() / 2 + position as usize;
        while at > 0 && self.times[at] != time {
            self.times[at] = time;
            time = time.min(self.times[at ^ 1]);
            at /= 2;
        }
    }

    /// The positions whose t_N is the least, in rising order.
    fn imminent(&self) -> impl Iterator<Item = u32> {
        let (leaves, least, mut at) = (self.times.len() / 2, self.least(), 1);
        std::iter::from_fn(move || {
            while at > 0 {
                let (here, due) = (at, self.times[at] == least);
                at = if due && at < leaves { 2 * at } else { (at + 1) >> (at + 1).trailing_zeros() };
                if at == 1 {
                    at = 0;
                }
                if due && here >= leaves {
                    return Some((here - leaves) as u32);
                }
            }
            None
        })
    }
}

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
    pub post: Post<'a>,
    pub turn: &'a mut Turn<Envelope>,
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

    pub fn receive(&mut self, from: Process, signal: Signal, at: &mut Surroundings<'_, '_>) {
        let (me, tables, classic) = (at.post.me, at.tables, at.semantics == Semantics::Classic);
        match signal {
            Signal::Init => {
                self.awaited = self.bags.len();
                (0..self.bags.len() as u32).for_each(|child| at.post.send(tables.child(me, child), Signal::Init));
            }
            Signal::Output(time) => {
                self.begin(time, true);
                self.imminent.extend(self.mintn.imminent());
                self.awaited = self.imminent.len();
                return self
                    .imminent
                    .iter()
                    .for_each(|&child| at.post.send(tables.child(me, child), Signal::Output(time)));
            }
            Signal::Star(time, _) if classic => {
                self.begin(time, true);
                self.awaited = 1;
                let star = self.mintn.imminent().next().unwrap_or_default();
                at.post.send(tables.child(me, star), Signal::Star(time, Vec::new()));
            }
            Signal::Star(time, items) | Signal::X(time, items) => {
                self.begin(time, !classic && !self.imminent.is_empty());
                self.route(OWN, items, at);
                self.held = false;
                self.release(at);
            }
            Signal::Y(time, items, remarks) => {
                gather(&mut self.remarks, remarks);
                let child = tables.parent(from).1;
                self.route(child, items, at);
                if classic {
                    self.imminent.extend(tables.echoes(from).then_some(child));
                    self.held = !self.outputs.is_empty() && tables.echoes(me);
                } else {
                    self.awaited -= 1;
                }
                if if classic { !self.outputs.is_empty() } else { self.awaited == 0 } {
                    let outputs = std::mem::take(&mut self.outputs);
                    at.post.send(tables.parent(me).0, Signal::Y(time, outputs, self.remarks.take()));
                }
                if classic && !self.held {
                    self.release(at);
                }
                return;
            }
            Signal::Done(t_next, remarks) => {
                gather(&mut self.remarks, remarks);
                self.mintn.set(tables.parent(from).1, t_next);
                self.awaited -= 1;
            }
            Signal::Stop(_) => return,
        }
        if self.awaited == 0 && !self.held {
            self.t_last = self.now;
            at.turn.charge(Work::Mintn, 1);
            at.post.send(tables.parent(me).0, Signal::Done(self.mintn.least(), self.remarks.take()));
        }
    }

    fn begin(&mut self, time: Time, imminent: bool) {
        check(self.t_last, time, self.mintn.least(), imminent);
        self.now = time;
    }

    /// Looks up values from a child, or from above. What goes from above straight to an output is left out,
    /// since the coordinator above has seen to it.
    fn route(&mut self, child: u32, items: Vec<Item>, at: &mut Surroundings<'_, '_>) {
        at.turn.charge(Work::Lookup, items.len() as u64);
        for Item { port, event } in items {
            at.tables.route(at.post.me, End { child, port }, event.address, at.walk, |to| {
                let item = Item { port: to.port, event: event.clone() };
                match self.bags.get_mut(to.child as usize) {
                    Some(bag) => {
                        self.influencees.extend(bag.is_empty().then_some(to.child));
                        bag.push(item);
                    }
                    None if child != OWN => self.outputs.push(item),
                    None => {}
                }
            });
        }
    }

    /// Sends the bags down. Under Classic DEVS the imminent subordinate's `done` is already awaited.
    fn release(&mut self, at: &mut Surroundings<'_, '_>) {
        let classic = at.semantics == Semantics::Classic;
        for child in self.imminent.drain(..) {
            let bag = std::mem::take(&mut self.bags[child as usize]);
            let signal = if classic { Signal::X(self.now, bag) } else { Signal::Star(self.now, bag) };
            self.awaited += usize::from(!classic);
            at.post.send(at.tables.child(at.post.me, child), signal);
        }
        for child in self.influencees.drain(..) {
            let bag = std::mem::take(&mut self.bags[child as usize]);
            if !bag.is_empty() {
                self.awaited += 1;
                at.post.send(at.tables.child(at.post.me, child), Signal::X(self.now, bag));
            }
        }
    }
}
