//! The plain step, from top to bottom. Every other way of running a model must give the same steps as this.
//!
//! 1. Move to the earliest stamp that anything is scheduled for.
//! 2. Take what is due: the posts and input rows, and the wake-ups that make their components imminent.
//! 3. Run λ on the imminent components.
//! 4. Send those values to the other parts that hear them. The step is now *open*.
//! 5. Wait until no other part can send anything more for this step, and take what has come.
//! 6. Deliver the values into bags, by sender and then as emitted.
//! 7. Run δ and ta on each component that is imminent or has a bag.
//! 8. File what the transitions have scheduled. The step is now *closed*.
//!
//! There are three short cuts, each behind one call: `single_event_steps` stands in for many whole steps, `broadcast`
//! does 3 and 6 in one pass, and `deliver_wide` does 6 for many values.

use devs_core::Semantics;
use devs_core::event::{Event, OUTSIDE};
use devs_core::stamp::{Moment, Phase, Stamp};

use super::{Active, EventList, Stage};
use crate::partition::Stamped;

impl EventList {
    /// Runs the moments before `bound`, until about `slice` model calls are made.
    pub fn run(&mut self, bound: &Moment, slice: u64) {
        self.kernel.forget_hint_changes();
        if self.stage == Stage::Unstarted {
            self.start();
        }
        // Steps that call no model count too, so that a turn always ends.
        let (end, mut rounds) = (self.model_calls + slice, 0);
        while self.model_calls < end && rounds <= 2 * slice {
            rounds += 1;
            if self.has_single_events() && self.single_event_steps(bound.time(), end - self.model_calls) {
                continue;
            }
            // A part's bound may rest on a hint that has just been withdrawn.
            if (self.kernel.hints_changed() && !self.part.is_whole()) || !self.step(bound) {
                return;
            }
        }
    }

    /// Runs what `bound` allows of the next step, or of the open one. Tells whether the step was closed.
    #[inline]
    fn step(&mut self, bound: &Moment) -> bool {
        if self.stage != Stage::Open {
            // 1. Move to the earliest stamp.
            let next = self.next_stamp();
            if self.stage == Stage::Failed || !next.is_before(Phase::Output, bound) {
                return false;
            }
            self.kernel.set_time(next.time);
            (self.stamp, self.stage) = (next, Stage::Open);

            // 2. Take what is due.
            self.take_due();

            if !self.active.list.is_empty() {
                // 3. Run λ.
                let posts = self.values.len();
                self.active.sort(self.kernel.component_count());
                self.output_calls += self.active.list.len() as u64;
                if posts == 0 && self.part.is_whole() && self.semantics == Semantics::Parallel {
                    self.broadcast();
                } else {
                    self.kernel.outputs(&self.active.list, &mut self.values);
                }
                if self.kernel.has_failed() {
                    return self.fail(Phase::Output);
                }

                // 4. Send to the other parts.
                if !self.part.is_whole() {
                    self.export_outputs(posts);
                }
            }
        }

        // 5. Wait for the other parts.
        if !self.stamp.is_before(Phase::Transition, bound) {
            return false;
        }
        self.stage = Stage::Closed;
        if !self.stamped.is_empty() {
            self.take_stamped();
        }
        if self.values.is_empty() && self.active.list.is_empty() {
            return true;
        }

        // 6. Deliver.
        if self.values.len() > 1 && !self.values.is_sorted_by_key(Event::rank) {
            self.values.sort_by_key(Event::rank);
        }
        self.deliver();

        // 7. Run the transitions.
        self.active.sort(self.kernel.component_count());
        self.kernel.transitions(&self.active.list);
        self.model_calls += self.active.list.len() as u64;
        self.active.list.clear();
        if self.kernel.has_failed() {
            return self.fail(Phase::Transition);
        }

        // 8. File.
        (self.steps, self.news.last_step) = (self.steps + 1, self.stamp.time);
        self.file();
        self.keep_records(Phase::Transition);
        true
    }

    /// Puts the values that are due at `stamp` in `values`, and the imminent components in `active`.
    #[inline]
    fn take_due(&mut self) {
        let now = self.stamp.time;
        if self.has_zero_delay_work() {
            std::mem::swap(&mut self.values, &mut self.zero_delay_posts);
            std::mem::swap(&mut self.active.list, self.kernel.transient());
        } else if self.calendar.peek() == now && self.semantics == Semantics::Parallel {
            let EventList { kernel, active, .. } = self;
            self.calendar.take_each(&mut self.values, |event| {
                if event.is_wake_up() && kernel.wake(event.address) {
                    active.list.push(event.address);
                }
                !event.is_wake_up()
            });
        } else if self.calendar.peek() == now {
            self.calendar.take(&mut self.values);
            let stamp = |event: &Event| Stamp::fresh(Semantics::Classic, now, event.sender);
            self.stamped.extend(self.values.drain(..).map(|event| Stamped { stamp: stamp(&event), event }));
        }
        if !self.stamped.is_empty() {
            self.take_stamped();
        }
    }

    /// Adds what waits in the heap for `stamp` to `values` and `active`.
    fn take_stamped(&mut self) {
        while self.stamped.peek().is_some_and(|first| first.stamp == self.stamp)
            && let Some(Stamped { event, .. }) = self.stamped.pop()
        {
            if !event.is_wake_up() {
                self.values.push(event);
            } else if self.kernel.wake(event.address) {
                self.active.list.push(event.address);
            }
        }
    }

    /// Runs λ and delivers what it sends, in one pass.
    #[inline]
    fn broadcast(&mut self) {
        self.kernel.broadcast(self.part.routes(), &self.active.list, &mut self.receivers);
        self.active.list.extend(self.receivers.iter().rev());
        self.receivers.clear();
    }

    /// Sends what λ has added to `values`, after the first `posts`, to the other parts.
    fn export_outputs(&mut self, posts: usize) {
        for event in &self.values[posts..] {
            let copy = || Stamped { stamp: self.stamp.clone(), event: event.clone() };
            self.part.export(event, |part| self.outgoing.push(part, copy));
        }
    }

    /// Empties `values` into the bags, and adds the receivers to `active`.
    #[inline]
    fn deliver(&mut self) {
        let EventList { kernel, part, values, active, .. } = self;
        let (mut left, components) = (&values[..], kernel.component_count());
        if Active::are_many(left.len(), components) && part.is_whole() {
            left = kernel.deliver_wide(left, part.routes(), active.marks(components));
        }
        // A bag is filled from its front, so the last value goes first.
        for event in left.iter().rev() {
            if event.sender != OUTSIDE && part.answers_for(event) {
                kernel.emit(event);
            }
            for &to in part.targets(event) {
                if kernel.deliver(event, to) {
                    active.list.push(to.component);
                }
            }
        }
        values.clear();
    }
}
