//! `gasp`: the Texas A&M split of a simulation language's support functions (Krishnamurthi, Chandrasekaran and
//! Sheppard, 1985). The model is not distributed. All its code runs in one task, and seven others work for it.
//!
//! A step goes round three of them. *Filing* gives the next events to the *supervisor*, which has the *user* task run
//! λ, routes the values, and has it run the transitions; what those schedule goes back to filing. The others work
//! alongside: *variates* and *input* ahead of the step, and *statistics*, *tracing* and *reporting* behind it.

mod filing;
mod message;
mod support;
mod user;

use devs_node::{Node, NodeId, Status, Turn};
use message::{FILING, INPUT, REPORTING, STATISTICS, SUPERVISOR, TRACING, TaskRequest, USER, VARIATES};

use crate::job::{Job, Launcher, ProtocolNode};
use crate::report::Outcome;

/// The node that writes the trace. Under every other protocol the writer is node 0.
pub const GASP_WRITER: NodeId = TRACING;

/// The processor of each task, for 1 to 8 processors. Tasks that a step need not wait for are split off first.
pub fn gasp_hosts(processors: usize) -> Option<Vec<u32>> {
    const HOSTS: [[u32; 8]; 8] = [
        [0, 0, 0, 0, 0, 0, 0, 0],
        [0, 0, 0, 1, 1, 1, 1, 1],
        [0, 0, 0, 1, 2, 2, 2, 1],
        [0, 0, 0, 1, 2, 3, 3, 1],
        [0, 0, 4, 1, 2, 3, 3, 1],
        [0, 5, 4, 1, 2, 3, 3, 1],
        [0, 5, 4, 1, 2, 3, 6, 1],
        [0, 5, 4, 1, 2, 3, 6, 7],
    ];
    HOSTS.get(processors.checked_sub(1)?).map(|hosts| hosts.to_vec())
}

/// Launches the eight tasks.
pub fn gasp<L: Launcher>(job: &Job<'_>, launcher: L) -> L::Result {
    launcher.launch(|me| {
        let task: Box<dyn Task + '_> = match me {
            SUPERVISOR => Box::new(support::Supervisor::new(job)),
            USER => Box::new(user::User::new(job)),
            FILING => Box::new(filing::Filing::new(job)),
            VARIATES => Box::new(support::Variates::new(job)),
            STATISTICS => Box::new(support::Collector::new(job)),
            TRACING => Box::new(support::Tracer::new(job)),
            REPORTING => Box::new(support::Reporter::default()),
            INPUT.. => Box::new(filing::Input::new(job)),
        };
        Driver { task, status: if me == USER { Status::Ready } else { Status::Waiting }, outcome: Outcome::default() }
    })
}

/// A task: a group of subprograms.
trait Task: Send {
    fn serve(&mut self, request: TaskRequest, turn: &mut Turn<TaskRequest>);

    /// Adds what the task has to show, when it stops.
    fn close(&mut self, _outcome: &mut Outcome) {}
}

/// The paper's task driver: it runs a task's subprograms at the request of other tasks.
struct Driver<'a> {
    task: Box<dyn Task + 'a>,
    status: Status,
    outcome: Outcome,
}

impl Node for Driver<'_> {
    type Message = TaskRequest;

    fn receive(&mut self, _: NodeId, request: TaskRequest, turn: &mut Turn<TaskRequest>) {
        self.outcome.counters.control_messages += 1;
        match request {
            TaskRequest::Stop => self.status = Status::Finished,
            TaskRequest::Mark => turn.send(USER, TaskRequest::Marked { over: false, wants_cut: false }),
            request => self.task.serve(request, turn),
        }
    }

    fn idle(&mut self, turn: &mut Turn<TaskRequest>) {
        self.status = Status::Waiting;
        self.task.serve(TaskRequest::Begin, turn);
    }

    fn status(&self) -> Status {
        self.status
    }
}

impl ProtocolNode for Driver<'_> {
    fn outcome(mut self) -> Outcome {
        self.task.close(&mut self.outcome);
        self.outcome
    }
}
