//! Atomic models written in Rust.

use std::any::Any;
use std::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::memory::{prefetch, push_with};
use crate::base::shape::{MAX_PORTS, PortInfo, Shape};
use crate::base::statistics::{Level, Statistic, Tally};
use crate::base::{Input, Output, Port, Random, Time, Value, port};
use crate::kernel::{Behaviour, Call, Inputs, Kind, OutputRegister, Runner, abandon};

/// An atomic DEVS model. The value itself is the state. Every method has a default, so write only what you need.
///
/// Protocols copy the state, move it between threads and take transitions back, so the methods must depend on
/// nothing but the state and their argument. Under Time Warp they can meet inputs that the real run never has:
/// they may panic on those, but must end.
#[allow(unused_variables)]
pub trait Atomic: Clone + Send + Sync + Serialize + 'static {
    /// The input and output ports.
    const PORTS: &'static [Port];
    /// The statistics that the model keeps.
    const STATISTICS: &'static [Statistic] = &[];

    /// The time until the next internal event. It is asked once at the start and once after each transition.
    fn ta(&self, random: &mut Random<'_>) -> Time {
        Time::INF
    }

    /// λ: what the model sends just before an internal transition.
    fn output(&self, out: &mut Outputs<'_, Self>) {}

    /// δ_int: the internal event is due.
    fn internal(&mut self, cx: &mut Context<'_, Self>) {}

    /// δ_ext: values have arrived.
    fn external(&mut self, cx: &mut Context<'_, Self>) {}

    /// δ_con: the internal event is due, and values have arrived. The default is δ_int, and then δ_ext with no time elapsed.
    #[inline(always)]
    fn confluent(&mut self, cx: &mut Context<'_, Self>) {
        self.internal(cx);
        cx.call.reset_elapsed();
        self.external(cx);
    }

    /// Runs at time 0, before the first ta.
    fn start(&mut self, cx: &mut Context<'_, Self>) {}

    /// Runs at the end time, for the sake of statistics. What `finish` posts never leaves.
    fn finish(&mut self, cx: &mut Context<'_, Self>) {}

    /// Above zero, a promise that the model only posts, and at least this far ahead. It is asked once, of the
    /// initial state.
    fn lookahead(&self) -> Time {
        Time::ZERO
    }

    /// The length of the row of ports called `name`. It is asked once, of the initial state.
    fn row_length(&self, name: &str) -> usize {
        1
    }
}

#[inline(always)]
fn input_number<A: Atomic, T>(port: Input<T>) -> u32 {
    port::number(A::PORTS, true, port.key, port.element.unwrap_or(0)).unwrap_or_else(|| undeclared(port.name, "PORTS"))
}

#[inline(always)]
fn output_number<A: Atomic, T>(port: Output<T>) -> u32 {
    port::number(A::PORTS, false, port.key, port.element.unwrap_or(0)).unwrap_or_else(|| undeclared(port.name, "PORTS"))
}

#[cold]
fn undeclared(name: &str, list: &str) -> ! {
    abandon(format!("`{name}` is not listed in its {list}"))
}

#[inline(always)]
fn emit<T: Serialize + 'static>(call: &mut Call<'_>, port: u32, index: Option<usize>, value: T, delay: Time) {
    // A failure is with the kernel, which ends the run when the method returns.
    let _ = match Value::new(value) {
        Ok(value) => match value.check(call.limits()) {
            Ok(()) => call.post(port, index.map(|index| index as i64), value, delay),
            Err(message) => Err(call.fail(message)),
        },
        Err(error) => Err(call.fail(format!("a value cannot be sent: {error}"))),
    };
}

/// What λ may do.
pub struct Outputs<'a, A> {
    call: Call<'a>,
    register: OutputRegister,
    model: PhantomData<A>,
}

impl<A: Atomic> Outputs<'_, A> {
    /// The current model time.
    #[inline]
    pub fn now(&self) -> Time {
        self.call.now()
    }

    /// Sends `value` now.
    #[inline(always)]
    pub fn send<T: Serialize + 'static>(&mut self, port: Output<T>, value: T) {
        let port = output_number::<A, T>(port);
        match (&value as &dyn Any).downcast_ref() {
            Some(&number) if self.call.send_by_register(&mut self.register, port, number) => {}
            _ => {
                self.call.close_register(&mut self.register);
                emit(&mut self.call, port, None, value, Time::ZERO);
            }
        }
    }

    /// Sends `value` now, to member `index` of the row that the port is coupled to.
    #[inline]
    pub fn send_to<T: Serialize + 'static>(&mut self, port: Output<T>, index: usize, value: T) {
        self.call.close_register(&mut self.register);
        emit(&mut self.call, output_number::<A, T>(port), Some(index), value, Time::ZERO);
    }
}

