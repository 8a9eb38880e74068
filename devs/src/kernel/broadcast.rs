//! A short cut: λ and delivery in one pass, for a step of Parallel DEVS in which λ alone sends and this kernel has the
//! whole model. Each value is delivered as soon as its λ returns, so the step stores no list of values.
//!
//! Bags are filled last value first, so the pass goes from the last component to the first.
//! Without it, DEVStone HI takes 25% more instructions.

use super::{Bags, Call, ControlBlock, Core, Effects, Kernel, OutputRegister, Runner, guard};
use crate::base::Value;
use crate::base::event::{Event, PLAIN};
use crate::structure::routes::Routes;

/// How far a pass has got.
pub struct Broadcast<'a> {
    routes: &'a Routes,
    who: &'a [u32],
    /// The first this many of `who` are still to be called.
    left: usize,
    receivers: &'a mut Vec<u32>,
}

impl Kernel {
    /// Runs λ on `who`, which must be all the imminent components, in rising order. Emits and delivers what they send,
    /// and adds the receivers to `receivers`, unless those are imminent too.
    pub fn broadcast(&mut self, routes: &Routes, who: &[u32], receivers: &mut Vec<u32>) {
        let (Kernel { groups, core, .. }, mut pass) =
            (&mut *self, Broadcast { routes, who, left: who.len(), receivers });
        let result = guard::guarded(|| {
            while pass.left > 0 && core.effects.fault.is_none() {
                let number = core.group_of(who[pass.left - 1]);
                groups.get_mut(number).broadcast(number, core, &mut pass);
            }
        });
        if let Err(panic) = result {
            core.effects.fail(core.blocks[who[pass.left] as usize].id, panic.message());
        }
        if let Some(fault) = core.effects.fault.take() {
            // A lower-numbered component's fault comes first.
            self.outputs(&who[..pass.left], &mut Vec::new());
            self.core.effects.fault.get_or_insert(fault);
        }
    }
}

impl Broadcast<'_> {
    /// Goes on for as long as the components are of group `number` and none fails.
    #[inline]
    pub(super) fn through(&mut self, mut runner: impl Runner, number: u32, core: &mut Core) {
        let (routes, who, now) = (self.routes, &self.who[..self.left], core.effects.now);
        let is_plain = !core.effects.interest.in_values() && now < core.effects.check_from;
        let (blocks, classes, bags, effects) =
            (&mut core.blocks[..], &core.classes[..], &mut core.bags, &mut core.effects);
        for at in (0..who.len()).rev() {
            let local = who[at];
            let block = &mut blocks[local as usize];
            let class = &classes[block.class as usize];
            if class.group != number {
                return;
            }
            self.left = at;
            block.make_imminent();
            let (slot, first_route, sender) = (block.slot as usize, block.first_route, block.id);
            let mut register = if is_plain { OutputRegister::Empty } else { OutputRegister::Closed };
            runner.output(slot, &mut Call::new(block, effects, class, local), &mut register);
            if effects.fault.is_some() {
                return;
            }
            if let OutputRegister::Full { port, order, number } = register {
                effects.totals.emit(&Event { time: now, order, value: Value::Int(number), sender, address: PLAIN });
                for to in routes.plain(first_route + port).unwrap_or_default() {
                    if let Some(block) = blocks.get_mut(to.component as usize)
                        && bags.push_made(block, to.port, || Value::Int(number))
                        && block.t_next != now
                    {
                        self.receivers.push(to.component);
                    }
                }
            } else if !effects.scheduled.is_empty() {
                deliver_sent(routes, blocks, bags, effects, self.receivers);
            }
        }
    }
}

/// Emits and delivers what one λ has sent past the output register: any number of values, on any coupling.
#[inline(never)]
fn deliver_sent(
    routes: &Routes,
    blocks: &mut [ControlBlock],
    bags: &mut Bags,
    effects: &mut Effects,
    receivers: &mut Vec<u32>,
) {
    while let Some(event) = effects.scheduled.pop() {
        effects.emit(&event);
        routes.follow(&event, |to| {
            if bags.deliver(blocks, effects, &event, to) && blocks[to.component as usize].t_next != event.time {
                receivers.push(to.component);
            }
        });
    }
}
