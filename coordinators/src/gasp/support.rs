//! The supervisor, and the tasks for random variates, statistics, tracing and reporting.

use std::collections::BTreeMap;
use std::sync::Arc;

use devs_core::Time;
use devs_core::event::{Event, OUTSIDE};
use devs_core::kernel::{Statistics, Totals};
use devs_core::random::Stream;
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_core::statistics::Summary;
use devs_core::structure::Structure;
use devs_core::structure::routes::Target;
use devs_core::trace::Interest;
use devs_node::{Turn, Work};

use super::Task;
use super::message::{Activation, INPUT, REPORTING, TaskRequest, USER};
use crate::commit::{Committer, Lookout, News, Record};
use crate::job::{Job, last_time};
use crate::report::Outcome;

/// Advances the clock, and turns the values of a step into bags.
pub(super) struct Supervisor {
    structure: Arc<Structure>,
    until: Time,
    step: (Time, Vec<Event>, Vec<u32>),
}

impl Supervisor {
    pub fn new(job: &Job<'_>) -> Supervisor {
        let until = last_time(job.model);
        Supervisor { structure: job.model.structure.clone(), until, step: Default::default() }
    }
}

impl Task for Supervisor {
    fn serve(&mut self, request: TaskRequest, turn: &mut Turn<TaskRequest>) {
        match request {
            TaskRequest::Due { time, .. } if time > self.until => return turn.send(USER, TaskRequest::Exhausted),
            TaskRequest::Due { time, values, imminent } => {
                self.step = (time, values, imminent.clone());
                if !imminent.is_empty() {
                    return turn.send(USER, TaskRequest::Outputs { time, imminent });
                }
            }
            TaskRequest::Sent(mut values) => self.step.1.append(&mut values),
            _ => return,
        }
        let (time, mut values, imminent) = std::mem::take(&mut self.step);
        values.sort_by_key(Event::rank);
        let activation = |component| (component, Activation { component, imminent: true, bag: Vec::new() });
        let mut activations: BTreeMap<u32, Activation> = imminent.into_iter().map(activation).collect();
        for (number, event) in (0..).zip(&values) {
            self.structure.routes.follow(event, |Target { component, port }| {
                if component != OUTSIDE {
                    activations
                        .entry(component)
                        .or_insert_with(|| Activation { component, ..Activation::default() })
                        .bag
                        .push((port, number));
                }
            });
        }
        turn.charge(Work::Lookup, values.len() as u64);
        turn.send(USER, TaskRequest::Transitions { time, values, activations: activations.into_values().collect() });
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
    fn serve(&mut self, request: TaskRequest, turn: &mut Turn<TaskRequest>) {
        if let TaskRequest::Draw { component, count } = request {
            turn.charge(Work::Variate, count as u64);
            let variates = (0..count).map(|_| self.0[component as usize].variate()).collect();
            turn.send(USER, TaskRequest::Drawn { component, variates });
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
    fn serve(&mut self, request: TaskRequest, turn: &mut Turn<TaskRequest>) {
        match request {
            TaskRequest::Observe(observations) => {
                turn.charge(Work::Statistic, observations.len() as u64);
                observations.iter().for_each(|observation| self.0.observe(observation));
            }
            TaskRequest::End(end_time) => {
                turn.send(REPORTING, TaskRequest::Summaries(end_time.map(|end| self.0.close(end)).unwrap_or_default()))
            }
            _ => {}
        }
    }
}

/// Writes the trace and the outputs.
pub(super) struct Tracer<'a> {
    structure: Arc<Structure>,
    interest: Interest,
    committer: Option<Committer<'a>>,
    lookout: Lookout<'a>,
    over: bool,
}

impl<'a> Tracer<'a> {
    pub fn new(job: &Job<'a>) -> Tracer<'a> {
        Tracer {
            structure: job.model.structure.clone(),
            interest: job.interest,
            committer: job.committer(),
            lookout: job.lookout(),
            over: false,
        }
    }
}

impl Task for Tracer<'_> {
    fn serve(&mut self, request: TaskRequest, turn: &mut Turn<TaskRequest>) {
        let Some(committer) = &mut self.committer else { return };
        match request {
            TaskRequest::Trace { moment, values, mut records } if !self.over => {
                values.iter().for_each(|event| self.interest.record(&self.structure, event, |what| records.push(what)));
                turn.charge(Work::Record, records.len() as u64);
                let records = records.into_iter().map(|what| Record { moment: moment.clone(), what }).collect();
                committer.write_through(News { records, ..News::default() });
            }
            TaskRequest::MarkAt(time) => {
                if !self.over {
                    committer.write_through(News { alarm: self.lookout.alarm(), ..News::default() });
                    self.over = committer.commit(&Stamp::first(time).at(Phase::Start));
                }
                turn.send(USER, TaskRequest::Marked { over: self.over, wants_cut: committer.wants_cut() });
            }
            TaskRequest::Conclude { failure, last_step, is_cut } => {
                if !self.over {
                    committer.write_through(News { failure, last_step, ..News::default() });
                    if is_cut {
                        committer.cut_at(last_step);
                    }
                    committer.commit(&Moment::NEVER);
                }
                turn.send(USER, TaskRequest::End(committer.end_time()));
            }
            _ => {}
        }
    }

    fn close(&mut self, outcome: &mut Outcome) {
        outcome.ending = self.committer.take().map(Committer::ending);
    }
}

/// Counts and digests the emitted values, and gathers the report. This task is the last to work, so it stops the rest.
#[derive(Default)]
pub(super) struct Reporter {
    totals: Totals,
    /// How many of the two last messages have come: the user task's count, and the summaries.
    ends_heard: u8,
    summaries: Vec<(u32, Summary)>,
}

impl Task for Reporter {
    fn serve(&mut self, request: TaskRequest, turn: &mut Turn<TaskRequest>) {
        match request {
            TaskRequest::Count { values, totals } => {
                self.totals.add(&totals);
                return values.iter().filter(|event| event.sender != OUTSIDE).for_each(|event| self.totals.emit(event));
            }
            TaskRequest::Summaries(summaries) => self.summaries = summaries,
            _ => {}
        }
        self.ends_heard += 1;
        if self.ends_heard == 2 {
            (0..=INPUT).for_each(|task| turn.send(task, TaskRequest::Stop));
        }
    }

    fn close(&mut self, outcome: &mut Outcome) {
        (outcome.totals, outcome.statistics) = (self.totals, std::mem::take(&mut self.summaries));
    }
}
