//! A coordinator: Figure 2 of Concepcion's paper, with (o,τ) added.

use devs_core::coupled::{End, OWN};
use devs_core::kernel::push_in_place;
use devs_core::{Semantics, Time};
use devs_node::{Turn, Work};

use super::message::{Envelope, Item, Post, Process, Remarks, Signal, check, gather};
use super::mintn::Mintn;
use super::tables::{Tables, Walk};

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
                    at.post.send(me, tables.child(me, child), || Signal::Output(time));
                    true
                });
                return self.awaited = self.imminent.len();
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

    fn begin(&mut self, time: Time, imminent: bool) {
        check(self.t_last, time, self.mintn.least(), imminent);
        self.now = time;
    }

    /// Looks up values from a child, or from above. What goes from above straight to an output is left out,
    /// since the coordinator above has seen to it.
    #[inline(always)]
    fn route(&mut self, child: u32, items: &mut Vec<Item>, at: &mut Surroundings<'_, '_>) {
        at.turn.charge(Work::Lookup, items.len() as u64);
        for Item { port, event } in &*items {
            at.tables.route(
                at.me,
                End { child, port: *port },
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
                        None if child != OWN => &mut self.outputs,
                        None => return,
                    };
                    at.post.pack(list, || Item { port: to.port, event: event.clone() });
                },
            );
        }
        at.post.recycle(items);
    }

    /// Sends the bags down. Under Classic DEVS the imminent subordinate's `done` is already awaited.
    #[inline(always)]
    fn release(&mut self, at: &mut Surroundings<'_, '_>) {
        let classic = at.semantics == Semantics::Classic;
        let (me, now) = (at.me, self.now);
        for &child in &self.imminent {
            let bag = std::mem::take(&mut self.bags[child as usize]);
            self.awaited += usize::from(!classic);
            at.post.send(me, at.tables.child(me, child), || {
                if classic { Signal::X(now, bag) } else { Signal::Star(now, bag) }
            });
        }
        for &child in &self.influencees {
            let bag = &mut self.bags[child as usize];
            if !bag.is_empty() {
                self.awaited += 1;
                at.post.send(me, at.tables.child(me, child), || Signal::X(now, std::mem::take(bag)));
            }
        }
        self.imminent.clear();
        self.influencees.clear();
    }
}
