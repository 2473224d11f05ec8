//! The allocator of the loom checks.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Mutex;

/// More blocks than one execution frees.
const HELD: usize = 4096;

/// The blocks that wait to be freed, and the place of the oldest.
struct Held([Option<(*mut u8, Layout)>; HELD], usize);

// SAFETY: nobody uses the blocks, and any thread may free them.
unsafe impl Send for Held {}

static FREED: Mutex<Held> = Mutex::new(Held([None; HELD], 0));

/// Frees a small block only after thousands of others, so that no execution sees an address twice.
///
/// Hazard pointers compare addresses. If a new node took a freed one's in some executions only, a
/// replay would take another path, and loom needs each to be repeatable.
#[derive(Debug)]
pub struct Quarantine;

// SAFETY: every block is `System`'s, and goes back to it once, with its layout.
unsafe impl GlobalAlloc for Quarantine {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: passed on from the caller.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let mut freed = Some((block, layout));
        if layout.size() <= 1024 {
            let Held(blocks, oldest) = &mut *crate::threads::lock(&FREED);
            std::mem::swap(&mut freed, &mut blocks[*oldest]);
            *oldest = (*oldest + 1) % HELD;
        }
        if let Some((block, layout)) = freed {
            // SAFETY: its owner has given it up.
            unsafe { System.dealloc(block, layout) };
        }
    }
}
