//! A node that runs some of the tree's processes. They take turns, one message each.

use std::collections::VecDeque;

use devs_core::kernel::Kernel;
use devs_core::model::Part;
use devs_core::{Semantics, Time};
use devs_node::{Node, NodeId, Status, Turn, Work};

use super::coordinator::{Coordinator, Surroundings};
use super::message::{Envelope, Item, Post, Process, ROOT, Signal};
use super::root::Root;
use super::simulator::{Bench, Simulator};
use super::tables::{Tables, Walk};
use crate::{Counters, Job, Outcome, ProtocolNode};

/// Where every process is.
pub(super) struct Plan {
    tables: Tables,
    /// By process: its node, and its place among that node's coordinators or simulators.
    homes: Vec<(NodeId, u32)>,
    /// By node: its levels, and its components.
    members: Vec<[Vec<u32>; 2]>,
}

impl Plan {
    pub fn new(tables: Tables, nodes: &[u32]) -> Plan {
        let mut members = vec![[Vec::new(), Vec::new()]; nodes.iter().max().map_or(1, |&last| last as usize + 1)];
        let homes = (0..).zip(nodes).map(|(process, &node)| {
            let (side, number) = match tables.part(process) {
                Part::Coupled(level) => (0, level),
                Part::Atomic(component) => (1, component),
            };
            members[node as usize][side].push(number);
            (node, members[node as usize][side].len() as u32 - 1)
        });
        Plan { homes: homes.collect(), members, tables }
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
    me: NodeId,
    semantics: Semantics,
    log: Option<&'a (dyn Fn(&str) + Sync)>,
    root: Option<Root<'a>>,
    coordinators: Vec<Coordinator>,
    simulators: Vec<Simulator>,
    kernel: Kernel,
    queue: VecDeque<Envelope>,
    away: Vec<(NodeId, Envelope)>,
    walk: Walk<'p>,
    stopped: Option<Option<Time>>,
    counters: Counters,
}

impl<'a, 'p> Host<'a, 'p> {
    pub fn new(job: &Job<'a>, plan: &'p Plan, me: NodeId) -> Host<'a, 'p> {
        let ([levels, components], structure) = (&plan.members[me as usize], &job.model.structure);
        Host {
            plan,
            me,
            semantics: job.model.settings.semantics,
            log: job.log,
            root: (me == 0).then(|| job.scribe()).flatten().map(|scribe| Root::new(job, scribe)),
            coordinators: levels
                .iter()
                .map(|&level| Coordinator::new(structure.levels[level as usize].children.len()))
                .collect(),
            simulators: components.iter().map(|_| Simulator::default()).collect(),
            kernel: Kernel::new(structure, &job.model.settings, job.interest, components.iter().copied()),
            queue: (me == 0).then_some(Envelope { from: ROOT, to: 0, signal: Signal::Init }).into_iter().collect(),
            away: Vec::new(),
            walk: Vec::new(),
            stopped: None,
            counters: Counters::default(),
        }
    }

    #[inline]
    fn serve(&mut self, envelope: Envelope, turn: &mut Turn<Envelope>) {
        if let Signal::Stop(end_time) = envelope.signal {
            self.stopped = Some(end_time);
            return;
        }
        if let Some(log) = self.log {
            log(&self.plan.describe(&envelope));
        }
        let Envelope { from, to, signal } = envelope;
        match signal {
            Signal::X(..) | Signal::Y(..) => self.counters.event_messages += 1,
            _ => self.counters.control_messages += 1,
        }
        let (tables, semantics) = (&self.plan.tables, self.semantics);
        let mut post =
            Post { me: to, homes: &self.plan.homes, node: self.me, queue: &mut self.queue, away: &mut self.away };
        match self.plan.homes.get(to as usize) {
            Some(&(_, place)) if to < tables.level_count() => {
                let at = &mut Surroundings { tables, semantics, walk: &mut self.walk, post, turn };
                self.coordinators[place as usize].receive(from, signal, at);
            }
            Some(&(_, local)) => {
                let calls = turn.work[Work::Transition as usize];
                let at = &mut Bench { tables, semantics, kernel: &mut self.kernel, local, post, turn };
                self.simulators[local as usize].receive(signal, at);
                self.counters.model_calls += turn.work[Work::Transition as usize] - calls;
            }
            None => {
                if let Some(root) = &mut self.root
                    && root.receive(signal, tables, &mut post)
                {
                    let stop = || Envelope { from: ROOT, to: ROOT, signal: Signal::Stop(root.scribe.end_time()) };
                    (0..self.plan.members.len() as NodeId).for_each(|node| turn.send(node, stop()));
                }
            }
        }
        if !self.away.is_empty() {
            turn.sent.append(&mut self.away);
        }
    }
}

impl Node for Host<'_, '_> {
    type Message = Envelope;

    fn receive(&mut self, _: NodeId, envelope: Envelope, turn: &mut Turn<Envelope>) {
        self.serve(envelope, turn);
    }

    fn idle(&mut self, turn: &mut Turn<Envelope>) {
        for _ in 0..turn.slice {
            let Some(envelope) = self.queue.pop_front() else { return };
            self.serve(envelope, turn);
        }
    }

    fn status(&self) -> Status {
        match (self.stopped, self.queue.is_empty()) {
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
