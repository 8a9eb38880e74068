//! Layered layout from left to right, in Sugiyama's steps: break cycles, assign columns, order each column to
//! avoid crossings, and straighten. Boxes take the even columns, and labels the odd ones between them.
//!
//! The layout is of one coupled model, whose children already have sizes and whose arrows meet them at fixed heights.

/// The gap between columns, where arrows bend.
const GAP: f64 = 24.0;
const SWEEPS: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Column {
    First,
    Any,
    Last,
}

pub(super) struct Block {
    pub size: (f64, f64),
    pub column: Column,
}

pub(super) struct Link {
    /// A block, and how far below its middle the arrow meets it.
    pub from: (usize, f64),
    pub to: (usize, f64),
    pub label_width: f64,
}

/// A level segment of an arrow, in the direction of travel. Curves join one to the next.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub from: f64,
    pub to: f64,
    pub y: f64,
}

#[derive(Default)]
pub(super) struct Layout {
    pub size: (f64, f64),
    /// The top left corner of each block.
    pub corners: Vec<(f64, f64)>,
    /// The segments of each link. A link's label belongs above its second segment.
    pub routes: Vec<Vec<Segment>>,
}

/// A block, or the place where a link crosses a column.
struct Slot {
    column: usize,
    width: f64,
    /// The room that the slot needs above and below its middle.
    above: f64,
    below: f64,
    y: f64,
    /// The slots that this one is joined to, each with how far below it this one would best lie.
    neighbours: Vec<(usize, f64)>,
}

/// The column of each block: the longest path to it, once a depth-first search has dropped the links that close cycles.
fn columns(blocks: &[Block], links: &[Link]) -> Vec<usize> {
    let (mut onward, mut fed) = (vec![Vec::new(); blocks.len()], vec![false; blocks.len()]);
    for link in links.iter().filter(|link| link.from.0 != link.to.0) {
        onward[link.from.0].push(link.to.0);
        fed[link.to.0] = true;
    }
    let mut roots: Vec<usize> = (0..blocks.len()).collect();
    roots.sort_by_key(|&block| fed[block]);
    let (mut seen, mut finished) = (vec![false; blocks.len()], Vec::new());
    for root in roots {
        let mut path = Vec::from_iter((!std::mem::replace(&mut seen[root], true)).then(|| (root, onward[root].iter())));
        while let Some((block, rest)) = path.last_mut() {
            match rest.find(|&&next| !std::mem::replace(&mut seen[next], true)) {
                Some(&next) => path.push((next, onward[next].iter())),
                None => {
                    finished.push(*block);
                    path.pop();
                }
            }
        }
    }
    let has_first = blocks.iter().any(|block| block.column == Column::First);
    let mut columns: Vec<_> =
        blocks.iter().map(|block| 2 * usize::from(has_first && block.column != Column::First)).collect();
    let mut placed = vec![false; blocks.len()];
    for &block in finished.iter().rev() {
        placed[block] = true;
        for &next in onward[block].iter().filter(|&&next| !placed[next]) {
            columns[next] = columns[next].max(columns[block] + 2);
        }
    }
    let inner = blocks.iter().zip(&columns).filter(|(block, _)| block.column != Column::Last);
    let last = inner.map(|(_, column)| column + 2).max().unwrap_or(0);
    blocks.iter().zip(columns).map(|(block, column)| if block.column == Column::Last { last } else { column }).collect()
}

/// A slot's preferred height, going by its neighbours in the columns that `heed` accepts.
fn preference(slots: &[Slot], slot: usize, heed: impl Fn(usize) -> bool) -> f64 {
    let heeded = slots[slot].neighbours.iter().filter(|(other, _)| heed(slots[*other].column));
    let (sum, count) =
        heeded.fold((0.0, 0.0), |(sum, count), (other, below)| (sum + slots[*other].y + below, count + 1.0));
    if count > 0.0 { sum / count } else { slots[slot].y }
}

