//! The runtime of machine code: the context that a routine is given, and the helpers that it calls.

use std::any::Any;
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use devs_core::{Time, Value};

use super::host::InstanceHost;
use crate::jit::{Exit, Header, Helpers, NO_PORT, NativeRoutine, SEVERAL, Status};
use crate::vm::number::Word;
use crate::vm::{self, Cursor, Frame, Label};

/// The helpers of this file, each of which takes a [`RuntimeContext`] first.
pub(super) const HELPERS: Helpers = Helpers {
    interpret: interpret as _,
    random: random as _,
    exponential_delay: exponential_delay as _,
    post: post::<false> as _,
    post_to: post::<true> as _,
    queue_length: queue_length as _,
};

enum Failure {
    Error(String),
    /// A panic, which cannot unwind through machine code, and is resumed once the routine has returned.
    Panic(Box<dyn Any + Send>),
}

/// What a routine and its helpers work on: a host and a frame, behind the header that machine code reads.
#[repr(C)]
pub(super) struct RuntimeContext<'a> {
    /// The header comes first, since machine code reads it at the address of the whole context.
    header: Header,
    /// Why a helper failed. The routine returns at once and `reason` takes the failure, so none is ever left to drop.
    failure: ManuallyDrop<Option<Box<Failure>>>,
    pub frame: &'a mut Frame,
    pub host: InstanceHost<'a>,
}

impl<'a> RuntimeContext<'a> {
    #[inline]
    pub fn new(host: InstanceHost<'a>, frame: &'a mut Frame, several: bool) -> RuntimeContext<'a> {
        let (single_port, number_port, number) = match host.single {
            Some((port, Value::Int(number))) => (port.into(), port.into(), *number),
            Some((port, _)) => (port.into(), NO_PORT, 0),
            None => (if several { SEVERAL } else { NO_PORT }, NO_PORT, 0),
        };
        let (now, elapsed) = (host.call.now().ticks(), host.call.elapsed().ticks());
        let header = Header { single_port, number_port, number, now, elapsed, has_failed: false };
        RuntimeContext { header, failure: ManuallyDrop::new(None), frame, host }
    }

    /// Runs a routine that needs a host, on the `words` of an instance.
    #[allow(unsafe_code)]
    pub fn run(&mut self, routine: &NativeRoutine, words: &mut [Word], steps: u64, exit: &mut Exit) -> Status {
        let context = std::ptr::from_mut(self);
        // SAFETY: `Layout` compiles every routine with `HELPERS`, which take this type, and this type starts with its
        // header. The helpers borrow the frame only while the routine waits for them, and never move its words.
        unsafe { routine.run(words, (*context).frame.words.address(), context.cast(), steps, exit) }
    }

    /// Why a helper failed. If the helper panicked, this resumes the panic.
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
        (self.header.has_failed, *self.failure) = (true, Some(failure.into()));
        0
    }
}

/// Interprets one instruction on the frame, and returns the number of the next.
extern "C" fn interpret(context: &mut RuntimeContext<'_>, at: u64) -> u64 {
    context.attempt(|RuntimeContext { frame, host, .. }| {
        let mut cursor = Cursor { at: at as Label, steps: 0 };
        let ops = &host.layout.definition.program.ops;
        vm::run::<true>(ops, &mut cursor, frame.registers(), host).map(|_| cursor.at.into())
    })
}

extern "C" fn random(context: &mut RuntimeContext<'_>) -> u64 {
    context.host.call.random().unit().to_bits()
}

extern "C" fn exponential_delay(context: &mut RuntimeContext<'_>, mean: u64) -> u64 {
    context.attempt(|context| context.host.exponential_delay(f64::from_bits(mean)).map(|ticks| ticks as u64))
}

extern "C" fn post<const ADDRESSED: bool>(
    context: &mut RuntimeContext<'_>,
    port: u64,
    address: i64,
    number: i64,
    delay: u64,
) -> u64 {
    let (address, delay) = (ADDRESSED.then_some(address), Time::from_ticks(delay));
    context.attempt(|context| context.host.post_number(port as u32, address, number, delay).map(|()| 0))
}

extern "C" fn queue_length(context: &mut RuntimeContext<'_>, port: u64) -> u64 {
    context.attempt(|context| Ok(context.host.queue(port as usize).len() as u64))
}
