//! An integer whose every update is a compare-and-swap.

use std::fmt;

use crate::Backoff;
use crate::sync::atomic::AtomicI64;
use crate::sync::atomic::Ordering::{Relaxed, SeqCst};

/// A shared `i64` whose additions are CAS loops: read, compute, and try again if it has changed.
///
/// ```
/// use cas_core::CasInteger;
///
/// let number = CasInteger::new(40);
/// assert_eq!(number.add_and_get(2), 42);
/// assert!(!number.compare_and_set(40, 0));
/// assert_eq!(number.compare_and_swap(42, 7), 42);
/// assert_eq!(number.get(), 7);
/// ```
///
/// # Guarantees
///
/// Every call is linearizable, and additions wrap on overflow.
///
/// | Call                                  | Progress  | Takes effect at       |
/// |---------------------------------------|-----------|-----------------------|
/// | `get`                                 | wait-free | its load              |
/// | `compare_and_swap`, `compare_and_set` | wait-free | its CAS               |
/// | `add_and_get`, `get_and_add`          | lock-free | the CAS that succeeds |
///
/// A CAS counts as one step. A target with no 64-bit atomics gets a lock instead.
///
/// # Memory
///
/// Eight bytes.
///
/// # When to pick something else
///
/// For a plain counter pick `AtomicI64::fetch_add`, which never retries. This type shows the loop
/// that serves for any update, where the hardware has no instruction.
#[doc(alias("AtomicI64", "AtomicLong", "AtomicCell"))]
#[derive(Default)]
pub struct CasInteger(AtomicI64);

impl CasInteger {
    crate::const_fn! {
        /// An integer that starts at `value`.
        #[must_use]
        pub const fn new(value: i64) -> Self {
            Self(AtomicI64::new(value))
        }
    }

    /// The current value.
    #[doc(alias = "load")]
    #[inline]
    #[must_use]
    pub fn get(&self) -> i64 {
        // SeqCst: pairs with the CAS below. Whoever sees a value sees what its writer did before.
        self.0.load(SeqCst)
    }

    /// Stores `new` if the value is `expected`. Returns the value that it found, either way.
    ///
    /// ```
    /// let number = cas_core::CasInteger::new(1);
    /// assert_eq!(number.compare_and_swap(1, 2), 1); // it stored 2
    /// assert_eq!(number.compare_and_swap(1, 3), 2); // it stored nothing
    /// ```
    #[doc(alias = "compare_exchange")]
    #[inline]
    pub fn compare_and_swap(&self, expected: i64, new: i64) -> i64 {
        // SeqCst: pairs with `get` and with itself. A failure is a read, like `get`.
        let (Ok(found) | Err(found)) = self.0.compare_exchange(expected, new, SeqCst, SeqCst);
        found
    }

    /// Stores `new` if the value is `expected`, and says whether it did.
    ///
    /// ```
    /// let number = cas_core::CasInteger::new(1);
    /// assert_eq!((number.compare_and_set(1, 2), number.compare_and_set(1, 3)), (true, false));
    /// ```
    #[inline]
    pub fn compare_and_set(&self, expected: i64, new: i64) -> bool {
        self.compare_and_swap(expected, new) == expected
    }

    /// Adds `delta`, and returns the value from before.
    ///
    /// ```
    /// let number = cas_core::CasInteger::new(1);
    /// assert_eq!((number.get_and_add(-3), number.get()), (1, -2));
    /// ```
    #[doc(alias("fetch_add", "fetch_sub"))]
    #[inline]
    pub fn get_and_add(&self, delta: i64) -> i64 {
        let mut backoff = Backoff::starting_at(8);
        loop {
            let old = self.0.load(Relaxed);
            if self.compare_and_set(old, old.wrapping_add(delta)) {
                return old;
            }
            backoff.spin();
        }
    }

    /// Adds `delta`, and returns the sum.
    ///
    /// ```
    /// assert_eq!(cas_core::CasInteger::new(i64::MAX).add_and_get(1), i64::MIN);
    /// ```
    #[inline]
    pub fn add_and_get(&self, delta: i64) -> i64 {
        self.get_and_add(delta).wrapping_add(delta)
    }
}

impl From<i64> for CasInteger {
    fn from(value: i64) -> Self {
        Self::new(value)
    }
}

impl fmt::Debug for CasInteger {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("CasInteger").field(&self.get()).finish()
    }
}
