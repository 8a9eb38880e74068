//! Initial states that are left out of a model, so that an MPI rank holds only its own.
//!
//! Which states are a rank's own is settled only once the model is placed. So the walk that builds keeps the states
//! that the `block` placement would give the rank, and the definitions are walked again only if that guess proves
//! wrong.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use devs_components::Component;
use devs_core::Coupled;
use devs_core::model::Maker;
use devs_formats::Sources;

use super::atomic::Atomics;
use super::subset::SubsetBuilder;
use super::walk::Walk;
use crate::define::{Definitions, Target};

pub(crate) struct Deferred {
    /// How many atomic components there are so far.
    count: u32,
    guess: Range<u32>,
    kept: Coupled,
}

impl Deferred {
    pub(super) fn new(atomics: u64, (rank, ranks): (usize, usize)) -> Deferred {
        // The edges of the `block` placement, which is defined in a crate above this one. Were the two to differ, a
        // rank would only pay for a second walk.
        let edge = |rank: usize| (atomics * rank as u64).div_ceil(ranks as u64) as u32;
        Deferred { count: 0, guess: edge(rank)..edge(rank + 1), kept: Coupled::new("") }
    }

    /// Takes away the state of the atomic component that has just been added to `parent`.
    #[inline]
    pub(super) fn take(&mut self, parent: &mut Coupled) {
        if self.guess.contains(&self.count) {
            parent.copy_last_state(&mut self.kept);
        }
        parent.defer_state(self.count);
        self.count += 1;
    }

    pub fn into_maker(
        self,
        definitions: Definitions,
        registered: Vec<Component>,
        sources: Arc<Sources>,
    ) -> Option<Maker> {
        let Target::Coupled(top) = definitions.target else { return None };
        let (guess, kept) = (self.guess, Mutex::new(Some(self.kept)));
        Some(Box::new(move |serials| {
            let kept = kept.lock().ok().and_then(|mut kept| kept.take());
            if let Some(kept) = kept.filter(|_| serials.iter().copied().eq(guess.clone())) {
                return kept;
            }
            let limits = &definitions.settings.limits;
            let mut subset = SubsetBuilder::new(Atomics::new(&definitions, &sources), &registered, serials);
            if let Err(diagnostic) = Walk::all(&definitions, top, limits, &mut subset) {
                panic!(
                    "a component was made once, but not again from the same parameters: {}",
                    sources.explain(diagnostic)
                );
            }
            subset.made
        }))
    }
}
