//! The root, which the paper calls GEN: it starts each step, feeds in the input rows and takes the outputs.

use devs_core::event::Event;
use devs_core::stamp::{Phase, Stamp};
use devs_core::structure::{End, OWN};
use devs_core::trace::What;
use devs_core::{Semantics, Time};

use super::message::{Body, Dispatcher, Piggyback, PortValue, ROOT, gather};
use super::tables::Tables;
use crate::commit::{Committer, Lookout, News, Record};
use crate::job::Job;
use crate::report::Failure;

const TOP: u32 = 0;
/// The root looks for alarms once in this many steps, since looking reads a clock.
const STEPS_PER_LOOK: u64 = 16;

pub(super) struct Root<'a> {
    pub committer: Committer<'a>,
    lookout: Lookout<'a>,
    steps: u64,
    semantics: Semantics,
    wants_outputs: bool,
    inputs: std::iter::Peekable<std::vec::IntoIter<Event>>,
    now: Time,
    phase: Phase,
    piggyback: Option<Box<Piggyback>>,
    outputs: Vec<What>,
}

impl<'a> Root<'a> {
    pub fn new(job: &Job<'a>, committer: Committer<'a>) -> Root<'a> {
        Root {
            committer,
            lookout: job.lookout(),
            steps: 0,
            semantics: job.model.settings.semantics,
            wants_outputs: job.interest.outputs,
            inputs: job.inputs.clone().into_iter().peekable(),
            now: Time::ZERO,
            phase: Phase::Start,
            piggyback: None,
            outputs: Vec::new(),
        }
    }

    /// Takes a reply from the top coordinator, and tells whether the run is over.
    pub fn receive(&mut self, body: Body, tables: &Tables, dispatcher: &mut Dispatcher<'_>) -> bool {
        match body {
            Body::Y(time, items, piggyback) => {
                gather(&mut self.piggyback, piggyback);
                let wanted = items.into_iter().filter(|_| self.wants_outputs);
                self.outputs.extend(wanted.map(|PortValue { port, event }| What::Output { port, event }));
                if self.piggyback.as_ref().is_some_and(|piggyback| piggyback.fault.is_some()) {
                    return self.end_step(Time::INF, tables, dispatcher);
                }
                if self.semantics == Semantics::Parallel {
                    dispatcher.send(ROOT, TOP, Body::Star(time, self.rows(tables)));
                }
                false
            }
            Body::Done(t_next, piggyback) => {
                gather(&mut self.piggyback, piggyback);
                self.end_step(t_next, tables, dispatcher)
            }
            _ => false,
        }
    }

    /// The input rows that are due, after noting those that pass straight to an output.
    fn rows(&mut self, tables: &Tables) -> Vec<PortValue> {
        let mut items = Vec::new();
        while let Some(event) = self.inputs.next_if(|event| event.time == self.now) {
            if self.wants_outputs {
                tables.route(TOP, End { child: OWN, port: event.port() }, event.address, &mut Vec::new(), |to| {
                    self.outputs
                        .extend((to.child == OWN).then(|| What::Output { port: to.port, event: event.clone() }));
                });
            }
            items.push(PortValue { port: event.port(), event });
        }
        items
    }

    fn end_step(&mut self, t_next: Time, tables: &Tables, dispatcher: &mut Dispatcher<'_>) -> bool {
        let moment = Stamp::first(self.now).at(self.phase);
        let Piggyback { records, fault } = self.piggyback.take().map(|piggyback| *piggyback).unwrap_or_default();
        let records = records.into_iter().chain(self.outputs.drain(..)).filter(|_| fault.is_none());
        let records = records.map(|what| Record { moment: moment.clone(), what }).collect();
        let t_input = self.inputs.peek().map_or(Time::INF, |event| event.time);
        let next = if fault.is_some() { Time::INF } else { t_next.min(t_input) };
        self.committer.write_through(News {
            records,
            failure: fault.map(|fault| Failure { moment, fault }),
            last_step: self.now,
            alarm: self.steps.is_multiple_of(STEPS_PER_LOOK).then(|| self.lookout.alarm()).flatten(),
            ..News::default()
        });
        self.steps += 1;
        if self.committer.commit_paused(&Stamp::first(next).at(Phase::Start)) {
            return true;
        }
        (self.now, self.phase) = (next, Phase::Transition);
        let body = match self.semantics {
            Semantics::Classic if t_input > next => Body::Star(next, Vec::new()),
            Semantics::Parallel if t_next == next => Body::Output(next),
            _ => Body::X(next, self.rows(tables)),
        };
        dispatcher.send(ROOT, TOP, body);
        false
    }
}
