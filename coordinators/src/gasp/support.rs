//! The supervisor, and the tasks for random variates, statistics, tracing and reporting.

use std::collections::BTreeMap;
use std::sync::Arc;

use devs_core::Time;
use devs_core::kernel::{Event, OUTSIDE, Statistics, Totals};
use devs_core::model::Structure;
use devs_core::model::routes::Target;
use devs_core::random::Stream;
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_core::statistics::Summary;
use devs_core::trace::{Interest, What};
use devs_node::{Turn, Work};

use super::Task;
use super::message::{Call, Duty, INPUT, REPORTING, USER};
use crate::scribe::{News, Record, Scribe};
use crate::{Job, Outcome};

/// Advances the clock, and turns the values of a step into bags.
pub(super) struct Supervisor {
    structure: Arc<Structure>,
    until: Time,
    step: (Time, Vec<Event>, Vec<u32>),
}

impl Supervisor {
    pub fn new(job: &Job<'_>) -> Supervisor {
        let until = job.model.settings.until.unwrap_or(Time::MAX).min(Time::MAX);
        Supervisor { structure: job.model.structure.clone(), until, step: Default::default() }
    }
}

impl Task for Supervisor {
    fn serve(&mut self, call: Call, turn: &mut Turn<Call>) {
        match call {
            Call::Due { time, .. } if time > self.until => return turn.send(USER, Call::Exhausted),
            Call::Due { time, values, imminent } => {
                self.step = (time, values, imminent.clone());
                if !imminent.is_empty() {
                    return turn.send(USER, Call::Outputs { time, imminent });
                }
            }
            Call::Sent(mut values) => self.step.1.append(&mut values),
            _ => return,
        }
        let (time, mut values, imminent) = std::mem::take(&mut self.step);
        values.sort_by_key(Event::rank);
        let duty = |component| (component, Duty { component, imminent: true, bag: Vec::new() });
        let mut duties: BTreeMap<u32, Duty> = imminent.into_iter().map(duty).collect();
        for (number, event) in (0..).zip(&values) {
            self.structure.routes.view().follow(event, |Target { component, port }| {
                if component != OUTSIDE {
                    duties
                        .entry(component)
                        .or_insert_with(|| Duty { component, ..Duty::default() })
                        .bag
                        .push((port, number));
                }
            });
        }
        turn.charge(Work::Lookup, values.len() as u64);
        turn.send(USER, Call::Transitions { time, values, duties: duties.into_values().collect() });
    }
}

/// Owns every component's stream.
pub(super) struct Variates(Vec<Stream>);

impl Variates {
    pub fn new(job: &Job<'_>) -> Variates {
        let (structure, seed) = (&job.model.structure, job.model.settings.seed);
        Variates(
            structure
                .components
                .iter()
                .map(|component| Stream::new(seed, structure.path_hash(component.name)))
                .collect(),
        )
    }
}

impl Task for Variates {
    fn serve(&mut self, call: Call, turn: &mut Turn<Call>) {
        if let Call::Draw { component, count } = call {
            turn.charge(Work::Variate, count as u64);
            let variates = (0..count).map(|_| self.0[component as usize].variate()).collect();
            turn.send(USER, Call::Drawn { component, variates });
        }
    }
}

/// Keeps the tallies and time averages.
pub(super) struct Collector(Statistics);

impl Collector {
    pub fn new(job: &Job<'_>) -> Collector {
        let model = job.model;
        Collector(Statistics::new(&model.structure, &model.settings, job.interest, 0..model.component_count() as u32))
    }
}

impl Task for Collector {
    fn serve(&mut self, call: Call, turn: &mut Turn<Call>) {
        match call {
            Call::Observe(observations) => {
                turn.charge(Work::Statistic, observations.len() as u64);
                observations.iter().for_each(|observation| self.0.observe(observation));
            }
            Call::End(end_time) => {
                turn.send(REPORTING, Call::Summaries(end_time.map(|end| self.0.close(end)).unwrap_or_default()))
            }
            _ => {}
        }
    }
}

/// Writes the trace and the outputs.
pub(super) struct Tracer<'a> {
    structure: Arc<Structure>,
    interest: Interest,
    scribe: Option<Scribe<'a>>,
    over: bool,
}

impl<'a> Tracer<'a> {
    pub fn new(job: &Job<'a>) -> Tracer<'a> {
        Tracer { structure: job.model.structure.clone(), interest: job.interest, scribe: job.scribe(), over: false }
    }
}

impl Task for Tracer<'_> {
    fn serve(&mut self, call: Call, turn: &mut Turn<Call>) {
        let Some(scribe) = &mut self.scribe else { return };
        match call {
            Call::Trace { moment, values, mut records } if !self.over => {
                for event in values {
                    self.structure.routes.view().follow(&event, |Target { component, port }| {
                        records.extend(
                            (component == OUTSIDE && self.interest.outputs)
                                .then(|| What::Output { port, event: event.clone() }),
                        );
                    });
                    records
                        .extend((event.sender != OUTSIDE && self.interest.emissions).then_some(What::Emission(event)));
                }
                turn.charge(Work::Record, records.len() as u64);
                let records = records.into_iter().map(|what| Record { moment: moment.clone(), what }).collect();
                scribe.transcribe(News { records, ..News::default() });
            }
            Call::MarkAt(time) => {
                self.over = self.over || scribe.commit(&Stamp::first(time).at(Phase::Start));
                turn.send(USER, Call::Marked { over: self.over });
            }
            Call::Conclude { failure, last_step } => {
                if !self.over {
                    scribe.transcribe(News { records: Vec::new(), failure, last_step });
                    scribe.commit(&Moment::NEVER);
                }
                turn.send(USER, Call::End(scribe.end_time()));
            }
            _ => {}
        }
    }

    fn close(&mut self, outcome: &mut Outcome) {
        outcome.verdict = self.scribe.take().map(Scribe::verdict);
    }
}

/// Counts and digests the emitted values, and gathers the report. It is the last to work, so it stops the rest.
#[derive(Default)]
pub(super) struct Reporter {
    totals: Totals,
    /// The user task's last count and the summaries come by different ways.
    ends_heard: u8,
    summaries: Vec<(u32, Summary)>,
}

impl Task for Reporter {
    fn serve(&mut self, call: Call, turn: &mut Turn<Call>) {
        match call {
            Call::Count { values, totals } => {
                self.totals.add(&totals);
                return values.iter().filter(|event| event.sender != OUTSIDE).for_each(|event| self.totals.emit(event));
            }
            Call::Summaries(summaries) => self.summaries = summaries,
            _ => {}
        }
        self.ends_heard += 1;
        if self.ends_heard == 2 {
            (0..=INPUT).for_each(|task| turn.send(task, Call::Stop));
        }
    }

    fn close(&mut self, outcome: &mut Outcome) {
        (outcome.totals, outcome.statistics) = (self.totals, std::mem::take(&mut self.summaries));
    }
}
