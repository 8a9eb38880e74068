//! `event-list`: the whole model on one node.

mod pilot;
mod simulation;

use std::sync::Mutex;

use devs_node::{Message, Node, NodeId, Status, Turn};
pub use pilot::Pilot;
use serde::{Deserialize, Serialize};
pub use simulation::{OutputValue, Simulation};

use crate::commit::{Committer, Lookout, News};
use crate::event_list::EventList;
use crate::job::{Job, Launcher, ProtocolNode};
use crate::report::{Counters, Outcome};

/// Launches one node, which goes on from `pilot`, which must be of the same model and inputs, if it can.
pub fn sequential<L: Launcher>(job: &Job<'_>, pilot: Option<Pilot>, launcher: L) -> L::Result {
    let begun = Mutex::new(pilot.and_then(|pilot| pilot.into_list(job)));
    let begun = || begun.lock().ok()?.take();
    launcher.launch(|_| Sequential {
        list: begun().unwrap_or_else(|| EventList::whole(job.model, job.interest, &job.inputs)),
        committer: job.committer().expect("a job is run once"),
        lookout: job.lookout(),
        over: false,
    })
}

struct Sequential<'a> {
    list: EventList,
    committer: Committer<'a>,
    lookout: Lookout<'a>,
    over: bool,
}

#[derive(Serialize, Deserialize)]
enum NoMessage {}

impl Message for NoMessage {
    fn bytes(&self) -> usize {
        match *self {}
    }
}

impl Node for Sequential<'_> {
    type Message = NoMessage;

    fn receive(&mut self, _: NodeId, message: NoMessage, _: &mut Turn<NoMessage>) {
        match message {}
    }

    fn idle(&mut self, turn: &mut Turn<NoMessage>) {
        self.list.take_turn(&self.committer.limit(), turn);
        self.committer.write_through(News { alarm: self.lookout.alarm(), ..self.list.take_news() });
        self.over = self.committer.commit_paused(&self.list.next());
    }

    fn status(&self) -> Status {
        if self.over { Status::Finished } else { Status::Ready }
    }
}

impl ProtocolNode for Sequential<'_> {
    fn outcome(mut self) -> Outcome {
        let counters = Counters { model_calls: self.list.model_calls, ..Counters::default() };
        let outcome = Outcome::of(&mut self.list.kernel, self.committer.end_time(), counters);
        Outcome { ending: Some(self.committer.ending()), ..outcome }
    }
}
