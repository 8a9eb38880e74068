//! The sequence for all state that can grow: lists, the queues of ports, and waiting rooms.

#[cfg(test)]
mod tests;
mod tree;

use std::collections::VecDeque;
use std::fmt;
use std::ops::{Index, IndexMut};

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use tree::{Tree, WIDTH};

/// The most items at either end of a deque. It is two leaves, so that pushing and popping in turn leaves the tree alone.
const END: usize = 2 * WIDTH;

/// A persistent double-ended queue: a clone shares all but the items near the ends, so a checkpoint costs the same
/// however long the deque is.
///
/// Pushing and popping take constant time, but for one change to the tree in every 16 items. Indexing, inserting and
/// removing elsewhere take logarithmic time. A short deque is a plain ring buffer.
#[derive(Clone)]
pub struct Deque<T> {
    front: VecDeque<T>,
    rest: Option<Box<Rest<T>>>,
}

/// What follows the front of a long deque.
#[derive(Clone)]
struct Rest<T> {
    middle: Tree<T>,
    back: VecDeque<T>,
    /// The length of `middle`, kept at hand.
    between: usize,
}

impl<T: Clone> Rest<T> {
    fn edit<R>(&mut self, index: usize, change: impl FnOnce(&mut Vec<T>, usize) -> R) -> R {
        let result = self.middle.edit(index, change);
        self.between = self.middle.len();
        result
    }

    fn empty() -> Box<Rest<T>> {
        Box::new(Rest { middle: Tree::new(), back: VecDeque::new(), between: 0 })
    }

    /// Moves a leaf's worth of items from the back to the middle, if the back is full.
    fn make_room(&mut self) {
        if self.back.len() >= END {
            self.middle.edit(self.between, |leaf, _| leaf.extend(self.back.drain(..WIDTH)));
            self.between += WIDTH;
        }
    }
}

impl<T> Deque<T> {
    /// An empty deque, which allocates nothing.
    pub const fn new() -> Deque<T> {
        Deque { front: VecDeque::new(), rest: None }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.front.len() + self.rest.as_ref().map_or(0, |rest| rest.between + rest.back.len())
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<&T> {
        self.front.get(index).or_else(|| self.run(index).first())
    }

    #[inline]
    pub fn iter(&self) -> Iter<'_, T> {
        Iter { deque: self, run: self.front.as_slices().0.iter(), left: self.len() }
    }

    /// Items from `index` on that lie together in memory: at least one, unless `index` is past the end.
    #[inline(never)]
    fn run(&self, index: usize) -> &[T] {
        fn of_ring<T>(ring: &VecDeque<T>, index: usize) -> &[T] {
            let (first, second) = ring.as_slices();
            if index < first.len() { &first[index..] } else { second.get(index - first.len()..).unwrap_or_default() }
        }
        match (&self.rest, index.checked_sub(self.front.len())) {
            (Some(rest), Some(index)) if index < rest.between => rest.middle.run(index),
            (Some(rest), Some(index)) => of_ring(&rest.back, index - rest.between),
            _ => of_ring(&self.front, index),
        }
    }
}

impl<T: Clone> Deque<T> {
    #[inline]
    pub fn get_mut(&mut self, index: usize) -> Option<&mut T> {
        let Some(index) = index.checked_sub(self.front.len()) else { return self.front.get_mut(index) };
        let rest = self.rest.as_mut()?;
        if index < rest.between { Some(rest.middle.item_mut(index)) } else { rest.back.get_mut(index - rest.between) }
    }

    #[inline]
    pub fn push_back(&mut self, item: T) {
        if self.rest.is_none() && self.front.len() < END { &mut self.front } else { self.back_with_room() }
            .push_back(item);
    }

    #[cold]
    fn back_with_room(&mut self) -> &mut VecDeque<T> {
        let rest = self.rest.get_or_insert_with(Rest::empty);
        rest.make_room();
        &mut rest.back
    }

    #[inline]
    pub fn push_front(&mut self, item: T) {
        self.insert(0, item);
    }

    #[inline]
    pub fn pop_front(&mut self) -> Option<T> {
        if self.front.is_empty() && self.rest.is_some() {
            self.refill_front();
        }
        self.front.pop_front()
    }

    #[cold]
    fn refill_front(&mut self) {
        match &mut self.rest {
            Some(rest) if rest.between > 0 => rest.edit(0, |leaf, _| self.front.extend(leaf.drain(..))),
            rest => self.front = rest.take().map(|rest| rest.back).unwrap_or_default(),
        }
    }

    #[inline]
    pub fn pop_back(&mut self) -> Option<T> {
        if self.rest.is_none() { &mut self.front } else { self.last_ring() }.pop_back()
    }

