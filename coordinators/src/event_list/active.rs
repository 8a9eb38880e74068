//! The components that have a part in a step.

/// Local numbers, each listed or marked once.
#[derive(Default)]
pub(super) struct Active {
    pub list: Vec<u32>,
    /// A bit for each component. Sorting moves the marked components to the list.
    marks: Vec<u64>,
    has_marks: bool,
}

impl Active {
    /// Whether `count` of a kernel's `components` are put in order quicker by marks than by comparisons.
    #[inline]
    pub fn are_many(count: usize, components: usize) -> bool {
        count >= 16 + components / 1024
    }

    /// The marks, for the caller to set some.
    pub fn marks(&mut self, components: usize) -> &mut [u64] {
        self.marks.resize(components.div_ceil(64), 0);
        self.has_marks = true;
        &mut self.marks
    }

    /// Lists the components in rising order, which decides which of two faults is reported and keeps what the
    /// components post nearly sorted.
    #[inline(always)]
    pub fn sort(&mut self, components: usize) {
        if self.has_marks || (self.list.len() > 1 && !self.list.is_sorted()) {
            if self.has_marks || Active::are_many(self.list.len(), components) {
                self.sort_by_marks(components);
            } else {
                self.list.sort_unstable();
            }
        }
    }

    /// A short cut for a long list: marks each component, and reads the marks back.
    /// Without it, c6288 takes 24% more instructions.
    fn sort_by_marks(&mut self, components: usize) {
        let mut list = std::mem::take(&mut self.list);
        let marks = self.marks(components);
        list.drain(..).for_each(|local| marks[local as usize / 64] |= 1 << (local % 64));
        for (word, marks) in (0..).zip(marks).filter(|(_, marks)| **marks != 0) {
            let mut left = std::mem::take(marks);
            list.extend((0..left.count_ones()).map(|_| {
                let lowest = left.trailing_zeros();
                left &= left - 1;
                word * 64 + lowest
            }));
        }
        (self.list, self.has_marks) = (list, false);
    }
}
