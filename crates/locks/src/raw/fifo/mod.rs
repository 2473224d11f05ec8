//! The lock that serves its waiters in order of arrival.
//!
//! This file adds the holder's identity to the algorithm in `ticket`.

mod slot;
mod ticket;

use std::time::{Duration, Instant};

use cas_core::sync::atomic::AtomicUsize;
use cas_core::sync::atomic::Ordering::Relaxed;
use cas_core::sync::{ConstInit, Deadline};
use lock_api::{GuardNoSend, RawMutexFair, RawMutexTimed};

use crate::identity::{self, NOBODY};
use ticket::TicketLock;

/// The algorithm of [`FifoLock`](crate::FifoLock), which states its guarantees: waiters draw
/// tickets and sleep, and a release hands the lock to the oldest ticket.
///
/// ```
/// use std::{thread, time::Duration};
///
/// let lock = cas_locks::raw::RawFifoLock::new();
/// lock.acquire();
/// thread::scope(|scope| {
///     scope.spawn(|| assert!(!lock.try_acquire_for(Duration::from_millis(1))));
/// });
/// assert!(lock.release().is_ok());
/// ```
#[doc(alias = "RawFairMutex")]
pub struct RawFifoLock {
    inner: ConstInit<TicketLock>,
    holder: ConstInit<AtomicUsize>,
}

impl RawFifoLock {
    /// A free lock.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            inner: cas_core::const_init!(TicketLock::new()),
            holder: cas_core::const_init!(AtomicUsize::new(NOBODY)),
        }
    }

    /// Like [`acquire`](Self::acquire), but gives up after `timeout`. With [`Duration::ZERO`] it is
    /// [`try_acquire`](Self::try_acquire).
    ///
    /// ```
    /// let lock = cas_locks::raw::RawFifoLock::new();
    /// assert!(lock.try_acquire_for(std::time::Duration::from_secs(1)));
    /// assert!(!lock.try_acquire_for(std::time::Duration::ZERO));
    /// ```
    ///
    /// # Panics
    ///
    /// If this thread holds the lock already, and `timeout` is not zero.
    #[doc(alias = "try_lock_for")]
    #[inline]
    #[must_use = "the lock is held only if this is true"]
    #[track_caller]
    pub fn try_acquire_for(&self, timeout: Duration) -> bool {
        self.take_within(identity::acquire_mark(), timeout)
    }

    /// Like [`acquire`](Self::acquire), but gives up at `deadline`.
    ///
    /// ```
    /// // A free lock is taken even after the deadline.
    /// assert!(cas_locks::raw::RawFifoLock::new().try_acquire_until(std::time::Instant::now()));
    /// ```
    ///
    /// # Panics
    ///
    /// If this thread holds the lock already.
    #[doc(alias = "try_lock_until")]
    #[inline]
    #[must_use = "the lock is held only if this is true"]
    #[track_caller]
    pub fn try_acquire_until(&self, deadline: Instant) -> bool {
        self.take_by(identity::acquire_mark(), || Deadline::at(deadline))
    }

    /// Whether a thread holds the lock or is being handed it. It orders no other memory.
    #[inline]
    #[must_use]
    pub fn is_locked(&self) -> bool {
        self.inner.is_locked()
    }

    /// How many threads are seen waiting, for monitoring and tests.
    ///
    /// Each one that it counts has its place in the queue, ahead of whoever arrives after this
    /// call. It misses a waiter that has not yet gone to sleep.
    ///
    /// ```
    /// let lock = cas_locks::raw::RawFifoLock::new();
    /// lock.acquire();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| lock.acquire());
    ///     while lock.waiters() == 0 {
    ///         std::thread::yield_now();
    ///     }
    ///     lock.release().unwrap();
    ///     assert!(!lock.try_acquire(), "the waiter comes first");
    /// });
    /// ```
    #[doc(alias = "getQueueLength")]
    #[must_use]
    pub fn waiters(&self) -> usize {
        self.inner.sleepers()
    }

    #[inline]
    fn try_take(&self, mark: usize) -> bool {
        let taken = self.inner.try_lock();
        if taken {
            self.holder.store(mark, Relaxed);
        }
        taken
    }

    #[inline]
    #[track_caller]
    fn take(&self, mark: usize) {
        self.take_by(mark, Deadline::never);
    }

    /// `deadline` is lazy, so that taking a free lock does not read the clock.
    #[inline]
    #[track_caller]
    fn take_by(&self, mark: usize, deadline: impl FnOnce() -> Deadline) -> bool {
        self.try_take(mark) || self.contend(mark, &deadline())
    }

    #[inline]
    #[track_caller]
    fn take_within(&self, mark: usize, timeout: Duration) -> bool {
        self.try_take(mark) || (!timeout.is_zero() && self.contend(mark, &Deadline::after(timeout)))
    }

    #[cold]
    #[track_caller]
    fn contend(&self, mark: usize, deadline: &Deadline) -> bool {
        identity::refuse_self_deadlock(self.holder.load(Relaxed));
        let taken = self.inner.lock(deadline);
        if taken {
            self.holder.store(mark, Relaxed);
        }
        taken
    }

    #[inline]
    fn free(&self) {
        self.holder.store(NOBODY, Relaxed);
        self.inner.unlock();
    }
}

super::common::exclusive_calls!(RawFifoLock);

// SAFETY: every unlock is fair, and the provided `bump` only unlocks and locks.
unsafe impl RawMutexFair for RawFifoLock {
    #[inline]
    unsafe fn unlock_fair(&self, _: GuardNoSend) {
        self.free();
    }
}

// SAFETY: a guard is made only once the ticket lock has admitted this thread.
unsafe impl RawMutexTimed for RawFifoLock {
    type Duration = Duration;
    type Instant = Instant;

    #[inline]
    #[track_caller]
    fn try_lock_for(&self, timeout: Duration) -> Option<GuardNoSend> {
        self.take_within(identity::guard_mark(), timeout)
            .then(GuardNoSend::new)
    }

    #[inline]
    #[track_caller]
    fn try_lock_until(&self, deadline: Instant) -> Option<GuardNoSend> {
        self.take_by(identity::guard_mark(), || Deadline::at(deadline))
            .then(GuardNoSend::new)
    }
}
