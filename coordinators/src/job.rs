//! What every protocol is given, and how it hands its nodes to a machine.

use std::sync::Mutex;

use devs_core::event::Event;
use devs_core::kernel::Kernel;
use devs_core::model::InputRow;
use devs_core::stamp::Moment;
use devs_core::trace::{Interest, Observer};
use devs_core::{Model, Time};
use devs_node::{Node, NodeId, Turn, Work};

use crate::commit::{Committer, Control, Lookout, MemoryCheck};
use crate::report::Outcome;

/// When Time Warp takes back the values that rolled-back work sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cancellation {
    /// Antimessages are sent at once.
    #[default]
    Aggressive,
    /// Antimessages are sent only if running the work again does not send the same values.
    Lazy,
}

/// Settings of the protocols. A setting changes the speed, and never the result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tuning {
    /// Time Warp: when antimessages are sent.
    pub cancellation: Cancellation,
    /// Time Warp: a component's state is saved at least once in this many calls.
    pub checkpoint_interval: u32,
    /// How far a node may run ahead of the slowest: in model calls for Time Warp, and in values sent or
    /// recorded for the conservative protocols.
    pub run_ahead: u32,
}

impl Default for Tuning {
    fn default() -> Tuning {
        Tuning { cancellation: Cancellation::default(), checkpoint_interval: 1, run_ahead: 4096 }
    }
}

/// The model's `until`. An infinite one is none.
pub(crate) fn until(model: &Model) -> Option<Time> {
    model.settings.until.filter(|until| *until != Time::INF)
}

/// The last time that may run.
pub(crate) fn last_time(model: &Model) -> Time {
    until(model).unwrap_or(Time::MAX)
}

/// One run of a model, as a protocol is given it.
pub struct Job<'a> {
    pub model: &'a Model,
    pub tuning: Tuning,
    /// Takes a line for each message of the tree.
    pub log: Option<&'a (dyn Fn(&str) + Sync)>,
    pub interest: Interest,
    pub memory: MemoryCheck<'a>,
    pub is_emulated: bool,
    /// The input rows, in time order.
    pub(crate) inputs: Vec<Event>,
    control: &'a Control,
    observer: Mutex<Option<&'a mut dyn Observer>>,
}

impl<'a> Job<'a> {
    pub fn new(model: &'a Model, rows: &[InputRow], observer: &'a mut dyn Observer, control: &'a Control) -> Job<'a> {
        let event = |(number, row): (u64, &InputRow)| Event::input(row.time, number, row.port, row.value.clone());
        let mut inputs: Vec<Event> = (0..).zip(rows).map(event).collect();
        inputs.retain(|event| event.time <= last_time(model));
        inputs.sort_by_key(|event| event.time);
        let interest = observer.interest();
        Job {
            model,
            tuning: Tuning::default(),
            log: None,
            interest,
            memory: &|| None,
            is_emulated: false,
            inputs,
            control,
            observer: Some(observer).into(),
        }
    }

    /// The first moment that does not run.
    pub(crate) fn limit(&self) -> Moment {
        Moment::past(last_time(self.model))
    }

    pub(crate) fn lookout(&self) -> Lookout<'a> {
        Lookout { control: self.control, memory: self.memory }
    }

    /// The run's one committer, for the first node that asks.
    pub(crate) fn committer(&self) -> Option<Committer<'a>> {
        let observer = self.observer.lock().ok()?.take()?;
        Some(Committer::new(observer, self.control, until(self.model)))
    }
}

pub trait ProtocolNode: Node {
    /// What the node has to show once it has finished.
    fn outcome(self) -> Outcome;
}

/// Runs a protocol's nodes on some machine. `build` makes a node, on the processor that will run it.
pub trait Launcher {
    type Result;

    fn launch<N: ProtocolNode>(self, build: impl Fn(NodeId) -> N + Sync) -> Self::Result;
}

/// Charges a turn for the support functions that model calls have used in it, which only GASP does elsewhere.
#[inline]
pub(crate) fn charge_support<M>(kernel: &mut Kernel, turn: &mut Turn<M>) {
    let (draws, observations) = kernel.take_support_counts();
    turn.charge(Work::Variate, draws);
    turn.charge(Work::Statistic, observations);
}
