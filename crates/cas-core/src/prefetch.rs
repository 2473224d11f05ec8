//! A hint to the processor's caches.

/// Asks for the cache lines of `run` all at once, so that their journeys overlap. It is only a
/// hint, and does nothing on other processors than x86-64.
#[inline]
pub fn prefetch<T, const WRITES: bool>(run: &[T]) {
    prefetch_bytes::<WRITES>(run.as_ptr().cast(), size_of_val(run));
}

/// As [`prefetch`], for memory that may not be borrowed.
#[inline]
pub fn prefetch_bytes<const WRITES: bool>(start: *const u8, len: usize) {
    const LINE: usize = 64;
    const MOST_BYTES: usize = 8 << 10;

    for offset in (0..len.min(MOST_BYTES)).step_by(LINE) {
        let _line = start.wrapping_add(offset);
        #[cfg(all(target_arch = "x86_64", not(miri)))]
        // SAFETY: a prefetch faults at no address, and changes no memory, register or flag.
        unsafe {
            use std::arch::asm;
            if WRITES {
                asm!("prefetchw [{}]", in(reg) _line, options(nostack, readonly, preserves_flags));
            } else {
                asm!("prefetcht0 [{}]", in(reg) _line, options(nostack, readonly, preserves_flags));
            }
        }
    }
}
