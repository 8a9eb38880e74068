//! A node that runs some of the tree's processes. The processes take turns, one message each.

use devs_core::kernel::Kernel;
use devs_core::structure::Part;
use devs_core::{Semantics, Time};
use devs_node::{Node, NodeId, Status, Turn, Work};

use super::coordinator::{Coordinator, CoordinatorHost};
use super::message::{Body, Dispatcher, Location, PortValue, Process, ROOT, TreeMessage};
use super::root::Root;
use super::simulator::{Simulator, SimulatorHost};
use super::tables::{Tables, Walk};
use crate::job::{Job, ProtocolNode, charge_support};
use crate::report::{Counters, Outcome};

/// Where every process is.
pub(super) struct Directory {
    tables: Tables,
    locations: Vec<Location>,
    /// The levels and the components of each node.
    members: Vec<[Vec<u32>; 2]>,
}

impl Directory {
    pub fn new(tables: Tables, nodes: &[u32]) -> Directory {
        let mut members = vec![[Vec::new(), Vec::new()]; nodes.iter().max().map_or(1, |&last| last as usize + 1)];
        let locations = (0..).zip(nodes).map(|(process, &node)| {
            let (side, number) = match tables.part(process) {
                Part::Coupled(level) => (0, level),
                Part::Atomic(component) => (1, component),
            };
            members[node as usize][side].push(number);
            let (parent, position) = tables.parent(process);
            Location { node, place: members[node as usize][side].len() as u32 - 1, parent, position }
        });
        Directory { locations: locations.collect(), members, tables }
    }

    /// A line of the message log.
    fn describe(&self, TreeMessage { from, to, body }: &TreeMessage) -> String {
        let structure = &self.tables.structure;
        let name = |process: Process| match process {
            ROOT => "root".to_string(),
            0 => format!("C:{}", structure.top().definition),
            _ if process < self.tables.level_count() => format!("C:{}", structure.part_path(Part::Coupled(process))),
            _ => format!("S:{}", structure.part_path(self.tables.part(process))),
        };
        let values = |process: Process, inputs: bool, items: &[PortValue]| -> String {
            let shape = structure.part_shape(self.tables.part(process));
            let ports = if inputs { &shape.inputs } else { &shape.outputs };
            items.iter().map(|item| format!(" {}={}", ports.name(item.port), item.event.value)).collect()
        };
        let text = match body {
            Body::Init => "init".to_string(),
            Body::Output(time) => format!("(o,{time})"),
            Body::Y(time, items, _) => format!("(y,{time}){}", values(*from, false, items)),
            Body::X(time, items) => format!("(x,{time}){}", values(*to, true, items)),
            Body::Star(time, items) => format!("(*,{time}){}", values(*to, true, items)),
            Body::Done(t_next, _) => format!("done t_N={t_next}"),
            Body::Stop(_) => "stop".to_string(),
        };
        format!("{} -> {}: {text}", name(*from), name(*to))
    }
}

pub(super) struct Host<'a, 'p> {
    directory: &'p Directory,
    semantics: Semantics,
    log: Option<&'a (dyn Fn(&str) + Sync)>,
    root: Option<Root<'a>>,
    coordinators: Vec<Coordinator>,
    simulators: Vec<Simulator>,
    kernel: Kernel,
    dispatcher: Dispatcher<'p>,
    walk: Walk<'p>,
    stopped: Option<Option<Time>>,
    counters: Counters,
}

impl<'a, 'p> Host<'a, 'p> {
    pub fn new(job: &Job<'a>, directory: &'p Directory, me: NodeId) -> Host<'a, 'p> {
        let ([levels, components], structure) = (&directory.members[me as usize], &job.model.structure);
        let first = (me == 0).then_some(TreeMessage { from: ROOT, to: 0, body: Body::Init });
        Host {
            directory,
            semantics: job.model.settings.semantics,
            log: job.log,
            root: (me == 0).then(|| job.committer()).flatten().map(|committer| Root::new(job, committer)),
            coordinators: levels
                .iter()
                .map(|&level| Coordinator::new(structure.levels[level as usize].children.len()))
                .collect(),
            simulators: components.iter().map(|_| Simulator::default()).collect(),
            kernel: job.model.kernel(job.interest, components.iter().copied()),
            dispatcher: Dispatcher {
                locations: &directory.locations,
                node: me,
                queue: first.into_iter().collect(),
                away: Vec::new(),
            },
            walk: Vec::new(),
            stopped: None,
            counters: Counters::default(),
        }
    }

