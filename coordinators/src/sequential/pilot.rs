//! A short sequential run, to learn how a model behaves before mapping it.

use devs_core::event::Event;
use devs_core::stamp::Moment;
use devs_core::trace::{Interest, What};
use devs_core::{Model, Time};

use crate::event_list::EventList;
use crate::job::Job;
use crate::partition::{LocalPartition, Partition};

pub struct Pilot {
    list: EventList,
    limit: Moment,
}

impl Pilot {
    /// A pilot that has run `start`. With `emissions`, [`Pilot::advance`] returns the values that are emitted.
    pub fn new(job: &Job<'_>, emissions: bool) -> Pilot {
        Pilot::start(job, EventList::whole(job.model, Interest { emissions, ..Interest::default() }, &job.inputs))
    }

    fn start(job: &Job<'_>, mut list: EventList) -> Pilot {
        list.run(&Moment::default(), 0);
        Pilot { list, limit: job.limit() }
    }

    /// A pilot of the components that `picks`, which hear nothing from the rest.
    pub fn sample(job: &Job<'_>, picks: impl Fn(u32) -> bool) -> Pilot {
        let parts: Vec<u32> =
            (0..job.model.component_count() as u32).map(|component| (!picks(component)).into()).collect();
        let part = LocalPartition::new(&Partition::new(&job.model.structure, &parts, 2).into(), 0);
        Pilot::start(job, EventList::new(job.model, Interest::default(), part, &[]))
    }

    /// Those of `components`, which rise, that schedule or post anything as they start. Gives `None` if one fails.
    pub fn active_at_start(model: &Model, components: impl ExactSizeIterator<Item = u32> + Clone) -> Option<Vec<u32>> {
        let (mut kernel, mut active) = (model.kernel(Interest::default(), components), Vec::new());
        for who in kernel.start_batches() {
            kernel.start(&who);
            if kernel.has_failed() {
                return None;
            }
            active.extend(kernel.scheduled().iter().map(|event| event.sender));
            active
                .extend(who.iter().filter(|local| kernel.t_next(**local) == Time::ZERO).map(|local| kernel.id(*local)));
            active.dedup();
            kernel.discard_effects();
        }
        Some(active)
    }

    /// How many of the pilot's components have made a transition after time 0.
    pub fn stirred(&self) -> usize {
        (0..self.list.kernel.component_count() as u32)
            .filter(|&local| self.list.kernel.t_last(local) > Time::ZERO)
            .count()
    }

    /// Runs whole steps for about `calls` model calls.
    pub fn advance(&mut self, calls: u64) -> impl Iterator<Item = Event> {
        self.list.run(&self.limit, calls);
        self.list
            .news
            .records
            .drain(..)
            .filter_map(|record| if let What::Emission(event) = record.what { Some(event) } else { None })
    }

    /// The time of the next step, or `None` if the run has ended or failed.
    pub fn next_time(&self) -> Option<Time> {
        Some(self.list.next()).filter(|next| *next < self.limit).map(|next| next.time())
    }

    /// Runs the steps before `time`, or about `calls` model calls of them.
    pub fn advance_before(&mut self, time: Time, calls: u64) {
        self.list.run(&Moment::past(time - Time::from_ticks(1)).min(self.limit.clone()), calls);
    }

    /// Whether `job` can go on from the pilot: nothing that the job wants recorded has been missed.
    pub fn suits(&self, job: &Job<'_>) -> bool {
        job.interest == Interest::default() && self.list.kernel.interest() == job.interest
    }

    pub(crate) fn into_list(self, job: &Job<'_>) -> Option<EventList> {
        self.suits(job).then_some(self.list)
    }

    pub fn has_failed(&self) -> bool {
        self.list.news.failure.is_some()
    }

    pub fn model_calls(&self) -> u64 {
        self.list.model_calls
    }
}
