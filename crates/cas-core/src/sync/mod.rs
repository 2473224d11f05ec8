//! The shim: every atomic, cell, lock and park in the library comes from here.
//!
//! | Build             | Behind the names                                                      |
//! |-------------------|-----------------------------------------------------------------------|
//! | ordinary          | std and parking_lot, at no cost                                       |
//! | `--cfg loom`      | loom, which explores interleavings and stale loads                    |
//! | `--cfg cas_steps` | std and parking_lot, with a hook before each step to freeze a thread |
//!
//! So the checks run the code that ships. Build a structure of your own on these names, and it can
//! be checked the same way.
//!
//! A [`Mutex`] that its next holder may free, as in a node that is unlinked under hand-over-hand
//! locking, must be let go with `MutexGuard::unlock_fair`. Dropping the guard may write to the mutex
//! after another thread has taken it.

pub mod atomic;
mod cell;
#[cfg(any(loom, cas_steps))]
mod checked_atomic;
#[cfg(any(loom, cas_steps))]
mod checked_lock;
mod const_init;
mod deadline;
#[doc(hidden)]
pub mod futex;
#[cfg(loom)]
mod loom_aids;
#[cfg(loom)]
pub mod loom_guards;
#[cfg(loom)]
mod loom_lock;
#[cfg(loom)]
mod loom_park;
#[cfg(all(cas_steps, not(loom)))]
pub mod steps;
pub mod thread;

pub use cell::UnsafeCell;
#[cfg(any(loom, cas_steps))]
pub use checked_lock::*;
pub use const_init::ConstInit;
pub use deadline::Deadline;
#[cfg(loom)]
pub use loom::sync::Arc;
#[cfg(not(any(loom, cas_steps)))]
pub use parking_lot::{
    Condvar, Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard, WaitTimeoutResult,
};
#[cfg(not(loom))]
pub use std::sync::Arc;

#[cfg(loom)]
#[doc(hidden)]
pub use loom as __loom;

/// Marks a place where the checks may freeze or delay this thread.
#[cfg(any(loom, cas_steps))]
#[track_caller]
fn step() {
    #[cfg(not(loom))]
    steps::step();
}

/// Declares a function that is `const`, except under loom, whose types have no `const`
/// constructors.
///
/// ```
/// use cas_core::sync::atomic::AtomicUsize;
///
/// struct Counter(AtomicUsize);
///
/// impl Counter {
///     cas_core::const_fn! {
///         pub const fn new() -> Self {
///             Self(AtomicUsize::new(0))
///         }
///     }
/// }
///
/// static HITS: Counter = Counter::new();
/// ```
#[cfg(not(loom))]
#[macro_export]
macro_rules! const_fn {
    ($(#[$meta:meta])* $vis:vis const fn $($rest:tt)*) => {
        $(#[$meta])* $vis const fn $($rest)*
    };
}

/// Declares a function that is `const`, except under loom.
#[cfg(loom)]
#[macro_export]
macro_rules! const_fn {
    ($(#[$meta:meta])* $vis:vis const fn $($rest:tt)*) => {
        $(#[$meta])* $vis fn $($rest)*
    };
}

/// Declares a `static` that loom makes afresh for each execution.
///
/// Under loom the name dereferences to the value, so use it as `NAME.method()`.
#[cfg(not(loom))]
#[macro_export]
macro_rules! shared_static {
    ($(#[$meta:meta])* static $name:ident: $type:ty = $value:expr;) => {
        $(#[$meta])* static $name: $type = $value;
    };
}

/// Declares a `static` that loom makes afresh for each execution.
#[cfg(loom)]
#[macro_export]
macro_rules! shared_static {
    ($(#[$meta:meta])* static $name:ident: $type:ty = $value:expr;) => {
        $crate::sync::__loom::lazy_static! { $(#[$meta])* static ref $name: $type = $value; }
    };
}

/// Declares a thread-local with a constant initial value. Under loom each model thread has its own.
#[cfg(not(loom))]
#[macro_export]
macro_rules! local_static {
    ($(#[$meta:meta])* static $name:ident: $type:ty = $value:expr;) => {
        ::std::thread_local! { $(#[$meta])* static $name: $type = const { $value }; }
    };
}

/// Declares a thread-local with a constant initial value. Under loom each model thread has its own.
#[cfg(loom)]
#[macro_export]
macro_rules! local_static {
    ($(#[$meta:meta])* static $name:ident: $type:ty = $value:expr;) => {
        $crate::sync::__loom::thread_local! { $(#[$meta])* static $name: $type = $value; }
    };
}
