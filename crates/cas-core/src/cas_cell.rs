//! An immutable value that is replaced as a whole.

use std::convert::Infallible;
use std::marker::PhantomData;
use std::ops::Deref;
use std::{fmt, mem};

use crate::Backoff;
use crate::hazard::{Guard, Limbo};
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Relaxed, SeqCst};

/// A shared value that is never changed in place: a writer makes a new one and swaps the pointer.
///
/// ```
/// use cas_core::CasCell;
///
/// let names = CasCell::new(vec!["a"]);
/// let before = names.load();
/// names.update(|old| [old.as_slice(), &["b"]].concat());
/// assert_eq!(*before, ["a"]);
/// assert_eq!(*names.load(), ["a", "b"]);
/// ```
///
/// # Guarantees
///
/// Every call is linearizable. A guard holds up no writer.
///
/// | Call                   | Progress  | Takes effect at                                        |
/// |------------------------|-----------|--------------------------------------------------------|
/// | `load`                 | lock-free | the load that validates its hazard pointer             |
/// | `store`                | lock-free | its swap                                               |
/// | `update`, `try_update` | lock-free | the CAS that succeeds, or the load of a value refused  |
///
/// # Memory
///
/// One allocation for each value. The write that replaces a value drops it. If a guard still holds
/// it, a later write does, or at the latest the cell's drop. Values with no destructor are freed 32
/// at a time, or fewer if they are large. From 128 live threads on, all go in batches that grow with
/// the threads' number, so that writes stay cheap.
///
/// # When to pick something else
///
/// A write allocates and reads the threads' hazard pointers: for frequent writes pick a lock. If a
/// loaded value must move to another thread, or be dropped with its last guard, pick arc-swap.
#[doc(alias("ArcSwap", "AtomicReference", "RcuCell"))]
pub struct CasCell<T> {
    /// Never null, and from `Limbo::allocate`.
    current: AtomicPtr<T>,
    replaced: Limbo<T>,
}

/// A reference that outlives its guard:
///
/// ```compile_fail,E0597
/// let cell = cas_core::CasCell::new(1);
/// let value: &i32;
/// {
///     let guard = cell.load();
///     value = &guard;
/// }
/// assert_eq!(*value, 1);
/// ```
///
/// A guard that outlives its cell:
///
/// ```compile_fail,E0505
/// let cell = cas_core::CasCell::new(1);
/// let guard = cell.load();
/// drop(cell);
/// assert_eq!(*guard, 1);
/// ```
///
/// Shortening the value's lifetime, to store a reference that will dangle:
///
/// ```compile_fail,E0597
/// fn smuggle(cell: &cas_core::CasCell<&'static str>) {
///     let local = String::from("gone");
///     cell.store(&local);
/// }
/// ```
#[cfg(doctest)]
struct DoesNotCompile;

// SAFETY: threads borrow a value at the same time, and any of them may drop it.
unsafe impl<T: Send + Sync> Sync for CasCell<T> {}

/// The value that a [`CasCell`] held when it was loaded. It stays on its thread.
#[must_use]
pub struct CasCellGuard<'a, T> {
    value: *const T,
    _protection: Guard,
    cell: PhantomData<&'a CasCell<T>>,
}

impl<T> CasCell<T> {
    /// A cell that holds `value`.
    #[must_use]
    pub fn new(value: T) -> Self {
        Self {
            current: AtomicPtr::new(Limbo::allocate(value)),
            // A value with a destructor may own much more than its size.
            replaced: Limbo::new(if mem::needs_drop::<T>() { 1 } else { 32 }),
        }
    }

    /// The current value.
    ///
    /// ```
    /// let cell = cas_core::CasCell::new("old");
    /// let guard = cell.load();
    /// cell.store("new");
    /// assert_eq!((*guard, *cell.load()), ("old", "new"));
    /// ```
    #[doc(alias("read", "get"))]
    #[inline]
    pub fn load(&self) -> CasCellGuard<'_, T> {
        let mut protection = self.replaced.guard();
        CasCellGuard {
            value: protection.protect(&self.current),
            _protection: protection,
            cell: PhantomData,
        }
    }

    /// Replaces the value.
    #[doc(alias = "set")]
    pub fn store(&self, value: T) {
        // SeqCst: releases the new value to the loads in `hazard`, and acquires the old one.
        let old = self.current.swap(Limbo::allocate(value), SeqCst);
        // SAFETY: the swap unlinked it, and every guard borrows the cell.
        unsafe { self.replaced.retire(old) };
    }

    /// Replaces the value with what `next` makes of it. If another thread writes first, the result
    /// is dropped and `next` runs again, so it should have no other effect.
    ///
    /// ```
    /// let total = cas_core::CasCell::new(0);
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| total.update(|old| old + 1));
    ///     scope.spawn(|| total.update(|old| old + 2));
    /// });
    /// assert_eq!(*total.load(), 3);
    /// ```
    #[doc(alias("rcu", "updateAndGet"))]
    pub fn update(&self, mut next: impl FnMut(&T) -> T) {
        let Ok(()) = self.try_update(|old| Ok::<T, Infallible>(next(old)));
    }

    /// Like [`update`](Self::update), but `next` may refuse.
    ///
    /// ```
    /// let stock = cas_core::CasCell::new(1_u32);
    /// let sell = || stock.try_update(|left| left.checked_sub(1).ok_or("sold out"));
    /// assert_eq!((sell(), sell()), (Ok(()), Err("sold out")));
    /// ```
    ///
    /// # Errors
    ///
    /// The first error from `next`. The cell is then unchanged.
    #[doc(alias("fetch_update", "compare_and_swap"))]
    pub fn try_update<E>(&self, mut next: impl FnMut(&T) -> Result<T, E>) -> Result<(), E> {
        let (mut guard, mut backoff) = (self.replaced.guard(), Backoff::starting_at(8));
        loop {
            let old = guard.protect(&self.current);
            // SAFETY: `guard` protects it, which also keeps its address from coming back.
            let new = Limbo::allocate(next(unsafe { &*old })?);
            // SeqCst: releases the new value to the loads in `hazard`.
            if self
                .current
                .compare_exchange(old, new, SeqCst, Relaxed)
                .is_ok()
            {
                drop(guard);
                // SAFETY: the CAS unlinked it, and every guard borrows the cell.
                unsafe { self.replaced.retire(old) };
                return Ok(());
            }
            // SAFETY: the CAS failed, so it was never shared.
            drop(unsafe { Limbo::unwrap(new) });
            backoff.spin();
        }
    }
}

impl<T> Drop for CasCell<T> {
    fn drop(&mut self) {
        // SAFETY: no guard is in use, and the current value was not retired.
        drop(unsafe { Limbo::unwrap(self.current.load(Relaxed)) });
    }
}

impl<T> Deref for CasCellGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard protects the value and borrows its cell.
        unsafe { &*self.value }
    }
}

impl<T: Default> Default for CasCell<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> From<T> for CasCell<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T: fmt::Debug> fmt::Debug for CasCell<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("CasCell").field(&*self.load()).finish()
    }
}

impl<T: fmt::Debug> fmt::Debug for CasCellGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

impl<T: fmt::Display> fmt::Display for CasCellGuard<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}
