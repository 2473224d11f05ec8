//! Slots that lie side by side.

use std::mem::MaybeUninit;
use std::{ptr, slice};

#[cfg(loom)]
use cas_core::sync::UnsafeCell;

use cas_core::prefetch::prefetch;

/// Some neighbouring slots of a ring, full or empty. It borrows nothing.
///
/// A chunk lends its slots as a `[T]`, which cannot hold loom's cells. So under loom each slot has
/// a cell apart from it, and asking for a pointer to the slot counts as an access to that cell.
pub(super) struct Run<T> {
    start: *mut T,
    len: usize,
    #[cfg(loom)]
    cells: *const UnsafeCell<()>,
}

impl<T> Clone for Run<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Run<T> {}

impl<T> Run<T> {
    pub(super) fn new(start: *mut T, len: usize, #[cfg(loom)] cells: &[UnsafeCell<()>]) -> Self {
        Self {
            start,
            len,
            #[cfg(loom)]
            cells: cells.as_ptr(),
        }
    }

    #[inline(always)]
    pub(super) fn len(self) -> usize {
        self.len
    }

    /// `len` of these slots, from `start` on.
    #[inline(always)]
    pub(super) fn part(self, start: usize, len: usize) -> Self {
        debug_assert!(start + len <= self.len);
        Self {
            start: self.start.wrapping_add(start),
            len,
            #[cfg(loom)]
            cells: self.cells.wrapping_add(start),
        }
    }

    /// `len` slots from `start` on, round the ring: those before the wrap, and those after it.
    #[inline(always)]
    pub(super) fn around(self, start: usize, len: usize) -> [Self; 2] {
        let first = len.min(self.len - start);
        [self.part(start, first), self.part(0, len - first)]
    }

    /// Asks for the slots' cache lines.
    ///
    /// # Safety
    ///
    /// They are the caller's.
    #[inline(always)]
    pub(super) unsafe fn prefetch<const WRITES: bool>(self) {
        // SAFETY: by the caller's promise.
        let slots = unsafe { slice::from_raw_parts(self.start.cast(), self.len) };
        prefetch::<MaybeUninit<T>, WRITES>(slots);
    }

    /// The slots, to be read at once.
    ///
    /// # Safety
    ///
    /// They are the caller's.
    #[inline(always)]
    pub(super) unsafe fn read(self) -> *const [T] {
        #[cfg(loom)]
        // SAFETY: the cells live as long as the slots.
        (0..self.len).for_each(|index| unsafe { &*self.cells.add(index) }.with(|_| ()));
        ptr::slice_from_raw_parts(self.start, self.len)
    }

    /// The slots, to be written at once.
    ///
    /// # Safety
    ///
    /// They are the caller's.
    #[inline(always)]
    pub(super) unsafe fn write(self) -> *mut [T] {
        #[cfg(loom)]
        // SAFETY: the cells live as long as the slots.
        (0..self.len).for_each(|index| unsafe { &*self.cells.add(index) }.with_mut(|_| ()));
        ptr::slice_from_raw_parts_mut(self.start, self.len)
    }

    /// # Safety
    ///
    /// It is one slot, which is the caller's, and holds no value.
    #[inline(always)]
    pub(super) unsafe fn fill(self, value: T) {
        // SAFETY: by the caller's promise.
        unsafe { self.write().cast::<T>().write(value) };
    }

    /// # Safety
    ///
    /// It is one slot, which is the caller's, and holds a value that is not used again.
    #[inline(always)]
    pub(super) unsafe fn take(self) -> T {
        // SAFETY: by the caller's promise.
        unsafe { self.read().cast::<T>().read() }
    }
}

impl<T: Copy> Run<T> {
    /// Fills the slots from the first of `values`.
    ///
    /// # Safety
    ///
    /// They are the caller's, and there are enough `values`.
    #[inline(always)]
    pub(super) unsafe fn copy_in(self, values: &[T]) {
        // SAFETY: by the caller's promise.
        unsafe { copy(values.as_ptr(), self.write().cast(), self.len) };
    }

    /// Copies the slots to the first of `values`.
    ///
    /// # Safety
    ///
    /// They are the caller's and hold values, and there are enough `values`.
    #[inline(always)]
    pub(super) unsafe fn copy_out(self, values: &mut [T]) {
        // SAFETY: by the caller's promise.
        unsafe { copy(self.read().cast(), values.as_mut_ptr(), self.len) };
    }
}

/// Fills `runs` from `values` until either ends, and adds to `filled` as it goes. It asks for no
/// value that it has no slot for.
///
/// # Safety
///
/// The slots are the caller's, and hold no values.
#[inline(always)]
pub(super) unsafe fn fill_from<T>(
    runs: [Run<T>; 2],
    values: &mut impl Iterator<Item = T>,
    filled: &mut usize,
) {
    for run in runs {
        for index in 0..run.len {
            let Some(value) = values.next() else { return };
            // SAFETY: by the caller's promise.
            unsafe { run.part(index, 1).fill(value) };
            *filled += 1;
        }
    }
}

/// Drops the values in `runs`, and goes on if one of the drops panics.
///
/// # Safety
///
/// The slots are the caller's, and hold values that are not used again.
pub(super) unsafe fn drop_values<T>(runs: [Run<T>; 2]) {
    let slots = |run: Run<T>| (0..run.len).map(move |index| run.part(index, 1));
    let mut left = runs.into_iter().flat_map(slots);
    // SAFETY: by the caller's promise, and each slot is visited once.
    cas_core::drop_all(|| left.next().map(|slot| unsafe { slot.take() }));
}

/// Like `copy_nonoverlapping`, but a few bytes cost no call to `memcpy`.
///
/// # Safety
///
/// As for `copy_nonoverlapping`.
#[inline(always)]
unsafe fn copy<T>(from: *const T, to: *mut T, count: usize) {
    // Two moves of a fixed size, which may overlap each other, cover up to twice that size.
    let both_ends = |width: usize| {
        // SAFETY: by the caller's promise, since `width` is at most `count`.
        unsafe {
            to.copy_from_nonoverlapping(from, width);
            (to.add(count - width)).copy_from_nonoverlapping(from.add(count - width), width);
        }
    };
    if count > 32 / size_of::<T>().max(1) {
        // SAFETY: by the caller's promise.
        unsafe { to.copy_from_nonoverlapping(from, count) };
    } else if count > 8 {
        if count > 16 {
            both_ends(16)
        } else {
            both_ends(8)
        }
    } else if count > 2 {
        if count > 4 {
            both_ends(4)
        } else {
            both_ends(2)
        }
    } else if count > 0 {
        both_ends(1);
    }
}
