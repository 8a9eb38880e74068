//! A node that runs some of the tree's processes. They take turns, one message each.

use devs_core::kernel::{Kernel, forget_all};
use devs_core::model::Part;
use devs_core::{Semantics, Time};
use devs_node::{Node, NodeId, Status, Turn, Work};

use super::coordinator::{Coordinator, Surroundings};
use super::message::{Envelope, Item, Post, Process, ROOT, Seat, Signal};
use super::root::Root;
use super::simulator::{Bench, Simulator};
use super::tables::{Tables, Walk};
use crate::{Counters, Job, Outcome, ProtocolNode};

/// Where every process is.
pub(super) struct Plan {
    tables: Tables,
    seats: Vec<Seat>,
    /// By node: its levels, and its components.
    members: Vec<[Vec<u32>; 2]>,
}

impl Plan {
    pub fn new(tables: Tables, nodes: &[u32]) -> Plan {
        let mut members = vec![[Vec::new(), Vec::new()]; nodes.iter().max().map_or(1, |&last| last as usize + 1)];
        let seats = (0..).zip(nodes).map(|(process, &node)| {
            let (side, number) = match tables.part(process) {
                Part::Coupled(level) => (0, level),
                Part::Atomic(component) => (1, component),
            };
            members[node as usize][side].push(number);
            let (parent, position) = tables.parent(process);
            Seat { node, place: members[node as usize][side].len() as u32 - 1, parent, position }
        });
        Plan { seats: seats.collect(), members, tables }
    }

    /// A line of the message log.
    fn describe(&self, Envelope { from, to, signal }: &Envelope) -> String {
        let structure = &self.tables.structure;
        let name = |process: Process| match process {
            ROOT => "root".to_string(),
            0 => format!("C:{}", structure.top().definition),
            _ if process < self.tables.level_count() => format!("C:{}", structure.part_path(Part::Coupled(process))),
            _ => format!("S:{}", structure.part_path(self.tables.part(process))),
        };
        let values = |process: Process, inputs: bool, items: &[Item]| -> String {
            let shape = structure.part_shape(self.tables.part(process));
            let ports = if inputs { &shape.inputs } else { &shape.outputs };
            items.iter().map(|item| format!(" {}={}", ports.name(item.port), item.event.value)).collect()
        };
        let text = match signal {
            Signal::Init => "init".to_string(),
            Signal::Output(time) => format!("(o,{time})"),
            Signal::Y(time, items, _) => format!("(y,{time}){}", values(*from, false, items)),
            Signal::X(time, items) => format!("(x,{time}){}", values(*to, true, items)),
            Signal::Star(time, items) => format!("(*,{time}){}", values(*to, true, items)),
            Signal::Done(t_next, _) => format!("done t_N={t_next}"),
            Signal::Stop(_) => "stop".to_string(),
        };
        format!("{} -> {}: {text}", name(*from), name(*to))
    }
}

pub(super) struct Host<'a, 'p> {
    plan: &'p Plan,
    semantics: Semantics,
    log: Option<&'a (dyn Fn(&str) + Sync)>,
    root: Option<Root<'a>>,
    coordinators: Vec<Coordinator>,
    simulators: Vec<Simulator>,
    kernel: Kernel,
    post: Post<'p>,
    /// The messages that come before those in the post's queue, and how many of them have been served.
    due: Vec<Envelope>,
    served: usize,
    walk: Walk<'p>,
    stopped: Option<Option<Time>>,
    counters: Counters,
}

impl<'a, 'p> Host<'a, 'p> {
    pub fn new(job: &Job<'a>, plan: &'p Plan, me: NodeId) -> Host<'a, 'p> {
        let ([levels, components], structure) = (&plan.members[me as usize], &job.model.structure);
        Host {
            plan,
            semantics: job.model.settings.semantics,
            log: job.log,
            root: (me == 0).then(|| job.scribe()).flatten().map(|scribe| Root::new(job, scribe)),
            coordinators: levels
                .iter()
                .map(|&level| Coordinator::new(structure.levels[level as usize].children.len()))
                .collect(),
            simulators: components.iter().map(|_| Simulator::default()).collect(),
            kernel: Kernel::new(structure, &job.model.settings, job.interest, components.iter().copied()),
            post: Post { seats: &plan.seats, node: me, queue: Vec::new(), away: Vec::new(), spare: Vec::new() },
            due: (me == 0).then_some(Envelope { from: ROOT, to: 0, signal: Signal::Init }).into_iter().collect(),
            served: 0,
            walk: Vec::new(),
            stopped: None,
            counters: Counters::default(),
        }
    }

