//! Things for other parts, kept in the batches in which they will be sent.

use devs_core::kernel::{forget_all, push_in_place};

pub(crate) struct Outbox<T> {
    /// In rising order of part.
    batches: Vec<(u32, Vec<T>)>,
    len: usize,
    /// What a new batch gets room for: a little more than the last ones held.
    room: usize,
    spare: Option<Vec<T>>,
}

impl<T> Outbox<T> {
    pub fn new() -> Outbox<T> {
        Outbox { batches: Vec::new(), len: 0, room: 1, spare: None }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn push(&mut self, part: u32, make: impl FnOnce() -> T) {
        self.len += 1;
        let at = if self.batches.first().is_some_and(|batch| batch.0 == part) { 0 } else { self.batch_for(part) };
        push_in_place(&mut self.batches[at].1, make);
    }

    #[inline(never)]
    fn batch_for(&mut self, part: u32) -> usize {
        self.batches.binary_search_by_key(&part, |batch| batch.0).unwrap_or_else(|at| {
            self.batches.insert(at, (part, self.spare.take().unwrap_or_else(|| Vec::with_capacity(self.room))));
            at
        })
    }

    /// Keeps a batch from another part, which now holds only husks, for its own next one. Freeing what another thread
    /// allocated is slow, and so is filling memory that another core holds: writing the husks has claimed it.
    pub fn recycle(&mut self, mut batch: Vec<T>) {
        forget_all(&mut batch);
        self.spare = Some(batch).filter(|batch| (self.room / 2..=8 * self.room).contains(&batch.capacity()));
    }

    pub fn drain(&mut self) -> impl Iterator<Item = (u32, Vec<T>)> {
        if let Some(mean) = std::mem::take(&mut self.len).checked_div(self.batches.len()) {
            self.room = (mean + mean / 2).min(256);
        }
        self.batches.drain(..)
    }
}
