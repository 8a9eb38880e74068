//! Ways round the stalls that a profile of the hot path shows.

/// Asks the processor to fetch `items[index]` ahead of its use. There need be no such item.
#[inline(always)]
#[allow(unsafe_code)]
pub fn prefetch<T>(_items: &[T], _index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch cannot fault or change anything, whatever its address, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        let start: *const i8 = _items.as_ptr().wrapping_add(_index).cast();
        _mm_prefetch::<_MM_HINT_T0>(start);
        // It may lie across two cache lines.
        if size_of::<T>() > align_of::<T>() {
            _mm_prefetch::<_MM_HINT_T0>(start.wrapping_add(size_of::<T>() - 1));
        }
    }
}

/// Asks for the start of a list that another core has written, so that its cache lines come together and not in turn.
#[inline]
pub fn prefetch_all<T>(items: &[T]) {
    (0..items.len().min(64)).for_each(|index| prefetch(items, index));
}

/// Cuts off the end of a list, whose items own nothing, without visiting them to find that out.
#[inline(always)]
#[allow(unsafe_code)]
pub fn forget_from<T>(items: &mut Vec<T>, first: usize) {
    // SAFETY: the list only gets shorter, which at worst leaks.
    unsafe { items.set_len(first.min(items.len())) }
}

#[inline(always)]
pub fn forget_all<T>(items: &mut Vec<T>) {
    forget_from(items, 0);
}

/// Pops `count` items, and pushes each onto `list`. Safe ways to write it take twice the instructions.
#[inline(always)]
#[allow(unsafe_code)]
pub fn pop_onto<T>(items: &mut Vec<T>, count: usize, list: &mut Vec<T>) {
    let left = items.len() - count;
    list.reserve(count);
    for (place, item) in list.spare_capacity_mut().iter_mut().zip(items[left..].iter().rev()) {
        // SAFETY: the original is forgotten below, and nothing between can unwind.
        unsafe { place.as_mut_ptr().copy_from_nonoverlapping(item, 1) }
    }
    forget_from(items, left);
    // SAFETY: that many places were reserved, and have been filled.
    unsafe { list.set_len(list.len() + count) }
}

/// Returns a list to the place that it was taken from. What `take` left there owns nothing, so it is not dropped.
#[inline(always)]
pub fn put_back<T>(place: &mut Vec<T>, items: Vec<T>) {
    debug_assert_eq!(place.capacity(), 0);
    std::mem::forget(std::mem::replace(place, items));
}

/// Builds an item where it will lie. A plain `push` builds it on the stack in case growing unwinds, and then
/// stalls on reading the narrow fields back as wide words.
#[inline(always)]
#[allow(unsafe_code)]
pub fn push_in_place<T>(items: &mut Vec<T>, make: impl FnOnce() -> T) -> &mut T {
    // As a C function it cannot unwind, so what `make` owns need not be put where a clean-up could find it.
    #[cold]
    #[inline(never)]
    extern "C" fn grow<T>(items: &mut Vec<T>) {
        items.reserve(1);
    }
    let length = items.len();
    if length == items.capacity() {
        grow(items);
    }
    // SAFETY: there is room for one more, `make` cannot reach the list, and the item is written before it counts.
    unsafe {
        let place = items.as_mut_ptr().add(length);
        place.write(make());
        items.set_len(length + 1);
        &mut *place
    }
}

/// Stores all four bytes, although only one may have changed. Reading them back just after a narrower store stalls.
#[inline(always)]
#[allow(unsafe_code)]
pub fn store_whole(place: &mut u32, value: u32) {
    // SAFETY: a reference is valid and aligned.
    unsafe { std::ptr::from_mut(place).write_volatile(value) }
}