/// Puts a column's slots as near their preferred heights as their order and sizes allow, by pooling adjacent violators.
fn settle(slots: &mut [Slot], preferences: &[(usize, f64)]) {
    let (mut offsets, mut pools, mut filled) = (Vec::new(), Vec::<(f64, usize)>::new(), 0.0);
    for &(slot, preference) in preferences {
        let offset = filled + slots[slot].above;
        filled = offset + slots[slot].below;
        offsets.push(offset);
        let mut pool = (preference - offset, 1);
        while let Some(last) = pools.pop_if(|last| last.0 / last.1 as f64 > pool.0 / pool.1 as f64) {
            pool = (pool.0 + last.0, pool.1 + last.1);
        }
        pools.push(pool);
    }
    let shifts = pools.iter().flat_map(|&(sum, count)| std::iter::repeat_n(sum / count as f64, count));
    preferences
        .iter()
        .zip(offsets)
        .zip(shifts)
        .for_each(|((preference, offset), shift)| slots[preference.0].y = offset + shift);
}

/// Places the slots in sweeps to and fro. The first sweeps sort each column by the side that they come from; the rest
/// only straighten.
fn arrange(slots: &mut [Slot], count: usize) {
    let mut members = vec![Vec::new(); count];
    slots.iter().enumerate().for_each(|(number, slot)| members[slot.column].push(number));
    for sweep in 0..4 * SWEEPS {
        let (forwards, sorting) = (sweep % 2 == 0, sweep <= SWEEPS);
        for column in (0..count).map(|step| if forwards { step } else { count - 1 - step }) {
            let heed = |other: usize| !sorting || other == column || (other < column) == forwards;
            let mut preferences: Vec<_> =
                members[column].iter().map(|&slot| (slot, preference(slots, slot, heed))).collect();
            if sorting {
                preferences.sort_by(|a, b| a.1.total_cmp(&b.1));
                members[column] = preferences.iter().map(|preference| preference.0).collect();
            }
            settle(slots, &preferences);
        }
    }
}

