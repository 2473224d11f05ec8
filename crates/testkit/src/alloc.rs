//! An allocator that counts, to show what a structure holds.
//!
//! ```
//! use cas_testkit::alloc;
//!
//! #[global_allocator]
//! static ALLOCATOR: alloc::Counting = alloc::Counting;
//!
//! let before = alloc::live_bytes();
//! let block = std::hint::black_box(vec![0_u8; 1000]);
//! assert_eq!(alloc::live_bytes() - before, 1000);
//! drop(block);
//! assert_eq!(alloc::live_bytes(), before);
//! assert!(alloc::peak_bytes() >= before + 1000);
//! ```
//!
//! The counts cover the whole process, so tests that read them must not run side by side.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicUsize, compiler_fence};

static COUNTING: AtomicBool = AtomicBool::new(true);
static LIVE: AtomicIsize = AtomicIsize::new(0);
static PEAK: AtomicIsize = AtomicIsize::new(0);
static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    // Constant and with no destructor, so that reading it never allocates.
    static INSIDE: Cell<bool> = const { Cell::new(false) };
}

/// The system's allocator, counted. Install it with `#[global_allocator]`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counting;

/// Bytes allocated less bytes freed, while counting was on. Signed, so that it can be subtracted.
#[must_use]
pub fn live_bytes() -> isize {
    LIVE.load(Relaxed)
}

/// The most that [`live_bytes`] has been since [`reset_peak`].
#[must_use]
pub fn peak_bytes() -> isize {
    PEAK.load(Relaxed)
}

/// Lowers the peak to what is live now.
pub fn reset_peak() {
    PEAK.store(live_bytes(), Relaxed);
}

/// How many blocks have been allocated or resized.
#[must_use]
pub fn allocations() -> usize {
    ALLOCATIONS.load(Relaxed)
}

/// Switches counting on or off. It starts on; off, the allocator writes nothing that is shared.
pub fn set_counting(on: bool) {
    COUNTING.store(on, Relaxed);
}

/// Whether this thread is inside [`Counting`]. A signal handler may ask.
#[must_use]
pub fn is_inside() -> bool {
    INSIDE.get()
}

/// A kibibyte, in the type of the counts.
pub const KIB: isize = 1 << 10;

/// The size of what `make` returns, all told. A median, since the test runner allocates too.
pub fn typical_size<R>(make: impl Fn() -> R) -> isize {
    let measure = |()| {
        let before = live_bytes();
        let _made = std::hint::black_box(Box::new(make()));
        live_bytes() - before
    };
    let mut sizes = [(); 15].map(measure);
    sizes.sort_unstable();
    assert!(sizes[7] > 0, "the counting allocator is not installed");
    sizes[7]
}

/// Fails unless `bytes` is less than `limit`.
#[track_caller]
pub fn assert_under(bytes: isize, limit: isize) {
    assert!(bytes < limit, "{bytes} bytes, and the limit is {limit}");
}

#[inline]
fn inside<R>(call: impl FnOnce() -> R) -> R {
    INSIDE.set(true);
    // The fences keep the mark around the call, as a signal handler on this thread sees it.
    compiler_fence(SeqCst);
    let result = call();
    compiler_fence(SeqCst);
    INSIDE.set(false);
    result
}

/// Counts `block`, which replaces `old` bytes with `new`, unless the allocation failed.
#[inline]
fn counted(block: *mut u8, old: usize, new: usize) -> *mut u8 {
    if COUNTING.load(Relaxed) && !block.is_null() {
        let growth = new.cast_signed() - old.cast_signed();
        let live = LIVE.fetch_add(growth, Relaxed) + growth;
        if live > PEAK.load(Relaxed) {
            PEAK.fetch_max(live, Relaxed);
        }
        ALLOCATIONS.fetch_add(1, Relaxed);
    }
    block
}

// SAFETY: every call goes to `System` unchanged, and the counting neither allocates nor unwinds.
unsafe impl GlobalAlloc for Counting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller gives a layout that is not empty.
        let block = inside(|| unsafe { System.alloc(layout) });
        counted(block, 0, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        let block = inside(|| unsafe { System.alloc_zeroed(layout) });
        counted(block, 0, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: `System` made `block` with `layout`, and the caller vouches for `size`.
        let block = inside(|| unsafe { System.realloc(block, layout, size) });
        counted(block, layout.size(), size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: `System` made `block` with `layout`, and the caller is done with it.
        inside(|| unsafe { System.dealloc(block, layout) });
        if COUNTING.load(Relaxed) {
            LIVE.fetch_sub(layout.size().cast_signed(), Relaxed);
        }
    }
}
