//! Joins streams of jobs. Any input port can join streams, so this node is only for networks that keep the RESQ shape.

use devs_core::{Atomic, Context, Port, Time};
use serde::Serialize;

use super::{IN, OUT};
use crate::component::Component;

#[derive(Clone, Serialize)]
struct Merge {}

impl Atomic for Merge {
    const PORTS: &'static [Port] = &[IN.port(), OUT.port()];

    #[inline]
    fn external(&mut self, cx: &mut Context<Self>) {
        for job in cx.received(IN) {
            cx.post(OUT, job, Time::ZERO);
        }
    }
}

pub(super) fn component() -> Component {
    Component::new("Merge", "Passes on at once the jobs of every stream coupled to `in`.", |_| Ok(Merge {}))
}
