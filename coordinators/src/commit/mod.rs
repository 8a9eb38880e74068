//! The one place where a run meets the outside world. The committer merges the nodes' records into step order,
//! writes those that are committed, and decides when and how the run ends.

mod control;

use std::collections::BTreeMap;

pub use control::Control;
use devs_core::Time;
use devs_core::stamp::{Moment, Phase};
use devs_core::trace::{Observer, What};
use serde::{Deserialize, Serialize};

use crate::report::Stopped;
use crate::report::{Ending, Failure, keep_least};

/// Something that happened, in the start or the transition phase of a step.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    pub moment: Moment,
    pub what: What,
}

/// What nodes hand in to the committer.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct News {
    pub records: Vec<Record>,
    pub failure: Option<Failure>,
    pub last_step: Time,
}

impl News {
    pub fn merge(&mut self, mut other: News) {
        self.records.append(&mut other.records);
        keep_least(&mut self.failure, other.failure);
        self.last_step = self.last_step.max(other.last_step);
    }

    pub fn bytes(&self) -> usize {
        8 + 24 * self.records.len()
    }
}

pub(crate) struct Committer<'a> {
    observer: &'a mut dyn Observer,
    control: &'a Control,
    until: Option<Time>,
    steps: BTreeMap<Moment, Vec<What>>,
    failure: Option<Failure>,
    last_step: Time,
    interrupted_at: Option<Time>,
    write_error: Option<String>,
}

impl<'a> Committer<'a> {
    pub fn new(observer: &'a mut dyn Observer, control: &'a Control, until: Option<Time>) -> Committer<'a> {
        let steps = BTreeMap::new();
        Committer {
            observer,
            control,
            until,
            steps,
            failure: None,
            last_step: Time::ZERO,
            interrupted_at: None,
            write_error: None,
        }
    }

    /// Takes news whose records may be in any order.
    pub fn receive(&mut self, mut news: News) {
        for Record { moment, what } in news.records.drain(..) {
            self.steps.entry(moment).or_default().push(what);
        }
        self.note(news);
    }

    /// Takes news whose records are whole steps, in order and committed, and writes them at once.
    pub fn write_through(&mut self, mut news: News) {
        for step in news.records.chunk_by_mut(|a, b| a.moment == b.moment) {
            step.sort_by_key(|record| record.what.rank());
            step.iter().for_each(|record| self.write(record.moment.time(), &record.what));
        }
        self.note(news);
    }

    fn note(&mut self, news: News) {
        keep_least(&mut self.failure, news.failure);
        self.last_step = self.last_step.max(news.last_step);
    }

    fn write(&mut self, time: Time, what: &What) {
        if self.write_error.is_none() {
            self.write_error = self.observer.record(time, what).err().map(|error| error.to_string());
        }
    }

    /// The first moment that need not run. A failing phase runs to its end, in case a lower-numbered component
    /// fails in it too.
    pub fn limit(&self) -> Moment {
        let end = Moment::past(self.until.unwrap_or(Time::MAX));
        let Some(Moment { stamp, phase }) = self.failure.as_ref().map(|failure| &failure.moment) else { return end };
        stamp.clone().at(match phase {
            Phase::Start => Phase::Output,
            Phase::Output => Phase::Transition,
            Phase::Transition | Phase::After => Phase::After,
        })
    }

    /// Writes the steps before `settled`, all of whose records and failures must be in. Tells whether the run is over.
    pub fn commit(&mut self, settled: &Moment) -> bool {
        let failing = self.failure.as_ref().map(|failure| &failure.moment);
        let before = failing.map_or(settled, |moment| moment.min(settled)).clone();
        while let Some(step) = self.steps.first_entry().filter(|step| *step.key() < before) {
            let (moment, mut records) = step.remove_entry();
            records.sort_by_key(What::rank);
            records.iter().for_each(|what| self.write(moment.time(), what));
        }
        if *settled >= self.limit() || self.write_error.is_some() {
            return true;
        }
        self.control.set_time(settled.time());
        self.interrupted_at = self.control.is_interrupted().then_some(settled.time());
        self.interrupted_at.is_some()
    }

    /// The end time of a run that is over, or `None` if the run failed.
    pub fn end_time(&self) -> Option<Time> {
        let failed = self.write_error.is_some() || (self.failure.is_some() && self.interrupted_at.is_none());
        self.interrupted_at.or(self.until).or(Some(self.last_step)).filter(|_| !failed)
    }

    pub fn ending(self) -> Ending {
        let end_time = self.end_time();
        let closed = self.observer.finish(end_time.unwrap_or_default()).err().map(|error| error.to_string());
        match (self.write_error.or(closed), self.failure, end_time) {
            (Some(message), ..) => Ending::Unwritable(message),
            (_, Some(failure), None) => Ending::Failed(failure),
            (_, _, end_time) => Ending::Ended(
                end_time.unwrap_or_default(),
                match (self.interrupted_at, self.until) {
                    (Some(_), _) => Stopped::Interrupted,
                    (_, Some(_)) => Stopped::Until,
                    _ => Stopped::Quiescent,
                },
            ),
        }
    }
}
