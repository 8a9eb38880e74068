//! The root, which the paper calls GEN: it starts each step, feeds in the input rows and takes the outputs.

use devs_core::coupled::{End, OWN};
use devs_core::kernel::Event;
use devs_core::stamp::{Phase, Stamp};
use devs_core::trace::What;
use devs_core::{Semantics, Time};

use super::message::{Item, Post, ROOT, Remarks, Signal, gather};
use super::tables::Tables;
use crate::Job;
use crate::report::Failure;
use crate::scribe::{News, Record, Scribe};

const TOP: u32 = 0;

pub(super) struct Root<'a> {
    pub scribe: Scribe<'a>,
    semantics: Semantics,
    wants_outputs: bool,
    inputs: std::iter::Peekable<std::vec::IntoIter<Event>>,
    now: Time,
    phase: Phase,
    remarks: Option<Box<Remarks>>,
    outputs: Vec<What>,
}

impl<'a> Root<'a> {
    pub fn new(job: &Job<'a>, scribe: Scribe<'a>) -> Root<'a> {
        Root {
            scribe,
            semantics: job.model.settings.semantics,
            wants_outputs: job.interest.outputs,
            inputs: job.inputs.clone().into_iter().peekable(),
            now: Time::ZERO,
            phase: Phase::Start,
            remarks: None,
            outputs: Vec::new(),
        }
    }

    /// Tells whether the run is over.
    pub fn receive(&mut self, signal: Signal, tables: &Tables, post: &mut Post<'_>) -> bool {
        match signal {
            Signal::Y(time, items, remarks) => {
                gather(&mut self.remarks, remarks);
                let wanted = items.into_iter().filter(|_| self.wants_outputs);
                self.outputs.extend(wanted.map(|Item { port, event }| What::Output { port, event }));
                if self.remarks.as_ref().is_some_and(|remarks| remarks.fault.is_some()) {
                    return self.end_step(Time::INF, tables, post);
                }
                if self.semantics == Semantics::Parallel {
                    post.send(ROOT, TOP, || Signal::Star(time, self.rows(tables)));
                }
                false
            }
            Signal::Done(t_next, remarks) => {
                gather(&mut self.remarks, remarks);
                self.end_step(t_next, tables, post)
            }
            _ => false,
        }
    }

    /// The input rows that are due, after noting those that pass straight to an output.
    fn rows(&mut self, tables: &Tables) -> Vec<Item> {
        let mut items = Vec::new();
        while let Some(event) = self.inputs.next_if(|event| event.time == self.now) {
            if self.wants_outputs {
                tables.route(TOP, End { child: OWN, port: event.port() }, event.address, &mut Vec::new(), |to| {
                    self.outputs
                        .extend((to.child == OWN).then(|| What::Output { port: to.port, event: event.clone() }));
                });
            }
            items.push(Item { port: event.port(), event });
        }
        items
    }

    fn end_step(&mut self, t_next: Time, tables: &Tables, post: &mut Post<'_>) -> bool {
        let moment = Stamp::first(self.now).at(self.phase);
        let Remarks { records, fault } = self.remarks.take().map(|remarks| *remarks).unwrap_or_default();
        let records = records.into_iter().chain(self.outputs.drain(..)).filter(|_| fault.is_none());
        let records = records.map(|what| Record { moment: moment.clone(), what }).collect();
        let t_input = self.inputs.peek().map_or(Time::INF, |event| event.time);
        let next = if fault.is_some() { Time::INF } else { t_next.min(t_input) };
        self.scribe.transcribe(News {
            records,
            failure: fault.map(|fault| Failure { moment, fault }),
            last_step: self.now,
        });
        if self.scribe.commit(&Stamp::first(next).at(Phase::Start)) {
            return true;
        }
        (self.now, self.phase) = (next, Phase::Transition);
        let signal = match self.semantics {
            Semantics::Classic if t_input > next => Signal::Star(next, Vec::new()),
            Semantics::Parallel if t_next == next => Signal::Output(next),
            _ => Signal::X(next, self.rows(tables)),
        };
        post.send(ROOT, TOP, || signal);
        false
    }
}
