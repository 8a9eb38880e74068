//! The one place where a run meets the outside world. The committer merges the nodes' records into step order,
//! writes those that are committed, and decides when and how the run ends.
//!
//! # The cut
//!
//! A *cut* brings every part to the end of one instant, so that the run is as if that instant were its `until`:
//!
//! 1. Some node's news asks for a cut.
//! 2. The protocol picks a time that no part has passed beyond recall. A conservative protocol pauses its parts and takes
//!    the latest time that any has reached; `pace.rs` keeps that time near the slowest part's.
//!    Time Warp takes GVT, and rolls back to it.
//! 3. [`Committer::cut_at`] lowers the limit to the end of that instant, and the parts run up to the limit as usual.
//!
//! The hot path has no part in a cut: it knows only its bound.

mod control;
mod pace;

use std::collections::BTreeMap;

pub(crate) use control::{Alarm, Lookout};
pub use control::{Control, MemoryCheck};
use devs_core::Time;
use devs_core::stamp::{Moment, Phase};
use devs_core::trace::{Observer, What};
pub(crate) use pace::Pace;
use serde::{Deserialize, Serialize};

use crate::report::{Ending, Failure, Stopped, keep_least};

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
    /// The latest time of any work that cannot be taken back, be it only half a step.
    pub reached: Time,
    /// How many model calls have been made since the last news.
    pub calls: u64,
    pub alarm: Option<Alarm>,
}

impl News {
    pub fn merge(&mut self, mut other: News) {
        self.records.append(&mut other.records);
        keep_least(&mut self.failure, other.failure);
        self.last_step = self.last_step.max(other.last_step);
        self.reached = self.reached.max(other.reached);
        self.calls += other.calls;
        self.alarm = self.alarm.take().max(other.alarm);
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
    reached: Time,
    /// The committed time.
    settled: Time,
    alarm: Option<Alarm>,
    /// The time that was picked for the cut. The cut has no effect if the run ends by then anyway.
    cut: Option<Time>,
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
            reached: Time::ZERO,
            settled: Time::ZERO,
            alarm: None,
            cut: None,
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
        self.reached = self.reached.max(news.reached).max(news.last_step);
        if news.alarm > self.alarm {
            self.alarm = news.alarm;
        }
    }

    fn write(&mut self, time: Time, what: &What) {
        if self.write_error.is_none() {
            self.write_error = self.observer.record(time, what).err().map(|error| error.to_string());
        }
    }

    /// Whether the protocol should now pick a time for a cut. A run that is known to fail goes on to its failure.
    pub fn wants_cut(&self) -> bool {
        self.alarm == Some(Alarm::Interrupt) && self.cut.is_none() && self.failure.is_none()
    }

    /// The latest time that any node's news has reached.
    pub fn reached(&self) -> Time {
        self.reached
    }

    /// Ends the run with the instant `time`, unless it ends by then anyway.
    pub fn cut_at(&mut self, time: Time) {
        self.cut = Some(time);
    }

    /// The time of the cut, if one shortens the run.
    pub fn cut(&self) -> Option<Time> {
        self.cut.filter(|cut| *cut < self.until.unwrap_or(Time::MAX))
    }

    /// The first moment that need not run. A failing phase runs to its end, in case a lower-numbered component
    /// fails in it too.
    pub fn limit(&self) -> Moment {
        let end = Moment::past(self.cut().or(self.until).unwrap_or(Time::MAX));
        let Some(Moment { stamp, phase }) = self.failure.as_ref().map(|failure| &failure.moment) else { return end };
        stamp.clone().at(match phase {
            Phase::Start => Phase::Output,
            Phase::Output => Phase::Transition,
            Phase::Transition | Phase::After => Phase::After,
        })
    }

    /// Commits for a protocol whose parts are all paused and have all given their news, so that a cut can be picked at once.
    pub fn commit_paused(&mut self, settled: &Moment) -> bool {
        self.commit(settled)
            || self.wants_cut() && {
                self.cut_at(self.reached);
                self.commit(settled)
            }
    }

    /// Writes the steps before `settled`, all of whose records and failures must be in. Tells whether the run is over.
    pub fn commit(&mut self, settled: &Moment) -> bool {
        let (failing, limit) = (self.failure.as_ref().map(|failure| &failure.moment), self.limit());
        let before = failing.map_or(settled, |moment| moment.min(settled)).min(&limit).clone();
        while let Some(step) = self.steps.first_entry().filter(|step| *step.key() < before) {
            let (moment, mut records) = step.remove_entry();
            records.sort_by_key(What::rank);
            records.iter().for_each(|what| self.write(moment.time(), what));
        }
        if *settled >= limit {
            // A run that has got to its end is not failed for its memory.
            self.alarm = None;
            return true;
        }
        self.settled = settled.time();
        self.control.set_time(self.settled);
        self.is_abandoned()
    }

    /// Whether the run must end at once, with no cut and no results.
    fn is_abandoned(&self) -> bool {
        self.write_error.is_some() || matches!(self.alarm, Some(Alarm::Memory(_)))
    }

    /// The end time of a run that is over, or `None` if the run failed.
    pub fn end_time(&self) -> Option<Time> {
        (self.failure.is_none() && !self.is_abandoned()).then(|| self.cut().or(self.until).unwrap_or(self.last_step))
    }

    pub fn ending(self) -> Ending {
        let end_time = self.end_time().unwrap_or_default();
        let stopped = match (self.cut(), self.until) {
            (Some(_), _) => Stopped::Interrupted,
            (_, Some(_)) => Stopped::Until,
            _ => Stopped::Quiescent,
        };
        let closed = self.observer.finish(end_time).err().map(|error| error.to_string());
        match (self.write_error.or(closed), self.alarm, self.failure) {
            (Some(message), ..) => Ending::Unwritable(message),
            (_, Some(Alarm::Memory(message)), _) => Ending::OutOfMemory(self.settled, message),
            (_, _, Some(failure)) => Ending::Failed(failure),
            _ => Ending::Ended(end_time, stopped),
        }
    }
}
