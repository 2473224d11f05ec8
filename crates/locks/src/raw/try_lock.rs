//! The lock that is one CAS on its holder.

use cas_core::Backoff;
use cas_core::sync::ConstInit;
use cas_core::sync::atomic::AtomicUsize;
use cas_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::identity::{self, NOBODY};

/// The algorithm of [`TryLock`](crate::TryLock), which states its guarantees: one CAS installs the
/// holder, and one store removes it.
///
/// ```
/// let lock = cas_locks::raw::RawTryLock::new();
/// assert!(lock.try_acquire());
/// assert!(!lock.try_acquire());
/// assert!(lock.release().is_ok());
/// assert!(lock.release().is_err());
/// ```
#[doc(alias = "RawMutex")]
pub struct RawTryLock {
    holder: ConstInit<AtomicUsize>,
}

impl RawTryLock {
    /// A free lock.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            holder: cas_core::const_init!(AtomicUsize::new(NOBODY)),
        }
    }

    /// Whether any thread holds the lock. It orders no other memory.
    #[inline]
    #[must_use]
    pub fn is_locked(&self) -> bool {
        self.holder.load(Relaxed) != NOBODY
    }

    #[inline]
    fn try_take(&self, mark: usize) -> bool {
        // Acquire: pairs with the Release in `free`, to see the last holder's work.
        self.holder
            .compare_exchange(NOBODY, mark, Acquire, Relaxed)
            .is_ok()
    }

    #[inline]
    #[track_caller]
    fn take(&self, mark: usize) {
        if !self.try_take(mark) {
            self.contend(mark);
        }
    }

    #[cold]
    #[track_caller]
    fn contend(&self, mark: usize) {
        identity::refuse_self_deadlock(self.holder.load(Relaxed));
        let mut backoff = Backoff::starting_at(16);
        loop {
            backoff.snooze();
            // Looking first leaves the cache line with the holder, where a CAS would take it away.
            if !self.is_locked() && self.try_take(mark) {
                return;
            }
        }
    }

    #[inline]
    fn free(&self) {
        // Release: pairs with the Acquire in `try_take`.
        self.holder.store(NOBODY, Release);
    }
}

super::common::exclusive_calls!(RawTryLock);