/// What a transition may see and do.
pub struct Context<'a, A> {
    call: Call<'a>,
    resume: bool,
    model: PhantomData<A>,
}

impl<'a, A: Atomic> Context<'a, A> {
    /// Whether the run has an `until`. A delay that is past the range of time then never ends, and is no error.
    #[doc(hidden)]
    pub fn has_until(&self) -> bool {
        self.call.has_until()
    }

    /// The current model time.
    #[inline]
    pub fn now(&self) -> Time {
        self.call.now()
    }

    /// The time since this component's last transition.
    #[inline]
    pub fn elapsed(&self) -> Time {
        self.call.elapsed()
    }

    /// In δ_ext, leaves the next internal event where it was, in place of asking ta. In any other
    /// transition that event is used up, and this does nothing.
    #[inline]
    pub fn resume(&mut self) {
        self.resume = true;
    }

    /// The values that have arrived on `port`, by sender and then as emitted.
    #[inline]
    pub fn received<T: DeserializeOwned + 'static>(&self, port: Input<T>) -> Bag<'a, T> {
        Bag { inputs: self.call.inputs(), port: input_number::<A, T>(port), carries: PhantomData }
    }

    /// The values that have arrived on the row `port`, each with the index of its port: port by port, and on each
    /// by sender and then as emitted.
    #[inline]
    pub fn received_on_row<T: DeserializeOwned + 'static>(
        &self,
        port: Input<T>,
    ) -> impl Iterator<Item = (usize, T)> + use<'a, A, T> {
        on_row::<A, T, _>(port, self.call.inputs().by_port())
    }

    /// The values of [`Context::received_on_row`] with the ports in any order, for a model to which that cannot matter.
    /// With sorted ports, c6288 takes 47% more instructions.
    #[doc(hidden)]
    #[inline]
    pub fn received_on_row_unsorted<T: DeserializeOwned + 'static>(
        &self,
        port: Input<T>,
    ) -> impl Iterator<Item = (usize, T)> + use<'a, A, T> {
        on_row::<A, T, _>(port, self.call.inputs())
    }

    /// Has `value` leave `port` after `delay`. A post cannot be taken back.
    #[inline(always)]
    pub fn post<T: Serialize + 'static>(&mut self, port: Output<T>, value: T, delay: Time) {
        emit(&mut self.call, output_number::<A, T>(port), None, value, delay);
    }

    /// Posts to member `index` of the row that the port is coupled to.
    #[inline(always)]
    pub fn post_to<T: Serialize + 'static>(&mut self, port: Output<T>, index: usize, value: T, delay: Time) {
        emit(&mut self.call, output_number::<A, T>(port), Some(index), value, delay);
    }

    /// This component's random stream.
    #[inline]
    pub fn random(&mut self) -> Random<'_> {
        self.call.random()
    }

    /// Records an observation.
    #[inline]
    pub fn tally(&mut self, tally: Tally, value: f64) {
        self.observe(tally.statistic(), value);
    }

    /// Sets a level, from now until it is set again.
    #[inline]
    pub fn accumulate(&mut self, level: Level, value: f64) {
        self.observe(level.statistic(), value);
    }

    #[inline(always)]
    fn observe(&mut self, statistic: Statistic, value: f64) {
        let number = A::STATISTICS.iter().position(|other| other.key == statistic.key && other.kind == statistic.kind);
        let _ = self.call.observe(number.unwrap_or_else(|| undeclared(statistic.name, "STATISTICS")) as u32, value);
    }

    /// Ends the run with an error that names this component, once the method returns.
    #[inline]
    pub fn fail(&mut self, message: impl Into<String>) {
        self.call.fail(message.into());
    }

    /// A hint: nothing sent or posted from here on leaves `port` sooner than `delay` from now.
    pub fn null_output<T>(&mut self, port: Output<T>, delay: Time) {
        self.call.null_output(output_number::<A, T>(port), delay);
    }

    /// A hint: nothing arrives on `port` until after `delay` from now.
    pub fn ignore<T>(&mut self, port: Input<T>, delay: Time) {
        self.call.ignore(input_number::<A, T>(port), delay);
    }

    /// A hint: nothing arrives on `port` until it is activated.
    pub fn deactivate<T>(&mut self, port: Input<T>) {
        self.call.deactivate(input_number::<A, T>(port));
    }

    /// Withdraws `ignore` or `deactivate`, from the next step on.
    pub fn activate<T>(&mut self, port: Input<T>) {
        self.call.activate(input_number::<A, T>(port));
    }
}

/// The values that one port received in a step.
pub struct Bag<'a, T> {
    inputs: Inputs<'a>,
    port: u32,
    carries: PhantomData<T>,
}

#[inline]
fn read<T: DeserializeOwned + 'static>(value: &Value) -> T {
    #[inline(never)]
    fn convert<T: DeserializeOwned + 'static>(value: &Value) -> T {
        value.get().unwrap_or_else(|error| abandon(format!("it received a value that does not fit its port: {error}")))
    }
    value.get_direct().unwrap_or_else(|| convert(value))
}

