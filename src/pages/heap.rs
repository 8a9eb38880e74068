//! Huge pages for the blocks that glibc's allocator serves. Every so often a thread takes a large block from it, asks
//! for huge pages there, and gives it back untouched. The thread's heap then grows into that block.
//! Without it, s38417 takes 9% more time.

use std::cell::Cell;
use std::sync::Once;

use super::HUGE;

/// What a thread holds when it first does so. Until then glibc would give a larger block a mapping of small pages.
const FIRST: usize = 120 << 10;
/// The size of the block. The next is taken when the thread holds half as much more.
const AHEAD: usize = 8 * HUGE;

/// Notes that a block of `old` bytes is about to have `new`. Either may be 0.
#[inline]
pub fn resize(old: usize, new: usize) {
    thread_local!(static LEFT: Cell<usize> = const { Cell::new(FIRST) });
    LEFT.set((LEFT.get() + old).min(AHEAD / 2).checked_sub(new).unwrap_or_else(prepare));
}

#[cold]
#[inline(never)]
fn prepare() -> usize {
    static TUNED: Once = Once::new();
    // SAFETY: the block is ours until it is freed, and the advice is for whole pages inside it. Advice or a setting
    // that is refused changes nothing.
    unsafe {
        // Otherwise the block would have a mapping of its own, or go back to the system when freed.
        TUNED.call_once(|| {
            libc::mallopt(libc::M_MMAP_THRESHOLD, 2 * AHEAD as libc::c_int);
            libc::mallopt(libc::M_TRIM_THRESHOLD, 4 * AHEAD as libc::c_int);
        });
        let block = libc::malloc(AHEAD);
        if !block.is_null() {
            libc::madvise(
                block.byte_add(block.addr().next_multiple_of(HUGE) - block.addr()),
                AHEAD - HUGE,
                libc::MADV_HUGEPAGE,
            );
            libc::free(block);
        }
    }
    AHEAD / 2
}

#[cfg(test)]
mod tests {
    /// Whether the mapping that holds `address` has been given the advice.
    fn is_advised(address: usize) -> bool {
        let holds = |line: &str| {
            let (start, end) = line.split(' ').next()?.split_once('-')?;
            Some((usize::from_str_radix(start, 16).ok()?..usize::from_str_radix(end, 16).ok()?).contains(&address))
        };
        let maps = std::fs::read_to_string("/proc/self/smaps").unwrap();
        let flags = maps.lines().skip_while(|line| holds(line) != Some(true)).find(|line| line.starts_with("VmFlags"));
        flags.is_some_and(|flags| flags.split(' ').any(|flag| flag == "hg"))
    }

    #[test]
    fn a_heap_that_grows_by_small_blocks_is_offered_huge_pages_if_the_system_has_them() {
        let blocks: Vec<Vec<u8>> = (0..30_000).map(|_| vec![1; 1000]).collect();
        let advised = blocks.iter().step_by(1000).filter(|block| is_advised(block.as_ptr().addr())).count();
        assert_eq!(advised >= 20, std::path::Path::new("/sys/kernel/mm/transparent_hugepage").exists(), "{advised}");
    }
}
