//! One interface to the four raw locks, so that each test and each model is written once.
#![allow(dead_code, reason = "each user needs a part")]

use std::time::{Duration, Instant};

use cas_locks::NotHolder;
use cas_locks::raw::{RawFifoLock, RawReentrantFifoLock, RawReentrantTryLock, RawTryLock};

pub trait Raw: Default + Send + Sync + std::fmt::Debug + 'static {
    const REENTRANT: bool;
    fn try_acquire(&self) -> bool;
    fn acquire(&self);
    fn release(&self) -> Result<(), NotHolder>;
    fn is_locked(&self) -> bool;
    fn is_owned_by_current_thread(&self) -> bool;
}

pub trait Fifo: Raw {
    fn try_acquire_for(&self, timeout: Duration) -> bool;
    fn try_acquire_until(&self, deadline: Instant) -> bool;
    fn waiters(&self) -> usize;
}

macro_rules! forward {
    ($($name:ident($($arg:ident: $type:ty)?) $(-> $out:ty)?;)*) => {$(
        fn $name(&self $(, $arg: $type)?) $(-> $out)? {
            Self::$name(self $(, $arg)?)
        }
    )*};
}

macro_rules! raw {
    ($($lock:ty: $reentrant:literal),*) => {$(
        impl Raw for $lock {
            const REENTRANT: bool = $reentrant;
            forward! {
                try_acquire() -> bool;
                acquire();
                release() -> Result<(), NotHolder>;
                is_locked() -> bool;
                is_owned_by_current_thread() -> bool;
            }
        }
    )*};
}

macro_rules! fifo {
    ($($lock:ty),*) => {$(
        impl Fifo for $lock {
            forward! {
                try_acquire_for(timeout: Duration) -> bool;
                try_acquire_until(deadline: Instant) -> bool;
                waiters() -> usize;
            }
        }
    )*};
}

raw!(RawTryLock: false, RawReentrantTryLock: true, RawFifoLock: false, RawReentrantFifoLock: true);
fifo!(RawFifoLock, RawReentrantFifoLock);
