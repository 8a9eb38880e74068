//! Storage in which an item stays put, so that queues can move a small handle in its place.

/// The handle of an item in a [`Slab`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Slot(u32);

pub(crate) struct Slab<T> {
    items: Vec<Option<T>>,
    vacant: Vec<Slot>,
}

impl<T> Default for Slab<T> {
    fn default() -> Slab<T> {
        Slab { items: Vec::new(), vacant: Vec::new() }
    }
}

impl<T> Slab<T> {
    #[inline]
    pub fn insert(&mut self, item: T) -> Slot {
        let slot = self.vacant.pop().unwrap_or_else(|| {
            self.items.push(None);
            Slot(self.items.len() as u32 - 1)
        });
        self.items[slot.0 as usize] = Some(item);
        slot
    }

    pub fn get(&self, slot: Slot) -> &T {
        self.items[slot.0 as usize].as_ref().expect("a slot is not used after its removal")
    }

    #[inline]
    pub fn remove(&mut self, slot: Slot) -> T {
        self.vacant.push(slot);
        self.items[slot.0 as usize].take().expect("a slot is removed only once")
    }
}
