//! A thread's spare blocks, for structures that allocate a small node in each write.
//!
//! Retired nodes are freed in bursts, and often by another thread than made them. Allocators serve
//! that slowly, so the next writes take their nodes from here.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ptr::NonNull;

use crate::prefetch::prefetch_bytes;
use crate::registry::{self, Local};

/// What a thread keeps at most: enough for a swept batch, whatever the mix of sizes.
const MOST_BYTES: usize = 16 << 10;
const ALIGN: usize = 8;
/// Blocks come in steps of a word up to a cache line, and then in steps of a line.
const SMALL_CLASSES: usize = 8;
const CLASSES: usize = SMALL_CLASSES + 9;

/// A spare block starts with the next of its class.
type List = Option<NonNull<u8>>;

pub(crate) struct Spares {
    lists: [Cell<List>; CLASSES],
    bytes: Cell<usize>,
}

const fn layout_of(class: usize) -> Layout {
    let size = match class.checked_sub(SMALL_CLASSES) {
        None => 8 * (class + 1),
        // With an allocator's own word before it, a block then wastes nothing.
        Some(lines) => 64 * (lines + 1) + 8,
    };
    // SAFETY: the size is small, and the alignment a power of two.
    unsafe { Layout::from_size_align_unchecked(size, ALIGN) }
}

/// In the checked builds and under Miri none, so that they see each block freed.
#[inline(always)]
fn class_of(layout: Layout) -> Option<usize> {
    let class = match layout.size() {
        size @ ..=64 => size.saturating_sub(1) / 8,
        size => SMALL_CLASSES + (size - 9) / 64,
    };
    (cfg!(not(any(loom, cas_steps, miri))) && class < CLASSES && layout.align() <= ALIGN)
        .then_some(class)
}

/// Memory for `layout`, to give to [`free`] on any thread.
///
/// # Safety
///
/// `layout` is not empty.
#[inline(always)]
pub unsafe fn allocate(layout: Layout) -> NonNull<u8> {
    let class = class_of(layout);
    let spare = class.and_then(|class| Local::with(|local| local.spares.pop(class)));
    spare.unwrap_or_else(|| {
        let layout = class.map_or(layout, layout_of);
        // SAFETY: it is not empty.
        NonNull::new(unsafe { alloc::alloc(layout) })
            .unwrap_or_else(|| alloc::handle_alloc_error(layout))
    })
}

/// Keeps `block` as a spare, or frees it.
///
/// # Safety
///
/// `block` came from [`allocate`] with this `layout`, and nobody uses it again.
#[inline(always)]
pub unsafe fn free(block: NonNull<u8>, layout: Layout) {
    // SAFETY: `allocate` chose the layout in the same way.
    unsafe {
        match class_of(layout) {
            Some(class) => Local::with(|local| local.spares.push(block, class)),
            None => alloc::dealloc(block.as_ptr(), layout),
        }
    }
}

/// Frees this thread's spares.
#[inline]
pub fn clear() {
    Local::with(|local| {
        if local.spares.bytes.get() > 0 {
            local.spares.clear();
        }
    });
}

impl Spares {
    pub(crate) const fn new() -> Self {
        Self {
            lists: [const { Cell::new(None) }; CLASSES],
            bytes: Cell::new(0),
        }
    }

    #[inline(always)]
    fn pop(&self, class: usize) -> Option<NonNull<u8>> {
        let (block, size) = (self.lists[class].get()?, layout_of(class).size());
        // SAFETY: `push` wrote it, and the block is ours.
        let next = unsafe { block.cast::<List>().read() };
        self.lists[class].set(next);
        self.bytes.set(self.bytes.get() - size);
        if let Some(next) = next {
            // Its last readers may still have it in their caches.
            prefetch_bytes::<true>(next.as_ptr(), size);
        }
        Some(block)
    }

    /// # Safety
    ///
    /// `block` has the layout of `class`, and is ours from now on.
    #[inline(always)]
    unsafe fn push(&self, block: NonNull<u8>, class: usize) {
        let before = self
            .bytes
            .replace(self.bytes.get() + layout_of(class).size());
        // SAFETY: each class has room for a pointer.
        unsafe { block.cast().write(self.lists[class].replace(Some(block))) };
        // All go when there are too many, or sizes that are no longer in use would fill the room.
        if before > MOST_BYTES || (before == 0 && !registry::can_keep()) {
            self.clear();
        }
    }

    #[cold]
    pub(crate) fn clear(&self) {
        for class in 0..CLASSES {
            while let Some(block) = self.pop(class) {
                // SAFETY: it has this layout, and was ours.
                unsafe { alloc::dealloc(block.as_ptr(), layout_of(class)) };
            }
        }
    }
}

#[cfg(all(test, not(any(loom, cas_steps, miri))))]
mod tests {
    use super::*;

    #[test]
    fn each_size_has_the_least_class_that_fits() {
        for size in 1..1000 {
            let fits = (0..CLASSES).find(|&class| layout_of(class).size() >= size);
            assert_eq!(class_of(Layout::from_size_align(size, 1).unwrap()), fits);
        }
        assert_eq!(class_of(Layout::from_size_align(32, 16).unwrap()), None);
    }
}
