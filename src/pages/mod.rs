//! The command's allocator. It asks Linux for huge pages, which saves a large model most of its page faults and of its
//! misses in the TLB. A list that fills one has a mapping of its own. If it then grows it keeps to ordinary pages, since
//! it would waste half a huge one. Smaller blocks go to the system's allocator.
//! With the system's allocator alone, PHOLD with 65,536 LPs takes 14% more time.
#![allow(unsafe_code)]

#[cfg(target_env = "gnu")]
mod heap;

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::null_mut;

const HUGE: usize = 2 << 20;
/// A multiple of every size of ordinary page.
const PAGE: usize = 64 << 10;

pub struct HugePages;

/// The length of the block's own mapping, if it has one.
#[inline]
fn mapped(size: usize, align: usize) -> Option<usize> {
    (size >= HUGE && align <= 4096).then(|| size.next_multiple_of(PAGE))
}

/// The system's allocator, which is about to be given a block of `old` bytes and asked for one of `new`.
#[inline]
fn system(_old: usize, _new: usize) -> System {
    #[cfg(target_env = "gnu")]
    heap::resize(_old, _new);
    System
}

/// `length` zeroed bytes that start on the edge of a huge page, or null.
#[cold]
fn map(length: usize, advice: libc::c_int) -> *mut u8 {
    let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: the mapping is new, and only its own two ends are cut off. Advice that is refused changes nothing.
    unsafe {
        let wide = libc::mmap(null_mut(), length + HUGE, access, kind, -1, 0);
        if wide == libc::MAP_FAILED {
            return null_mut();
        }
        let lead = wide.addr().next_multiple_of(HUGE) - wide.addr();
        let start = wide.add(lead);
        if lead > 0 {
            libc::munmap(wide, lead);
        }
        libc::munmap(start.add(length), HUGE - lead);
        libc::madvise(start, length, advice);
        start.cast()
    }
}

// SAFETY: whether a block has its own mapping, and how long that is, follow from its layout alone. So each block
// goes back to where it came from.
unsafe impl GlobalAlloc for HugePages {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        mapped(layout.size(), layout.align()).map_or_else(
            || unsafe { system(0, layout.size()).alloc(layout) },
            |length| map(length, libc::MADV_HUGEPAGE),
        )
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        mapped(layout.size(), layout.align()).map_or_else(
            || unsafe { system(0, layout.size()).alloc_zeroed(layout) },
            |length| map(length, libc::MADV_HUGEPAGE),
        )
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match mapped(layout.size(), layout.align()) {
            Some(length) => _ = unsafe { libc::munmap(block.cast(), length) },
            None => unsafe { system(layout.size(), 0).dealloc(block, layout) },
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller vouches for the block and for the new size. The old block is given up only once its
        // contents are in the new one.
        unsafe {
            let lengths = (mapped(layout.size(), layout.align()), mapped(size, layout.align()));
            match lengths {
                (None, None) => return system(layout.size(), size).realloc(block, layout, size),
                // Pages are moved, not copied, so a list that grows is never held twice.
                (Some(old), Some(new)) => {
                    libc::madvise(block.cast(), old, libc::MADV_NOHUGEPAGE);
                    let moved = libc::mremap(block.cast(), old, new, libc::MREMAP_MAYMOVE);
                    return if moved == libc::MAP_FAILED { null_mut() } else { moved.cast() };
                }
                _ => {}
            }
            let new = match lengths.1 {
                Some(length) => map(length, libc::MADV_NOHUGEPAGE),
                None => system(0, size).alloc(Layout::from_size_align_unchecked(size, layout.align())),
            };
            if !new.is_null() {
                new.copy_from_nonoverlapping(block, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            new
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tests of this program run on its allocator.
    #[test]
    fn a_list_keeps_its_items_as_it_grows_past_a_huge_page_and_shrinks_again() {
        let mut list: Vec<u32> = Vec::new();
        for count in [1000, HUGE / 4, 3 * HUGE + 1, HUGE / 2, 7] {
            list.truncate(count);
            list.shrink_to_fit();
            (list.len() as u32..count as u32).for_each(|item| list.push(item));
            assert!(list.iter().copied().eq(0..count as u32));
        }
        let zeros = vec![0u8; HUGE + 1];
        assert!(zeros.as_ptr().addr().is_multiple_of(HUGE) && zeros.iter().all(|byte| *byte == 0));
    }
}