pub(super) fn lay_out(blocks: &[Block], links: &[Link]) -> Layout {
    let columns = columns(blocks, links);
    let slot = |column, width, above, below| Slot { column, width, above, below, y: 0.0, neighbours: Vec::new() };
    let block_slot =
        |(Block { size, .. }, &column): (&Block, _)| slot(column, size.0, size.1 / 2.0 + 8.0, size.1 / 2.0 + 8.0);
    let mut slots: Vec<Slot> = blocks.iter().zip(&columns).map(block_slot).collect();
    let mut crossings = Vec::new();
    for link in links {
        // A link that goes back turns round its own source and target, so it crosses their columns too.
        let (from, to) = (columns[link.from.0], columns[link.to.0]);
        let crossed: Vec<usize> = if from < to { (from + 1..to).collect() } else { (to..=from).rev().collect() };
        let (first, mut chain) = (slots.len(), vec![link.from]);
        for (step, column) in crossed.into_iter().enumerate() {
            let width = if step == 0 { link.label_width } else { 0.0 };
            chain.push((slots.len(), 0.0));
            slots.push(slot(column, width, if width > 0.0 { 16.0 } else { 4.0 }, 4.0));
        }
        chain.push(link.to);
        for pair in chain.windows(2) {
            let (a, b) = (pair[0], pair[1]);
            // Two slots in one column can at best touch; asking for more would push both away for ever.
            let touch = slots[a.0].above + slots[b.0].above;
            let apart = match slots[a.0].column == slots[b.0].column {
                true if a.0 < b.0 => -touch,
                true => touch,
                false => a.1 - b.1,
            };
            slots[a.0].neighbours.push((b.0, -apart));
            slots[b.0].neighbours.push((a.0, apart));
        }
        crossings.push(first..slots.len());
    }
    let count = columns.iter().max().map_or(0, |last| last + 1);
    arrange(&mut slots, count);

    let mut widths = vec![0.0f64; count];
    slots.iter().for_each(|slot| widths[slot.column] = widths[slot.column].max(slot.width));
    let margin = |column| if blocks.iter().any(|block| block.column == column) { 0.0 } else { GAP };
    let (mut lefts, mut right) = (Vec::new(), margin(Column::First) - GAP);
    for (column, width) in widths.iter().enumerate() {
        // Steep curves need more room to be told apart.
        let joined = slots.iter().filter(|slot| slot.column == column).flat_map(|slot| {
            slot.neighbours
                .iter()
                .filter(|other| slots[other.0].column < column)
                .map(|other| slots[other.0].y + other.1 - slot.y)
        });
        lefts.push(right + GAP + (joined.map(f64::abs).fold(0.0, f64::max) / 5.0).min(3.0 * GAP));
        right = lefts[column] + width;
    }
    let top = slots.iter().map(|slot| slot.y - slot.above).reduce(f64::min).unwrap_or(0.0);
    let bottom = slots.iter().map(|slot| slot.y + slot.below).reduce(f64::max).unwrap_or(0.0);
    let corners = blocks.iter().zip(&slots).map(|(block, slot)| {
        let fraction = match block.column {
            Column::First => 0.0,
            Column::Any => 0.5,
            Column::Last => 1.0,
        };
        (lefts[slot.column] + fraction * (widths[slot.column] - slot.width), slot.y - top - block.size.1 / 2.0)
    });
    let corners: Vec<_> = corners.collect();
    let across = |slot: &Slot, below: f64| Segment {
        from: lefts[slot.column],
        to: lefts[slot.column] + widths[slot.column],
        y: slot.y - top + below,
    };
    let routes = links.iter().zip(crossings).map(|(Link { from, to, .. }, crossed)| {
        let back = columns[from.0] >= columns[to.0];
        let mut route =
            vec![Segment { from: corners[from.0].0 + blocks[from.0].size.0, ..across(&slots[from.0], from.1) }];
        let middle = slots[crossed].iter().map(|slot| across(slot, 0.0));
        route.extend(
            middle
                .map(|segment| if back { Segment { from: segment.to, to: segment.from, ..segment } } else { segment }),
        );
        route.push(Segment { to: corners[to.0].0, ..across(&slots[to.0], to.1) });
        route
    });
    Layout { size: (right.max(0.0) + margin(Column::Last), bottom - top), routes: routes.collect(), corners }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layout(count: usize, pairs: impl IntoIterator<Item = (usize, usize)>) -> Layout {
        let blocks: Vec<_> = (0..count).map(|_| Block { size: (50.0, 30.0), column: Column::Any }).collect();
        let link = |(from, to)| Link { from: (from, 0.0), to: (to, 0.0), label_width: 0.0 };
        lay_out(&blocks, &pairs.into_iter().map(link).collect::<Vec<_>>())
    }

    #[test]
    fn a_chain_is_one_straight_line_from_left_to_right() {
        let corners = layout(3, [(2, 0), (0, 1)]).corners;
        assert!(corners[2].0 + 50.0 < corners[0].0 && corners[0].0 + 50.0 < corners[1].0);
        assert!(corners.iter().all(|corner| corner.1 == corners[0].1));
    }

    #[test]
    fn links_that_need_not_cross_do_not() {
        let corners = layout(4, [(0, 3), (1, 2)]).corners;
        assert_eq!(corners[0].1 < corners[1].1, corners[3].1 < corners[2].1);
    }

    #[test]
    fn blocks_stay_apart_and_inside_whatever_the_cycles() {
        let Layout { size, corners, .. } = layout(12, (0..12).flat_map(|k| [(k, k), (k, k * 5 % 12), (k, k / 2)]));
        for (number, a) in corners.iter().enumerate() {
            assert!(a.0 >= 0.0 && a.1 >= 0.0 && a.0 + 50.0 <= size.0 && a.1 + 30.0 <= size.1);
            assert!(corners[..number].iter().all(|b| (a.0 - b.0).abs() >= 50.0 || (a.1 - b.1).abs() >= 30.0));
        }
    }
}
