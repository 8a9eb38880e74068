//! The user task: the model's own code, and nothing else.
//!
//! A task cannot wait in the middle of a call, so variates are fetched ahead. A call that draws more than its
//! component has in hand is undone, and made again when enough have come.

use std::collections::VecDeque;

use devs_core::Time;
use devs_core::kernel::{Checkpoints, Core, Event, Fault, Kernel, Observation, Totals};
use devs_core::random::Supply;
use devs_core::stamp::{Phase, Stamp};
use devs_core::trace::What;
use devs_node::{Turn, Work};

use super::Task;
use super::message::{Call, Duty, FILING, REPORTING, STATISTICS, SUPERVISOR, TRACING, VARIATES};
use crate::report::Failure;
use crate::{Job, Outcome};

/// Variates are fetched this many at a time, when fewer than half are left.
const BLOCK: usize = 32;
/// Steps between marks. The tasks that work behind may fall one such stretch behind, and no more.
const STRETCH: u64 = 512;
/// Values and observations are sent on once there are this many.
const BATCH: usize = 32;

pub(super) struct User {
    kernel: Kernel,
    checkpoints: Checkpoints,
    /// `After` stands for `finish`.
    phase: Phase,
    time: Time,
    values: Vec<Event>,
    duties: VecDeque<Duty>,
    /// Whether the duties of the phase are under way, and whether the first waits for variates.
    busy: bool,
    starved: bool,
    on_order: Vec<bool>,
    posts: Vec<Event>,
    wake_ups: Vec<(u32, Time)>,
    records: Vec<What>,
    observations: Vec<Observation>,
    uncounted: (Vec<Event>, Totals),
    steps: u64,
    marks_out: u8,
    over: bool,
    finish_fault: Option<Fault>,
    model_calls: u64,
}

impl User {
    pub fn new(job: &Job<'_>) -> User {
        let (model, count) = (job.model, job.model.component_count());
        let mut kernel = Kernel::new(&model.structure, &model.settings, job.interest, 0..count as u32);
        kernel.core.effects.observations = Some(Vec::new());
        kernel.core.effects.supplies.resize_with(count, Supply::default);
        User {
            kernel,
            checkpoints: Checkpoints::default(),
            phase: Phase::Start,
            time: Time::ZERO,
            values: Vec::new(),
            duties: VecDeque::new(),
            busy: false,
            starved: false,
            on_order: vec![false; count],
            posts: Vec::new(),
            wake_ups: Vec::new(),
            records: Vec::new(),
            observations: Vec::new(),
            uncounted: Default::default(),
            steps: 0,
            marks_out: 0,
            over: false,
            finish_fault: None,
            model_calls: 0,
        }
    }

    fn call_everyone(&mut self, phase: Phase) {
        self.duties = (0..self.on_order.len() as u32).map(|component| Duty { component, ..Duty::default() }).collect();
        (self.phase, self.busy) = (phase, true);
    }

    /// Makes one call, and tells whether its component had the variates for it.
    fn attempt(&mut self, duty: &Duty, turn: &mut Turn<Call>) -> bool {
        let (component, at) = (duty.component, duty.component as usize);
        self.checkpoints.clear();
        let checkpoint = self.kernel.save(component, &mut self.checkpoints);
        let Core { cells, mail, effects, .. } = &mut self.kernel.core;
        effects.now = self.time;
        if duty.imminent {
            cells[at].make_imminent();
        }
        for &(port, value) in duty.bag.iter().rev() {
            mail.deliver(&self.values[value as usize].value, &mut cells[at], port);
        }
        match self.phase {
            Phase::Start => self.kernel.starts(&[component]),
            Phase::After => self.kernel.finishes(&[component], self.time),
            _ => self.kernel.transitions(&[component]),
        }
        turn.charge(Work::Transition, u64::from(self.phase == Phase::Transition));
        self.model_calls += u64::from(self.phase == Phase::Transition);
        self.kernel.core.mail.clear();
        let supply = &mut self.kernel.core.effects.supplies[at];
        let wanted = std::mem::take(&mut supply.wanted);
        let enough = wanted <= supply.variates.len();
        if enough {
            supply.variates.drain(..wanted);
        }
        if wanted > 0
            && (!enough || supply.variates.len() < BLOCK / 2)
            && !std::mem::replace(&mut self.on_order[at], true)
        {
            turn.send(VARIATES, Call::Draw { component, count: BLOCK.max(2 * wanted) });
        }
        if !enough {
            self.kernel.core.effects.discard();
            self.kernel.restore(component, &self.checkpoints, checkpoint);
        }
        enough
    }

