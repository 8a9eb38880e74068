//! The tree of buses in HM²A, and the way through it from one processing element to another.

use crate::machine::BusUsage;

/// Level 0 is the top bus, and the last level has the local buses. Buses are numbered level by level.
#[derive(Clone, Debug)]
pub(super) struct Topology {
    /// For each level: how many processing elements are under one of its buses, and its first bus.
    levels: Vec<(usize, usize)>,
    processors: usize,
}

impl Topology {
    /// The buses of a machine with these fan-outs, or with clusters of four if there are none.
    pub fn new(fan_outs: &[usize], processors: usize) -> Topology {
        let depth = if fan_outs.is_empty() { (processors.max(2) - 1).ilog(4) as usize + 1 } else { fan_outs.len() };
        let mut first = 0;
        let levels = (0..depth).map(|level| {
            let span = (level..depth)
                .map(|below| fan_outs.get(below).map_or(4, |&fan_out| fan_out))
                .fold(1, usize::saturating_mul);
            first += processors.div_ceil(span);
            (span, first - processors.div_ceil(span))
        });
        Topology { levels: levels.collect(), processors }
    }

    /// How many processing elements are under one bus of each level, from the top down.
    pub fn spans(&self) -> Vec<usize> {
        self.levels.iter().map(|level| level.0).collect()
    }

    /// An empty record of traffic for each bus.
    pub fn buses(&self) -> Vec<BusUsage> {
        let of_level = |(level, &(span, _)): (usize, &(usize, usize))| {
            (0..self.processors.div_ceil(span)).map(move |index| BusUsage { level, index, ..BusUsage::default() })
        };
        self.levels.iter().enumerate().flat_map(of_level).collect()
    }

    pub fn is_local(&self, bus: usize) -> bool {
        bus >= self.levels[self.levels.len() - 1].1
    }

    /// A message goes up to the lowest common bus and down again. Returns the bus of its hop number `hop`, and the
    /// element that takes the message off that bus. The first element of a cluster works that cluster's bridge.
    pub fn hop(&self, from: usize, to: usize, hop: usize) -> Option<(usize, usize)> {
        let lowest = self.levels.len() - 1;
        let climb = self.levels.iter().rev().position(|(span, _)| from / span == to / span)?;
        let bus = |level: usize, under: usize| self.levels[level].1 + under / self.levels[level].0;
        let head = |level: usize, under: usize| self.levels.get(level).map_or(under, |(span, _)| under / span * span);
        if hop < climb {
            Some((bus(lowest - hop, from), head(lowest - hop, from)))
        } else {
            let level = lowest + hop - 2 * climb;
            (level <= lowest).then(|| (bus(level, to), head(level + 1, to)))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_climbs_to_the_lowest_common_bus_and_comes_down() {
        // Bus 0 is the top, 1 and 2 join three clusters each, and 3 to 8 are the local buses of two elements.
        let topology = Topology::new(&[2, 3, 2], 12);
        let way = |from, to| (0..).map_while(|hop| topology.hop(from, to, hop)).collect::<Vec<_>>();
        assert_eq!(way(2, 3), [(4, 3)]);
        assert_eq!(way(3, 5), [(4, 2), (1, 4), (5, 5)]);
        assert_eq!(way(3, 11), [(4, 2), (1, 0), (0, 6), (2, 10), (8, 11)]);
        assert_eq!(Topology::new(&[], 17).spans(), [64, 16, 4]);
    }
}
