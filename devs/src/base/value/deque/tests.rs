use std::cell::Cell;

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::*;

#[test]
fn a_deque_and_its_old_copies_hold_what_ring_buffers_would() {
    let mut random = SplitMix64::seed_from_u64(1989);
    let mut below = |end: usize| random.next_u64() as usize % end;
    let (mut deque, mut ring, mut copies, mut longest) = (Deque::new(), VecDeque::new(), Vec::new(), 0);
    // Each phase favours one operation, so that the deque grows and drains from each place.
    for phase in 0..150 {
        let usual = below(7);
        for item in 0..[40, 400, 6000][below(3)] {
            let at = below(ring.len() + 1);
            match if below(4) == 0 { below(7) } else { usual } {
                0 => _ = (deque.push_back(item), ring.push_back(item)),
                1 => _ = (deque.push_front(item), ring.push_front(item)),
                2 => _ = (deque.insert(at, item), ring.insert(at, item)),
                3 => assert_eq!(deque.pop_front(), ring.pop_front()),
                4 => assert_eq!(deque.pop_back(), ring.pop_back()),
                5 => assert_eq!(deque.remove(at), ring.remove(at)),
                _ => assert_eq!(
                    deque.get_mut(at).map(|old| std::mem::replace(old, item)),
                    ring.get_mut(at).map(|old| std::mem::replace(old, item))
                ),
            }
            assert_eq!((deque.len(), deque.get(at)), (ring.len(), ring.get(at)));
        }
        longest = longest.max(ring.len());
        copies.push((deque.clone(), ring.clone()));
        if phase % 10 == 9 {
            (deque, ring) = copies[below(copies.len())].clone();
        }
    }
    assert!(longest > WIDTH.pow(3) && copies.iter().any(|(_, ring)| ring.len() < 3));
    for (deque, ring) in copies {
        assert!(deque.iter().eq(&ring));
        assert_eq!(deque, Vec::from(ring).into());
    }
}

/// An item that counts its clones.
struct Counted<'a>(&'a Cell<usize>);

impl Clone for Counted<'_> {
    fn clone(&self) -> Self {
        self.0.set(self.0.get() + 1);
        Counted(self.0)
    }
}

#[test]
fn a_checkpoint_and_a_change_clone_only_the_ends_and_one_leaf() {
    let clones = Cell::new(0);
    let mut deque: Deque<_> = (0..50_000).map(|_| Counted(&clones)).collect();
    for turn in 0..7_000 {
        clones.set(0);
        let (checkpoint, item) = (deque.clone(), Counted(&clones));
        match turn / 1_000 {
            0 => deque.push_back(item),
            1 => deque.push_front(item),
            2 => deque.insert(turn * 7, item),
            3 => _ = deque.pop_front(),
            4 => _ = deque.pop_back(),
            5 => _ = deque.remove(turn * 7),
            _ => deque[turn * 7] = item,
        }
        drop(checkpoint);
        assert!(clones.get() <= 2 * END + WIDTH, "turn {turn} made {} clones", clones.get());
    }
}
