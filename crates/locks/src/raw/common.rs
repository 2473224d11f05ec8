//! The calls and traits that the raw locks share.

/// The calls of a lock that is not reentrant, from its `holder`, `try_take`, `take` and `free`.
///
/// `holder` is `NOBODY` or the holder's mark. Only a thread itself writes or removes its mark, so
/// even a `Relaxed` load tells it truly whether it is the holder.
macro_rules! exclusive_calls {
    ($lock:ident) => {
        impl $lock {
            /// Takes the lock if it is free. It fails for the holder too.
            ///
            /// ```
            #[doc = concat!("let lock = cas_locks::raw::", stringify!($lock), "::new();")]
            /// assert_eq!((lock.try_acquire(), lock.try_acquire()), (true, false));
            /// ```
            #[doc(alias = "try_lock")]
            #[inline]
            #[must_use = "the lock is held only if this is true"]
            pub fn try_acquire(&self) -> bool {
                self.try_take(identity::acquire_mark())
            }

            /// Waits for the lock, and takes it.
            ///
            /// # Panics
            ///
            /// If this thread holds the lock already.
            #[doc(alias = "lock")]
            #[inline]
            #[track_caller]
            pub fn acquire(&self) {
                self.take(identity::acquire_mark());
            }

            /// Unlocks it.
            ///
            /// ```
            #[doc = concat!("let lock = cas_locks::raw::", stringify!($lock), "::new();")]
            /// lock.acquire();
            /// assert_eq!((lock.release(), lock.release()), (Ok(()), Err(cas_locks::NotHolder)));
            /// ```
            ///
            /// # Errors
            ///
            /// If this thread has not acquired it. Nothing changes then.
            #[doc(alias = "unlock")]
            #[inline]
            pub fn release(&self) -> Result<(), crate::error::NotHolder> {
                if !identity::may_release(self.holder.load(Relaxed)) {
                    return Err(crate::error::NotHolder);
                }
                self.free();
                Ok(())
            }

            /// Whether this thread holds the lock.
            ///
            /// ```
            #[doc = concat!("let lock = cas_locks::raw::", stringify!($lock), "::new();")]
            /// lock.acquire();
            /// assert!(lock.is_owned_by_current_thread());
            /// std::thread::scope(|scope| {
            ///     scope.spawn(|| assert!(lock.is_locked() && !lock.is_owned_by_current_thread()));
            /// });
            /// ```
            #[doc(alias = "isHeldByCurrentThread")]
            #[inline]
            #[must_use]
            pub fn is_owned_by_current_thread(&self) -> bool {
                identity::is_mine(self.holder.load(Relaxed))
            }
        }

        // SAFETY: `try_take` and `take` admit one thread at a time. Only `unlock` ends a hold with
        // a guard's mark, since `release` asks for the other mark. No waiter points into the lock
        // after its call returns, so a lock that is held may be moved or dropped.
        unsafe impl lock_api::RawMutex for $lock {
            const INIT: Self = Self::new();

            // The lock names its holder's thread, so the guard must stay there.
            type Guard = lock_api::GuardNoSend;

            #[inline]
            #[track_caller]
            fn lock(&self) -> Self::Guard {
                self.take(identity::guard_mark());
                Self::Guard::new()
            }

            #[inline]
            fn try_lock(&self) -> Option<Self::Guard> {
                self.try_take(identity::guard_mark()).then(Self::Guard::new)
            }

            #[inline]
            unsafe fn unlock(&self, _: Self::Guard) {
                self.free();
            }

            #[inline]
            fn is_locked(&self) -> bool {
                Self::is_locked(self)
            }
        }

        super::common::default_and_debug!($lock);
    };
}

/// `Default` and `Debug`, from `new` and `is_locked`.
macro_rules! default_and_debug {
    ($lock:ident) => {
        impl Default for $lock {
            fn default() -> Self {
                Self::new()
            }
        }

        impl std::fmt::Debug for $lock {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($lock))
                    .field("locked", &self.is_locked())
                    .finish_non_exhaustive()
            }
        }
    };
}

pub(super) use {default_and_debug, exclusive_calls};
