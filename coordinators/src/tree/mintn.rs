//! MINTN: a coordinator keeps its subordinates' t_N as a tournament, so that it does not have to visit them all.

use devs_core::Time;

pub(super) struct Mintn {
    /// Entry 1 is the winner, and the leaves are the second half.
    times: Vec<Time>,
}

impl Mintn {
    #[inline]
    pub fn new(count: usize) -> Mintn {
        Mintn { times: vec![Time::INF; 2 * count.next_power_of_two()] }
    }

    #[inline]
    pub fn least(&self) -> Time {
        self.times[1]
    }

    #[inline]
    pub fn set(&mut self, position: u32, mut time: Time) {
        let mut at = self.times.len() / 2 + position as usize;
        while at > 0 && self.times[at] != time {
            self.times[at] = time;
            time = time.min(self.times[at ^ 1]);
            at /= 2;
        }
    }

    /// Visits the positions whose t_N is the least, in rising order, for as long as `visit` says so.
    #[inline]
    pub fn imminent(&self, mut visit: impl FnMut(u32) -> bool) {
        let (leaves, least, mut at) = (self.times.len() / 2, self.least(), 1);
        loop {
            let due = self.times[at] == least;
            if due && at < leaves {
                at *= 2;
                continue;
            }
            if due && !visit((at - leaves) as u32) {
                return;
            }
            at = (at + 1) >> (at + 1).trailing_zeros();
            if at == 1 {
                return;
            }
        }
    }
}
