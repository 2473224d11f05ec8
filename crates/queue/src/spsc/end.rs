//! What both ends do alike: follow the other around the ring.

use std::fmt;
use std::mem::ManuallyDrop;
use std::panic::{RefUnwindSafe, UnwindSafe};

use cas_core::sync::Arc;
use cas_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::pace::Pace;
use super::run::Run;
use super::shared::Shared;

/// The producer's end if `PUSHES`, and otherwise the consumer's.
///
/// An end owns the slots from `next` up to the other end: empty ones if it pushes, and full ones if
/// it pops. It remembers a run of them, so most calls make one comparison, and neither wrap nor read
/// the other's count.
// A cache line of its own, since the two ends may lie side by side.
#[repr(align(128))]
pub(super) struct End<T, const PUSHES: bool> {
    shared: ManuallyDrop<Arc<Shared<T>>>,
    /// A copy of `shared.slots`.
    slots: Run<T>,
    /// Our next slot. It may stand just past the last one, until `refresh` wraps it.
    next: usize,
    /// We own the slots `next..limit`.
    limit: usize,
    /// Our count when `next` was last 0.
    lap: usize,
    /// Whether the last `refresh` found us on the other end's heels.
    is_close: bool,
    pace: Pace,
}

// SAFETY: a slot has one owner at a time, so values only move between threads.
unsafe impl<T: Send, const PUSHES: bool> Send for End<T, PUSHES> {}
// SAFETY: through `&self` the ends read only counts. `ReadChunk`, which reads values, adds `T: Sync`.
unsafe impl<T: Send, const PUSHES: bool> Sync for End<T, PUSHES> {}

// No user's code runs while the ring is half updated.
impl<T, const PUSHES: bool> UnwindSafe for End<T, PUSHES> {}
impl<T, const PUSHES: bool> RefUnwindSafe for End<T, PUSHES> {}

impl<T, const PUSHES: bool> End<T, PUSHES> {
    pub(super) fn new(shared: Arc<Shared<T>>, count: usize) -> Self {
        Self {
            slots: shared.slots,
            shared: ManuallyDrop::new(shared),
            next: 0,
            limit: 0,
            lap: count,
            is_close: false,
            pace: Pace::default(),
        }
    }

    /// Our next slot, if we own one.
    #[inline(always)]
    pub(super) fn slot(&mut self) -> Option<Run<T>> {
        if self.next == self.limit {
            std::hint::cold_path();
            if self.refresh() == 0 {
                return None;
            }
        }
        Some(self.slots.part(self.next, 1))
    }

    /// Our next `count` slots, if we remember that we own them. They do not wrap.
    #[inline(always)]
    pub(super) fn known_run(&self, count: usize) -> Option<Run<T>> {
        // A count of 0 finds none, so that it publishes nothing.
        (count.wrapping_sub(1) < self.limit - self.next).then(|| self.slots.part(self.next, count))
    }

    /// Returns `most` if we own that many slots, and else how many we own.
    #[inline]
    pub(super) fn reserve(&mut self, most: usize) -> usize {
        let known = self.limit - self.next;
        most.min(if known < most { self.refresh() } else { known })
    }

    /// Our next `count` slots, which `reserve` gave: those before the wrap, and those after it.
    #[inline]
    pub(super) fn runs(&self, count: usize) -> [Run<T>; 2] {
        self.slots.around(self.next, count)
    }

    /// Moves past our next slot and returns it. The other end gets it with the next `publish`.
    ///
    /// # Safety
    ///
    /// `reserve` gave our next `owned` slots, at least one, and the caller empties this one.
    #[inline]
    pub(super) unsafe fn step(&mut self, owned: usize) -> Run<T> {
        if self.next == self.slots.len() {
            self.wrap();
            self.limit = owned;
        }
        self.next += 1;
        self.slots.part(self.next - 1, 1)
    }

    /// Hands our next `count` slots over to the other end.
    ///
    /// # Safety
    ///
    /// `reserve` gave them, and the caller has filled them if it pushes, or emptied them if it pops.
    #[inline]
    pub(super) unsafe fn pass_runs(&mut self, count: usize) {
        self.next += count;
        if self.next > self.limit {
            self.wrap();
            self.limit = self.next;
        }
        self.publish();
    }

    /// Hands `run` over to the other end.
    ///
    /// # Safety
    ///
    /// `slot` or `known_run` gave it, and the caller has filled it if it pushes, or emptied it if it
    /// pops.
    #[inline(always)]
    pub(super) unsafe fn pass(&mut self, run: Run<T>) {
        self.next += run.len();
        self.publish();
    }

    #[inline(always)]
    pub(super) fn publish(&self) {
        let ours = if PUSHES {
            &self.shared.pushed
        } else {
            &self.shared.popped
        };
        // Release: pairs with the Acquire in `owned`, so our use of the slots comes before theirs.
        ours.store(self.count(), Release);
    }

    #[inline(always)]
    fn count(&self) -> usize {
        self.lap.wrapping_add(self.next)
    }

    /// How many slots we own, by the other end's count.
    #[inline(always)]
    fn owned(shared: &Shared<T>, count: usize) -> usize {
        let (theirs, lead) = if PUSHES {
            (&shared.popped, shared.capacity)
        } else {
            (&shared.pushed, 0)
        };
        // Acquire: pairs with the Release in `publish`.
        theirs.load(Acquire).wrapping_add(lead).wrapping_sub(count)
    }

    /// Makes the remembered run as long as it can be, and returns how many slots we own in all.
    #[inline(always)]
    fn refresh(&mut self) -> usize {
        let length = self.slots.len();
        if self.next == length {
            self.wrap();
        }
        let (shared, count) = (&self.shared, self.count());
        if self.is_close {
            self.pace = self.pace.fall_back(move || Self::owned(shared, count));
        }
        let owned = Self::owned(shared, count);
        self.is_close = shared.too_close.contains(&owned);
        self.limit = length.min(self.next + owned);
        // SAFETY: we own these slots.
        unsafe { (self.slots.part(self.next, self.limit - self.next)).prefetch::<PUSHES>() };
        owned
    }

    #[inline(always)]
    fn wrap(&mut self) {
        self.next -= self.slots.len();
        self.lap = self.lap.wrapping_add(self.slots.len());
    }

    #[inline]
    pub(super) fn capacity(&self) -> usize {
        self.shared.capacity
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        let owned = Self::owned(&self.shared, self.count());
        if PUSHES {
            self.capacity() - owned
        } else {
            owned
        }
    }

    #[inline(always)]
    pub(super) fn is_closed(&self) -> bool {
        // Acquire: pairs with the Release in `leave`, so the other end's last count is visible.
        self.shared.closed.load(Acquire)
    }

    #[inline(never)]
    fn leave(shared: Arc<Shared<T>>, next: usize, count: usize) {
        if !PUSHES {
            shared.last_popped.store(count, Relaxed);
            shared.front.store(next, Relaxed);
        }
        // Release: pairs with the Acquire in `is_closed`.
        shared.closed.store(true, Release);
    }
}

impl<T, const PUSHES: bool> Drop for End<T, PUSHES> {
    // Passes fields by value. If the end's address escaped, a loop could not keep it in registers.
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        let shared = unsafe { ManuallyDrop::take(&mut self.shared) };
        Self::leave(shared, self.next, self.count());
    }
}

impl<T, const PUSHES: bool> fmt::Debug for End<T, PUSHES> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(if PUSHES { "Producer" } else { "Consumer" })
            .field("len", &self.len())
            .field("capacity", &self.capacity())
            .field("is_closed", &self.is_closed())
            .finish_non_exhaustive()
    }
}
