//! A global allocator may draw random numbers, as a sampling profiler does.
#![cfg(not(loom))]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use cas_core::random::PerThreadRandom;

static RANDOM: OnceLock<PerThreadRandom> = OnceLock::new();
static DRAWS: AtomicUsize = AtomicUsize::new(0);

struct Sampling;

// SAFETY: it passes every call on to `System`.
unsafe impl GlobalAlloc for Sampling {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if let Some(random) = RANDOM.get() {
            random.next_i32();
            DRAWS.fetch_add(1, Relaxed);
        }
        // SAFETY: passed on from the caller.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: passed on from the caller.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Sampling = Sampling;

#[test]
fn a_new_threads_first_draw_does_not_recurse() {
    RANDOM.set(PerThreadRandom::new(1)).unwrap();
    cas_testkit::in_time(|| drop(std::hint::black_box(Box::new(1))));
    assert!(DRAWS.load(Relaxed) > 0);
}
