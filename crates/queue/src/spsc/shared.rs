//! What the two ends of a ring share.

use std::mem::{self, MaybeUninit};
use std::ops::Range;

use cas_core::CachePadded;
use cas_core::sync::UnsafeCell;
use cas_core::sync::atomic::Ordering::Relaxed;
use cas_core::sync::atomic::{AtomicBool, AtomicUsize};

pub(super) type Slot<T> = UnsafeCell<MaybeUninit<T>>;

/// The slots outnumber the capacity by this many bytes, so that on a full ring the producer does not
/// write to the cache line that the consumer is reading. Under loom a slot is reused at once.
const SPARE_BYTES: usize = if cfg!(loom) { 0 } else { 256 };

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
    pub(super) capacity: usize,
    /// An end that finds this many slots to use may be on the other's heels. With just one it may be
    /// answering a message, and with none it has nothing to gain, so neither is delayed.
    pub(super) too_close: Range<usize>,
    pub(super) slots: Vec<Slot<T>>,
}

impl<T> Shared<T> {
    #[track_caller]
    pub(super) fn new(count: usize, capacity: usize) -> Self {
        crate::capacity::validate::<T>(capacity);
        let length = capacity + SPARE_BYTES.checked_div(size_of::<T>()).unwrap_or(0);
        let mut slots: Vec<Slot<T>> = Vec::new();
        if let Err(error) = slots.try_reserve_exact(length) {
            panic!("capacity {capacity} is too large: {error}");
        }
        if cfg!(loom) {
            slots.resize_with(length, || UnsafeCell::new(MaybeUninit::uninit()));
        } else {
            // SAFETY: the room is reserved, and outside loom a slot is just a `MaybeUninit`.
            unsafe { slots.set_len(length) };
        }
        Self {
            pushed: CachePadded::new(AtomicUsize::new(count)),
            popped: CachePadded::new(AtomicUsize::new(count)),
            closed: AtomicBool::new(false),
            front: AtomicUsize::new(0),
            capacity,
            too_close: 2..(capacity / 4).min(CLOSE_BYTES / size_of::<T>().max(1)),
            slots,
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
            .wrapping_sub(self.popped.load(Relaxed));
        let (wrapped, first) = self.slots.split_at(self.front.load(Relaxed));
        let mut left = first.iter().chain(wrapped).take(len);
        // SAFETY: these slots were pushed and not popped, and each is visited once.
        cas_core::drop_all(|| left.next().map(|slot| unsafe { take(slot) }));
    }
}

/// # Safety
///
/// `slot` is the caller's, and holds no value.
#[inline(always)]
pub(super) unsafe fn fill<T>(slot: &Slot<T>, value: T) {
    // SAFETY: by the caller's promise.
    slot.with_mut(|place| unsafe { place.cast::<T>().write(value) });
}

/// # Safety
///
/// `slot` is the caller's, and holds a value, which is not used again.
#[inline(always)]
pub(super) unsafe fn take<T>(slot: &Slot<T>) -> T {
    // SAFETY: by the caller's promise.
    slot.with(|place| unsafe { place.cast::<T>().read() })
}

/// Fills `slots` from the first of `values`. It compiles to a block copy.
///
/// # Safety
///
/// `slots` are the caller's.
#[inline]
pub(super) unsafe fn copy_in<T: Copy>(slots: &[Slot<T>], values: &[T]) {
    for (slot, value) in slots.iter().zip(values) {
        // SAFETY: by the caller's promise.
        unsafe { fill(slot, *value) };
    }
}

/// Copies `slots` to the first of `values`. It compiles to a block copy.
///
/// # Safety
///
/// `slots` are the caller's, and hold values.
#[inline]
pub(super) unsafe fn copy_out<T: Copy>(slots: &[Slot<T>], values: &mut [T]) {
    for (slot, value) in slots.iter().zip(values) {
        // SAFETY: by the caller's promise.
        *value = unsafe { take(slot) };
    }
}
