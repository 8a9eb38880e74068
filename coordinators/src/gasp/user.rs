//! The user task: the model's own code, and nothing else.
//!
//! A task cannot wait in the middle of a call, so variates are fetched ahead. A call that draws more than its
//! component has in hand is undone, and made again when enough have come.

use std::collections::VecDeque;

use devs_core::event::Event;
use devs_core::kernel::{Checkpoints, Kernel, Observation, Totals};
use devs_core::random::Supply;
use devs_core::stamp::{Phase, Stamp};
use devs_core::trace::What;
use devs_core::{Fault, Time};
use devs_node::{Turn, Work};

use super::Task;
use super::message::{Activation, FILING, REPORTING, STATISTICS, SUPERVISOR, TRACING, TaskRequest, VARIATES};
use crate::job::Job;
use crate::report::{Failure, Outcome};

/// Variates are fetched this many at a time, when fewer than half are left.
const BLOCK: usize = 32;
/// The number of steps between marks. The tasks that work behind may fall one such stretch behind, and no more.
const STRETCH: u64 = 512;
/// Values and observations are sent on once there are this many.
const BATCH: usize = 32;

pub(super) struct User {
    kernel: Kernel,
    checkpoints: Checkpoints,
    /// The phase that is running, with `After` standing for `finish`.
    phase: Phase,
    time: Time,
    values: Vec<Event>,
    activations: VecDeque<Activation>,
    /// Whether the activations of the phase are under way, and whether the first waits for variates.
    busy: bool,
    starved: bool,
    /// Each component's variates, which the kernel has during a call, and whether more have been asked for.
    supplies: Vec<Option<Box<Supply>>>,
    on_order: Vec<bool>,
    posts: Vec<Event>,
    wake_ups: Vec<(u32, Time)>,
    records: Vec<What>,
    observations: Vec<Observation>,
    uncounted: (Vec<Event>, Totals),
    steps: u64,
    marks_out: u8,
    over: bool,
    /// Whether the run is to end with the current instant.
    wants_cut: bool,
    finish_fault: Option<Fault>,
    model_calls: u64,
}

impl User {
    pub fn new(job: &Job<'_>) -> User {
        let (model, count) = (job.model, job.model.component_count());
        let mut kernel = model.kernel(job.interest, 0..count as u32);
        kernel.defer_observations();
        User {
            kernel,
            checkpoints: Checkpoints::default(),
            phase: Phase::Start,
            time: Time::ZERO,
            values: Vec::new(),
            activations: VecDeque::new(),
            busy: false,
            starved: false,
            supplies: std::iter::repeat_with(|| None).take(count).collect(),
            on_order: vec![false; count],
            posts: Vec::new(),
            wake_ups: Vec::new(),
            records: Vec::new(),
            observations: Vec::new(),
            uncounted: Default::default(),
            steps: 0,
            marks_out: 0,
            over: false,
            wants_cut: false,
            finish_fault: None,
            model_calls: 0,
        }
    }

    fn call_everyone(&mut self, phase: Phase) {
        self.activations = (0..self.on_order.len() as u32)
            .map(|component| Activation { component, ..Activation::default() })
            .collect();
        (self.phase, self.busy) = (phase, true);
    }

    /// Makes one model call, and tells whether its component had the variates for it.
    fn attempt(&mut self, activation: &Activation, turn: &mut Turn<TaskRequest>) -> bool {
        let (component, at) = (activation.component, activation.component as usize);
        self.checkpoints.clear();
        let checkpoint = self.kernel.save(component, &mut self.checkpoints);
        self.kernel.set_time(self.time);
        *self.kernel.supply() = Some(self.supplies[at].take().unwrap_or_default());
        match self.phase {
            Phase::Start => self.kernel.start(&[component]),
            Phase::After => self.kernel.finish(&[component], self.time),
            _ => {
                let bag = activation.bag.iter().map(|&(port, value)| (port, &self.values[value as usize].value));
                self.kernel.transition(component, activation.imminent, bag);
            }
        }
        turn.charge(Work::Transition, u64::from(self.phase == Phase::Transition));
        self.model_calls += u64::from(self.phase == Phase::Transition);
        let supply = self.supplies[at].insert(self.kernel.supply().take().unwrap_or_default());
        let wanted = std::mem::take(&mut supply.wanted);
        let enough = wanted <= supply.variates.len();
        if enough {
            supply.variates.drain(..wanted);
        }
        if wanted > 0
            && (!enough || supply.variates.len() < BLOCK / 2)
            && !std::mem::replace(&mut self.on_order[at], true)
        {
            turn.send(VARIATES, TaskRequest::Draw { component, count: BLOCK.max(2 * wanted) });
        }
        if !enough {
            self.kernel.discard_effects();
            self.kernel.restore(component, &self.checkpoints, checkpoint);
        }
        enough
    }

