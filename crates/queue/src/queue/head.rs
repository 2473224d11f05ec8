//! The end at which values go out.
//!
//! A pop claims a position with one CAS, and then reads its cell. Pops share a *limit*, below which
//! every position is known to be pushed and in the head's ring, so most never look at the tail.

use std::ops::Range;
use std::ptr;

use cas_core::Backoff;
use cas_core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use cas_core::sync::atomic::{AtomicPtr, AtomicU64};

use super::pace::Pace;
use super::recycler::Recycler;
use super::ring::{Header, Ring};
use super::tail::{Rest, Tail};

pub(super) struct Head<T> {
    /// How many values were ever popped.
    position: AtomicU64,
    /// A stale store may lower it, which costs a look at the tail.
    limit: AtomicU64,
    /// Null until the first push. It changes only while `position` is at the ring's end.
    ring: AtomicPtr<Header<T>>,
    pace: Pace,
    recycler: Recycler<T>,
}

/// What one attempt at a pop came to.
pub(super) enum Attempt<T> {
    /// The caller alone may read the values at these positions, which keep the ring alive.
    Claimed(Ring<T>, Range<u64>),
    Empty,
    Again(Cause),
}

/// Why a pop must try again.
pub(super) enum Cause {
    /// Another pop was first.
    LostRace,
    /// The ends are in different rings, and the limit is used up.
    EndsApart,
}

impl<T> Head<T> {
    cas_core::const_fn! {
        pub(super) const fn new() -> Self {
            Self {
                position: AtomicU64::new(0),
                limit: AtomicU64::new(0),
                pace: Pace::new(),
                ring: AtomicPtr::new(ptr::null_mut()),
                recycler: Recycler::new(),
            }
        }
    }

    #[inline(always)]
    pub(super) fn position(&self) -> u64 {
        // SeqCst: pairs with the CAS in `claim`, in one order with the tail's word.
        self.position.load(SeqCst)
    }

    #[inline(always)]
    pub(super) fn rest(&self) -> Rest<'_, T> {
        Rest {
            recycler: &self.recycler,
            first: &self.ring,
            popped: &self.position,
        }
    }

    /// One attempt at 1 to `most` values, within the head's ring. `tail` is of the same queue.
    #[inline(always)]
    pub(super) fn try_pop(&self, tail: &Tail<T>, most: u64) -> Attempt<T> {
        let position = self.position();
        // Acquire: pairs with the Release in `raise_limit`.
        let limit = self.limit.load(Acquire);
        if position < limit {
            return self.claim(position..limit, most, self.ring());
        }
        let seen = self.pace.look(tail, &self.position, position);
        if seen.position() == position {
            return Attempt::Empty;
        }
        // The tail's first: read the other way round, one address could stand for two rings.
        let (last, ring) = (tail.ring(), self.ring());
        if ring != last {
            return Attempt::Again(Cause::EndsApart);
        }
        if seen.position() > position + 1 {
            self.raise_limit(seen.position());
        }
        self.claim(position..seen.position(), most, ring)
    }

    /// After an attempt that failed for `cause`, tries until it has claimed 1 to `most` values, or the
    /// queue is empty.
    #[inline(always)]
    pub(super) fn retry(
        &self,
        tail: &Tail<T>,
        most: u64,
        mut cause: Cause,
    ) -> Option<(Ring<T>, Range<u64>)> {
        let mut backoff = Backoff::starting_at(4);
        loop {
            match cause {
                // Even the first counts. Between distant cores a retry nearly always wins, so two
                // consumers would trade the cache line at every pop, and never take turns.
                Cause::LostRace => backoff.wait_out(|| self.position() as u32),
                Cause::EndsApart => self.cross(tail),
            }
            cause = match self.try_pop(tail, most) {
                Attempt::Claimed(ring, positions) => return Some((ring, positions)),
                Attempt::Empty => return None,
                Attempt::Again(cause) => cause,
            };
        }
    }

    /// Claims 1 to `most` values, unless the queue is empty.
    #[inline(always)]
    pub(super) fn pop(&self, tail: &Tail<T>, most: u64) -> Option<(Ring<T>, Range<u64>)> {
        match self.try_pop(tail, most) {
            Attempt::Claimed(ring, positions) => Some((ring, positions)),
            Attempt::Empty => None,
            Attempt::Again(cause) => self.retry(tail, most, cause),
        }
    }

    #[inline(always)]
    fn ring(&self) -> *mut Header<T> {
        // Acquire: pairs with the Release in `cross`, so a later ring shows a later position.
        // No model: in every scenario, the load of the limit or of the tail has acquired as much.
        self.ring.load(Acquire)
    }

    /// `pushed` is not empty and in one ring, and `ring` was loaded after the head had reached that.
    #[inline(always)]
    fn claim(&self, pushed: Range<u64>, most: u64, ring: *mut Header<T>) -> Attempt<T> {
        // Written so that it folds to `start + 1` for a single pop.
        let end = pushed.start + 1 + (most - 1).min(pushed.end - pushed.start - 1);
        // SeqCst: pairs with the load in `position`.
        match (self.position).compare_exchange(pushed.start, end, SeqCst, Relaxed) {
            // SAFETY: the head cannot have left the ring of a position that was still unclaimed.
            Ok(_) => Attempt::Claimed(unsafe { Ring::at(ring) }, pushed.start..end),
            Err(_) => Attempt::Again(Cause::LostRace),
        }
    }

    #[inline(always)]
    fn raise_limit(&self, limit: u64) {
        // Release: pairs with the Acquire in `try_pop`, which then sees the values and the ring.
        self.limit.store(limit, Release);
    }

    /// For when the ends are in different rings: raises the limit to the end of the head's, or moves
    /// the head to the next if it has got there.
    fn cross(&self, tail: &Tail<T>) {
        // SAFETY: the queue was seen with a value, so the head has a ring.
        let (pin, ring) = unsafe { self.recycler.pin(&self.ring) };
        // Acquire: pairs with the Release in `Tail::append`.
        let next = ring.header().next.load(Acquire);
        if next.is_null() {
            return;
        }
        let (end, pushed) = (ring.header().end.load(Relaxed), tail.load().position());
        if self.position() < end {
            return self.raise_limit(end);
        }
        // The tail goes first: a ring must not be retired while the tail still reaches it.
        // Release: pairs with the Acquire in `ring` and in `Guard::protect`.
        // No model: the pin's fence comes before it, and loom's fences order too much.
        let leave = || (self.ring).compare_exchange(ring.as_ptr(), next, Release, Relaxed);
        if pushed > end && leave().is_ok() {
            drop(pin);
            // SAFETY: the tail has left the ring, and our CAS alone took the head off it.
            unsafe { self.recycler.retire(ring, pushed - end) };
        }
    }
}

impl<T> Drop for Head<T> {
    #[inline]
    fn drop(&mut self) {
        let mut next = self.ring.load(Relaxed);
        while !next.is_null() {
            // SAFETY: no call is running, and the rings from the head on are not retired.
            unsafe {
                let ring = Ring::at(next);
                next = ring.header().next.load(Relaxed);
                ring.free();
            }
        }
    }
}
