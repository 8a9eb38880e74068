//! Finds components and ports by their indices. The names with one stem and one count of indices, such as every
//! `cell[i][j]`, are a *family*, and families are numbered when a definition is compiled.

use std::fmt::Write;

use rustc_hash::FxHashMap;

pub(crate) const MAX_INDICES: usize = 4;

/// The indices that follow a name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Indices {
    values: [i64; MAX_INDICES],
    count: usize,
}

impl Indices {
    /// The `value` of each of `items`, of which there must be no more than [`MAX_INDICES`].
    #[inline]
    pub fn of<T>(items: &[T], value: impl Fn(&T) -> i64) -> Indices {
        Indices { values: std::array::from_fn(|at| items.get(at).map_or(0, &value)), count: items.len() }
    }

    #[inline]
    pub fn as_slice(&self) -> &[i64] {
        &self.values[..self.count]
    }

    pub fn with(mut self, position: usize, value: i64) -> Indices {
        self.values[position] = value;
        self
    }

    /// All the indices but the last.
    #[inline]
    pub fn leading(&self) -> Indices {
        Indices::of(&self.values[..self.count.saturating_sub(1)], |index| *index)
    }

    #[inline]
    pub fn last(&self) -> Option<i64> {
        self.as_slice().last().copied()
    }

    /// Fails unless a component or port can be declared with these indices.
    #[inline]
    pub fn check(&self) -> Result<(), String> {
        match self.as_slice().iter().find(|index| !(0..i64::from(u32::MAX)).contains(index)) {
            Some(index) => Err(format!("an index must be from 0 to {}, but this is {index}", u32::MAX - 1)),
            None => Ok(()),
        }
    }

    /// The name that these indices make after `stem`, such as `stem[1][2]`.
    pub fn after(&self, stem: &str) -> String {
        let mut name = stem.to_owned();
        self.as_slice().iter().for_each(|index| _ = write!(name, "[{index}]"));
        name
    }
}

/// Positions by last index. The usual row, numbered and placed in one run, takes no table, which saves
/// DEVStone LI 5% of its instructions.
#[derive(Clone, Debug, Default)]
struct Row {
    first_index: i64,
    first_position: u32,
    length: u32,
    others: FxHashMap<i64, u32>,
}

impl Row {
    #[inline]
    fn get(&self, index: i64) -> Option<u32> {
        match u32::try_from(index.wrapping_sub(self.first_index)) {
            Ok(offset) if offset < self.length => Some(self.first_position + offset),
            _ => self.others.get(&index).copied(),
        }
    }

    fn members(&self) -> impl Iterator<Item = (i64, u32)> {
        let run = (0..self.length).map(|offset| (self.first_index + i64::from(offset), self.first_position + offset));
        run.chain(self.others.iter().map(|(index, position)| (*index, *position)))
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Family {
    /// The members that have no index, or one. Keeping them out of the table saves DEVStone LI 5%.
    single: Row,
    by_leading: FxHashMap<Indices, Row>,
}

impl Family {
    #[inline]
    fn row(&self, indices: &Indices) -> Option<&Row> {
        if indices.count < 2 { Some(&self.single) } else { self.by_leading.get(&indices.leading()) }
    }

    #[inline]
    pub fn get(&self, indices: &Indices) -> Option<u32> {
        self.row(indices)?.get(indices.last().unwrap_or(0))
    }

    /// Adds a member. Returns false, and adds nothing, if the indices are taken.
    #[inline]
    pub fn insert(&mut self, indices: &Indices, position: u32) -> bool {
        let row =
            if indices.count < 2 { &mut self.single } else { self.by_leading.entry(indices.leading()).or_default() };
        let index = indices.last().unwrap_or(0);
        if row.get(index).is_some() {
            return false;
        }
        if row.length == 0 {
            (row.first_index, row.first_position) = (index, position);
        }
        if index == row.first_index + i64::from(row.length) && position == row.first_position + row.length {
            row.length += 1;
        } else {
            row.others.insert(index, position);
        }
        true
    }

    /// The members that agree with `indices` in all but index number `free`, each as that index and its position.
    pub fn along(&self, indices: &Indices, free: usize) -> Vec<(i64, u32)> {
        if free + 1 == indices.count {
            return self.row(indices).map(|row| row.members().collect()).unwrap_or_default();
        }
        let wanted = indices.leading().with(free, 0);
        let rows = self.by_leading.iter().filter(|(leading, _)| leading.with(free, 0) == wanted);
        rows.filter_map(|(leading, row)| Some((leading.values[free], row.get(indices.last()?)?))).collect()
    }
}
