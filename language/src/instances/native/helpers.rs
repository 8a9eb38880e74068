//! The functions that machine code calls.

use std::any::Any;
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use devs_core::{Time, Value};

use crate::instances::host::Surroundings;
use crate::machine::number::{Function, Word};
use crate::machine::{self, Cursor, Frame, Label};

/// In place of a port: none, or the answer is not so simple.
const NO_PORT: i64 = -1;
pub(super) const SEVERAL: i64 = -2;

enum Failure {
    Error(String),
    /// It cannot unwind through machine code, so it waits here.
    Panic(Box<dyn Any + Send>),
}

/// A host, with what machine code reads of it for itself.
#[repr(C)]
pub(in crate::instances) struct Hosting<'a> {
    /// The port of the one value that has arrived; and again, with that value, if it is a whole number.
    pub(super) lone_port: i64,
    pub(super) number_port: i64,
    pub(super) number: i64,
    pub(super) now: u64,
    pub(super) elapsed: u64,
    pub(super) has_failed: bool,
    /// Machine code leaves as soon as there is one, and then it is taken. So there is never any to drop.
    failure: ManuallyDrop<Option<Box<Failure>>>,
    pub frame: &'a mut Frame,
    pub host: Surroundings<'a>,
}

impl<'a> Hosting<'a> {
    #[inline(always)]
    pub fn new(host: Surroundings<'a>, frame: &'a mut Frame, several: bool) -> Hosting<'a> {
        let (lone_port, number_port, number) = match host.lone {
            Some((port, Value::Int(number))) => (port.into(), port.into(), *number),
            Some((port, _)) => (port.into(), NO_PORT, 0),
            None => (if several { SEVERAL } else { NO_PORT }, NO_PORT, 0),
        };
        let (now, elapsed) = (host.call.now().ticks(), host.call.elapsed().ticks());
        Hosting {
            lone_port,
            number_port,
            number,
            now,
            elapsed,
            has_failed: false,
            failure: ManuallyDrop::new(None),
            frame,
            host,
        }
    }

    /// Why a helper failed. If it panicked, that goes on from here.
    #[cold]
    pub fn reason(&mut self) -> String {
        match self.failure.take().map(|failure| *failure) {
            Some(Failure::Panic(payload)) => resume_unwind(payload),
            Some(Failure::Error(message)) => message,
            None => unreachable!("a helper that fails gives its reason"),
        }
    }

    #[inline(always)]
    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<u64, String>) -> u64 {
        match catch_unwind(AssertUnwindSafe(|| work(self))) {
            Ok(Ok(result)) => result,
            Ok(Err(message)) => self.fail(Failure::Error(message)),
            Err(payload) => self.fail(Failure::Panic(payload)),
        }
    }

    #[cold]
    fn fail(&mut self, failure: Failure) -> u64 {
        (self.has_failed, *self.failure) = (true, Some(failure.into()));
        0
    }
}

/// Interprets one instruction on the frame, and returns the number of the next.
pub(super) extern "C" fn interpret(hosting: &mut Hosting<'_>, at: u64) -> u64 {
    hosting.attempt(|Hosting { frame, host, .. }| {
        let mut cursor = Cursor { at: at as Label, steps: 0 };
        let ops = &host.layout.definition.program.ops;
        machine::run::<true>(ops, &mut cursor, frame.registers(), host).map(|_| cursor.at.into())
    })
}

pub(super) extern "C" fn random(hosting: &mut Hosting<'_>) -> u64 {
    hosting.host.call.random().unit().to_bits()
}

pub(super) extern "C" fn exponential_delay(hosting: &mut Hosting<'_>, mean: u64) -> u64 {
    hosting.attempt(
        #[inline(always)]
        |hosting| hosting.host.exponential_delay(f64::from_bits(mean)).map(|ticks| ticks as u64),
    )
}

pub(super) extern "C" fn post<const ADDRESSED: bool>(
    hosting: &mut Hosting<'_>,
    port: u64,
    address: i64,
    number: i64,
    delay: u64,
) -> u64 {
    let (address, delay) = (ADDRESSED.then_some(address), Time::from_ticks(delay));
    hosting.attempt(
        #[inline(always)]
        |hosting| hosting.host.post_number(port as u32, address, number, delay).map(|()| 0),
    )
}

pub(super) extern "C" fn queue_length(hosting: &mut Hosting<'_>, port: u64) -> u64 {
    hosting.attempt(|hosting| Ok(hosting.host.queue(port as usize).len() as u64))
}

/// Puts the result in place of the first operand. Returns 1 if there is none, and otherwise 0.
pub(super) extern "C" fn apply(function: &Function, operands: &mut [Word; 2]) -> u64 {
    let [a, b] = *operands;
    let result = catch_unwind(|| function(a, b)).ok().and_then(Result::ok);
    result.map(|word| operands[0] = word).is_none().into()
}
