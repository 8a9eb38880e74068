//! One segment of the history: some calls, with what each heard, sent and recorded.
//!
//! Nothing is kept that can be worked out when it is needed, since few calls are ever undone. A sent value's stamp
//! follows from its call's moment, and all of a plain call from its checkpoint and the one value that it heard.

use std::ops::Range;

use devs_core::event::Event;
use devs_core::kernel::{Checkpoints, Kernel, Kind, LogOffsets, Observation, RoutedEvent, Totals};
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_core::{Fault, Semantics, Time};

use super::pending::implied;
use crate::commit::Record;
use crate::partition::Stamped;

const INDEX_BITS: u32 = 20;

/// A call's segment, above its index there. The default is before all calls.
#[derive(Clone, Copy, Default)]
pub(super) struct Place(u64);

impl Place {
    pub const INDICES: usize = 1 << INDEX_BITS;

    #[inline]
    pub fn first(segment: u64) -> Place {
        Place(segment << INDEX_BITS)
    }

    #[inline]
    pub fn segment(self) -> u64 {
        self.0 >> INDEX_BITS
    }

    #[inline]
    pub fn index(self) -> u32 {
        (self.0 % (1 << INDEX_BITS)) as u32
    }

    /// The place `count` calls on, in the same segment.
    #[inline]
    pub fn after(self, count: usize) -> Place {
        Place(self.0 + count as u64)
    }
}

/// What the protocol keeps for a component, and rolls back with it.
#[derive(Clone)]
pub(super) struct LpStatus {
    /// The step of the component's internal event.
    pub wake_up: Stamp,
    /// Whether λ has run for that step.
    pub fired: bool,
    /// Whether the component has failed, so that it hears nothing more unless it is rolled back.
    pub failed: bool,
}

/// What stands in place of the number of a checkpoint or of details.
pub(super) const NONE: u32 = u32::MAX;

pub(super) struct LoggedCall {
    pub time: Time,
    /// The same component's previous call, once this call is linked.
    pub before: Place,
    /// What the transition added to the digest, without the values that it sent.
    pub digest: u64,
    pub local: u32,
    pub checkpoint: u32,
    /// The number of the call's details. A *plain* call has none: it is a single-event step that left its component's status as it was, and recorded nothing.
    pub details: u32,
    /// Where the call's inputs, scheduled events and observations end in the segment's lists.
    pub ends: [u32; 3],
    pub undone: bool,
}

pub(super) struct Details {
    pub moment: Moment,
    /// The kind of transition, or `None` for λ.
    pub kind: Option<Kind>,
    pub before: LpStatus,
    pub records_end: u32,
}

#[derive(Default)]
pub(super) struct Segment {
    semantics: Semantics,
    until: Time,
    /// No call of the segment is earlier than `from`, and none is later than `to`.
    pub from: Time,
    pub to: Time,
    /// The totals of the calls that are not undone, and of the values that they sent.
    pub totals: Totals,
    pub calls: Vec<LoggedCall>,
    /// The checkpoints of the plain calls that follow `calls`, in rising order of time. Most plain calls become
    /// fossils before anything needs them listed.
    pub unlisted: Range<u32>,
    pub details: Vec<Details>,
    pub inputs: Vec<RoutedEvent>,
    /// What the calls scheduled. The kernel writes straight to this list, so it has wake-ups too, and values for after the end.
    pub scheduled: Vec<Event>,
    pub records: Vec<Record>,
    pub observations: Vec<Observation>,
    pub faults: Vec<(u32, Fault)>,
    pub checkpoints: Checkpoints,
}

/// Whether an event that a call scheduled is a value that leaves by the end of the run.
#[inline]
pub(super) fn leaves(event: &Event, until: Time) -> bool {
    !event.is_wake_up() && event.time <= until
}

/// The step in which a value leaves that was sent or posted at `cause`.
#[inline]
pub(super) fn stamp_of(event: &Event, cause: &Moment, semantics: Semantics) -> Stamp {
    match cause.phase {
        Phase::Output => cause.stamp.clone(),
        _ => cause.stamp.next(semantics, event.time, event.sender),
    }
}

impl Segment {
    pub fn new(semantics: Semantics, until: Time) -> Segment {
        Segment { semantics, until, from: Time::INF, ..Segment::default() }
    }

    pub fn clear(&mut self) {
        (self.from, self.to, self.totals) = (Time::INF, Time::ZERO, Totals::default());
        self.calls.clear();
        self.unlisted = 0..0;
        self.details.clear();
        self.inputs.clear();
        self.scheduled.clear();
        self.records.clear();
        self.observations.clear();
        self.faults.clear();
        self.checkpoints.clear();
    }

