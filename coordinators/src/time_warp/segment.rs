//! One segment of the history: some calls, with what each heard, sent and recorded.
//!
//! Nothing is kept that can be worked out when it is needed, since few calls are ever undone. A sent value's stamp
//! follows from its call's moment, and all of a plain call from its checkpoint and the one value that it heard.

use std::ops::Range;

use devs_core::kernel::{Checkpoints, Effects, Event, Fault, Kind, Letter, Observation, Totals, forget_all};
use devs_core::stamp::{Moment, Phase, Stamp};
use devs_core::{Semantics, Time};

use super::pending::implied;
use crate::event_list::Stamped;
use crate::scribe::Record;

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
pub(super) struct Standing {
    /// The step of its internal event.
    pub wake_up: Stamp,
    /// Whether λ has run for that step.
    pub fired: bool,
    /// Whether it has failed, so that it hears nothing more unless it is rolled back.
    pub failed: bool,
}

/// In place of the number of a checkpoint or of details.
pub(super) const NONE: u32 = u32::MAX;

pub(super) struct Call {
    pub time: Time,
    /// Its component's call before, once it is linked.
    pub before: Place,
    /// Of the transition alone.
    pub digest: u64,
    pub local: u32,
    pub checkpoint: u32,
    /// A *plain* call has none: it is a lone step that left its component's standing as it was, and recorded nothing.
    pub details: u32,
    /// Where its inputs, made events and observations end in the segment's lists.
    pub ends: [u32; 3],
    pub undone: bool,
}

pub(super) struct Details {
    pub moment: Moment,
    /// `None` for λ.
    pub kind: Option<Kind>,
    pub before: Standing,
    pub records_end: u32,
}

#[derive(Default)]
pub(super) struct Segment {
    semantics: Semantics,
    until: Time,
    /// No call of it is earlier, and none later.
    pub from: Time,
    pub to: Time,
    /// Of the calls that are not undone, and of the values that they sent.
    pub totals: Totals,
    pub calls: Vec<Call>,
    /// The checkpoints of plain calls that follow those, in rising order of time. Most become fossils unlisted.
    pub unlisted: Range<u32>,
    pub details: Vec<Details>,
    pub inputs: Vec<Letter>,
    /// The kernel writes straight to this, so it has wake-ups too, and values for after the end.
    pub made: Vec<Event>,
    /// Whether any of those two holds a share of a large value. If none does, they need not be visited to be dropped.
    pub shares: bool,
    pub records: Vec<Record>,
    pub observations: Vec<Observation>,
    pub faults: Vec<(u32, Fault)>,
    pub checkpoints: Checkpoints,
}

/// Whether an event that a call made is a value that leaves by the end of the run.
#[inline(always)]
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
        if !std::mem::take(&mut self.shares) {
            forget_all(&mut self.inputs);
            forget_all(&mut self.made);
        }
        self.inputs.clear();
        self.made.clear();
        self.records.clear();
        self.observations.clear();
        self.faults.clear();
        self.checkpoints.clear();
    }

    /// Lets the kernel write straight to its lists, or takes them back.
    #[inline]
    pub fn exchange(&mut self, effects: &mut Effects) {
        std::mem::swap(&mut effects.made, &mut self.made);
        effects.observations.iter_mut().for_each(|all| std::mem::swap(all, &mut self.observations));
    }

    /// Of all its calls.
    #[inline]
    pub fn len(&self) -> usize {
        self.calls.len() + self.unlisted.len()
    }

    #[inline]
    fn listed_ends(&self) -> [u32; 3] {
        self.calls.last().map_or([0; 3], |call| call.ends)
    }

    /// Where the last call's inputs, made events and observations end.
    #[inline]
    pub fn ends(&self) -> [u32; 3] {
        let listed = self.listed_ends();
        let last = self.unlisted.clone().next_back().map(|number| self.checkpoints.sequel(number));
        last.map_or(listed, |last| [listed[0] + self.unlisted.len() as u32, last.made, last.observations])
    }

    /// What the unlisted calls heard.
    #[inline]
    pub fn unlisted_inputs(&self) -> &[Letter] {
        &self.inputs[self.listed_ends()[0] as usize..][..self.unlisted.len()]
    }

    /// Adds the unlisted calls to `calls`.
    #[inline]
    pub fn list(&mut self) {
        let (numbers, heard) = (std::mem::take(&mut self.unlisted), self.listed_ends()[0]);
        let steps = numbers.clone().zip(self.checkpoints.sequels(numbers)).zip(&self.inputs[heard as usize..]);
        self.calls.extend(steps.zip(heard + 1..).map(|(((checkpoint, sequel), letter), heard)| Call {
            time: letter.event.time,
            before: Place::default(),
            digest: sequel.digest,
            local: letter.target(),
            checkpoint,
            details: NONE,
            ends: [heard, sequel.made, sequel.observations],
            undone: false,
        }));
    }

    /// The inputs, made events and observations of a call.
    #[inline]
    pub fn ranges(&self, index: u32) -> [Range<usize>; 3] {
        let starts = index.checked_sub(1).map_or([0; 3], |before| self.calls[before as usize].ends);
        std::array::from_fn(|k| starts[k] as usize..self.calls[index as usize].ends[k] as usize)
    }

    #[inline]
    pub fn details(&self, call: &Call) -> Option<&Details> {
        self.details.get(call.details as usize)
    }

    #[inline]
    pub fn moment(&self, call: &Call) -> Moment {
        let plain = || implied(self.semantics, &self.inputs[call.ends[0] as usize - 1]);
        self.details(call).map_or_else(plain, |details| details.moment.clone())
    }

    #[inline]
    pub fn is_before(&self, call: &Call, moment: &Moment) -> bool {
        call.time < moment.time() || (call.time == moment.time() && self.moment(call) < *moment)
    }

    pub fn records(&self, call: &Call) -> &[Record] {
        let Some(details) = self.details(call) else { return &[] };
        let start = call.details.checked_sub(1).map_or(0, |before| self.details[before as usize].records_end);
        &self.records[start as usize..details.records_end as usize]
    }

    pub fn values(&self, index: u32) -> impl Iterator<Item = &Event> {
        let [_, made, _] = self.ranges(index);
        self.made[made].iter().filter(|event| leaves(event, self.until))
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