    /// Has a message's receiver serve it.
    fn serve(&mut self, message: TreeMessage, turn: &mut Turn<TreeMessage>) {
        let (tables, semantics, calls) = (&self.directory.tables, self.semantics, turn.work[Work::Transition as usize]);
        if let Some(log) = self.log.filter(|_| !matches!(message.body, Body::Stop(_))) {
            log(&self.directory.describe(&message));
        }
        let (TreeMessage { from, to: me, body }, dispatcher) = (message, &mut self.dispatcher);
        match body {
            Body::Stop(end_time) => return self.stopped = Some(end_time),
            Body::X(..) | Body::Y(..) => self.counters.event_messages += 1,
            _ => self.counters.control_messages += 1,
        }
        match self.directory.locations.get(me as usize) {
            Some(location) if me < tables.level_count() => {
                // A call would hold up what is meant for other nodes, and could be neither logged nor given its own turn.
                let is_alone = self.directory.members.len() == 1 && self.log.is_none() && turn.slice > 1;
                let simulators =
                    if is_alone && semantics == Semantics::Parallel { &mut self.simulators[..] } else { &mut [] };
                let (walk, kernel, counters) = (&mut self.walk, &mut self.kernel, &mut self.counters);
                let at = &mut CoordinatorHost {
                    me,
                    tables,
                    semantics,
                    walk,
                    dispatcher,
                    turn,
                    kernel,
                    simulators,
                    counters,
                };
                self.coordinators[location.place as usize].receive(from, body, at);
            }
            Some(&Location { place: local, .. }) => {
                let at =
                    &mut SimulatorHost { me, tables, semantics, kernel: &mut self.kernel, local, dispatcher, turn };
                self.simulators[local as usize].receive(body, at);
            }
            None => {
                if let Some(root) = &mut self.root
                    && root.receive(body, tables, dispatcher)
                {
                    let stop = || TreeMessage { from: ROOT, to: ROOT, body: Body::Stop(root.committer.end_time()) };
                    dispatcher.away.extend((0..self.directory.members.len() as NodeId).map(|node| (node, stop())));
                }
            }
        }
        self.counters.model_calls += turn.work[Work::Transition as usize] - calls;
    }

    fn end_turn(&mut self, turn: &mut Turn<TreeMessage>) {
        charge_support(&mut self.kernel, turn);
        turn.sent.append(&mut self.dispatcher.away);
    }
}

impl Node for Host<'_, '_> {
    type Message = TreeMessage;

    fn receive(&mut self, _: NodeId, message: TreeMessage, turn: &mut Turn<TreeMessage>) {
        self.serve(message, turn);
        self.end_turn(turn);
    }

    fn idle(&mut self, turn: &mut Turn<TreeMessage>) {
        for _ in 0..turn.slice {
            let Some(message) = self.dispatcher.queue.pop_front() else { break };
            self.serve(message, turn);
        }
        self.end_turn(turn);
    }

    fn status(&self) -> Status {
        match (self.stopped, self.dispatcher.queue.is_empty()) {
            (Some(_), _) => Status::Finished,
            (None, true) => Status::Waiting,
            (None, false) => Status::Ready,
        }
    }
}

impl ProtocolNode for Host<'_, '_> {
    fn outcome(mut self) -> Outcome {
        let outcome = Outcome::of(&mut self.kernel, self.stopped.flatten(), self.counters);
        Outcome { ending: self.root.map(|root| root.committer.ending()), ..outcome }
    }
}