    /// Swaps lists with the kernel, so that it writes straight into the segment until the next swap.
    pub fn exchange(&mut self, kernel: &mut Kernel) {
        std::mem::swap(kernel.scheduled(), &mut self.scheduled);
        std::mem::swap(kernel.deferred_observations(), &mut self.observations);
    }

    /// The offsets after the single-event step that began with `checkpoint`.
    pub fn offsets(&self, checkpoint: u32) -> LogOffsets {
        self.checkpoints.offsets(checkpoint..checkpoint + 1).next().unwrap_or_default()
    }

    /// How many calls the segment has, listed or not.
    #[inline]
    pub fn len(&self) -> usize {
        self.calls.len() + self.unlisted.len()
    }

    #[inline]
    fn listed_ends(&self) -> [u32; 3] {
        self.calls.last().map_or([0; 3], |call| call.ends)
    }

    /// Where the last call's inputs, scheduled events and observations end.
    #[inline]
    pub fn ends(&self) -> [u32; 3] {
        let listed = self.listed_ends();
        let last = self.unlisted.clone().next_back().map(|number| self.offsets(number));
        last.map_or(listed, |last| [listed[0] + self.unlisted.len() as u32, last.scheduled, last.observations])
    }

    /// What the unlisted calls heard.
    #[inline]
    pub fn unlisted_inputs(&self) -> &[RoutedEvent] {
        &self.inputs[self.listed_ends()[0] as usize..][..self.unlisted.len()]
    }

    /// Adds the unlisted calls to `calls`.
    #[inline]
    pub fn list(&mut self) {
        let (numbers, heard) = (std::mem::take(&mut self.unlisted), self.listed_ends()[0]);
        let steps = numbers.clone().zip(self.checkpoints.offsets(numbers)).zip(&self.inputs[heard as usize..]);
        self.calls.extend(steps.zip(heard + 1..).map(|(((checkpoint, offsets), routed), heard)| LoggedCall {
            time: routed.event.time,
            before: Place::default(),
            digest: offsets.digest,
            local: routed.target(),
            checkpoint,
            details: NONE,
            ends: [heard, offsets.scheduled, offsets.observations],
            undone: false,
        }));
    }

    /// The inputs, scheduled events and observations of a call.
    #[inline]
    pub fn ranges(&self, index: u32) -> [Range<usize>; 3] {
        let starts = index.checked_sub(1).map_or([0; 3], |before| self.calls[before as usize].ends);
        std::array::from_fn(|k| starts[k] as usize..self.calls[index as usize].ends[k] as usize)
    }

    #[inline]
    pub fn details(&self, call: &LoggedCall) -> Option<&Details> {
        self.details.get(call.details as usize)
    }

    #[inline]
    pub fn moment(&self, call: &LoggedCall) -> Moment {
        let plain = || implied(self.semantics, &self.inputs[call.ends[0] as usize - 1]);
        self.details(call).map_or_else(plain, |details| details.moment.clone())
    }

    #[inline]
    pub fn is_before(&self, call: &LoggedCall, moment: &Moment) -> bool {
        call.time < moment.time() || (call.time == moment.time() && self.moment(call) < *moment)
    }

    pub fn records(&self, call: &LoggedCall) -> &[Record] {
        let Some(details) = self.details(call) else { return &[] };
        let start = call.details.checked_sub(1).map_or(0, |before| self.details[before as usize].records_end);
        &self.records[start as usize..details.records_end as usize]
    }

    pub fn values(&self, index: u32) -> impl Iterator<Item = &Event> {
        let [_, scheduled, _] = self.ranges(index);
        self.scheduled[scheduled].iter().filter(|event| leaves(event, self.until))
    }

    /// The values of a call as they were sent. Their antimessages are the same again.
    pub fn sent(&self, index: u32) -> impl Iterator<Item = Stamped> {
        let cause = self.moment(&self.calls[index as usize]);
        self.values(index)
            .map(move |event| Stamped { stamp: stamp_of(event, &cause, self.semantics), event: event.clone() })
    }

    /// Strikes a call out, and takes it off the totals.
    pub fn undo(&mut self, index: u32) {
        let call = &self.calls[index as usize];
        let mut own = Totals { digest: call.digest, ..Totals::default() };
        let kind = self.details(call).map_or(Some(Kind::External), |details| details.kind);
        kind.into_iter().for_each(|kind| own.transitions[kind as usize] = 1);
        self.values(index).for_each(|event| own.emit(event));
        self.totals.subtract(&own);
        self.calls[index as usize].undone = true;
    }
}
