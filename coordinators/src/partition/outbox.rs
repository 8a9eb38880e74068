//! Things for other parts, kept in the batches in which they will be sent.

use devs_core::memory::push_with;

/// The most items that a new batch is given room for.
const MOST_ROOM: usize = 256;

pub(crate) struct Outbox<T> {
    /// A batch for each part that has one, in rising order of part.
    batches: Vec<(u32, Vec<T>)>,
    len: usize,
    /// What a new batch gets room for: a little more than the last ones held.
    room: usize,
}

impl<T> Outbox<T> {
    pub fn new() -> Outbox<T> {
        Outbox { batches: Vec::new(), len: 0, room: 1 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn push(&mut self, part: u32, make: impl FnOnce() -> T) {
        let at = self.batches.binary_search_by_key(&part, |batch| batch.0).unwrap_or_else(|at| {
            self.batches.insert(at, (part, Vec::with_capacity(self.room)));
            at
        });
        push_with(&mut self.batches[at].1, make);
        self.len += 1;
    }

    pub fn drain(&mut self) -> impl Iterator<Item = (u32, Vec<T>)> {
        if let Some(mean) = std::mem::take(&mut self.len).checked_div(self.batches.len()) {
            self.room = (mean + mean / 2).min(MOST_ROOM);
        }
        self.batches.drain(..)
    }
}
