//! One call into a model: what it may see and do, untyped. Rust models and compiled actions both go through it,
//! so every promise is checked in one place.

use std::mem::ManuallyDrop;

use super::{Class, ControlBlock, Effects, Hints, Inputs, Observation};
use crate::base::event::{Event, PLAIN};
use crate::base::memory::push_with;
use crate::base::shape::{PORT_BITS, Shape};
use crate::base::time::TimeError;
use crate::base::{Limits, Random, Time, Value};
use crate::structure::routes::PortKind;

/// The end of an error about a delay that is past the range of time.
pub const NEEDS_UNTIL: &str = "; with an `until`, it is never due";

/// The call failed, and the reason is already with the kernel.
#[derive(Clone, Copy, Debug)]
pub struct Failed;

/// Where a λ may leave the one whole number that it sends, which then reaches its bags without becoming an event.
/// Without it, DEVStone HI takes 45% more instructions.
#[derive(Clone, Copy)]
pub enum OutputRegister {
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
    pub(super) block: &'a mut ControlBlock,
    pub(super) effects: &'a mut Effects,
    pub(super) class: &'a Class,
    pub(super) inputs: Inputs<'a>,
    pub(super) local: u32,
}

impl<'a> Call<'a> {
    /// A call with an empty bag.
    #[inline]
    pub(super) fn new(block: &'a mut ControlBlock, effects: &'a mut Effects, class: &'a Class, local: u32) -> Call<'a> {
        Call { block, effects, class, inputs: Inputs::NONE, local }
    }

    /// A copy to hand to a function that is not inlined, so that the original can stay in registers.
    #[inline]
    pub fn reborrow(&mut self) -> Call<'_> {
        Call { block: self.block, effects: self.effects, inputs: self.inputs.clone(), ..*self }
    }

