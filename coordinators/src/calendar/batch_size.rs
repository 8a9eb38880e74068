//! How many single-event steps are worth preparing at once. A batch can be cut short by what its own steps schedule, and
//! then the rest was prepared for nothing.

const LEAST: usize = 2;
const MOST: usize = 256;

pub(crate) struct BatchSize(usize);

impl BatchSize {
    pub fn new() -> BatchSize {
        BatchSize(LEAST)
    }

    #[inline]
    pub fn get(&self) -> usize {
        self.0
    }

    /// Notes that `done` steps ran of the `prepared`.
    #[inline]
    pub fn learn(&mut self, prepared: usize, done: usize) {
        if prepared == 0 {
            self.0 = (self.0 - 1).max(LEAST);
        } else if done < prepared || done == self.0 {
            self.0 = (2 * done).clamp(LEAST, MOST);
        }
    }
}
