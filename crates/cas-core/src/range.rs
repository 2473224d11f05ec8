//! Two numbers under one invariant.

use std::error::Error;
use std::fmt;

use crate::CasCell;

/// A shared range, both bounds included, whose lower bound is never above its upper.
///
/// Two atomics could not promise that: each of two threads could check the other bound, and then
/// move its own past it. Here the bounds are one immutable pair in a [`CasCell`].
///
/// ```
/// use cas_core::NumberRange;
///
/// let range = NumberRange::new(0, 10)?;
/// range.set_lower(5)?;
/// let refusal = range.set_upper(4).unwrap_err();
/// assert_eq!(refusal.to_string(), "the lower bound 5 would be above the upper bound 4");
/// assert_eq!(range.bounds(), (5, 10));
/// # Ok::<(), cas_core::RangeError>(())
/// ```
///
/// # Guarantees
///
/// Every call is linearizable.
///
/// | Call                     | Progress  | Takes effect at                                   |
/// |--------------------------|-----------|---------------------------------------------------|
/// | `bounds`, `contains`     | lock-free | the load of the pair                              |
/// | `set_lower`, `set_upper` | lock-free | the CAS of the pair, or the load before a refusal |
///
/// # Memory
///
/// An allocation for the pair, and old pairs as in [`CasCell`]: they are freed 32 at a time.
///
/// # When to pick something else
///
/// Bounds that fit in 32 bits each fit in one `AtomicU64`, with no allocation.
pub struct NumberRange(CasCell<(i64, i64)>);

/// A lower bound that would have been above the upper.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub struct RangeError {
    lower: i64,
    upper: i64,
}

fn ordered(lower: i64, upper: i64) -> Result<(i64, i64), RangeError> {
    if lower <= upper {
        Ok((lower, upper))
    } else {
        Err(RangeError { lower, upper })
    }
}

impl NumberRange {
    /// The range from `lower` to `upper`.
    ///
    /// # Errors
    ///
    /// If `lower` is above `upper`.
    pub fn new(lower: i64, upper: i64) -> Result<Self, RangeError> {
        Ok(Self(CasCell::new(ordered(lower, upper)?)))
    }

    /// The lower and the upper bound, as they were at one instant.
    #[inline]
    #[must_use]
    pub fn bounds(&self) -> (i64, i64) {
        *self.0.load()
    }

    /// Whether `number` is one of the bounds or lies between them.
    ///
    /// ```
    /// let range = cas_core::NumberRange::new(0, 10).unwrap();
    /// assert!(range.contains(10) && !range.contains(11));
    /// ```
    #[inline]
    #[must_use]
    pub fn contains(&self, number: i64) -> bool {
        let (lower, upper) = self.bounds();
        (lower..=upper).contains(&number)
    }

    /// Moves the lower bound.
    ///
    /// ```
    /// let range = cas_core::NumberRange::new(0, 10).unwrap();
    /// assert!(range.set_lower(10).is_ok() && range.set_lower(11).is_err());
    /// assert_eq!(range.bounds(), (10, 10));
    /// ```
    ///
    /// # Errors
    ///
    /// If `lower` is above the upper bound. The range is then unchanged.
    pub fn set_lower(&self, lower: i64) -> Result<(), RangeError> {
        self.0.try_update(|&(_, upper)| ordered(lower, upper))
    }

    /// Moves the upper bound.
    ///
    /// ```
    /// let range = cas_core::NumberRange::new(0, 10).unwrap();
    /// let refusal = range.set_upper(-1).unwrap_err();
    /// assert_eq!((refusal.lower(), refusal.upper()), (0, -1));
    /// ```
    ///
    /// # Errors
    ///
    /// If `upper` is below the lower bound. The range is then unchanged.
    pub fn set_upper(&self, upper: i64) -> Result<(), RangeError> {
        self.0.try_update(|&(lower, _)| ordered(lower, upper))
    }
}

impl fmt::Debug for NumberRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (lower, upper) = self.bounds();
        f.debug_tuple("NumberRange")
            .field(&(lower..=upper))
            .finish()
    }
}

impl RangeError {
    /// The lower bound of the refused pair.
    #[must_use]
    pub fn lower(&self) -> i64 {
        self.lower
    }

    /// The upper bound of the refused pair.
    #[must_use]
    pub fn upper(&self) -> i64 {
        self.upper
    }
}

impl fmt::Display for RangeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "the lower bound {} would be above the upper bound {}",
            self.lower, self.upper
        )
    }
}

impl Error for RangeError {}
