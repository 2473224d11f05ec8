//! Where rings come from, and where they go.
//!
//! A usual call needs no hazard pointer: its claim on a position keeps the ring alive. Only a call
//! that moves an end to the next ring reads a ring with no claim, and it takes a [`Pin`]. A ring that
//! the head has left is reused or freed once it is vacant and unpinned.

use std::ptr;

use cas_core::hazard::{Domain, Guard, RetiredList};
use cas_core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use cas_core::sync::atomic::{AtomicPtr, AtomicUsize, fence};

use super::ring::{Header, Ring};

pub(super) struct Recycler<T> {
    /// Rings that a stalled thread may still use.
    retired: RetiredList<Header<T>>,
    /// A free ring, or null. With it a level backlog allocates nothing.
    spare: AtomicPtr<Header<T>>,
    /// How many [`Pin`]s there are. It is nearly always 0, which spares a scan of all threads.
    pins: AtomicUsize,
    domain: Domain,
}

/// Keeps a ring from being reused or freed.
pub(super) struct Pin<'a> {
    guard: Guard,
    pins: &'a AtomicUsize,
}

impl Drop for Pin<'_> {
    fn drop(&mut self) {
        self.guard.clear();
        // Release: pairs with the Acquire in `is_free`.
        self.pins.fetch_sub(1, Release);
    }
}

impl<T> Recycler<T> {
    cas_core::const_fn! {
        pub(super) const fn new() -> Self {
            Self {
                retired: RetiredList::new(),
                spare: AtomicPtr::new(ptr::null_mut()),
                pins: AtomicUsize::new(0),
                domain: Domain::new(),
            }
        }
    }

    /// The ring that `end` points to, which is alive while the pin is.
    ///
    /// # Safety
    ///
    /// `end` is the head's or the tail's pointer, and is not null.
    pub(super) unsafe fn pin(&self, end: &AtomicPtr<Header<T>>) -> (Pin<'_>, Ring<T>) {
        let (guard, pins) = (self.domain.guard(), &self.pins);
        pins.fetch_add(1, Relaxed);
        let mut pin = Pin { guard, pins };
        // SAFETY: a ring is retired only after both ends have left it.
        let ring = unsafe { Ring::at(pin.guard.protect(end)) };
        (pin, ring)
    }

    /// An empty ring that starts at `base`, for a queue that holds `backlog` values.
    #[inline]
    pub(super) fn ring(&self, base: u64, backlog: u64) -> Ring<T> {
        let capacity = Ring::<T>::capacity_for(backlog);
        if base > 0 {
            self.sweep(capacity);
            if let Some(spare) = self.swap_spare(ptr::null_mut()) {
                // SAFETY: it was found free, and the swap made it ours.
                unsafe {
                    if spare.capacity() == capacity {
                        return spare.reuse(base);
                    }
                    spare.free();
                }
            }
        }
        Ring::new(base, capacity)
    }

    /// Takes back `ring`, from a queue that still holds `backlog` values.
    ///
    /// # Safety
    ///
    /// Both ends have left the ring, and it is retired once.
    pub(super) unsafe fn retire(&self, ring: Ring<T>, backlog: u64) {
        // SAFETY: only a sweep frees it, once the list has yielded it.
        unsafe { self.retired.push(ring.as_ptr()) };
        self.sweep(Ring::<T>::capacity_for(backlog));
    }

    /// Frees the retired rings that nobody uses, but keeps one of `capacity` cells as the spare.
    fn sweep(&self, capacity: usize) {
        let mut taken = self.retired.take();
        // SAFETY: the rings that we took are alive until we free them.
        let at = |ring| unsafe { Ring::at(ring) };
        while let Some(ring) = taken.next_where(|ring| self.is_free(&at(ring))).map(at) {
            let is_wanted = ring.capacity() == capacity;
            let unwanted = if is_wanted {
                self.swap_spare(ring.as_ptr())
            } else {
                Some(ring)
            };
            // SAFETY: it was found free, and is ours.
            unwanted.into_iter().for_each(|ring| unsafe { ring.free() });
        }
    }

    fn swap_spare(&self, ring: *mut Header<T>) -> Option<Ring<T>> {
        // AcqRel: pairs with itself, so the ring's last user is done before its next.
        let spare = self.spare.swap(ring, AcqRel);
        // SAFETY: the swap made it ours.
        (!spare.is_null()).then(|| unsafe { Ring::at(spare) })
    }

    fn is_free(&self, ring: &Ring<T>) -> bool {
        // SeqCst: pairs with the fence in `Guard::protect`. Either we count that pin, or its thread
        // sees that the end has left the ring.
        // No model: the pop that retires a ring unpins it first, which orders as much.
        fence(SeqCst);
        // Acquire: pairs with the Release in `Pin::drop`.
        let is_pinned = self.pins.load(Acquire) > 0 && self.domain.is_announced(ring.as_ptr());
        !is_pinned && ring.is_vacant()
    }
}

impl<T> Drop for Recycler<T> {
    #[inline]
    fn drop(&mut self) {
        let spare = Some(self.spare.load(Relaxed)).filter(|spare| !spare.is_null());
        for ring in self.retired.take().chain(spare) {
            // SAFETY: no call is running, and each ring is in one place.
            unsafe { Ring::at(ring).free() };
        }
    }
}
