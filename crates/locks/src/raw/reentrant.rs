//! A hold count on top of either lock.

use std::time::{Duration, Instant};

use cas_core::sync::ConstInit;
use cas_core::sync::atomic::AtomicUsize;
use cas_core::sync::atomic::Ordering::Relaxed;

use super::fifo::RawFifoLock;
use super::try_lock::RawTryLock;
use crate::error::NotHolder;

macro_rules! reentrant {
    ($(#[$doc:meta])* $name:ident($lock:ident)) => {
        $(#[$doc])*
        pub struct $name {
            lock: $lock,
            /// The holds after the first. Only the holder touches it, so the lock orders it.
            nested: ConstInit<AtomicUsize>,
        }

        impl $name {
            /// A free lock.
            #[must_use]
            pub const fn new() -> Self {
                Self {
                    lock: $lock::new(),
                    nested: cas_core::const_init!(AtomicUsize::new(0)),
                }
            }

            /// Adds a hold, if the lock is free or this thread holds it.
            ///
            /// ```
            #[doc = concat!("let lock = cas_locks::raw::", stringify!($name), "::new();")]
            /// assert!(lock.try_acquire() && lock.try_acquire());
            /// ```
            ///
            /// # Panics
            ///
            /// If this thread has `usize::MAX` holds. It keeps them.
            #[doc(alias = "try_lock")]
            #[inline]
            #[must_use = "a hold was added only if this is true"]
            pub fn try_acquire(&self) -> bool {
                self.reenter() || self.lock.try_acquire()
            }

            /// Adds a hold, waiting first if another thread holds the lock.
            ///
            /// # Panics
            ///
            /// If this thread has `usize::MAX` holds. It keeps them.
            #[doc(alias = "lock")]
            #[inline]
            pub fn acquire(&self) {
                if !self.reenter() {
                    self.lock.acquire();
                }
            }

            /// Ends one hold. Ending the last unlocks it.
            ///
            /// ```
            #[doc = concat!("let lock = cas_locks::raw::", stringify!($name), "::new();")]
            /// (0..2).for_each(|_| lock.acquire());
            /// assert!(lock.release().is_ok() && lock.is_locked());
            /// assert!(lock.release().is_ok() && !lock.is_locked());
            /// ```
            ///
            /// # Errors
            ///
            /// If this thread has no hold. Nothing changes then.
            #[doc(alias = "unlock")]
            #[inline]
            pub fn release(&self) -> Result<(), NotHolder> {
                match self.hold_count() {
                    0 => Err(NotHolder),
                    1 => self.lock.release(),
                    holds => {
                        self.nested.store(holds - 2, Relaxed);
                        Ok(())
                    }
                }
            }

            /// How many holds this thread has.
            ///
            /// ```
            #[doc = concat!("let lock = cas_locks::raw::", stringify!($name), "::new();")]
            /// (0..2).for_each(|_| lock.acquire());
            /// assert_eq!(lock.hold_count(), 2);
            /// std::thread::scope(|scope| _ = scope.spawn(|| assert_eq!(lock.hold_count(), 0)));
            /// ```
            #[doc(alias = "getHoldCount")]
            #[inline]
            #[must_use]
            pub fn hold_count(&self) -> usize {
                if self.is_owned_by_current_thread() {
                    self.nested.load(Relaxed) + 1
                } else {
                    0
                }
            }

            /// Whether any thread holds the lock. It orders no other memory.
            #[inline]
            #[must_use]
            pub fn is_locked(&self) -> bool {
                self.lock.is_locked()
            }

            /// Whether this thread holds the lock.
            ///
            /// ```
            #[doc = concat!("let lock = cas_locks::raw::", stringify!($name), "::new();")]
            /// lock.acquire();
            /// assert!(lock.is_owned_by_current_thread());
            /// lock.release().unwrap();
            /// assert!(!lock.is_owned_by_current_thread());
            /// ```
            #[doc(alias = "isHeldByCurrentThread")]
            #[inline]
            #[must_use]
            pub fn is_owned_by_current_thread(&self) -> bool {
                self.lock.is_owned_by_current_thread()
            }

            /// Adds a hold if this thread has one.
            #[inline]
            fn reenter(&self) -> bool {
                let holds = self.hold_count();
                if holds > 0 {
                    assert!(holds < usize::MAX, "the lock's hold count would overflow");
                    self.nested.store(holds, Relaxed);
                }
                holds > 0
            }
        }

        super::common::default_and_debug!($name);
    };
}

reentrant! {
    /// A [`RawTryLock`] that its holder may acquire again, and must release as often.
    ///
    /// ```
    /// let lock = cas_locks::raw::RawReentrantTryLock::new();
    /// assert!(lock.try_acquire() && lock.try_acquire());
    /// lock.release()?;
    /// assert!(lock.is_locked());
    /// lock.release()?;
    /// assert!(!lock.is_locked());
    /// # Ok::<(), cas_locks::NotHolder>(())
    /// ```
    RawReentrantTryLock(RawTryLock)
}

reentrant! {
    /// A [`RawFifoLock`] that its holder may acquire again, without queueing, and must release as
    /// often.
    ///
    /// ```
    /// let lock = cas_locks::raw::RawReentrantFifoLock::new();
    /// lock.acquire();
    /// lock.acquire();
    /// lock.release()?;
    /// assert_eq!(lock.hold_count(), 1);
    /// # Ok::<(), cas_locks::NotHolder>(())
    /// ```
    RawReentrantFifoLock(RawFifoLock)
}

impl RawReentrantFifoLock {
    /// Like [`acquire`](Self::acquire), but gives up after `timeout`. It panics as that does.
    ///
    /// ```
    /// let lock = cas_locks::raw::RawReentrantFifoLock::new();
    /// lock.acquire();
    /// assert!(lock.try_acquire_for(std::time::Duration::ZERO), "the holder never waits");
    /// ```
    #[doc(alias = "try_lock_for")]
    #[inline]
    #[must_use = "a hold was added only if this is true"]
    pub fn try_acquire_for(&self, timeout: Duration) -> bool {
        self.reenter() || self.lock.try_acquire_for(timeout)
    }

    /// Like [`acquire`](Self::acquire), but gives up at `deadline`. It panics as that does.
    #[doc(alias = "try_lock_until")]
    #[inline]
    #[must_use = "a hold was added only if this is true"]
    pub fn try_acquire_until(&self, deadline: Instant) -> bool {
        self.reenter() || self.lock.try_acquire_until(deadline)
    }

    /// How many threads are seen waiting: see [`RawFifoLock::waiters`].
    #[must_use]
    pub fn waiters(&self) -> usize {
        self.lock.waiters()
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    macro_rules! overflow {
        ($module:ident, $lock:ident) => {
            mod $module {
                use super::super::*;

                #[test]
                fn the_hold_count_never_wraps() {
                    let lock = $lock::new();
                    lock.acquire();
                    lock.nested.store(usize::MAX - 2, Relaxed);
                    lock.acquire();
                    assert!(cas_testkit::panics(|| lock.acquire()));
                    assert!(cas_testkit::panics(|| lock.try_acquire()));
                    assert_eq!(lock.hold_count(), usize::MAX);
                    assert_eq!(lock.release(), Ok(()));
                    assert_eq!(lock.hold_count(), usize::MAX - 1);
                }
            }
        };
    }

    overflow!(reentrant_try_lock, RawReentrantTryLock);
    overflow!(reentrant_fifo_lock, RawReentrantFifoLock);
}
