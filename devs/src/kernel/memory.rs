//! Two ways round the stalls that a profile of the hot path shows.

/// Asks the processor to fetch memory ahead of its use.
#[inline(always)]
#[allow(unsafe_code)]
pub fn prefetch<T>(_item: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch cannot fault or change anything, and every x86-64 processor has the instruction.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(_item).cast());
    }
}

/// Builds an item where it will lie. A plain `push` builds it on the stack in case growing unwinds, and then
/// stalls on reading the narrow fields back as wide words.
#[inline(always)]
pub fn push_in_place<T>(items: &mut Vec<T>, make: impl FnOnce() -> T) {
    #[cold]
    #[inline(never)]
    fn grow<T>(items: &mut Vec<T>) {
        items.reserve(1);
    }
    while items.len() == items.capacity() {
        grow(items);
    }
    let item = make();
    if items.len() < items.capacity() {
        items.push(item);
    } else {
        // There is room, so this is never reached; saying so keeps the compiler from dropping `item` here.
        std::mem::forget(item);
    }
}
