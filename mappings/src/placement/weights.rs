//! How busy each component is: all alike, or as a pilot run found them.

use devs_coordinators::{Job, Pilot};

pub(super) struct Weights {
    /// The load of each component: 1, plus the values that it received or sent.
    pub components: Vec<u64>,
    /// The weight of each component's outgoing couplings: 1, plus the values that it sent.
    pub traffic: Vec<u64>,
}

impl Weights {
    pub fn new(job: &Job<'_>, pilot_calls: u64) -> Weights {
        let count = job.model.component_count();
        let (mut components, mut traffic) = (vec![1; count], vec![1; count]);
        let mut pilot = (pilot_calls > 0).then(|| Pilot::new(job, true));
        // The number of rounds is bounded too, since posts that have no receiver make no model call.
        for _ in 0..pilot_calls.div_ceil(64) {
            let Some(pilot) =
                pilot.as_mut().filter(|pilot| pilot.model_calls() < pilot_calls && pilot.next_time().is_some())
            else {
                break;
            };
            for event in pilot.advance(64) {
                traffic[event.sender as usize] += 1;
                components[event.sender as usize] += 1;
                job.model.structure.routes.follow(&event, |to| {
                    components.get_mut(to.component as usize).into_iter().for_each(|load| *load += 1)
                });
            }
        }
        Weights { components, traffic }
    }
}