    /// Goes on with the phase for as long as nothing has to be waited for.
    fn work(&mut self, turn: &mut Turn<Call>) {
        if !self.busy
            || self.starved
            || (self.marks_out > 0 && self.steps % STRETCH == STRETCH - 1 && self.phase != Phase::After)
        {
            return;
        }
        while let Some(duty) = self.duties.pop_front() {
            if !self.attempt(&duty, turn) {
                self.starved = true;
                return self.duties.push_front(duty);
            }
            let Core { cells, effects, .. } = &mut self.kernel.core;
            if effects.fault.is_some() {
                self.duties.clear();
                break;
            }
            self.posts.extend(effects.made.drain(..).filter(|event| !event.is_wake_up()));
            self.wake_ups.push((duty.component, cells[duty.component as usize].t_next));
            self.records.append(&mut effects.records);
            effects.observations.iter_mut().for_each(|observations| self.observations.append(observations));
            self.uncounted.1.add(&effects.totals);
            effects.discard();
        }
        self.busy = false;
        if self.phase == Phase::After {
            self.finish_fault = self.kernel.core.effects.fault.take();
            self.end(Some(self.time), turn);
        } else if self.kernel.core.effects.fault.is_some() {
            self.conclude(turn);
        } else {
            self.end_step(turn);
        }
    }

    fn end_step(&mut self, turn: &mut Turn<Call>) {
        if self.over {
            return self.conclude(turn);
        }
        turn.send(
            FILING,
            Call::File { posts: std::mem::take(&mut self.posts), wake_ups: std::mem::take(&mut self.wake_ups) },
        );
        let interest = self.kernel.core.effects.interest;
        if interest.emissions || interest.outputs || interest.transitions {
            let (moment, records) = (Stamp::first(self.time).at(self.phase), std::mem::take(&mut self.records));
            turn.send(TRACING, Call::Trace { moment, values: self.values.clone(), records });
        }
        self.uncounted.0.append(&mut self.values);
        self.hand_on(BATCH, turn);
        self.steps += 1;
        if self.steps.is_multiple_of(STRETCH) {
            self.marks_out = 3;
            turn.send(STATISTICS, Call::Mark);
            turn.send(REPORTING, Call::Mark);
            turn.send(TRACING, Call::MarkAt(self.time));
        }
    }

    fn hand_on(&mut self, least: usize, turn: &mut Turn<Call>) {
        if self.observations.len() >= least {
            turn.send(STATISTICS, Call::Observe(std::mem::take(&mut self.observations)));
        }
        if self.uncounted.0.len() >= least {
            let (values, totals) = std::mem::take(&mut self.uncounted);
            turn.send(REPORTING, Call::Count { values, totals });
        }
    }

    fn conclude(&mut self, turn: &mut Turn<Call>) {
        let moment = Stamp::first(self.time).at(self.phase);
        let failure = self.kernel.core.effects.fault.take().map(|fault| Failure { moment, fault });
        self.kernel.core.effects.discard();
        turn.send(TRACING, Call::Conclude { failure, last_step: self.time });
    }

    fn end(&mut self, end_time: Option<Time>, turn: &mut Turn<Call>) {
        self.hand_on(0, turn);
        turn.send(STATISTICS, Call::End(end_time));
        turn.send(REPORTING, Call::End(end_time));
    }
}

impl Task for User {
    fn serve(&mut self, call: Call, turn: &mut Turn<Call>) {
        match call {
            Call::Begin => self.call_everyone(Phase::Start),
            Call::Outputs { time, imminent } => {
                (self.time, self.phase, self.kernel.core.effects.now) = (time, Phase::Output, time);
                turn.charge(Work::Output, imminent.len() as u64);
                self.kernel.outputs(&imminent);
                let sent = std::mem::take(&mut self.kernel.core.mail.events);
                if self.kernel.core.effects.fault.is_some() {
                    self.conclude(turn)
                } else {
                    turn.send(SUPERVISOR, Call::Sent(sent))
                }
            }
            Call::Transitions { time, values, duties } => {
                (self.time, self.phase, self.values, self.duties, self.busy) =
                    (time, Phase::Transition, values, duties.into(), true);
            }
            Call::Drawn { component, variates } => {
                self.kernel.core.effects.supplies[component as usize].variates.extend(variates);
                self.on_order[component as usize] = false;
                self.starved &= self.duties.front().is_some_and(|duty| duty.component != component);
            }
            Call::Marked { over } => (self.marks_out, self.over) = (self.marks_out - 1, self.over || over),
            Call::Exhausted => self.conclude(turn),
            Call::End(Some(end_time)) => {
                self.time = end_time;
                self.call_everyone(Phase::After);
            }
            Call::End(None) => self.end(None, turn),
            _ => {}
        }
        self.work(turn);
    }

    fn close(&mut self, outcome: &mut Outcome) {
        (outcome.fault, outcome.counters.model_calls) = (self.finish_fault.take(), self.model_calls);
    }
}