    /// A copy for a function that will not read the bag, which leaves the caller less to keep at hand.
    #[inline]
    pub fn reborrow_without_inputs(&mut self) -> Call<'_> {
        Call { inputs: Inputs::NONE, ..self.reborrow() }
    }

    /// Whether the run has an `until`. A delay that is past the range of time then never ends, and is no error.
    pub fn has_until(&self) -> bool {
        self.effects.has_until
    }

    #[inline]
    pub fn now(&self) -> Time {
        self.effects.now
    }

    /// The time since the component's last transition.
    #[inline]
    pub fn elapsed(&self) -> Time {
        Time::from_ticks(self.effects.now.ticks() - self.block.t_last.ticks())
    }

    /// The time left until the internal event that was scheduled before this transition.
    #[inline]
    pub fn remaining(&self) -> Time {
        self.block.t_next - self.effects.now
    }

    /// Sets `elapsed` to 0, between the two halves of a default δ_con.
    #[inline]
    pub fn reset_elapsed(&mut self) {
        self.block.t_last = self.effects.now;
    }

    #[inline]
    pub fn inputs(&self) -> Inputs<'a> {
        self.inputs.clone()
    }

    #[inline]
    pub fn limits(&self) -> &Limits {
        &self.effects.limits
    }

    #[inline]
    pub fn shape(&self) -> &Shape {
        &self.effects.structure.shapes[self.class.shape as usize]
    }

    #[inline]
    pub fn random(&mut self) -> Random<'_> {
        let Effects { supply, draws, .. } = self.effects;
        Random { stream: &mut self.block.stream, supply: supply.as_deref_mut(), draws: Some(draws) }
    }

    /// Fails the run at this component. The first reason given stands.
    #[inline]
    pub fn fail(&mut self, message: String) -> Failed {
        self.effects.fail(self.block.id, message)
    }

    /// Adds text to the reason for the failure, such as the place in a model file.
    #[cold]
    pub fn explain(&mut self, more: &str) {
        if let Some(fault) = &mut self.effects.fault {
            fault.message.push_str(more);
        }
    }

    /// Sends `number` from λ by way of the output register, and tells whether that was possible.
    #[inline]
    pub fn send_by_register(&mut self, register: &mut OutputRegister, port: u32, number: i64) -> bool {
        let can = matches!(register, OutputRegister::Empty) && self.class.can_send(port);
        if can {
            *register = OutputRegister::Full { port, order: self.block.next_order() | u64::from(port), number };
        }
        can
    }

    /// Sends what the output register has, and closes the register. This must come before any other value is sent.
    #[inline]
    pub fn close_register(&mut self, register: &mut OutputRegister) {
        #[inline(never)]
        fn pass_on(effects: &mut Effects, sender: u32, order: u64, number: i64) {
            let time = effects.now;
            push_with(&mut effects.scheduled, || Event {
                time,
                order,
                value: Value::Int(number),
                sender,
                address: PLAIN,
            });
        }
        if let OutputRegister::Full { order, number, .. } = std::mem::replace(register, OutputRegister::Closed) {
            pass_on(self.effects, self.block.id, order, number);
        }
    }

    /// Posts from a transition or `start`. A post with an infinite delay never leaves.
    #[inline(always)]
    pub fn post(&mut self, port: u32, address: Option<i64>, value: Value, delay: Time) -> Result<(), Failed> {
        // With nothing to drop if a check unwinds, the value can stay in registers.
        let value = ManuallyDrop::new(value);
        let (ticks, overflows) = self.effects.now.ticks().overflowing_add(delay.ticks());
        let time = Time::from_ticks(ticks);
        if overflows
            || delay < self.class.lookahead
            || !self.class.admits(port, address)
            || time >= self.effects.check_from
        {
            let checked = self.reborrow().check_post(port, address, delay);
            if !matches!(checked, Ok(true)) {
                drop(ManuallyDrop::into_inner(value));
                return checked.map(drop);
            }
        }
        let (order, sender) = (self.block.next_order() | u64::from(port), self.block.id);
        let address = address.map_or(PLAIN, |address| address as u32);
        self.effects.end_batch_before(time);
        push_with(&mut self.effects.scheduled, || Event {
            time,
            order,
            value: ManuallyDrop::into_inner(value),
            sender,
            address,
        });
        Ok(())
    }

    /// The full check of a post: whether the post is to be made, or why it is wrong.
    #[cold]
    fn check_post(mut self, port: u32, address: Option<i64>, delay: Time) -> Result<bool, Failed> {
        let (routes, shape) = (&self.effects.structure.routes, self.shape());
        let time = self.now().saturating_add(delay);
        let open_from = self.effects.hints.get(self.local as usize).map_or(Time::ZERO, |hints| hints.output(port));
        let name = || shape.outputs.name(port);
        let kind =
            shape.outputs.get(port).map_or(PortKind::NoPort, |_| routes.port_kind(self.block.first_route + port));
        let message = match (kind, address) {
            (PortKind::NoPort, _) => "sent on an element that its row of ports lacks".to_string(),
            (PortKind::Plain, Some(_)) => format!("gave an index for port `{}`, which has no `[*]` coupling", name()),
            (PortKind::Addressed, None) => {
                format!("port `{}` has a `[*]` coupling, so a value needs an index: use send_to or post_to", name())
            }
            (_, Some(index)) if !routes.admits(self.block.first_route + port, address) => {
                format!("sent to index {index} on port `{}`, but the row that it feeds has no such member", name())
            }
            _ if delay < shape.lookahead => format!(
                "broke its promise of lookahead {}: a value on port `{}` leaves after {delay}",
                shape.lookahead,
                name()
            ),
            _ if time == Time::INF && delay != Time::INF && !self.has_until() => {
                format!("a post on port `{}` with delay {delay} is {}{NEEDS_UNTIL}", name(), TimeError::PastRange)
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
            return Err(self.reborrow().refuse_observation(statistic, value));
        }
        let observation = Observation { local: self.local, statistic, time: self.effects.now, value };
        self.effects.observed += 1;
        if self.effects.defers {
            self.effects.deferred.push(observation);
        } else {
            self.effects.statistics.observe(&observation);
        }
        Ok(())
    }

    #[cold]
    fn refuse_observation(mut self, statistic: u32, value: f64) -> Failed {
        let name = self.shape().statistics[statistic as usize].0.clone();
        self.fail(format!("statistic `{name}` was given {value}"))
    }

    fn hints(&mut self) -> &mut Hints {
        (self.effects.hints_changed, self.effects.batch_end) = (true, Time::ZERO);
        self.effects.check_from = Time::ZERO;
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
        self.open_input_from(port, self.now().saturating_add(delay).next_tick());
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

impl ControlBlock {
    /// Counts one more value. The 44 bits last for 1.7 × 10¹³ of them.
    #[inline]
    fn next_order(&mut self) -> u64 {
        self.order = self.order.wrapping_add(1 << PORT_BITS);
        self.order
    }
}
