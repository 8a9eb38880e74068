//! Gathers the lists' reports, commits what is behind them all, and orders the next cycle.

use devs_core::Time;
use devs_core::stamp::{Phase, Stamp};
use devs_node::NodeId;

use super::balance::Balancer;
use super::message::{CycleReport, Minimum, Order};
use crate::commit::{Committer, Pace};
use crate::partition::Partition;

pub(super) struct Synchroniser<'a, 'p> {
    pub committer: Committer<'a>,
    pace: Pace,
    lists: usize,
    /// How many reports have come in this cycle, and what they add up to.
    reports: usize,
    least: Minimum,
    at_rest_since: Time,
    balancer: Option<Balancer<'p>>,
}

impl<'a, 'p> Synchroniser<'a, 'p> {
    pub fn new(committer: Committer<'a>, partition: &'p Partition) -> Self {
        let balancer =
            partition.cuts.as_ref().map(|cuts| Balancer::new(cuts, &partition.firsts, partition.homes.len() as u32));
        Synchroniser {
            committer,
            pace: Pace::new(partition.count(), partition.homes.len()),
            lists: partition.count(),
            reports: 0,
            least: Minimum::NONE,
            at_rest_since: Time::ZERO,
            balancer,
        }
    }

    /// Takes a list's report. The last report of a cycle brings the order for all lists.
    pub fn receive(&mut self, from: NodeId, report: CycleReport, clock: Option<fn() -> u64>) -> Option<Order> {
        self.pace.count(report.news.calls);
        self.committer.receive(report.news);
        self.least.lower(report.minimum.next, report.minimum.horizon);
        self.at_rest_since = self.at_rest_since.max(report.at_rest_since);
        self.balancer.iter_mut().for_each(|balancer| balancer.spent[from as usize] = report.spent);
        self.reports = (self.reports + 1) % self.lists;
        (self.reports == 0).then(|| self.order(clock))
    }

    fn order(&mut self, clock: Option<fn() -> u64>) -> Order {
        let Minimum { next, horizon } = std::mem::replace(&mut self.least, Minimum::NONE);
        if self.committer.commit_paused(&next) {
            return Order::Stop(self.committer.end_time());
        }
        let mut horizon = horizon.min(self.committer.limit()).min(self.pace.bound(next.time(), clock));
        if let Some(balancer) = &mut self.balancer {
            if let Some(firsts) = balancer.review(std::mem::take(&mut self.at_rest_since) < next.time()) {
                return Order::Move(firsts);
            }
            if horizon.time() > next.time() {
                // No λ at the window's end runs early, which would keep a list from ever being at rest.
                horizon = Stamp::first(horizon.time()).at(Phase::Start);
            }
        }
        Order::Go(Minimum { next, horizon })
    }
}
