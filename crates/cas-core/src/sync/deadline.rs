//! Timed waits that loom can model.

#[cfg(loom)]
use std::cell::Cell;
use std::time::{Duration, Instant};

use super::{Condvar, MutexGuard, thread};

/// The moment at which a waiter gives up.
///
/// loom has no clock. There a wait may expire at any point of the other threads' work, and the
/// deadline has passed after it even if a wake-up came first. So the models cover that race.
///
/// ```
/// use cas_core::sync::{Condvar, Deadline, Mutex};
/// use std::time::Duration;
///
/// let (ready, changed) = (Mutex::new(false), Condvar::new());
/// let deadline = Deadline::after(Duration::from_millis(1));
/// let mut guard = ready.lock();
/// while !*guard && !deadline.has_passed() {
///     deadline.wait(&changed, &mut guard);
/// }
/// assert!(!*guard);
/// ```
#[derive(Clone, Debug)]
pub struct Deadline {
    /// `None` is never.
    pub(super) at: Option<Instant>,
    #[cfg(loom)]
    pub(super) passed: Cell<bool>,
}

impl Deadline {
    /// A deadline that never passes. It never reads the clock.
    #[inline]
    #[must_use]
    pub const fn never() -> Self {
        Self {
            at: None,
            #[cfg(loom)]
            passed: Cell::new(false),
        }
    }

    /// `timeout` from now. One too long for the clock, such as [`Duration::MAX`], never passes.
    ///
    /// ```
    /// use cas_core::sync::Deadline;
    /// use std::time::Duration;
    ///
    /// assert!(Deadline::after(Duration::ZERO).has_passed());
    /// assert!(!Deadline::after(Duration::MAX).has_passed());
    /// ```
    #[inline]
    #[must_use]
    pub fn after(timeout: Duration) -> Self {
        Self {
            at: Instant::now().checked_add(timeout),
            #[cfg(loom)]
            passed: Cell::new(timeout.is_zero()),
        }
    }

    /// Passes at `instant`.
    #[inline]
    #[must_use]
    pub const fn at(instant: Instant) -> Self {
        Self {
            at: Some(instant),
            #[cfg(loom)]
            passed: Cell::new(false),
        }
    }

    /// Whether the time has run out.
    #[inline]
    #[must_use]
    pub fn has_passed(&self) -> bool {
        #[cfg(not(loom))]
        return self.at.is_some_and(|at| Instant::now() >= at);
        #[cfg(loom)]
        return self.passed.get();
    }

    /// Whichever of the two passes first.
    #[doc(hidden)]
    #[inline]
    #[must_use]
    pub fn earlier<'a>(&'a self, other: &'a Self) -> &'a Self {
        match (self.at, other.at) {
            (Some(own), Some(at)) if own <= at => self,
            (_, Some(_)) => other,
            (_, None) => self,
        }
    }

    /// Waits on `condvar` until it is notified or the deadline passes.
    #[inline]
    pub fn wait<T: ?Sized>(&self, condvar: &Condvar, guard: &mut MutexGuard<'_, T>) {
        let Some(at) = self.at else {
            return condvar.wait(guard);
        };
        condvar.wait_until(guard, at);
        #[cfg(loom)]
        self.passed.set(true);
    }

    /// Parks until the thread is unparked or the deadline passes. It may also return for no reason.
    ///
    /// ```
    /// let deadline = cas_core::sync::Deadline::after(std::time::Duration::from_millis(1));
    /// while !deadline.has_passed() {
    ///     deadline.park();
    /// }
    /// ```
    #[inline]
    pub fn park(&self) {
        match self.at {
            None => thread::park(),
            #[cfg(not(loom))]
            Some(at) => thread::park_timeout(at.saturating_duration_since(Instant::now())),
            #[cfg(loom)]
            Some(_) => {
                thread::park_timeout(Duration::ZERO);
                self.passed.set(true);
            }
        }
    }
}
