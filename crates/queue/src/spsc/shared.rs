//! What the two ends of a ring share.

use std::mem::{self, MaybeUninit};
use std::ops::Range;

use cas_core::CachePadded;
#[cfg(loom)]
use cas_core::sync::UnsafeCell;
use cas_core::sync::atomic::Ordering::Relaxed;
use cas_core::sync::atomic::{AtomicBool, AtomicUsize};

use super::run::{self, Run};

/// The slots outnumber the capacity by this many bytes, so that on a full ring the producer does not
/// write to the cache line that the consumer is reading. Under loom a slot is reused at once.
const SPARE_BYTES: usize = if cfg!(loom) { 0 } else { 256 };

/// The first slot starts a cache line, so that slices of whole lines share none.
const ALIGN_BYTES: usize = if cfg!(loom) { 1 } else { 128 };

/// Ends that are this many bytes apart do not slow each other.
const CLOSE_BYTES: usize = 2048;

pub(super) struct Shared<T> {
    /// How many values were ever pushed, and ever popped. Both wrap, and each has one writer.
    pub(super) pushed: CachePadded<AtomicUsize>,
    pub(super) popped: CachePadded<AtomicUsize>,
    /// Set by whichever end is dropped.
    pub(super) closed: AtomicBool,
    /// The slot of the oldest value. The consumer sets it when it is dropped.
    pub(super) front: AtomicUsize,
    /// Its count then, which is ahead of `popped` if a chunk's iterator was forgotten.
    pub(super) last_popped: AtomicUsize,
    pub(super) capacity: usize,
    /// An end that finds this many slots to use may be on the other's heels. With just one it may be
    /// answering a message, and with none it has nothing to gain, so neither is delayed.
    pub(super) too_close: Range<usize>,
    pub(super) slots: Run<T>,
    /// What `slots` points into.
    _memory: Vec<MaybeUninit<T>>,
    #[cfg(loom)]
    _cells: Vec<UnsafeCell<()>>,
}

impl<T> Shared<T> {
    #[track_caller]
    pub(super) fn new(count: usize, capacity: usize) -> Self {
        crate::capacity::validate::<T>(capacity);
        let slots_in = |bytes: usize| bytes.checked_div(size_of::<T>()).unwrap_or(0);
        let (length, slack) = (capacity + slots_in(SPARE_BYTES), slots_in(ALIGN_BYTES - 1));
        let mut memory = Vec::<MaybeUninit<T>>::new();
        if let Err(error) = memory.try_reserve_exact(length + slack) {
            panic!("capacity {capacity} is too large: {error}");
        }
        let start = memory.as_mut_ptr().cast::<T>();
        let start = start.wrapping_add(start.align_offset(ALIGN_BYTES).min(slack));
        #[cfg(loom)]
        let cells = Vec::from_iter((0..length).map(|_| UnsafeCell::new(())));
        Self {
            pushed: CachePadded::new(AtomicUsize::new(count)),
            popped: CachePadded::new(AtomicUsize::new(count)),
            closed: AtomicBool::new(false),
            front: AtomicUsize::new(0),
            last_popped: AtomicUsize::new(count),
            capacity,
            too_close: 2..(capacity / 4).min(CLOSE_BYTES / size_of::<T>().max(1)),
            slots: Run::new(
                start,
                length,
                #[cfg(loom)]
                &cells,
            ),
            _memory: memory,
            #[cfg(loom)]
            _cells: cells,
        }
    }
}

impl<T> Drop for Shared<T> {
    fn drop(&mut self) {
        if !mem::needs_drop::<T>() {
            return;
        }
        // The `Arc` has ordered all that both ends did before this.
        let len = self
            .pushed
            .load(Relaxed)
            .wrapping_sub(self.last_popped.load(Relaxed));
        // SAFETY: these slots were pushed and not popped.
        unsafe { run::drop_values(self.slots.around(self.front.load(Relaxed), len)) };
    }
}
