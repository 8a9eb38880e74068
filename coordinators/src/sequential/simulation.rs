//! A run that its caller drives step by step, for embedding and for tests of a model.

use devs_core::event::Event;
use devs_core::stamp::{Moment, Phase};
use devs_core::trace::{Interest, What};
use devs_core::{Model, RunError, Time, Value};
use serde::Serialize;

use crate::event_list::EventList;
use crate::job::{last_time, until};
use crate::report::{Counters, Ending, Outcome, Report, Stopped};

/// A value that left the top model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OutputValue {
    /// When the value left.
    pub time: Time,
    /// The name of the output port.
    pub port: String,
    /// The value itself; [`Value::get`] turns it back into a Rust type.
    pub value: Value,
}

/// A model running on the event list, under the caller's control.
pub struct Simulation {
    model: Model,
    list: EventList,
    now: Time,
    injected: u64,
}

impl Simulation {
    /// A run of `model` with its settings, at time 0.
    pub fn new(model: &Model) -> Simulation {
        let list = EventList::whole(model, Interest { outputs: true, ..Interest::default() }, &[]);
        Simulation { model: model.clone(), list, now: Time::ZERO, injected: 0 }
    }

    /// The time that the run has reached.
    pub fn now(&self) -> Time {
        self.now
    }

    /// Has `value` arrive on an input port of the top model at `time`, which must not be past.
    pub fn inject<T: Serialize + 'static>(&mut self, time: Time, port: &str, value: T) -> Result<(), RunError> {
        if time < self.now {
            return Err(RunError::Refused(format!("cannot inject at {time}: the run is already at {}", self.now)));
        }
        let value = Value::new(value).map_err(|error| RunError::Refused(error.to_string()))?;
        value.check(&self.model.settings.limits).map_err(RunError::Refused)?;
        let row = self.model.input_row(time, port, value).map_err(RunError::Refused)?;
        self.list.inject(Event::input(time, self.injected, row.port, row.value));
        self.injected += 1;
        Ok(())
    }

    /// Runs one step and returns its time, or `None` if nothing is due by `until`.
    pub fn step(&mut self) -> Result<Option<Time>, RunError> {
        let (before, limit) = (self.list.steps, Moment::past(self.until()));
        while self.list.steps == before && self.list.next() < limit {
            self.list.run(&self.list.next().stamp.at(Phase::After), 1);
        }
        self.now = self.now.max(self.list.news.last_step);
        self.check().map(|()| (self.list.steps > before).then_some(self.now))
    }

    /// Runs everything due by `time`, or by the model's `until` if that is sooner.
    pub fn run_until(&mut self, time: Time) -> Result<(), RunError> {
        let time = time.min(self.until());
        let limit = Moment::past(time);
        while self.list.next() < limit {
            self.list.run(&limit, u32::MAX.into());
        }
        self.now = self.now.max(if time == Time::MAX { self.list.news.last_step } else { time });
        self.check()
    }

    /// The values that have left the top model since the last call.
    pub fn take_outputs(&mut self) -> Vec<OutputValue> {
        let mut records = std::mem::take(&mut self.list.news.records);
        records
            .chunk_by_mut(|a, b| a.moment == b.moment)
            .for_each(|step| step.sort_by_key(|record| record.what.rank()));
        let ports = &self.model.structure.top().outputs;
        let output = |what| match what {
            What::Output { port, event } => {
                Some(OutputValue { time: event.time, port: ports.name(port), value: event.value })
            }
            _ => None,
        };
        records.into_iter().filter_map(|record| output(record.what)).collect()
    }

    /// Ends the run at the time that it has reached.
    pub fn finish(mut self) -> Result<Report, RunError> {
        self.list.run(&Moment::default(), 0);
        self.check()?;
        let stopped = if self.list.next() < Moment::NEVER || self.now > self.list.news.last_step {
            Stopped::Until
        } else {
            Stopped::Quiescent
        };
        let outcome = Outcome::of(&mut self.list.kernel, Some(self.now), Counters::default());
        Outcome { ending: Some(Ending::Ended(self.now, stopped)), ..outcome }.report(&self.model)
    }

    /// Runs to the model's `until`, or until nothing is left to do, and ends the run.
    pub fn run(mut self) -> Result<Report, RunError> {
        self.list.kernel.set_interest(Interest::default());
        self.run_until(Time::INF)?;
        let until = until(&self.model);
        self.finish().map(|report| Report { stopped: until.map_or(Stopped::Quiescent, |_| Stopped::Until), ..report })
    }

    fn until(&self) -> Time {
        last_time(&self.model)
    }

    fn check(&self) -> Result<(), RunError> {
        let failure = self.list.news.failure.as_ref();
        failure.map_or(Ok(()), |failure| Err(self.model.structure.error(failure.moment.time(), &failure.fault)))
    }
}
