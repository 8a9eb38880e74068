//! The way from a sender to the input queues, here and on other nodes.

use devs_core::kernel::{Effects, Event, Letter, OUTSIDE};
use devs_core::model::routes::Target;
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_core::trace::What;
use devs_core::{Semantics, Time, Value};
use serde::{Deserialize, Serialize};

use super::pending::Pending;
use super::segment::leaves;
use crate::event_list::Stamped;
use crate::outbox::Outbox;
use crate::scribe::Record;
use crate::share::{Rows, Share};

/// A value for another node, or its antimessage.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Parcel {
    pub sent: Stamped,
    pub anti: bool,
}

pub(super) struct Router {
    pub share: Share,
    pub pending: Pending,
    pub outgoing: Outbox<Parcel>,
    others: Vec<u32>,
    rows: Rows,
}

impl Router {
    pub fn new(share: Share, semantics: Semantics) -> Router {
        let pending = Pending::new(semantics);
        Router { share, pending, outgoing: Outbox::new(), others: Vec::new(), rows: Rows::default() }
    }

    /// Takes a value from another node.
    #[inline(always)]
    pub fn receive(&mut self, sent: Stamped) {
        let Stamped { stamp, event } = &sent;
        match self.rows.home.target(event) {
            Some(Target { component, port })
                if *stamp == Stamp::fresh(self.pending.semantics, event.time, event.sender) =>
            {
                self.pending.push_fresh(event.time, || Letter { event: sent.event, target: component, port })
            }
            _ => self.deliver(&sent),
        }
    }

    pub fn deliver(&mut self, sent: &Stamped) {
        let moment = sent.stamp.clone().at(Phase::Transition);
        if let Some(Target { component, port }) = self.share.sole_receiver(&sent.event, &mut self.rows) {
            return self.pending.push(&moment, Letter { event: sent.event.clone(), target: component, port });
        }
        self.share.follow(&sent.event, |Target { component, port }| {
            if component != OUTSIDE {
                self.pending.push(&moment, Letter { event: sent.event.clone(), target: component, port });
            }
        });
    }

    /// Tells whether this node hears it too.
    pub fn export(&mut self, sent: &Stamped, anti: bool) -> bool {
        let here = self.share.destinations(&sent.event, &self.rows.last, &mut self.others);
        self.others.iter().for_each(|&part| self.outgoing.push(part, || Parcel { sent: sent.clone(), anti }));
        here
    }

    /// `fresh` tells that the value's stamp follows from its time and sender.
    #[inline(always)]
    pub fn send(&mut self, event: &Event, fresh: bool, stamp: impl FnOnce() -> Stamp) {
        match self.share.sole_receiver(event, &mut self.rows).filter(|_| fresh) {
            Some(Target { component, port }) => self.pending.push_fresh(
                event.time,
                #[inline(always)]
                || Letter { event: event.clone(), target: component, port },
            ),
            None => self.spread(Stamped { stamp: stamp(), event: event.clone() }),
        }
    }

    /// Sends those of a transition's events that leave by `until`.
    #[inline(never)]
    pub fn post_all(&mut self, made: &[Event], cause: &Stamp, until: Time) {
        for event in made {
            // With its kind known, a whole number is copied in registers.
            if let (Value::Int(number), Some(Target { component, port })) = (&event.value, self.rows.home.target(event))
                && cause.time < event.time
                && event.time <= until
            {
                let event = || Event { value: Value::Int(*number), ..*event };
                self.pending.push_fresh(
                    event().time,
                    #[inline(always)]
                    || Letter { event: event(), target: component, port },
                );
            } else if leaves(event, until) {
                self.post(event, cause);
            }
        }
    }

    #[inline(never)]
    fn post(&mut self, event: &Event, cause: &Stamp) {
        let semantics = self.pending.semantics;
        self.send(event, event.time > cause.time, || cause.next(semantics, event.time, event.sender));
    }

    #[inline(never)]
    fn spread(&mut self, sent: Stamped) {
        match self.share.sole_part(&sent.event, &mut self.rows) {
            Some(part) if part != self.share.me => self.outgoing.push(part, || Parcel { sent, anti: false }),
            _ if self.export(&sent, false) => self.deliver(&sent),
            _ => {}
        }
    }

    pub fn signal(&mut self, moment: Moment, id: u32, local: u32, port: u32) {
        let event = Event::wake_up(moment.time(), id, local);
        self.pending.push(&moment, Letter { event, target: local, port });
    }
}

/// Records a value when it is made, for the step in which it leaves.
#[inline(never)]
pub(super) fn account(effects: &Effects, stamp: &Stamp, event: &Event, records: &mut Vec<Record>) {
    let mut record = |what| records.push(Record { moment: stamp.clone().at(Phase::Transition), what });
    if event.sender != OUTSIDE && effects.interest.emissions {
        record(What::Emission(event.clone()));
    }
    if effects.interest.outputs {
        effects.structure.routes.view().follow(event, |Target { component, port }| {
            if component == OUTSIDE {
                record(What::Output { port, event: event.clone() });
            }
        });
    }
}
