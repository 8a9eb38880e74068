//! When and where the ends of parts move, so that no list keeps the others waiting.
//!
//! A cycle takes as long as its slowest list, and what that takes beyond the mean is lost. Once the loss is well
//! past the cost of a move, the ends go to where each list would have had an equal load. A list is slow when its
//! components are busy and also when its core is, so the cause need not be known.

use std::sync::Arc;

/// The loss that calls for a move, in costs of a move.
const WORTH: f64 = 1.5;
/// Cycles are half forgotten once they come to this many times that loss, so a few per cent are left alone.
const MEMORY: f64 = 12.0;
/// One cycle may have been held up by chance, so it takes at least this many cycles to call for a move.
const WITNESSES: f64 = 4.0;
const MOST_FAILURES: i32 = 10;

pub(super) struct Balancer<'p> {
    /// The components at which a part may begin, and how many components there are.
    cuts: &'p [u32],
    components: u32,
    firsts: Vec<u32>,
    /// Each list's time in this cycle, and in all cycles since the last move.
    pub spent: Vec<u64>,
    sums: Vec<f64>,
    /// The cost of a move. At first the cost is guessed from the start, which also visits every component and event.
    cost: Option<f64>,
    moving: bool,
    /// The slowest list before the last move and its excess over the mean, until that move is judged.
    before: Option<(usize, f64)>,
    /// Each move that did not help doubles the wait for the next, and each that went too far shortens the next move.
    failures: i32,
    overshoots: i32,
}

/// The slowest list, what it took beyond the mean, and the mean.
fn excess(times: impl Iterator<Item = f64> + Clone) -> (usize, f64, f64) {
    let mean = times.clone().sum::<f64>() / times.clone().count() as f64;
    let (slowest, most) = times.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    (slowest, most - mean, mean)
}

impl<'p> Balancer<'p> {
    pub fn new(cuts: &'p [u32], firsts: &[u32], components: u32) -> Balancer<'p> {
        Balancer {
            cuts,
            components,
            firsts: firsts.to_vec(),
            spent: vec![0; firsts.len()],
            sums: vec![0.0; firsts.len()],
            cost: None,
            moving: false,
            before: None,
            failures: 0,
            overshoots: 0,
        }
    }

    /// Ends a cycle. Returns where the parts should begin, if they `may` move and that is worth it.
    pub fn review(&mut self, may: bool) -> Option<Arc<[u32]>> {
        let (_, loss, mean) = excess(self.spent.iter().map(|spent| *spent as f64));
        let Some(cost) = self.cost else {
            self.cost = Some(((mean + loss) / 8.0).max(1.0));
            return None;
        };
        if std::mem::take(&mut self.moving) {
            // A dear move is seldom typical: the first has to enlarge the lists.
            self.cost = Some((mean + loss).clamp(1.0, 1.5 * cost));
            return None;
        }
        let enough = WORTH * cost * 2f64.powi(self.failures);
        let weight = (enough / WITNESSES / loss).min(1.0);
        self.sums.iter_mut().zip(&self.spent).for_each(|(sum, spent)| *sum += weight * *spent as f64);
        let (slowest, loss, mean) = excess(self.sums.iter().copied());
        if loss < enough || !may {
            if mean > MEMORY * enough {
                self.sums.iter_mut().for_each(|sum| *sum /= 2.0);
                self.judge(slowest, 0.0);
            }
            return None;
        }
        self.judge(slowest, loss / mean);
        self.before = Some((slowest, loss / mean));
        let firsts = self.even_firsts(mean);
        self.sums.fill(0.0);
        self.moving = firsts != self.firsts;
        self.firsts = firsts;
        self.moving.then(|| self.firsts.as_slice().into())
    }

    fn judge(&mut self, slowest: usize, excess: f64) {
        match self.before.take() {
            Some((was, before)) if excess > 0.8 * before => {
                self.failures = (self.failures + 1).min(MOST_FAILURES);
                self.overshoots += i32::from(was != slowest);
            }
            _ => (self.failures, self.overshoots) = (self.failures / 2, self.overshoots / 2),
        }
    }

    /// Where the parts would begin for each to take `mean`, if a part's time were spread evenly over its components.
    fn even_firsts(&self, mean: f64) -> Vec<u32> {
        let mut firsts = self.firsts.clone();
        let (mut within, mut behind) = (0, 0.0);
        for part in 1..firsts.len() {
            let wanted = mean * part as f64;
            while within + 1 < firsts.len() && behind + self.sums[within] < wanted {
                (within, behind) = (within + 1, behind + self.sums[within]);
            }
            let (start, end) = (self.firsts[within], self.firsts.get(within + 1).unwrap_or(&self.components));
            let even = f64::from(start) + f64::from(end - start) * (wanted - behind) / self.sums[within];
            let now = f64::from(self.firsts[part]);
            let aim = now + (even - now) / f64::from(1 + self.overshoots);
            // Every part keeps a component, so enough cuts are left for the rest.
            let cuts = &self.cuts[..self.cuts.len() - (firsts.len() - 1 - part)];
            let cuts = &cuts[cuts.partition_point(|cut| *cut <= firsts[part - 1])..];
            let above = cuts.partition_point(|cut| f64::from(*cut) < aim).min(cuts.len() - 1);
            let (lower, upper) = (cuts[above.saturating_sub(1)], cuts[above]);
            firsts[part] = if aim - f64::from(lower) < f64::from(upper) - aim { lower } else { upper };
        }
        firsts
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs cycles in which `time` gives what a component takes on a list. Returns the last ends, and counts the moves.
    fn settle(cuts: &[u32], firsts: &[u32], time: impl Fn(usize, u32) -> u64) -> (Vec<u32>, usize) {
        let (mut balancer, mut moves) = (Balancer::new(cuts, firsts, 1000), 0);
        for _ in 0..20_000 {
            let ends = [&balancer.firsts[..], &[1000]].concat();
            for (list, ends) in ends.windows(2).enumerate() {
                balancer.spent[list] =
                    if balancer.moving { 1000 } else { (ends[0]..ends[1]).map(|at| time(list, at)).sum() };
            }
            moves += usize::from(balancer.review(true).is_some());
        }
        (balancer.firsts, moves)
    }

    fn all() -> Vec<u32> {
        (0..1000).collect()
    }

    #[test]
    fn a_core_at_half_speed_is_left_with_a_third() {
        let (firsts, moves) = settle(&all(), &[0, 500], |list, _| [2, 1][list]);
        assert!(firsts[1].abs_diff(333) < 30 && moves < 6, "{firsts:?} after {moves}");
    }

    #[test]
    fn a_busy_tenth_is_shared_out() {
        let (firsts, _) = settle(&all(), &[0, 250, 500, 750], |_, at| if at < 100 { 10 } else { 0 });
        assert!((1..4).all(|part| firsts[part].abs_diff(25 * part as u32) <= 4), "{firsts:?}");
    }

    #[test]
    fn even_lists_stay_as_they_are() {
        assert_eq!(settle(&all(), &[0, 500], |list, _| [100, 103][list]), (vec![0, 500], 0));
    }

    #[test]
    fn moves_that_cannot_help_become_rare() {
        let (_, moves) = settle(&all(), &[0, 500], |_, at| if at == 300 { 1000 } else { 0 });
        assert!((1..30).contains(&moves), "{moves}");
    }

    #[test]
    fn ends_keep_to_the_cuts_and_leave_no_part_empty() {
        assert_eq!(settle(&[0, 400, 500, 900], &[0, 500, 900], |_, at| u64::from(at < 10) * 100).0, [0, 400, 500]);
    }
}
