//! Asks for memory ahead of its use. Mesh generators number cells and vertices almost at random.

/// Starts loading the cache line at `address`, on processors that have a way to.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code)]
    // SAFETY: every x86-64 has the instruction, which is a hint and faults on no address.
    unsafe {
        core::arch::x86_64::_mm_prefetch::<{ core::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    let _ = address;
}

/// [`prefetch`] for `count` values from `first` on, which lie in one or two lines.
#[inline(always)]
pub(crate) fn prefetch_all<T>(first: *const T, count: usize) {
    prefetch(first);
    if count * size_of::<T>() > align_of::<T>() {
        prefetch(first.wrapping_add(count).cast::<u8>().wrapping_sub(1));
    }
}
