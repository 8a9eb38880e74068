//! The way from a sender to the input queues, here and on other nodes.

use devs_core::kernel::{Effects, Event, Letter, OUTSIDE, Totals, push_in_place};
use devs_core::model::routes::{RowPart, Target};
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
    /// Kept for their memory.
    letters: Vec<Letter>,
    rest: Vec<u32>,
}

impl Router {
    pub fn new(share: Share, semantics: Semantics) -> Router {
        let pending = Pending::new(semantics);
        Router {
            share,
            pending,
            outgoing: Outbox::new(),
            others: Vec::new(),
            rows: Rows::default(),
            letters: Vec::new(),
            rest: Vec::new(),
        }
    }

    /// Takes a value from another node, and leaves a husk.
    #[inline(always)]
    pub fn receive(&mut self, sent: &mut Stamped) {
        let Stamped { stamp, event } = &*sent;
        match self.rows.home.target(event) {
            Some(to) if *stamp == Stamp::fresh(self.pending.semantics, event.time, event.sender) => {
                let value = std::mem::take(&mut sent.event.value);
                self.pending.push_fresh(sent.event.time, || Letter::new(&sent.event, value, to))
            }
            _ => self.deliver(&sent.take()),
        }
    }

    pub fn deliver(&mut self, sent: &Stamped) {
        let (moment, event) = (sent.moment(), &sent.event);
        let mut file = |to| self.pending.push(&moment, Letter::new(event, event.value.clone(), to));
        match self.share.sole_receiver(event, &mut self.rows) {
            Some(to) => file(to),
            None => self.share.follow(event, |to| {
                if to.component != OUTSIDE {
                    file(to)
                }
            }),
        }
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
            Some(to) => self.pending.push_fresh(
                event.time,
                #[inline(always)]
                || Letter::new(event, event.value.clone(), to),
            ),
            None => self.spread(Stamped { stamp: stamp(), event: event.clone() }),
        }
    }

    /// Sends those of some transitions' events that leave by `until`, and counts them. `cause` is the step of the last,
    /// and none of the others posted with no delay. Tells whether no event owns anything.
    #[inline(always)]
    pub fn post_all(&mut self, made: &[Event], cause: &Stamp, until: Time, totals: &mut Totals) -> bool {
        let (mut rest, mut inline) = (std::mem::take(&mut self.rest), true);
        totals.add(&sort_out(made, self.rows.home, (cause.time, until), &mut self.letters, &mut rest));
        self.pending.push_all(&mut self.letters);
        for event in rest.drain(..).map(|at| &made[at as usize]) {
            inline &= event.value.compound().is_none();
            if leaves(event, until) {
                totals.emit(event);
                let semantics = self.pending.semantics;
                self.send(event, event.time > cause.time, || cause.next(semantics, event.time, event.sender));
            }
        }
        self.rest = rest;
        inline
    }

    #[inline(never)]
    fn spread(&mut self, sent: Stamped) {
        match self.share.sole_part(&sent.event, &mut self.rows) {
            Some(part) if part != self.share.me => self.outgoing.push(part, || Parcel { sent, anti: false }),
            _ if self.export(&sent, false) => self.deliver(&sent),
            _ => {}
        }
    }

    pub fn signal(&mut self, moment: Moment, id: u32, local: u32, which: u64) {
        self.pending.push(&moment, Letter::signal(moment.time(), id, local, which));
    }
}

/// Makes letters of the whole numbers for `home` that leave after `now` and by `until`, and counts those. Lists the
/// places of the others, and so of wake-ups, which feed no row. It is apart, so that the row stays in registers.
#[inline(never)]
fn sort_out(
    made: &[Event],
    home: RowPart,
    (now, until): (Time, Time),
    letters: &mut Vec<Letter>,
    rest: &mut Vec<u32>,
) -> Totals {
    let (mut digest, span) = (0u64, until.ticks().saturating_sub(now.ticks()));
    for (at, event) in made.iter().enumerate() {
        if let (Value::Int(number), Some(to)) = (&event.value, home.target(event))
            && until.ticks().wrapping_sub(event.time.ticks()) < span
        {
            digest = digest.wrapping_add(event.digest());
            push_in_place(letters, || Letter::new(event, Value::Int(*number), to));
        } else {
            std::hint::cold_path();
            push_in_place(rest, || at as u32);
        }
    }
    Totals { digest, outputs: letters.len() as u64, ..Totals::default() }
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
