//! The results of a run: each node's outcome, and the report that they add up to.

use devs_core::event::Event;
use devs_core::kernel::{Kernel, Totals};
use devs_core::stamp::Moment;
use devs_core::statistics::Summary;
use devs_core::{Fault, Model, RunError, Time};
use serde::{Deserialize, Serialize};

/// Why a run stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Stopped {
    /// The run reached `until`.
    Until,
    /// The run had no `until`, and nothing was left to do.
    Quiescent,
    /// The run was asked to stop. Its results are those of a run whose `until` is its end time.
    Interrupted,
}

/// How many transitions there were of each kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Transitions {
    /// Internal transitions, δ_int.
    pub internal: u64,
    /// External transitions, δ_ext.
    pub external: u64,
    /// Confluent transitions, δ_con.
    pub confluent: u64,
}

/// The results of a run. The results are the same on every mapping.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// A fingerprint of every transition and every emitted value.
    pub digest: u64,
    /// `until` if there is one, and otherwise the time of the last step.
    pub end_time: Time,
    /// Why the run stopped.
    pub stopped: Stopped,
    /// How many atomic components the model has.
    pub components: usize,
    /// How many transitions the components made.
    pub transitions: Transitions,
    /// How many values the components emitted.
    pub outputs: u64,
    /// Every statistic, by `path.name`, in component order.
    pub statistics: Vec<(String, Summary)>,
}

impl Report {
    /// The statistic called `path.name`.
    pub fn statistic(&self, name: &str) -> Option<&Summary> {
        self.statistics.iter().find(|statistic| statistic.0 == name).map(|statistic| &statistic.1)
    }
}

/// What a protocol did to get its result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counters {
    /// Values sent from one node to another; for the tree, (x,τ) and (y,τ) messages.
    pub event_messages: u64,
    /// Messages that carry only a promise.
    pub null_messages: u64,
    /// Values taken back from another node.
    pub anti_messages: u64,
    /// All other messages.
    pub control_messages: u64,
    /// Transitions run, with those that were rolled back or run again.
    pub model_calls: u64,
    /// Times that a component was rolled back.
    pub rollbacks: u64,
    /// Times that a global minimum broke a deadlock.
    pub recoveries: u64,
    /// States saved.
    pub checkpoints: u64,
    /// Times that `balanced` placement moved a component to another processor.
    pub moves: u64,
}

impl Counters {
    #[doc(hidden)]
    pub fn add(&mut self, more: &Counters) {
        self.event_messages += more.event_messages;
        self.null_messages += more.null_messages;
        self.anti_messages += more.anti_messages;
        self.control_messages += more.control_messages;
        self.model_calls += more.model_calls;
        self.rollbacks += more.rollbacks;
        self.recoveries += more.recoveries;
        self.checkpoints += more.checkpoints;
        self.moves += more.moves;
    }
}

/// A fault, and the phase of the step in which it happened. The least failure is the one that a run reports.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Failure {
    pub moment: Moment,
    pub fault: Fault,
}

/// Keeps the lesser of two things, either of which may be missing.
pub(crate) fn keep_least<T: Ord>(kept: &mut Option<T>, other: Option<T>) {
    *kept = kept.take().into_iter().chain(other).min();
}

/// How a run ended, as the committer saw it.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Ending {
    Ended(Time, Stopped),
    Failed(Failure),
    Unwritable(String),
    OutOfMemory(Time, String),
}

/// What a posted value has added to the totals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Counted {
    pub time: Time,
    sender: u32,
    order: u64,
    digest: u64,
}

impl Counted {
    pub fn of(event: &Event) -> Counted {
        Counted { time: event.time, sender: event.sender, order: event.order, digest: event.digest() }
    }
}

/// What one node, or several merged, have to show.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Outcome {
    pub counters: Counters,
    pub(crate) totals: Totals,
    /// Values that `totals` has counted, but that would have left after the cut. Several nodes may list one value.
    pub(crate) past_cut: Vec<Counted>,
    pub(crate) statistics: Vec<(u32, Summary)>,
    /// The least fault in `finish`.
    pub(crate) fault: Option<Fault>,
    pub(crate) ending: Option<Ending>,
}

impl Outcome {
    /// Runs `finish` and closes the statistics, if the run has an end time: a failed one has none.
    pub(crate) fn of(kernel: &mut Kernel, end_time: Option<Time>, counters: Counters) -> Outcome {
        let mut outcome = Outcome { counters, totals: kernel.take_totals(), ..Outcome::default() };
        if let Some(end_time) = end_time {
            outcome.statistics = kernel.finish_all(end_time);
            outcome.fault = kernel.take_fault();
        }
        outcome
    }

    pub fn merge(mut self, mut other: Outcome) -> Outcome {
        self.counters.add(&other.counters);
        self.totals.add(&other.totals);
        self.past_cut.append(&mut other.past_cut);
        self.statistics.append(&mut other.statistics);
        keep_least(&mut self.fault, other.fault);
        self.ending = self.ending.or(other.ending);
        self
    }

    /// The report, from the merged outcomes of all nodes.
    pub fn report(mut self, model: &Model) -> Result<Report, RunError> {
        let structure = &model.structure;
        let (end_time, stopped) = match (self.ending, self.fault) {
            (Some(Ending::Ended(end_time, stopped)), None) => (end_time, stopped),
            (Some(Ending::Ended(end_time, _)), Some(fault)) => return Err(structure.error(end_time, &fault)),
            (Some(Ending::Failed(failure)), _) => return Err(structure.error(failure.moment.time(), &failure.fault)),
            (Some(Ending::Unwritable(message)), _) => return Err(std::io::Error::other(message).into()),
            (Some(Ending::OutOfMemory(time, message)), _) => {
                return Err(RunError::model(model.name().into(), time, message));
            }
            (None, _) => unreachable!("node 0 of every protocol gives the ending"),
        };
        self.past_cut.sort_unstable();
        self.past_cut.dedup();
        for Counted { digest, .. } in self.past_cut {
            self.totals.subtract(&Totals { digest, outputs: 1, ..Totals::default() });
        }
        self.statistics.sort_by_key(|statistic| statistic.0);
        let mut number = (u32::MAX, 0);
        let statistics = self.statistics.into_iter().map(|(component, summary)| {
            number = (component, if number.0 == component { number.1 + 1 } else { 0 });
            let name = &structure.shape(component).statistics[number.1].0;
            (format!("{}.{name}", structure.path(component)), summary)
        });
        let Totals { digest, transitions: [internal, external, confluent], outputs } = self.totals;
        Ok(Report {
            digest,
            end_time,
            stopped,
            components: model.component_count(),
            transitions: Transitions { internal, external, confluent },
            outputs,
            statistics: statistics.collect(),
        })
    }
}
