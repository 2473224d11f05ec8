//! A queue under one lock.

use std::collections::VecDeque;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};

use cas_core::sync::Mutex;

use crate::IntegrityError;

/// An unbounded first-in, first-out queue under one lock, which can also be searched.
///
/// ```
/// use cas_queue::LockedQueue;
///
/// let jobs: LockedQueue<&str> = ["build", "spam", "test", "spam"].into_iter().collect();
/// assert_eq!(jobs.remove_all(&"spam"), 2);
/// assert!(jobs.contains(&"test"));
/// assert_eq!(jobs.pop(), Some("build"));
/// ```
///
/// # Guarantees
///
/// Every call is linearizable: it takes effect while it holds the lock. Every call is blocking: a
/// thread that stalls inside one stops all the others. Nothing is poisoned, and no value is dropped
/// under the lock.
///
/// # Memory
///
/// One buffer that doubles as it fills, so up to twice the size of the values at their peak. It
/// stays until the queue is dropped or [shrunk](Self::shrink_to_fit). A new queue allocates nothing.
///
/// # When to pick something else
///
/// [`Queue`](crate::Queue) goes on when a thread stalls, and gives memory back. To sleep until a
/// value comes, pick [`TwoLockQueue`](crate::TwoLockQueue) or [`BoundedQueue`](crate::BoundedQueue).
///
/// Use it from one copy of this crate only: a thread that waits for its lock, which is parking_lot's,
/// is never woken from a shared library's copy.
#[doc(alias = "VecDeque")]
pub struct LockedQueue<T> {
    state: Mutex<State<T>>,
}

struct State<T> {
    values: VecDeque<T>,
    /// What the calls have added, less what they have reported as removed.
    len: usize,
}

// No user's code runs while the queue is half updated.
impl<T> UnwindSafe for LockedQueue<T> {}
impl<T> RefUnwindSafe for LockedQueue<T> {}

impl<T> LockedQueue<T> {
    cas_core::const_fn! {
        /// An empty queue.
        ///
        /// ```
        /// static JOBS: cas_queue::LockedQueue<u32> = cas_queue::LockedQueue::new();
        /// assert!(JOBS.is_empty());
        /// ```
        #[must_use]
        pub const fn new() -> Self {
            Self { state: Mutex::new(State { values: VecDeque::new(), len: 0 }) }
        }
    }

    /// Adds `value` at the back.
    #[doc(alias = "push_back")]
    #[inline]
    pub fn push(&self, value: T) {
        let mut state = self.state.lock();
        state.values.push_back(value);
        state.len += 1;
    }

    /// Removes the value at the front, or returns `None` if the queue is empty.
    ///
    /// ```
    /// let queue = cas_queue::LockedQueue::from([1, 2]);
    /// assert_eq!([queue.pop(), queue.pop(), queue.pop()], [Some(1), Some(2), None]);
    /// ```
    #[doc(alias = "pop_front")]
    #[inline]
    pub fn pop(&self) -> Option<T> {
        let mut state = self.state.lock();
        let value = state.values.pop_front()?;
        state.len -= 1;
        Some(value)
    }

    /// The number of values, in constant time.
    #[must_use]
    pub fn len(&self) -> usize {
        self.state.lock().len
    }

    /// Whether the queue holds no value.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether any value equals `value`. The comparisons run under the lock, so one that calls this
    /// queue deadlocks.
    ///
    /// ```
    /// let queue = cas_queue::LockedQueue::from([1, 2]);
    /// assert!(queue.contains(&2) && !queue.contains(&3));
    /// ```
    #[must_use]
    pub fn contains(&self, value: &T) -> bool
    where
        T: PartialEq,
    {
        self.state.lock().values.contains(value)
    }

    /// Removes every value that equals `value`, all at once, and returns their number.
    ///
    /// The comparisons run under the lock, and if one panics nothing is removed. The values are
    /// dropped after the lock is released.
    ///
    /// ```
    /// let queue = cas_queue::LockedQueue::from([1, 0, 2, 0]);
    /// assert_eq!(queue.remove_all(&0), 2);
    /// assert!(queue.into_iter().eq([1, 2]));
    /// ```
    #[doc(alias = "retain")]
    pub fn remove_all(&self, value: &T) -> usize
    where
        T: PartialEq,
    {
        // Declared before the guard, so dropped after it.
        let removed: Vec<T>;
        let mut state = self.state.lock();
        let matches: Vec<usize> = (0..state.values.len())
            .filter(|&index| state.values[index] == *value)
            .collect();
        // The values that stay close ranks, which leaves the matches at the back.
        let mut kept = matches.first().copied().unwrap_or(state.values.len());
        for (place, &gap) in matches.iter().enumerate() {
            let end = matches.get(place + 1);
            for index in gap + 1..*end.unwrap_or(&state.values.len()) {
                state.values.swap(kept, index);
                kept += 1;
            }
        }
        removed = state.values.drain(kept..).collect();
        state.len -= matches.len();
        removed.len()
    }

    /// Checks that the queue holds as many values as were pushed and not removed.
    ///
    /// ```
    /// assert_eq!(cas_queue::LockedQueue::from([1, 2]).check(), Ok(()));
    /// ```
    ///
    /// # Errors
    ///
    /// If it does not, which no use of the queue should bring about.
    pub fn check(&self) -> Result<(), IntegrityError> {
        let state = self.state.lock();
        IntegrityError::compare_lengths(state.len, state.values.len())
    }

    /// Gives back the memory that the values do not need.
    pub fn shrink_to_fit(&self) {
        self.state.lock().values.shrink_to_fit();
    }
}

impl<T> fmt::Debug for LockedQueue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LockedQueue")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn check_finds_a_lost_value() {
        let queue: LockedQueue<u8> = (0..3).collect();
        queue.state.lock().values.pop_back();
        let (recorded, found) = (3, 2);
        assert_eq!(
            queue.check(),
            Err(IntegrityError::WrongLength { recorded, found })
        );
    }
}
