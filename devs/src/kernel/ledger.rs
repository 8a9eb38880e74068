//! What a run adds up as it goes: counts, the digest and statistics.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{ControlBlock, Interest};
use crate::base::event::Event;
use crate::base::statistics::Summary;
use crate::base::{Settings, Time};
use crate::structure::Structure;

/// The kinds of call that end with ta.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    Internal,
    External,
    Confluent,
    Start,
}

/// Sums that do not depend on the order of their terms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Totals {
    pub digest: u64,
    /// The counts of transitions, by [`Kind`].
    pub transitions: [u64; 3],
    pub outputs: u64,
}

impl Totals {
    /// Counts a value that an atomic component emits.
    #[inline]
    pub fn emit(&mut self, event: &Event) {
        self.digest = self.digest.wrapping_add(event.digest());
        self.outputs += 1;
    }

    #[inline]
    pub fn add(&mut self, other: &Totals) {
        self.digest = self.digest.wrapping_add(other.digest);
        self.outputs += other.outputs;
        for (sum, count) in self.transitions.iter_mut().zip(other.transitions) {
            *sum += count;
        }
    }

    /// Takes back what [`Totals::add`] added.
    pub fn subtract(&mut self, other: &Totals) {
        self.digest = self.digest.wrapping_sub(other.digest);
        self.outputs -= other.outputs;
        for (sum, count) in self.transitions.iter_mut().zip(other.transitions) {
            *sum -= count;
        }
    }
}

/// One call of `tally` or `accumulate`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Observation {
    pub local: u32,
    pub statistic: u32,
    pub time: Time,
    pub value: f64,
}

/// The statistics of one kernel's components.
#[derive(Clone, Default)]
pub struct Statistics {
    /// Where each component's statistics begin. The list stops at the last component that has any.
    first: Vec<u32>,
    summaries: Vec<(u32, Summary)>,
    series: bool,
}

impl Statistics {
    pub fn new(
        structure: &Structure,
        settings: &Settings,
        interest: Interest,
        components: impl Iterator<Item = u32>,
    ) -> Statistics {
        let (mut first, mut summaries) = (Vec::new(), Vec::new());
        for (local, component) in components.enumerate() {
            for (_, kind) in &structure.shape(component).statistics {
                first.resize(local + 1, summaries.len() as u32);
                summaries.push((component, Summary::new(*kind, settings.warm_up)));
            }
        }
        Statistics { first, summaries, series: interest.series }
    }

    #[inline]
    pub fn observe(&mut self, observation: &Observation) {
        let at = self.first[observation.local as usize] + observation.statistic;
        self.summaries[at as usize].1.observe(observation.time, observation.value, self.series);
    }

    /// Puts `new` in the place of the summaries of the components `ids`, and returns the old ones. `blocks` must
    /// be the control blocks as they are after the change.
    pub(super) fn splice(
        &mut self,
        ids: Range<u32>,
        new: Vec<(u32, Summary)>,
        blocks: &[ControlBlock],
    ) -> Vec<(u32, Summary)> {
        let [start, end] = [ids.start, ids.end].map(|id| self.summaries.partition_point(|summary| summary.0 < id));
        let old = self.summaries.splice(start..end, new).collect();
        self.first.clear();
        for (at, (id, _)) in (0..).zip(&self.summaries) {
            let later = blocks[self.first.len()..].iter().take_while(|block| block.id <= *id);
            self.first.extend(later.map(|_| at));
        }
        old
    }

    /// Closes the time averages, and gives each summary with its component, in the order of the shape.
    pub fn close(&mut self, end_time: Time) -> Vec<(u32, Summary)> {
        self.summaries.iter_mut().for_each(|(_, summary)| summary.close(end_time, self.series));
        std::mem::take(&mut self.summaries)
    }
}
