//! The tasks, and the requests that they make of each other.

use devs_core::Time;
use devs_core::event::Event;
use devs_core::kernel::{Observation, Totals};
use devs_core::random::Variate;
use devs_core::stamp::Moment;
use devs_core::statistics::Summary;
use devs_core::trace::What;
use devs_node::{Message, NodeId};
use serde::{Deserialize, Serialize};

use crate::report::Failure;

pub(super) const SUPERVISOR: NodeId = 0;
pub(super) const USER: NodeId = 1;
pub(super) const FILING: NodeId = 2;
pub(super) const VARIATES: NodeId = 3;
pub(super) const STATISTICS: NodeId = 4;
pub(super) const TRACING: NodeId = 5;
pub(super) const REPORTING: NodeId = 6;
pub(super) const INPUT: NodeId = 7;

/// One component's part in a step.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Activation {
    pub component: u32,
    pub imminent: bool,
    /// The values that the component hears, each as an input port and an index into the step's values.
    pub bag: Vec<(u32, u32)>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum TaskRequest {
    Begin,
    /// To filing: new posts, and the next internal event of each component that ran. The next step is wanted.
    File {
        posts: Vec<Event>,
        wake_ups: Vec<(u32, Time)>,
    },
    /// Asks the input task for `Rows`. No rows means that there are no more.
    Read,
    Rows(Vec<Event>),
    /// To the supervisor: the next step, at infinity if there is none.
    Due {
        time: Time,
        values: Vec<Event>,
        imminent: Vec<u32>,
    },
    /// Asks the user task to run λ, and to answer with `Sent`.
    Outputs {
        time: Time,
        imminent: Vec<u32>,
    },
    Sent(Vec<Event>),
    Transitions {
        time: Time,
        values: Vec<Event>,
        activations: Vec<Activation>,
    },
    Exhausted,
    /// Asks the variates task for `Drawn`.
    Draw {
        component: u32,
        count: usize,
    },
    Drawn {
        component: u32,
        variates: Vec<Variate>,
    },
    Observe(Vec<Observation>),
    Trace {
        moment: Moment,
        values: Vec<Event>,
        records: Vec<What>,
    },
    Count {
        values: Vec<Event>,
        totals: Totals,
    },
    /// Asks a task that works behind the step to say when it has got this far. Tracing also says whether to stop.
    Mark,
    MarkAt(Time),
    Marked {
        over: bool,
        wants_cut: bool,
    },
    /// To tracing: no step follows. Tracing answers with the end time, or `None` if the run failed.
    Conclude {
        failure: Option<Failure>,
        last_step: Time,
        is_cut: bool,
    },
    End(Option<Time>),
    Summaries(Vec<(u32, Summary)>),
    Stop,
}

impl Message for TaskRequest {
    fn bytes(&self) -> usize {
        8 + match self {
            TaskRequest::File { posts, wake_ups } => 24 * posts.len() + 12 * wake_ups.len(),
            TaskRequest::Rows(values) | TaskRequest::Sent(values) | TaskRequest::Count { values, .. } => {
                24 * values.len()
            }
            TaskRequest::Due { values, imminent, .. } => 24 * values.len() + 4 * imminent.len(),
            TaskRequest::Outputs { imminent, .. } => 4 * imminent.len(),
            TaskRequest::Transitions { values, activations, .. } => 24 * values.len() + 12 * activations.len(),
            TaskRequest::Drawn { variates, .. } => 8 * variates.len(),
            TaskRequest::Observe(observations) => 24 * observations.len(),
            TaskRequest::Trace { values, records, .. } => 24 * (values.len() + records.len()),
            TaskRequest::Summaries(summaries) => 48 * summaries.len(),
            _ => 8,
        }
    }
}
