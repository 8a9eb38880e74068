//! Carries out the effects of running code on the kernel's [`Call`], and keeps the queues of processes with
//! their statistics.

use devs_core::distribution::Law;
use devs_core::kernel::{Call, Failed, OutputRegister};
use devs_core::settings::past_limit;
use devs_core::shape::Shape;
use devs_core::value::Deque;
use devs_core::{Limits, Time, Value};

use super::layout::Layout;
use crate::define::Behaviour;
use crate::directory::Indices;
use crate::types::Ty;
use crate::vm::number::{self, Overflow, Word, word};
use crate::vm::{Effect, Host, Reg, Registers, Slot, distribution};

/// The values that wait on one port of a process, each with the time of its arrival.
pub(super) type Queue = Deque<(Time, Value)>;

pub(super) struct InstanceHost<'s> {
    pub call: Call<'s>,
    pub layout: &'s Layout,
    /// The one value that has arrived, with its port. If more have, they are in `bags`. With bags alone, PHOLD as
    /// actions takes 38% more instructions.
    pub single: Option<(u32, &'s Value)>,
    pub bags: &'s Vec<Vec<Value>>,
    /// The queues of all instances.
    pub queues: &'s mut Vec<Queue>,
    pub slot: usize,
    pub posts: u64,
    pub register: OutputRegister,
}

/// After a definition's own statistics come two for each queue: its length, and then its waiting time.
fn length_statistic(body: &Behaviour, port: usize) -> u32 {
    (body.statistics.len() + 2 * port) as u32
}

pub(super) fn enqueue(
    call: &mut Call,
    body: &Behaviour,
    queues: &mut [Queue],
    port: u32,
    value: &Value,
) -> Result<(), Failed> {
    let queue = &mut queues[port as usize];
    if queue.len() as u64 >= call.limits().list_size {
        let (name, limit) = (call.shape().inputs.name(port), past_limit("list_size", call.limits().list_size));
        return Err(call.fail(format!("the queue of port `{name}` grows too long: {limit}")));
    }
    queue.push_back((call.now(), value.clone()));
    call.observe(length_statistic(body, port as usize), queue.len() as f64)
}

/// The empty message for a failure whose reason the kernel has already.
fn told(_: Failed) -> String {
    String::new()
}

impl InstanceHost<'_> {
    /// A copy to hand to a function that is not inlined, so that the original can stay in registers.
    #[inline]
    pub fn reborrow(&mut self) -> InstanceHost<'_> {
        InstanceHost { call: self.call.reborrow(), queues: self.queues, ..*self }
    }

    #[inline]
    fn bag(&self, port: i64) -> &[Value] {
        match self.single {
            Some((single, value)) if i64::from(single) == port => std::slice::from_ref(value),
            _ => self.bags.get(port as usize).map_or(&[], Vec::as_slice),
        }
    }

    #[inline]
    pub fn queue(&mut self, port: usize) -> &mut Queue {
        &mut self.queues[self.slot * self.layout.queues + port]
    }

    #[inline(always)]
    fn post(
        &mut self,
        port: Reg,
        address: Option<i64>,
        value: &Slot,
        delay: Time,
        r: &mut Registers,
    ) -> Result<(), String> {
        let port = r.int(port) as u32;
        if matches!(value.ty, Ty::Int) {
            return self.post_number(port, address, r.int(value.reg), delay);
        }
        self.count_post()?;
        self.call.close_register(&mut self.register);
        let value = other_value(r.reborrow(), value, self.call.limits())?;
        self.call.post(port, address, value, delay).map_err(told)
    }

    #[inline(always)]
    pub fn post_number(&mut self, port: u32, address: Option<i64>, number: i64, delay: Time) -> Result<(), String> {
        self.count_post()?;
        if address.is_none() && delay == Time::ZERO && self.call.send_by_register(&mut self.register, port, number) {
            return Ok(());
        }
        self.call.close_register(&mut self.register);
        self.call.post(port, address, Value::Int(number), delay).map_err(told)
    }

    #[inline]
    fn count_post(&mut self) -> Result<(), String> {
        self.posts += 1;
        if self.posts > self.limits().list_size { Err(too_many_posts(self.limits())) } else { Ok(()) }
    }

    #[inline(always)]
    pub fn exponential_delay(&mut self, mean: f64) -> Result<Word, String> {
        if mean.to_bits() >= f64::INFINITY.to_bits() {
            Law::Exponential.check([mean; 3])?;
        }
        let delay = number::signed(self.call.random().exponential_delay(mean), false);
        Ok(delay.map_err(|error| Overflow::Draw(mean).note(error))?)
    }

    #[inline(never)]
    fn find_port(&self, family: usize, indices: &Indices) -> Result<u32, String> {
        self.layout.ports[family].get(indices).ok_or_else(|| {
            let family = &self.layout.definition.header.ports[family];
            format!("it has no {} `{}`", family.side, indices.after(&family.name))
        })
    }

    #[inline(never)]
    fn dequeue(&mut self, port: usize) -> Result<Value, String> {
        let (arrived, value) = self.queue(port).pop_front().unwrap_or_default();
        let length = length_statistic(&self.layout.definition.body, port);
        let left = self.queue(port).len();
        self.call.observe(length, left as f64).map_err(told)?;
        let waited = Time::from_ticks(self.call.now().ticks() - arrived.ticks());
        self.call.observe(length + 1, waited.as_f64()).map_err(told).map(|()| value)
    }
}

