//! What a node has done and may have to undo: one log for all its components, in the order run.
//!
//! The log is kept in segments, which become fossils whole and whose memory is used again. A component's first call
//! in a segment always has a checkpoint. Each call links back to its component's call before, but only once something
//! has come for a time that the node has reached: most calls become fossils with no need of a link.
//! Linking every call at once costs PHOLD 9% more instructions.

use std::collections::VecDeque;

use devs_core::stamp::Moment;
use devs_core::{Semantics, Time};

use super::pending::implied;
use super::segment::{Place, Segment};

/// The end of one component's chain of calls.
#[derive(Clone, Copy, Default)]
pub(super) struct Chain {
    pub last: Place,
    /// No call of the component is later than this time, which settles most tests for a straggler without a look at the log.
    pub latest: Time,
}

pub(super) struct History {
    /// Each component's chain. The chains hold the calls before `linked`.
    pub chains: Vec<Chain>,
    linked: Place,
    /// No call has been later than this time.
    pub latest: Time,
    segments: VecDeque<Segment>,
    /// The number of the oldest segment.
    first: u64,
    spare: Vec<Segment>,
    /// How many calls fill a segment.
    pub segment_calls: usize,
    /// How many calls all the segments hold, undone ones too.
    pub calls: usize,
    semantics: Semantics,
    until: Time,
}

impl History {
    pub fn new(components: usize, segment_calls: usize, semantics: Semantics, until: Time) -> History {
        // A batch of single-event steps may take a segment past its size, so half the indices are left over.
        let segment_calls = segment_calls.min(Place::INDICES / 2);
        History {
            chains: vec![Chain::default(); components],
            linked: Place::default(),
            latest: Time::ZERO,
            segments: VecDeque::new(),
            first: 1,
            spare: Vec::new(),
            segment_calls,
            calls: 0,
            semantics,
            until,
        }
    }

    /// The place of the next call, and its segment. The caller counts what it adds there.
    #[inline]
    pub fn open(&mut self) -> (Place, &mut Segment) {
        if self.segments.back().is_none_or(|segment| segment.len() >= self.segment_calls) {
            self.segments.push_back(self.spare.pop().unwrap_or_else(|| Segment::new(self.semantics, self.until)));
        }

        let last = self.segments.len() - 1;
        let segment = &mut self.segments[last];
        (Place::first(self.first + last as u64).after(segment.len()), segment)
    }

    /// The segment that was opened last.
    #[inline]
    pub fn newest(&mut self) -> &mut Segment {
        self.segments.back_mut().expect("a segment is open")
    }

    /// The segment of a call, or `None` if it is a fossil.
    #[inline]
    pub fn segment(&mut self, place: Place) -> Option<&mut Segment> {
        self.segments.get_mut(place.segment().checked_sub(self.first)? as usize)
    }

    /// Brings the chains up to date.
    pub fn link(&mut self) {
        let skipped = self.linked.segment().saturating_sub(self.first);
        for (number, segment) in (self.first + skipped..).zip(self.segments.range_mut(skipped as usize..)) {
            if number != self.linked.segment() {
                self.linked = Place::first(number);
            }
            segment.list();
            for call in &mut segment.calls[self.linked.index() as usize..] {
                let chain = Chain { last: self.linked, latest: call.time };
                call.before = std::mem::replace(&mut self.chains[call.local as usize], chain).last;
                self.linked = self.linked.after(1);
            }
        }
    }

    /// Whether a component has scheduled a call at `moment` or later. A bag must be whole, so an equal moment counts.
    #[inline]
    pub fn has_reached(&mut self, local: u32, moment: &Moment) -> bool {
        if moment.time() > self.latest {
            return false;
        }
        self.link();
        let Chain { last, latest } = self.chains[local as usize];
        moment.time() <= latest
            && self
                .segment(last)
                .is_some_and(|segment| !segment.is_before(&segment.calls[last.index() as usize], moment))
    }

    pub fn oldest(&mut self) -> Option<&mut Segment> {
        self.segments.front_mut()
    }

    /// The earliest call that is still held.
    pub fn earliest(&self) -> Moment {
        let mut earliest = Moment::NEVER;
        for segment in &self.segments {
            if segment.from <= earliest.time() {
                if let Some(first) = segment.unlisted_inputs().first() {
                    earliest = earliest.min(implied(self.semantics, first));
                }
                for call in &segment.calls {
                    if call.time <= earliest.time() && !call.undone {
                        earliest = earliest.min(segment.moment(call));
                    }
                }
            }
        }
        earliest
    }

    pub fn discard_oldest(&mut self) {
        let Some(mut segment) = self.segments.pop_front() else { return };
        self.first += 1;
        self.calls -= segment.len();
        segment.clear();
        self.spare.push(segment);
    }
}
