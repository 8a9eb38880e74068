//! What a node has done and may have to undo: one log for all its components, in the order run.
//!
//! Each call links back to its component's call before. The log is kept in segments, which become fossils whole
//! and whose memory is used again. A component's first call in a segment always has a checkpoint.

use std::collections::VecDeque;
use std::ops::Range;

use devs_core::Time;
use devs_core::kernel::{Checkpoints, Event, Fault, Kind, Letter, Observation};
use devs_core::stamp::{Moment, Stamp};
use serde::{Deserialize, Serialize};

use crate::scribe::Record;

/// A value as sent. Its antimessage is the same again.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Sent {
    pub stamp: Stamp,
    pub event: Event,
    pub id: u64,
}

/// A call's segment and its place there. The default is before all calls.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub segment: u64,
    pub index: u32,
}

/// What the protocol keeps for a component, and rolls back with it.
#[derive(Clone)]
pub(super) struct Standing {
    pub last: Place,
    /// The step of its internal event.
    pub wake_up: Stamp,
    /// Whether λ has run for that step.
    pub fired: bool,
    /// Whether it has failed, so that it hears nothing more unless it is rolled back.
    pub failed: bool,
}

pub(super) struct Call {
    pub moment: Moment,
    pub local: u32,
    pub undone: bool,
    pub before: Standing,
    pub checkpoint: Option<u32>,
    /// `None` for λ.
    pub kind: Option<Kind>,
    /// Of the transition, and of the values that it sent.
    pub digest: u64,
    /// Where its inputs, sent values, records and observations end in the segment's lists.
    pub ends: [u32; 4],
}

#[derive(Default)]
pub(super) struct Segment {
    /// No call of it is earlier.
    pub from: Time,
    pub calls: Vec<Call>,
    pub inputs: Vec<Letter>,
    pub sent: Vec<Sent>,
    pub records: Vec<Record>,
    pub observations: Vec<Observation>,
    pub faults: Vec<(u32, Fault)>,
    pub checkpoints: Checkpoints,
}

impl Segment {
    /// The inputs, sent values, records and observations of a call.
    #[inline]
    pub fn ranges(&self, index: u32) -> [Range<usize>; 4] {
        let starts = index.checked_sub(1).map_or([0; 4], |before| self.calls[before as usize].ends);
        std::array::from_fn(|k| starts[k] as usize..self.calls[index as usize].ends[k] as usize)
    }

    pub fn live(&self) -> impl DoubleEndedIterator<Item = &Call> {
        self.calls.iter().filter(|call| !call.undone)
    }
}

pub(super) struct History {
    segments: VecDeque<Segment>,
    /// The number of the oldest segment.
    first: u64,
    spare: Vec<Segment>,
    pub segment_calls: usize,
    /// In all segments, undone ones too.
    pub calls: usize,
}

impl History {
    pub fn new(segment_calls: usize) -> History {
        History { segments: VecDeque::new(), first: 1, spare: Vec::new(), segment_calls, calls: 0 }
    }

    /// The place of the next call, and its segment. The caller counts what it adds there.
    #[inline]
    pub fn open(&mut self) -> (Place, &mut Segment) {
        if self.segments.back().is_none_or(|segment| segment.calls.len() >= self.segment_calls) {
            self.segments.push_back(Segment { from: Time::INF, ..self.spare.pop().unwrap_or_default() });
        }

        let last = self.segments.len() - 1;
        let segment = &mut self.segments[last];
        (Place { segment: self.first + last as u64, index: segment.calls.len() as u32 }, segment)
    }

    /// The segment that was opened last.
    #[inline(always)]
    pub fn newest(&mut self) -> &mut Segment {
        self.segments.back_mut().expect("a segment is open")
    }

    /// `None` for a fossil.
    #[inline]
    pub fn segment(&mut self, place: Place) -> Option<&mut Segment> {
        self.segments.get_mut(place.segment.checked_sub(self.first)? as usize)
    }

    #[inline]
    pub fn call(&mut self, place: Place) -> Option<&Call> {
        self.segment(place).map(|segment| &segment.calls[place.index as usize])
    }

    pub fn oldest(&self) -> Option<&Segment> {
        self.segments.front()
    }

    /// The earliest call that is still held.
    pub fn earliest(&self) -> Moment {
        let never = Moment::NEVER;
        let mut earliest = &never;
        for segment in &self.segments {
            if segment.from <= earliest.time() {
                earliest = segment.live().map(|call| &call.moment).fold(earliest, Ord::min);
            }
        }
        earliest.clone()
    }

    pub fn discard_oldest(&mut self) {
        let Some(mut segment) = self.segments.pop_front() else { return };
        self.first += 1;
        self.calls -= segment.calls.len();
        segment.calls.clear();
        segment.inputs.clear();
        segment.sent.clear();
        segment.records.clear();
        segment.observations.clear();
        segment.faults.clear();
        segment.checkpoints.clear();
        self.spare.push(segment);
    }
}