    /// Serves messages where they lie. Whoever reads one takes all that it owns.
    fn serve(&mut self, envelopes: &mut [Envelope], turn: &mut Turn<Envelope>) {
        let (tables, semantics, calls) = (&self.plan.tables, self.semantics, turn.work[Work::Transition as usize]);
        // A call would hold up what is meant for other nodes, and could be neither logged nor given a turn of its own.
        let by_calls =
            self.plan.members.len() == 1 && self.log.is_none() && turn.slice > 1 && semantics == Semantics::Parallel;
        for envelope in envelopes {
            if let Some(log) = self.log.filter(|_| !matches!(envelope.signal, Signal::Stop(_))) {
                log(&self.plan.describe(envelope));
            }
            let (from, me, signal, post) = (envelope.from, envelope.to, &mut envelope.signal, &mut self.post);
            match *signal {
                Signal::Stop(end_time) => return self.stopped = Some(end_time),
                Signal::X(..) | Signal::Y(..) => self.counters.event_messages += 1,
                _ => self.counters.control_messages += 1,
            }
            match self.plan.seats.get(me as usize) {
                Some(seat) if me < tables.level_count() => {
                    let simulators = if by_calls { &mut self.simulators[..] } else { &mut [] };
                    let (walk, kernel, counters) = (&mut self.walk, &mut self.kernel, &mut self.counters);
                    let at =
                        &mut Surroundings { me, tables, semantics, walk, post, turn, kernel, simulators, counters };
                    self.coordinators[seat.place as usize].receive(from, signal, at);
                }
                Some(&Seat { place: local, .. }) => {
                    let at = &mut Bench { me, tables, semantics, kernel: &mut self.kernel, local, post, turn };
                    self.simulators[local as usize].receive(signal, at);
                }
                None => {
                    if let Some(root) = &mut self.root
                        && root.receive(std::mem::replace(signal, Signal::Init), tables, post)
                    {
                        let stop = || Envelope { from: ROOT, to: ROOT, signal: Signal::Stop(root.scribe.end_time()) };
                        post.away.extend((0..self.plan.members.len() as NodeId).map(|node| (node, stop())));
                    }
                }
            }
        }
        self.counters.model_calls += turn.work[Work::Transition as usize] - calls;
        crate::job::charge_support(&mut self.kernel, turn);
        turn.sent.append(&mut self.post.away);
    }
}

impl Node for Host<'_, '_> {
    type Message = Envelope;

    fn receive(&mut self, _: NodeId, envelope: Envelope, turn: &mut Turn<Envelope>) {
        self.serve(&mut [envelope], turn);
    }

    fn idle(&mut self, turn: &mut Turn<Envelope>) {
        let (mut due, mut left) = (std::mem::take(&mut self.due), turn.slice as usize);
        while left > 0 && (self.served < due.len() || !self.post.queue.is_empty()) {
            if self.served == due.len() {
                forget_all(&mut due);
                std::mem::swap(&mut due, &mut self.post.queue);
                self.served = 0;
            }
            let count = left.min(due.len() - self.served);
            self.serve(&mut due[self.served..][..count], turn);
            (self.served, left) = (self.served + count, left - count);
        }
        self.due = due;
    }

    fn status(&self) -> Status {
        match (self.stopped, self.served == self.due.len() && self.post.queue.is_empty()) {
            (Some(_), _) => Status::Finished,
            (None, true) => Status::Waiting,
            (None, false) => Status::Ready,
        }
    }
}

impl ProtocolNode for Host<'_, '_> {
    fn outcome(mut self) -> Outcome {
        let outcome = Outcome::of(&mut self.kernel, self.stopped.flatten(), self.counters);
        Outcome { verdict: self.root.map(|root| root.scribe.verdict()), ..outcome }
    }
}
