//! λ and delivery in one pass, for a step of Parallel DEVS in which λ alone sends and this kernel has the whole model.
//!
//! Bags are filled last value first, so the pass goes from the last component to the first. Each value is delivered
//! as soon as its λ returns, so a wide step reads its tables once and in one direction, and stores no list of values.

use super::{
    Call, Cell, Core, Effects, Event, Hold, Kernel, Mail, PLAIN, Runner, guard, prefetch, push_in_place, put_back,
};
use crate::model::routes::{Target, View};
use crate::trace::What;
use crate::{Time, Value};

/// How far a pass has got.
pub struct Broadcast<'a> {
    routes: View<'a>,
    who: &'a [u32],
    /// The first this many of `who` are still to be called.
    left: usize,
    reached: &'a mut Vec<u32>,
}

impl Kernel {
    /// Runs λ on `who`, which must be all the imminent components, in rising order. Delivers and accounts for what
    /// they send, and adds their receivers to `reached`, unless those are imminent too.
    #[inline(never)]
    pub fn broadcast(&mut self, routes: View<'_>, who: &[u32], reached: &mut Vec<u32>) {
        let (Kernel { groups, core, .. }, mut pass) = (&mut *self, Broadcast { routes, who, left: who.len(), reached });
        let result = guard::guarded(|| {
            while pass.left > 0 && core.effects.fault.is_none() {
                let number = core.group_of(who[pass.left - 1]);
                let group = groups[number as usize].as_deref_mut();
                group.expect("a kernel has the group of each of its components").broadcast(number, core, &mut pass);
            }
        });
        core.effects.made.clear();
        if let Err(message) = result {
            core.effects.fail(core.cells[who[pass.left] as usize].id, message);
        }
        if core.effects.fault.is_some() {
            // A lower-numbered component's fault comes first.
            let fault = core.effects.fault.take();
            self.outputs(&who[..pass.left]);
            self.core.effects.fault = self.core.effects.fault.take().or(fault);
        }
    }
}

impl Broadcast<'_> {
    /// Goes on for as long as the components are of group number `me` and none fails.
    #[inline(always)]
    pub(super) fn through(&mut self, mut group: impl Runner, me: u32, core: &mut Core) {
        let Core { cells, mail, effects, classes } = core;
        let (cells, classes, routes, who) = (&mut cells[..], &classes[..], self.routes, &self.who[..self.left]);
        let is_plain = !effects.interest.in_values() && effects.now < effects.vet_from;
        let now = effects.now;
        for at in (0..who.len()).rev() {
            let local = who[at];
            if let Some(&ahead) = who.get(at.wrapping_sub(12)) {
                prefetch(cells, ahead as usize);
            }
            let cell = &mut cells[local as usize];
            let class = &classes[cell.class as usize];
            if class.group != me {
                return;
            }
            self.left = at;
            cell.make_imminent();
            let (slot, first_route, sender) = (cell.slot as usize, cell.routes, cell.id);
            let mut hold = if is_plain { Hold::Empty } else { Hold::Closed };
            group.output(slot, &mut Call::new(cell, effects, class, local), &mut hold);
            if effects.fault.is_some() {
                return;
            }
            if let Hold::Full { port, order, number } = hold {
                let event = Event { time: now, order, value: Value::Int(number), sender, address: PLAIN };
                effects.totals.emit(&event);
                for &target in routes.plain(first_route + port).unwrap_or_default() {
                    reach(target, &Value::Int(number), now, cells, mail, self.reached);
                }
            } else if !effects.made.is_empty() {
                deliver_made(&self.routes, cells, mail, effects, self.reached);
            }
        }
    }
}

/// Tells whether the target is a component.
#[inline(always)]
fn reach(to: Target, value: &Value, now: Time, cells: &mut [Cell], mail: &mut Mail, reached: &mut Vec<u32>) -> bool {
    let Some(cell) = cells.get_mut(to.component as usize) else { return false };
    if mail.deliver(value, cell, to.port) && cell.t_next != now {
        push_in_place(reached, || to.component);
    }
    true
}

/// Any number of values, of any kind, on any coupling.
#[inline(never)]
fn deliver_made(routes: &View<'_>, cells: &mut [Cell], mail: &mut Mail, effects: &mut Effects, reached: &mut Vec<u32>) {
    let made: Vec<Event> = std::mem::take(&mut effects.made);
    for event in made.iter().rev() {
        effects.emit(event);
        routes.follow(
            event,
            #[inline(always)]
            |target| {
                if !reach(target, &event.value, event.time, cells, mail, reached) && effects.interest.outputs {
                    effects.records.push(What::Output { port: target.port, event: event.clone() });
                }
            },
        );
    }
    put_back(&mut effects.made, made);
    effects.made.clear();
}
