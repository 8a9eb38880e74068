//! Keeps a conservative node from running far ahead of the slowest, so that memory stays flat.

use std::collections::VecDeque;

use devs_core::stamp::{Moment, Phase, Stamp};

/// Counts the values that a node has sent or recorded at moments that are not yet committed.
pub(crate) struct Throttle {
    budget: u64,
    outstanding: u64,
    /// How many values were made by each moment, oldest first.
    marks: VecDeque<(Moment, u64)>,
    committed: Moment,
}

impl Throttle {
    pub fn new(budget: u32) -> Throttle {
        Throttle { budget: budget.into(), outstanding: 0, marks: VecDeque::new(), committed: Moment::default() }
    }

    /// Counts `count` more values, none of them after the step `latest`.
    pub fn spend(&mut self, latest: &Stamp, count: usize) {
        if count > 0 {
            self.outstanding += count as u64;
            self.marks.push_back((latest.clone().at(Phase::Output), count as u64));
        }
    }

    pub fn commit(&mut self, gvt: &Moment) {
        while let Some((_, count)) = self.marks.pop_front_if(|mark| mark.0 <= *gvt) {
            self.outstanding -= count;
        }
        self.committed = gvt.clone();
    }

    /// The first moment that may not run yet, if there is one. The step at GVT always may.
    pub fn bound(&self) -> Option<Moment> {
        (self.outstanding > self.budget).then(|| self.committed.stamp.clone().at(Phase::After))
    }
}
