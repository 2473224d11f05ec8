//! The atomics of the checked builds. Each operation is a step, and under loom it also fails on an
//! atomic that has been freed.

#![allow(missing_docs, reason = "the methods are those of std's atomics")]

#[cfg(loom)]
use loom::sync::atomic as base;
#[cfg(not(loom))]
use std::sync::atomic as base;
use std::sync::atomic::Ordering;

#[cfg(loom)]
use super::loom_aids::{Canary, Loads, Recent};
use super::step;

/// A fence. `Relaxed` does nothing, so that the audit of orderings can weaken a fence away.
#[track_caller]
pub fn fence(order: Ordering) {
    step();
    if order != Ordering::Relaxed {
        #[cfg(not(loom))]
        super::steps::count_update();
        base::fence(order);
    }
}

/// loom's `AtomicBool` lacks `with_mut`. An unsynchronised load still catches a racing store.
#[cfg(loom)]
trait WithMut {
    fn with_mut(&mut self, f: impl FnOnce(bool));
}

#[cfg(loom)]
impl WithMut for base::AtomicBool {
    fn with_mut(&mut self, f: impl FnOnce(bool)) {
        // SAFETY: `&mut self` is unique, and loom checks that it is.
        f(unsafe { self.unsync_load() });
    }
}

macro_rules! writes {
    ($(
        $name:ident($($arg:ident: $type:ty),*) -> $out:ty, $order:ident, |$result:pat_param| $new:expr;
    )*) => {$(
        #[track_caller]
        pub fn $name(&self, $($arg: $type),*) -> $out {
            self.check();
            #[cfg(loom)]
            self.loads.race();
            #[cfg(not(loom))]
            if stringify!($name) != "store" || $order == Ordering::SeqCst {
                super::steps::count_update();
            }
            step();
            self.check();
            let result = self.inner.$name($($arg),*);
            self.check();
            #[cfg(loom)]
            {
                let $result = result;
                self.recent.record($new, $order);
            }
            result
        }
    )*};
}

macro_rules! atomic {
    ($name:ident $(<$param:ident>)?, $value:ty $(, $update:ident)*) => {
        #[derive(Debug)]
        pub struct $name $(<$param>)? {
            inner: base::$name $(<$param>)?,
            #[cfg(loom)]
            canary: Canary,
            #[cfg(loom)]
            loads: Loads,
            #[cfg(loom)]
            recent: Recent,
        }

        impl $(<$param>)? $name $(<$param>)? {
            crate::const_fn! {
                #[track_caller]
                pub const fn new(value: $value) -> Self {
                    Self {
                        inner: base::$name::new(value),
                        #[cfg(loom)]
                        canary: Canary::ALIVE,
                        #[cfg(loom)]
                        loads: Loads::default(),
                        #[cfg(loom)]
                        recent: Recent::default(),
                    }
                }
            }

            /// Follows each place where loom may switch to a thread that frees the atomic.
            #[track_caller]
            fn check(&self) {
                #[cfg(loom)]
                self.canary.check();
            }

            #[track_caller]
            pub fn load(&self, order: Ordering) -> $value {
                step();
                #[cfg(loom)]
                let point = Loads::announce();
                self.check();
                let value = self.inner.load(order);
                self.check();
                #[cfg(loom)]
                self.loads.record(point);
                #[cfg(loom)]
                if order == Ordering::SeqCst && self.recent.forbids(value as u64) {
                    // This execution cannot happen. End it on the newest value, as a CAS reads it.
                    loom::skip_branch();
                    let (Ok(newest) | Err(newest)) =
                        self.inner.compare_exchange(value, value, order, order);
                    return newest;
                }
                value
            }

            writes! {
                store(value: $value, order: Ordering) -> (), order, |()| Some(value as u64);
                swap(value: $value, order: Ordering) -> $value, order, |_| Some(value as u64);
                compare_exchange(old: $value, new: $value, success: Ordering, failure: Ordering)
                    -> Result<$value, $value>, success, |result| result.ok().and(Some(new as u64));
                compare_exchange_weak(old: $value, new: $value, success: Ordering, failure: Ordering)
                    -> Result<$value, $value>, success, |result| result.ok().and(Some(new as u64));
                $($update(value: $value, order: Ordering) -> $value, order, |old| {
                    let copy = std::sync::atomic::$name::new(old);
                    copy.$update(value, Ordering::Relaxed);
                    Some(copy.into_inner() as u64)
                };)*
            }
        }

        impl $(<$param>)? Default for $name $(<$param>)? {
            fn default() -> Self {
                Self::new(Default::default())
            }
        }

        #[cfg(loom)]
        impl $(<$param>)? Drop for $name $(<$param>)? {
            fn drop(&mut self) {
                if !std::thread::panicking() {
                    self.canary.check();
                    // Freeing is a write: loom fails unless every access happened before it.
                    self.inner.with_mut(|_| ());
                }
                self.canary.kill();
            }
        }
    };
}

macro_rules! integers {
    ($($name:ident: $value:ty),*) => {
        $(atomic!($name, $value, fetch_add, fetch_sub, fetch_and, fetch_or, fetch_xor, fetch_max, fetch_min);)*
    };
}

atomic!(AtomicBool, bool, fetch_and, fetch_or);
atomic!(AtomicPtr<T>, *mut T);
integers!(AtomicU8: u8, AtomicU16: u16, AtomicU32: u32, AtomicU64: u64, AtomicI64: i64);
integers!(AtomicUsize: usize);

impl<T> AtomicPtr<T> {
    /// A loop, since loom's pointers have no such operation.
    #[track_caller]
    pub fn fetch_or(&self, bits: usize, order: Ordering) -> *mut T {
        let mut old = self.load(Ordering::Relaxed);
        loop {
            let new = old.map_addr(|address| address | bits);
            match self.compare_exchange(old, new, order, Ordering::Relaxed) {
                Ok(found) => return found,
                Err(found) => old = found,
            }
        }
    }
}