    /// The ring buffer that ends with the last item, which is first brought out of the middle if it is there.
    #[cold]
    fn last_ring(&mut self) -> &mut VecDeque<T> {
        self.rest.take_if(|rest| rest.between == 0 && rest.back.is_empty());
        let Some(rest) = &mut self.rest else { return &mut self.front };
        if rest.back.is_empty() {
            rest.back = rest.edit(rest.between, |leaf, _| std::mem::take(leaf)).into();
        }
        &mut rest.back
    }

    /// Inserts `item` so that it has this `index`. Panics if `index` is more than the length.
    pub fn insert(&mut self, index: usize, item: T) {
        if index == self.len() {
            return self.push_back(item);
        }
        match (&mut self.rest, index.checked_sub(self.front.len())) {
            (Some(rest), Some(index)) if index < rest.between => rest.edit(index, |leaf, at| leaf.insert(at, item)),
            (Some(rest), Some(index)) => {
                rest.back.insert(index - rest.between, item);
                rest.make_room();
            }
            _ => {
                self.front.insert(index, item);
                if self.front.len() > END {
                    let spilt = self.front.drain(self.front.len() - WIDTH..);
                    self.rest.get_or_insert_with(Rest::empty).edit(0, |leaf, _| _ = leaf.splice(..0, spilt));
                }
            }
        }
    }

    /// Takes out the item at `index`, if there is one.
    #[inline]
    pub fn remove(&mut self, index: usize) -> Option<T> {
        if self.rest.is_none() { self.front.remove(index) } else { self.remove_from_long(index) }
    }

    fn remove_from_long(&mut self, index: usize) -> Option<T> {
        if index == 0 {
            return self.pop_front();
        } else if Some(index) == self.len().checked_sub(1) {
            return self.pop_back();
        }
        match (&mut self.rest, index.checked_sub(self.front.len())) {
            (Some(rest), Some(index)) if index < rest.between => Some(rest.edit(index, Vec::remove)),
            (Some(rest), Some(index)) => rest.back.remove(index - rest.between),
            _ => self.front.remove(index),
        }
    }
}

/// The items of a [`Deque`], from front to back.
pub struct Iter<'a, T> {
    deque: &'a Deque<T>,
    run: std::slice::Iter<'a, T>,
    left: usize,
}

impl<'a, T> Iterator for Iter<'a, T> {
    type Item = &'a T;

    #[inline]
    fn next(&mut self) -> Option<&'a T> {
        let after = self.left.checked_sub(1)?;
        if self.run.len() == 0 {
            self.run = self.deque.run(self.deque.len() - self.left).iter();
        }
        self.left = after;
        self.run.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl<T> ExactSizeIterator for Iter<'_, T> {}

impl<'a, T> IntoIterator for &'a Deque<T> {
    type Item = &'a T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

impl<T> Default for Deque<T> {
    fn default() -> Deque<T> {
        Deque::new()
    }
}

const OUTSIDE: &str = "the index is outside the deque";

impl<T> Index<usize> for Deque<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: usize) -> &T {
        self.get(index).expect(OUTSIDE)
    }
}

impl<T: Clone> IndexMut<usize> for Deque<T> {
    #[inline]
    fn index_mut(&mut self, index: usize) -> &mut T {
        self.get_mut(index).expect(OUTSIDE)
    }
}

impl<T: Clone> Extend<T> for Deque<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        items.into_iter().for_each(|item| self.push_back(item));
    }
}

impl<T: Clone> FromIterator<T> for Deque<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Deque<T> {
        let mut items = items.into_iter().fuse();
        let mut deque = Deque { front: items.by_ref().take(END).collect(), rest: None };
        deque.extend(items);
        deque
    }
}

impl<T: Clone> From<Vec<T>> for Deque<T> {
    fn from(items: Vec<T>) -> Deque<T> {
        if items.len() <= END { Deque { front: items.into(), rest: None } } else { items.into_iter().collect() }
    }
}

impl<T: Clone, const N: usize> From<[T; N]> for Deque<T> {
    fn from(items: [T; N]) -> Deque<T> {
        items.into_iter().collect()
    }
}

impl<T: PartialEq> PartialEq for Deque<T> {
    fn eq(&self, other: &Deque<T>) -> bool {
        self.len() == other.len() && self.iter().eq(other)
    }
}

impl<T: fmt::Debug> fmt::Debug for Deque<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self).finish()
    }
}

impl<T: Serialize> Serialize for Deque<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self)
    }
}

impl<'de, T: Clone + Deserialize<'de>> Deserialize<'de> for Deque<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Deque<T>, D::Error> {
        Vec::deserialize(deserializer).map(Deque::from)
    }
}