#[cold]
fn no_item(shape: &Shape, port: i64, index: i64, length: usize) -> String {
    format!("port `{}` has no value number {index}: it holds {length}", shape.inputs.name(port as u32))
}

#[inline(never)]
fn other_value(r: Registers, slot: &Slot, limits: &Limits) -> Result<Value, String> {
    // Depth needs checking only here: no `Any` holds an `Any`, so a value outgrows its type only by way of a port.
    let value = r.get(slot)?;
    value.check(limits).map(|()| value)
}

#[cold]
fn too_many_posts(limits: &Limits) -> String {
    format!("it sends too many values in one action: {}", past_limit("list_size", limits.list_size))
}

impl Host for InstanceHost<'_> {
    #[inline]
    fn limits(&self) -> &Limits {
        self.call.limits()
    }

    #[inline]
    fn send(&mut self, port: Reg, value: &Slot, r: &mut Registers) -> Result<(), String> {
        self.post(port, None, value, Time::ZERO, r)
    }

    /// Carries out an effect. Only the commonest effects are part of the interpreter's loop, which keeps that small.
    #[inline(always)]
    fn perform(&mut self, effect: &Effect, r: &mut Registers) -> Result<(), String> {
        match *effect {
            Effect::BagLength { to, port } => r.words[to] = self.bag(r.int(port)).len() as Word,
            Effect::BagItem { ref to, port, index } => {
                let (port, index) = (r.int(port), r.int(index));
                let bag = self.bag(port);
                r.admit(
                    to,
                    bag.get(index as usize).ok_or_else(|| no_item(self.call.shape(), port, index, bag.len()))?,
                )?;
            }
            Effect::Now(to) => r.words[to] = self.call.now().ticks().into(),
            Effect::QueueLength { to, port } => r.words[to] = self.queue(r.int(port) as usize).len() as Word,
            Effect::Random(to) => r.words[to] = word(self.call.random().unit()),
            Effect::Post { port, address, ref value, delay } => {
                let (address, delay) = (address.map(|address| r.int(address)), number::time(r.words[delay])?);
                self.post(port, address, value, delay, r)?;
            }
            Effect::ExponentialDelay { to, mean } => r.words[to] = self.exponential_delay(r.real(mean))?,
            _ => self.reborrow().perform_other(effect, r.reborrow())?,
        }
        Ok(())
    }
}

impl InstanceHost<'_> {
    #[inline(never)]
    fn perform_other(mut self, effect: &Effect, mut r: Registers) -> Result<(), String> {
        match *effect {
            Effect::Elapsed(to) => r.words[to] = self.call.elapsed().ticks().into(),
            Effect::FindPort { to, family, ref indices } => {
                let indices = Indices::of(indices, |index| r.int(*index));
                r.words[to] = self.find_port(family as usize, &indices)?.into();
            }
            Effect::QueueItem { ref to, port, index } => {
                let (port, index) = (r.int(port), r.int(index));
                let queue = &self.queues[self.slot * self.layout.queues + port as usize];
                r.admit(
                    to,
                    &queue.get(index as usize).ok_or_else(|| no_item(self.call.shape(), port, index, queue.len()))?.1,
                )?;
            }
            Effect::Dequeue { ref to, port } => r.admit(to, &self.dequeue(r.int(port) as usize)?)?,
            Effect::Post { .. }
            | Effect::ExponentialDelay { .. }
            | Effect::BagLength { .. }
            | Effect::BagItem { .. }
            | Effect::Now(_)
            | Effect::QueueLength { .. }
            | Effect::Random(_) => unreachable!("`perform` does these"),
            Effect::Sample { to, law, arguments: [a, b, c] } => {
                let arguments = [r.real(a), r.real(b), r.real(c)];
                law.check(arguments)?;
                let drawn = law.sample(arguments, &mut self.call.random());
                r.words[to] = if law.is_whole() { (drawn as i64).into() } else { word(drawn) };
            }
            Effect::Draw { to, distribution: from } => {
                r.words[to] = word(self.call.random().draw(distribution(&r.values[from])?));
            }
            Effect::Observe { statistic, value } => self.call.observe(statistic, r.real(value)).map_err(told)?,
            Effect::NullOutput { port, delay } => {
                self.call.null_output(r.int(port) as u32, number::time(r.words[delay])?)
            }
            Effect::Ignore { port, delay } => self.call.ignore(r.int(port) as u32, number::time(r.words[delay])?),
            Effect::Deactivate(port) => self.call.deactivate(r.int(port) as u32),
            Effect::Activate(port) => self.call.activate(r.int(port) as u32),
        }
        Ok(())
    }
}
