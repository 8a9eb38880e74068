//! One call into a model: what it may see and do, untyped. Rust models and compiled actions both go through it,
//! so every promise is checked in one place.

use std::mem::ManuallyDrop;

use super::class::Class;
use super::hints::Hints;
use super::mail::{Event, Letters, PLAIN};
use super::{Cell, Effects, Observation, push_in_place};
use crate::model::routes::Reach;
use crate::shape::{PORT_BITS, Shape};
use crate::time::TimeError;
use crate::{Random, Time, Value};

/// The call failed, and the reason is already with the kernel.
#[derive(Clone, Copy, Debug)]
pub struct Failed;

/// Where a λ may leave the one whole number that it sends. That then stays in registers on its way to its bags.
#[derive(Clone, Copy)]
pub enum Hold {
    /// Values must go to the kernel's list.
    Closed,
    Empty,
    Full {
        port: u32,
        order: u64,
        number: i64,
    },
}

pub struct Call<'a> {
    pub(super) cell: &'a mut Cell,
    pub(super) effects: &'a mut Effects,
    pub(super) class: &'a Class,
    pub(super) letters: Letters<'a>,
    pub(super) local: u32,
    /// Whether this is a lone step, which is not recorded and draws straight from its stream. That is known when the
    /// code is compiled, so the tests for those cost it nothing.
    pub(super) lone: bool,
}

impl<'a> Call<'a> {
    /// With an empty bag.
    #[inline(always)]
    pub(super) fn new(cell: &'a mut Cell, effects: &'a mut Effects, class: &'a Class, local: u32) -> Call<'a> {
        Call { cell, effects, class, letters: Letters::NONE, local, lone: false }
    }

    /// A copy to hand to a function that is not inlined, so that the original can stay in registers.
    #[inline(always)]
    pub fn lend(&mut self) -> Call<'_> {
        Call { cell: self.cell, effects: self.effects, letters: self.letters.clone(), ..*self }
    }

