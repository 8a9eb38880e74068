//! A calendar queue, sized once for a known population. Each day is an unsorted list threaded through one array,
//! and is sorted when its turn comes, so nothing is allocated after the start.

use super::phold::{Event, Pending};

const NONE: u32 = u32::MAX;
const EVENTS_A_DAY: u64 = 4;
/// Few delays are longer than this many means, so few events are passed over as being for a later year.
const MEAN_DELAYS_A_YEAR: u64 = 8;

#[derive(Clone, Copy)]
struct Node {
    time: u64,
    lp: u32,
    next: u32,
}

pub struct Calendar {
    nodes: Vec<Node>,
    free: u32,
    /// The first node of each day of the year. Its length is a power of two.
    days: Vec<u32>,
    /// A day lasts 2^`day_bits` ticks.
    day_bits: u32,
    today: u64,
    /// Today's events, latest first.
    due: Vec<Event>,
    /// How many events the days hold.
    filed: usize,
}

impl Calendar {
    pub fn new(population: usize, mean_delay: u64) -> Calendar {
        let day_bits = (mean_delay * EVENTS_A_DAY / population.max(1) as u64).max(1).ilog2();
        let days = vec![NONE; ((mean_delay * MEAN_DELAYS_A_YEAR) >> day_bits).next_power_of_two() as usize];
        Calendar { nodes: Vec::with_capacity(population), free: NONE, days, day_bits, today: 0, due: vec![], filed: 0 }
    }

    fn slot(&self, day: u64) -> usize {
        day as usize & (self.days.len() - 1)
    }

    fn turn_page(&mut self) {
        self.today += 1;
        let slot = self.slot(self.today);
        let mut at = std::mem::replace(&mut self.days[slot], NONE);
        while at != NONE {
            let node = &mut self.nodes[at as usize];
            let list = if node.time >> self.day_bits == self.today {
                self.due.push(Event { time: node.time, lp: node.lp });
                &mut self.free
            } else {
                &mut self.days[slot]
            };
            at = std::mem::replace(&mut node.next, std::mem::replace(list, at));
        }
        self.filed -= self.due.len();
        self.due.sort_unstable_by(|a, b| b.cmp(a));
    }
}

impl Pending for Calendar {
    fn insert(&mut self, event: Event) {
        let day = event.time >> self.day_bits;
        if day <= self.today {
            return self.due.insert(self.due.partition_point(|other| *other > event), event);
        }
        let slot = self.slot(day);
        let node = Node { time: event.time, lp: event.lp, next: self.days[slot] };
        if self.free == NONE {
            self.days[slot] = self.nodes.len() as u32;
            self.nodes.push(node);
        } else {
            self.days[slot] = self.free;
            self.free = std::mem::replace(&mut self.nodes[self.free as usize], node).next;
        }
        self.filed += 1;
    }

    fn take_earliest(&mut self) -> Option<Event> {
        while self.due.is_empty() && self.filed > 0 {
            self.turn_page();
        }
        self.due.pop()
    }
}
