//! Takes jobs out of the network, and tallies how long each was in it.

use devs_core::{Atomic, Context, Port, Statistic, Tally};
use serde::Serialize;

use super::IN;
use crate::component::Component;

const TIME_IN_SYSTEM: Tally = Tally::new("time_in_system");

#[derive(Clone, Serialize)]
struct Sink {}

impl Atomic for Sink {
    const PORTS: &'static [Port] = &[IN.port()];
    const STATISTICS: &'static [Statistic] = &[TIME_IN_SYSTEM.statistic()];

    #[inline]
    fn external(&mut self, cx: &mut Context<Self>) {
        for made in cx.received(IN) {
            if made > cx.now() {
                return cx.fail(format!("a job is the time at which it was made, but {made} is yet to come"));
            }
            cx.tally(TIME_IN_SYSTEM, (cx.now() - made).as_f64());
        }
    }
}

pub(super) fn component() -> Component {
    Component::new("Sink", "Takes jobs out of the network, and tallies their ages.", |_| Ok(Sink {}))
}