    /// The same without the bag, which leaves less to keep at hand.
    #[inline(always)]
    pub fn lend_without_letters(&mut self) -> Call<'_> {
        Call { letters: Letters::NONE, ..self.lend() }
    }

    #[inline]
    pub fn now(&self) -> Time {
        self.effects.now
    }

    /// The time since the component's last transition.
    #[inline]
    pub fn elapsed(&self) -> Time {
        Time::from_ticks(self.effects.now.ticks() - self.cell.t_last.ticks())
    }

    /// The time left until the internal event that was scheduled before this transition.
    #[inline]
    pub fn remaining(&self) -> Time {
        self.cell.t_next - self.effects.now
    }

    /// Sets `elapsed` to 0, between the two halves of a default δ_con.
    #[inline]
    pub fn reset_elapsed(&mut self) {
        self.cell.t_last = self.effects.now;
    }

    #[inline]
    pub fn letters(&self) -> Letters<'a> {
        self.letters.clone()
    }

    #[inline]
    pub fn limits(&self) -> &crate::Limits {
        &self.effects.limits
    }

    #[inline]
    pub fn shape(&self) -> &Shape {
        &self.effects.structure.shapes[self.class.shape as usize]
    }

    #[inline(always)]
    pub fn random(&mut self) -> Random<'_> {
        let Effects { supplies, draws, .. } = self.effects;
        let supply = if self.lone { None } else { supplies.get_mut(self.local as usize) };
        Random { stream: &mut self.cell.stream, supply, draws: Some(draws) }
    }

    /// Fails the run at this component. The first reason given stands.
    #[inline(always)]
    pub fn fail(&mut self, message: String) -> Failed {
        self.effects.fail(self.cell.id, message)
    }

    /// Adds to the reason just given, such as the place in a model file.
    #[cold]
    pub fn explain(&mut self, more: &str) {
        if let Some(fault) = &mut self.effects.fault {
            fault.message.push_str(more);
        }
    }

    /// Sends from λ by way of `hold`, and tells whether it could.
    #[inline(always)]
    pub fn hold(&mut self, hold: &mut Hold, port: u32, number: i64) -> bool {
        let can = matches!(hold, Hold::Empty) && self.class.can_send(port);
        if can {
            *hold = Hold::Full { port, order: self.cell.next_order() | u64::from(port), number };
        }
        can
    }

    /// Passes on what is held, which must come before any other value is sent.
    #[inline(always)]
    pub fn close(&mut self, hold: &mut Hold) {
        #[inline(never)]
        fn pass_on(effects: &mut Effects, sender: u32, order: u64, number: i64) {
            let time = effects.now;
            push_in_place(&mut effects.made, || Event {
                time,
                order,
                value: Value::Int(number),
                sender,
                address: PLAIN,
            });
        }
        if let Hold::Full { order, number, .. } = std::mem::replace(hold, Hold::Closed) {
            pass_on(self.effects, self.cell.id, order, number);
        }
    }

    /// Posts from a transition or `start`. A post with an infinite delay never leaves.
    #[inline(always)]
    pub fn post(&mut self, port: u32, address: Option<i64>, value: Value, delay: Time) -> Result<(), Failed> {
        // With nothing to drop if a check unwinds, the value can stay in registers.
        let value = ManuallyDrop::new(value);
        let time = self.effects.now.saturating_add(delay);
        if !self.class.admits(port, address) || delay < self.class.lookahead || time >= self.effects.vet_from {
            let vetted = self.lend().vet(port, address, delay);
            if !matches!(vetted, Ok(true)) {
                drop(ManuallyDrop::into_inner(value));
                return vetted.map(drop);
            }
        }
        let (order, sender) = (self.cell.next_order() | u64::from(port), self.cell.id);
        let address = address.map_or(PLAIN, |address| address as u32);
        self.effects.foresee(time);
        push_in_place(&mut self.effects.made, || Event {
            time,
            order,
            value: ManuallyDrop::into_inner(value),
            sender,
            address,
        });
        Ok(())
    }

    /// The slow check of a post: whether it is to be made, or why it is wrong.
    #[cold]
    fn vet(mut self, port: u32, address: Option<i64>, delay: Time) -> Result<bool, Failed> {
        let (routes, shape) = (&self.effects.structure.routes, self.shape());
        let time = self.now().saturating_add(delay);
        let open_from = self.effects.hints.get(self.local as usize).map_or(Time::ZERO, |hints| hints.output(port));
        let name = || shape.outputs.name(port);
        let reach = shape.outputs.get(port).map_or(Reach::NoPort, |_| routes.reach(self.cell.routes + port));
        let message = match (reach, address) {
            (Reach::NoPort, _) => "sent on an element that its row of ports lacks".to_string(),
            (Reach::Plain, Some(_)) => format!("gave an index for port `{}`, which has no `[*]` coupling", name()),
            (Reach::Addressed, None) => {
                format!("port `{}` has a `[*]` coupling, so a value needs an index: use send_to or post_to", name())
            }
            (_, Some(index)) if !routes.admits(self.cell.routes + port, address) => {
                format!("sent to index {index} on port `{}`, but the row that it feeds has no such member", name())
            }
            _ if delay < shape.lookahead => format!(
                "broke its promise of lookahead {}: a value on port `{}` leaves after {delay}",
                shape.lookahead,
                name()
            ),
            _ if time == Time::INF && delay != Time::INF => {
                format!("a post on port `{}` with delay {delay} is {}", name(), TimeError::PastRange)
            }
            _ if time < open_from => {
                format!("false hint: null_output promised nothing on port `{}` before {open_from}", name())
            }
            _ => return Ok(time != Time::INF),
        };
        Err(self.fail(message))
    }

    /// Tallies an observation, or sets a level, in statistic number `statistic` of the shape.
    #[inline(always)]
    pub fn observe(&mut self, statistic: u32, value: f64) -> Result<(), Failed> {
        if !value.is_finite() {
            return Err(self.lend().refuse_observation(statistic, value));
        }
        let observation = Observation { local: self.local, statistic, time: self.effects.now, value };
        self.effects.observed += 1;
        match &mut self.effects.observations {
            Some(deferred) => deferred.push(observation),
            None => self.effects.statistics.observe(&observation),
        }
        Ok(())
    }

    #[cold]
    fn refuse_observation(mut self, statistic: u32, value: f64) -> Failed {
        let name = self.shape().statistics[statistic as usize].0.clone();
        self.fail(format!("statistic `{name}` was given {value}"))
    }

    fn hints(&mut self) -> &mut Hints {
        (self.effects.hints_changed, self.effects.horizon) = (true, Time::ZERO);
        self.effects.vet_from = Time::ZERO;
        self.effects.hints.resize_with(self.effects.component_count, Hints::default);
        &mut self.effects.hints[self.local as usize]
    }

    /// NULLOUTPUT: nothing sent or posted from here on leaves `port` sooner than `delay` from now.
    pub fn null_output(&mut self, port: u32, delay: Time) {
        let open_from = self.now().saturating_add(delay);
        if self.shape().outputs.get(port).is_some() {
            self.hints().extend_output(port, open_from);
        }
    }

    /// IGNORE: nothing arrives on `port` until after `delay` from now.
    pub fn ignore(&mut self, port: u32, delay: Time) {
        self.open_input_from(port, self.now().saturating_add(delay).saturating_add(Time::from_ticks(1)));
    }

    /// DEACTIVATE: nothing arrives on `port` until further notice.
    pub fn deactivate(&mut self, port: u32) {
        self.open_input_from(port, Time::INF);
    }

    /// ACTIVATE: values may arrive on `port` again, from the next step on.
    pub fn activate(&mut self, port: u32) {
        self.open_input_from(port, Time::ZERO);
    }

    fn open_input_from(&mut self, port: u32, time: Time) {
        if self.shape().inputs.get(port).is_some() {
            self.hints().set_input(port, time);
        }
    }
}

impl Cell {
    /// Counts one more value. The 44 bits last for 1.7 × 10¹³ of them.
    #[inline]
    fn next_order(&mut self) -> u64 {
        self.order = self.order.wrapping_add(1 << PORT_BITS);
        self.order
    }
}
