//! A short cut for delivering a wide step's values when this kernel has the whole model. It follows plain routes with no
//! regard to parts, and marks each receiver with a bit, from which the receivers can be read in order.
//! Without it, c6288 takes 7% more instructions.

use super::{Core, Kernel};
use crate::base::event::Event;
use crate::structure::routes::Routes;

impl Kernel {
    /// Emits and delivers `values` from the last, for as long as components sent them on plain couplings, and returns
    /// the rest. `marks` has a bit for each component, which is set for each receiver.
    #[inline(never)]
    pub fn deliver_wide<'v>(&mut self, mut values: &'v [Event], routes: &Routes, marks: &mut [u64]) -> &'v [Event] {
        let Core { blocks, bags, effects, .. } = &mut self.core;
        let blocks = &mut blocks[..];
        while let [rest @ .., event] = values
            && let Some(targets) = routes.of_output(event).and_then(|route| routes.plain(route))
        {
            effects.emit(event);
            for &to in targets {
                if bags.deliver(blocks, effects, event, to) {
                    marks[to.component as usize / 64] |= 1 << (to.component % 64);
                }
            }
            values = rest;
        }
        values
    }
}