    /// Goes on with the phase for as long as nothing has to be waited for.
    fn work(&mut self, turn: &mut Turn<TaskRequest>) {
        if !self.busy
            || self.starved
            || (self.marks_out > 0 && self.steps % STRETCH == STRETCH - 1 && self.phase != Phase::After)
        {
            return;
        }
        while let Some(activation) = self.activations.pop_front() {
            if !self.attempt(&activation, turn) {
                self.starved = true;
                return self.activations.push_front(activation);
            }
            if self.kernel.has_failed() {
                self.activations.clear();
                break;
            }
            self.posts.extend(self.kernel.scheduled().drain(..).filter(|event| !event.is_wake_up()));
            self.wake_ups.push((activation.component, self.kernel.t_next(activation.component)));
            self.records.extend(self.kernel.take_records());
            self.observations.append(self.kernel.deferred_observations());
            self.uncounted.1.add(&self.kernel.take_totals());
            self.kernel.discard_effects();
        }
        self.busy = false;
        if self.phase == Phase::After {
            self.finish_fault = self.kernel.take_fault();
            self.end(Some(self.time), turn);
        } else if self.kernel.has_failed() {
            self.conclude(false, turn);
        } else {
            self.end_step(turn);
        }
    }

    fn end_step(&mut self, turn: &mut Turn<TaskRequest>) {
        if self.over {
            return self.conclude(false, turn);
        }
        turn.send(
            FILING,
            TaskRequest::File { posts: std::mem::take(&mut self.posts), wake_ups: std::mem::take(&mut self.wake_ups) },
        );
        let interest = self.kernel.interest();
        if interest.emissions || interest.outputs || interest.transitions {
            let (moment, records) = (Stamp::first(self.time).at(self.phase), std::mem::take(&mut self.records));
            turn.send(TRACING, TaskRequest::Trace { moment, values: self.values.clone(), records });
        }
        self.uncounted.0.append(&mut self.values);
        self.hand_on(BATCH, turn);
        self.steps += 1;
        if self.steps.is_multiple_of(STRETCH) {
            self.marks_out = 3;
            turn.send(STATISTICS, TaskRequest::Mark);
            turn.send(REPORTING, TaskRequest::Mark);
            turn.send(TRACING, TaskRequest::MarkAt(self.time));
        }
    }

    fn hand_on(&mut self, least: usize, turn: &mut Turn<TaskRequest>) {
        if self.observations.len() >= least {
            turn.send(STATISTICS, TaskRequest::Observe(std::mem::take(&mut self.observations)));
        }
        if self.uncounted.0.len() >= least {
            let (values, totals) = std::mem::take(&mut self.uncounted);
            turn.send(REPORTING, TaskRequest::Count { values, totals });
        }
    }

    fn conclude(&mut self, is_cut: bool, turn: &mut Turn<TaskRequest>) {
        let moment = Stamp::first(self.time).at(self.phase);
        let failure = self.kernel.take_fault().map(|fault| Failure { moment, fault });
        self.kernel.discard_effects();
        turn.send(TRACING, TaskRequest::Conclude { failure, last_step: self.time, is_cut });
    }

    fn end(&mut self, end_time: Option<Time>, turn: &mut Turn<TaskRequest>) {
        self.hand_on(0, turn);
        turn.send(STATISTICS, TaskRequest::End(end_time));
        turn.send(REPORTING, TaskRequest::End(end_time));
    }
}

impl Task for User {
    fn serve(&mut self, request: TaskRequest, turn: &mut Turn<TaskRequest>) {
        match request {
            TaskRequest::Begin => self.call_everyone(Phase::Start),
            TaskRequest::Outputs { time, .. } | TaskRequest::Transitions { time, .. }
                if self.wants_cut && time > self.time =>
            {
                self.conclude(true, turn)
            }
            TaskRequest::Outputs { time, imminent } => {
                (self.time, self.phase) = (time, Phase::Output);
                turn.charge(Work::Output, imminent.len() as u64);
                let mut sent = Vec::new();
                self.kernel.set_time(time);
                self.kernel.outputs(&imminent, &mut sent);
                if self.kernel.has_failed() {
                    self.conclude(false, turn)
                } else {
                    turn.send(SUPERVISOR, TaskRequest::Sent(sent))
                }
            }
            TaskRequest::Transitions { time, values, activations } => {
                (self.time, self.phase, self.values, self.activations, self.busy) =
                    (time, Phase::Transition, values, activations.into(), true);
            }
            TaskRequest::Drawn { component, variates } => {
                self.supplies[component as usize].get_or_insert_default().variates.extend(variates);
                self.on_order[component as usize] = false;
                self.starved &= self.activations.front().is_some_and(|activation| activation.component != component);
            }
            TaskRequest::Marked { over, wants_cut } => {
                self.marks_out -= 1;
                self.over |= over;
                self.wants_cut |= wants_cut;
            }
            TaskRequest::Exhausted => self.conclude(false, turn),
            TaskRequest::End(Some(end_time)) => {
                self.time = end_time;
                self.call_everyone(Phase::After);
            }
            TaskRequest::End(None) => self.end(None, turn),
            _ => {}
        }
        self.work(turn);
    }

    fn close(&mut self, outcome: &mut Outcome) {
        (outcome.fault, outcome.counters.model_calls) = (self.finish_fault.take(), self.model_calls);
    }
}
