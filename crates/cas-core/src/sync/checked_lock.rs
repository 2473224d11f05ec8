//! The locks of the checked builds, with parking_lot's methods.
//!
//! A thread takes a step before it locks, once it has the lock, and before it unlocks. Under loom
//! a lock also fails if it is used after, or while, it is freed.

#![allow(missing_docs, reason = "the methods are those of parking_lot")]

use std::cell::UnsafeCell;
use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::time::{Duration, Instant};

#[cfg(not(loom))]
use parking_lot as base;

#[cfg(loom)]
use super::loom_lock as base;
use super::step;

pub use base::WaitTimeoutResult;

macro_rules! lock {
    ($name:ident, $($shared:tt)+) => {
        pub struct $name<T: ?Sized> {
            raw: base::$name<()>,
            value: UnsafeCell<T>,
        }

        // SAFETY: only guards reach the value, and the bounds are those of parking_lot's lock.
        unsafe impl<T: ?Sized + $($shared)+> Sync for $name<T> {}

        impl<T> $name<T> {
            crate::const_fn! {
                pub const fn new(value: T) -> Self {
                    Self { raw: base::$name::new(()), value: UnsafeCell::new(value) }
                }
            }

            pub fn into_inner(self) -> T {
                self.value.into_inner()
            }
        }

        impl<T: ?Sized> $name<T> {
            pub fn get_mut(&mut self) -> &mut T {
                self.value.get_mut()
            }

            pub fn data_ptr(&self) -> *mut T {
                self.value.get()
            }
        }

        impl<T: Default> Default for $name<T> {
            fn default() -> Self {
                Self::new(T::default())
            }
        }

        impl<T: ?Sized> fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

macro_rules! guard {
    ($name:ident, $lock:ident, $acquire:ident, $try_acquire:ident $(, $deref_mut:ident)?) => {
        #[must_use = "dropping the guard unlocks at once"]
        pub struct $name<'a, T: ?Sized> {
            #[allow(dead_code, reason = "dropping it unlocks")]
            raw: base::$name<'a, ()>,
            // Not a reference: the next holder may free the lock before this guard is gone.
            value: *mut T,
            lock: PhantomData<&'a $lock<T>>,
        }

        // SAFETY: a shared guard gives out only `&T`.
        unsafe impl<T: ?Sized + Sync> Sync for $name<'_, T> {}

        impl<T: ?Sized> $lock<T> {
            #[track_caller]
            pub fn $acquire(&self) -> $name<'_, T> {
                step();
                let raw = self.raw.$acquire();
                step();
                $name { raw, value: self.value.get(), lock: PhantomData }
            }

            #[track_caller]
            pub fn $try_acquire(&self) -> Option<$name<'_, T>> {
                step();
                let raw = self.raw.$try_acquire()?;
                step();
                Some($name { raw, value: self.value.get(), lock: PhantomData })
            }
        }

        impl<T: ?Sized> Deref for $name<'_, T> {
            type Target = T;

            fn deref(&self) -> &T {
                // SAFETY: the lock is held, so no other thread writes.
                unsafe { &*self.value }
            }
        }

        $(impl<T: ?Sized> DerefMut for $name<'_, T> {
            fn $deref_mut(&mut self) -> &mut T {
                // SAFETY: the lock is held exclusively.
                unsafe { &mut *self.value }
            }
        })?

        impl<T: ?Sized> Drop for $name<'_, T> {
            fn drop(&mut self) {
                step();
            }
        }

        impl<T: ?Sized + fmt::Debug> fmt::Debug for $name<'_, T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                (**self).fmt(f)
            }
        }
    };
}

lock!(Mutex, Send);
lock!(RwLock, Send + Sync);
guard!(MutexGuard, Mutex, lock, try_lock, deref_mut);
guard!(RwLockReadGuard, RwLock, read, try_read);
guard!(RwLockWriteGuard, RwLock, write, try_write, deref_mut);

impl<T: ?Sized> MutexGuard<'_, T> {
    #[track_caller]
    pub fn unlock_fair(guard: Self) {
        step();
        let guard = ManuallyDrop::new(guard);
        // SAFETY: `guard` is never dropped, so `raw` moves out once.
        base::MutexGuard::unlock_fair(unsafe { std::ptr::read(&guard.raw) });
    }
}

#[derive(Debug, Default)]
pub struct Condvar(base::Condvar);

impl Condvar {
    crate::const_fn! {
        pub const fn new() -> Self {
            Self(base::Condvar::new())
        }
    }

    #[track_caller]
    pub fn wait<T: ?Sized>(&self, guard: &mut MutexGuard<'_, T>) {
        step();
        self.0.wait(&mut guard.raw);
        step();
    }

    #[track_caller]
    pub fn wait_until<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        deadline: Instant,
    ) -> WaitTimeoutResult {
        self.wait_for(guard, deadline.saturating_duration_since(Instant::now()))
    }

    #[track_caller]
    pub fn wait_for<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        timeout: Duration,
    ) -> WaitTimeoutResult {
        step();
        let result = self.0.wait_for(&mut guard.raw, timeout);
        step();
        result
    }

    #[track_caller]
    pub fn notify_one(&self) -> bool {
        step();
        self.0.notify_one()
    }

    #[track_caller]
    pub fn notify_all(&self) -> usize {
        step();
        self.0.notify_all()
    }
}
