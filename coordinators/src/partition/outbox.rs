//! Things for other parts, kept in the batches in which they will be sent.

pub(crate) struct Outbox<T> {
    /// A batch for each part that has one, in rising order of part.
    batches: Vec<(u32, Vec<T>)>,
    len: usize,
}

impl<T> Outbox<T> {
    pub fn new() -> Outbox<T> {
        Outbox { batches: Vec::new(), len: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn push(&mut self, part: u32, item: T) {
        let at = self.batches.binary_search_by_key(&part, |batch| batch.0).unwrap_or_else(|at| {
            self.batches.insert(at, (part, Vec::new()));
            at
        });
        self.batches[at].1.push(item);
        self.len += 1;
    }

    pub fn drain(&mut self) -> impl Iterator<Item = (u32, Vec<T>)> {
        self.len = 0;
        self.batches.drain(..)
    }
}