#[inline]
fn on_row<'a, A: Atomic, T: DeserializeOwned + 'static, L: Iterator<Item = (u32, &'a Value)>>(
    port: Input<T>,
    mut inputs: L,
) -> impl Iterator<Item = (usize, T)> + use<A, T, L> {
    let first = input_number::<A, T>(port.at(0));
    let stride = input_number::<A, T>(port.at(1)) - first;
    std::iter::from_fn(move || {
        loop {
            let (number, value) = inputs.next()?;
            if number % stride == first {
                return Some(((number / stride) as usize, read(value)));
            }
        }
    })
}

impl<T: DeserializeOwned + 'static> Iterator for Bag<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        loop {
            let (port, value) = self.inputs.next()?;
            if port == self.port {
                return Some(read(value));
            }
        }
    }
}

/// The shape of `model`, or what is wrong with its declarations.
pub(crate) fn shape_of<A: Atomic>(model: &A) -> Result<Shape, String> {
    let full_name = std::any::type_name::<A>();
    let name = full_name.split('<').next().and_then(|path| path.rsplit("::").next()).unwrap_or(full_name);
    let mut shape = Shape { definition: name.into(), lookahead: model.lookahead(), ..Shape::default() };
    for (position, port) in A::PORTS.iter().enumerate() {
        if A::PORTS[..position].iter().any(|other| other.key == port.key && other.is_input == port.is_input) {
            return Err(format!("{name} lists the port `{}` twice", port.name));
        }
        let side = if port.is_input { &mut shape.inputs } else { &mut shape.outputs };
        for element in 0..if port.is_row { model.row_length(port.name) as u64 } else { 1 } {
            let number = port::number(A::PORTS, port.is_input, port.key, element as u32).filter(|&n| n < MAX_PORTS);
            let index = port.is_row.then_some(element as u32);
            let info = PortInfo { name: port.name.into(), index, kind: (port.kind)() };
            side.put(number.ok_or_else(|| format!("the row of ports `{}` of {name} is too long", port.name))?, info);
        }
    }
    for statistic in A::STATISTICS {
        if shape.statistics.iter().any(|other| *other.0 == *statistic.name) {
            return Err(format!("{name} lists the statistic `{}` twice", statistic.name));
        }
        shape.statistics.push((statistic.name.into(), statistic.kind));
    }
    Ok(shape)
}

impl<A: Atomic> Behaviour for Vec<A> {
    type Runner<'a> = &'a mut [A];

    fn empty(&self) -> Self {
        Vec::new()
    }

    fn count(&self) -> usize {
        self.len()
    }

    fn reserve(&mut self, count: usize) {
        self.reserve_exact(count);
    }

    fn clear(&mut self) {
        Vec::clear(self);
    }

    #[inline]
    fn push_from(&mut self, from: &Self, slot: usize) {
        let model = &from[slot];
        push_with(self, || model.clone());
    }

    fn copy_from(&mut self, slot: usize, from: &Self, from_slot: usize) {
        self[slot].clone_from(&from[from_slot]);
    }

    #[inline]
    fn prefetch(&self, slot: usize) {
        prefetch(self, slot);
    }

    fn state(&self, slot: usize) -> Value {
        Value::describe(&self[slot])
    }

    #[inline]
    fn runner(&mut self) -> &mut [A] {
        self
    }
}

impl<A: Atomic> Runner for &mut [A] {
    #[inline]
    fn prefetch(&self, slot: usize) {
        prefetch(self, slot);
    }

    #[inline]
    fn state(&self, slot: usize) -> Value {
        Value::describe(&self[slot])
    }

    #[inline(always)]
    fn output(&mut self, slot: usize, call: &mut Call<'_>, register: &mut OutputRegister) {
        let mut out = Outputs { call: call.reborrow(), register: *register, model: PhantomData };
        self[slot].output(&mut out);
        *register = out.register;
    }

    #[inline(always)]
    fn transition(&mut self, slot: usize, kind: Kind, call: &mut Call<'_>) -> Time {
        let model = &mut self[slot];
        let mut cx = Context { call: call.reborrow(), resume: false, model: PhantomData };
        match kind {
            Kind::Start => model.start(&mut cx),
            Kind::Internal => model.internal(&mut cx),
            Kind::External => model.external(&mut cx),
            Kind::Confluent => model.confluent(&mut cx),
        }
        if cx.resume && kind == Kind::External { call.remaining() } else { model.ta(&mut call.random()) }
    }

    fn finish(&mut self, slot: usize, call: &mut Call<'_>) {
        self[slot].finish(&mut Context { call: call.reborrow(), resume: false, model: PhantomData });
    }
}
