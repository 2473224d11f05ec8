//! The cell whose accesses loom checks for data races.

use std::mem::MaybeUninit;

/// Like [`std::cell::UnsafeCell`], but each access is a closure, so that loom sees it.
///
/// In an ordinary build it has the layout of `T`.
#[derive(Debug)]
#[cfg_attr(not(loom), repr(transparent))]
pub struct UnsafeCell<T>(
    #[cfg(not(loom))] std::cell::UnsafeCell<T>,
    #[cfg(loom)] loom::cell::UnsafeCell<T>,
    #[cfg(loom)] super::loom_aids::Lifespan,
);

impl<T> UnsafeCell<T> {
    crate::const_fn! {
        /// Wraps `value`.
        #[inline(always)]
        #[cfg_attr(loom, track_caller)]
        pub const fn new(value: T) -> Self {
            #[cfg(not(loom))]
            return Self(std::cell::UnsafeCell::new(value));
            #[cfg(loom)]
            return Self(loom::cell::UnsafeCell::new(value), Default::default());
        }
    }

    /// Calls `read` with a pointer through which it may read the value.
    #[inline(always)]
    #[cfg_attr(loom, track_caller)]
    pub fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        #[cfg(not(loom))]
        return read(self.0.get());
        #[cfg(loom)]
        return self.1.during(|| self.0.with(read));
    }

    /// Calls `write` with a pointer through which it may read and write the value.
    ///
    /// ```
    /// let cell = cas_core::sync::UnsafeCell::new(1);
    /// // SAFETY: no other thread has the cell.
    /// cell.with_mut(|value| unsafe { *value += 1 });
    /// assert_eq!(cell.into_inner(), 2);
    /// ```
    #[inline(always)]
    #[cfg_attr(loom, track_caller)]
    pub fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        #[cfg(not(loom))]
        return write(self.0.get());
        #[cfg(loom)]
        return self.1.during(|| self.0.with_mut(write));
    }

    /// Unwraps the value.
    #[inline(always)]
    pub fn into_inner(self) -> T {
        self.0.into_inner()
    }
}

impl<T> UnsafeCell<MaybeUninit<T>> {
    /// Makes an empty cell at `place`. Unlike `new`, it never builds a large `T` on the call stack.
    ///
    /// # Safety
    ///
    /// `place` is aligned, and valid for writes.
    #[inline(always)]
    pub unsafe fn init_at(place: *mut Self) {
        // Only loom's cells have any state.
        #[cfg(loom)]
        // SAFETY: by the caller's promise.
        unsafe {
            place.write(Self::new(MaybeUninit::uninit()))
        };
        let _ = place;
    }
}
