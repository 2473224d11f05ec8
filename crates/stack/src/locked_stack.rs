//! A `Vec` under one lock.

use std::fmt;

use cas_core::sync::Mutex;

/// An unbounded last-in, first-out stack under one lock.
///
/// ```
/// use cas_stack::LockedStack;
///
/// let stack = LockedStack::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| stack.push(1));
///     scope.spawn(|| stack.push(2));
/// });
/// assert_eq!(stack.len(), 2);
/// ```
///
/// # Guarantees
///
/// Every call is linearizable. No value is dropped under the lock, and nothing is poisoned.
///
/// | Call | Progress | Takes effect at                    |
/// |------|----------|------------------------------------|
/// | all  | blocking | any instant when it holds the lock |
///
/// # Memory
///
/// That of a `Vec`: an item costs its size, and the room doubles. It keeps its peak until it is
/// dropped or [shrunk](Self::shrink_to_fit).
///
/// # When to pick something else
///
/// A thread that is preempted inside a call stops all the others, and so does a push that moves the
/// values to a larger block. Neither happens in a [`Stack`](crate::Stack).
///
/// Use it from one copy of this crate only: a thread that waits for its lock, which is parking_lot's,
/// is never woken from a shared library's copy.
#[doc(alias = "LinkedBlockingDeque")]
pub struct LockedStack<T> {
    values: Mutex<Vec<T>>,
}

impl<T> LockedStack<T> {
    cas_core::const_fn! {
        /// An empty stack.
        ///
        /// ```
        /// static FREE: cas_stack::LockedStack<Vec<u8>> = cas_stack::LockedStack::new();
        /// assert!(FREE.is_empty());
        /// ```
        #[must_use]
        pub const fn new() -> Self {
            Self { values: Mutex::new(Vec::new()) }
        }
    }

    /// Adds `value` on top.
    #[inline]
    pub fn push(&self, value: T) {
        self.values.lock().push(value);
    }

    /// Removes the value on top, or returns `None` if the stack is empty.
    ///
    /// ```
    /// let stack = cas_stack::LockedStack::from([1, 2]);
    /// assert_eq!([stack.pop(), stack.pop(), stack.pop()], [Some(2), Some(1), None]);
    /// ```
    #[doc(alias = "try_pop")]
    #[inline]
    pub fn pop(&self) -> Option<T> {
        self.values.lock().pop()
    }

    /// Whether the stack holds no value.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.values.lock().is_empty()
    }

    /// The number of values.
    #[must_use]
    pub fn len(&self) -> usize {
        self.values.lock().len()
    }

    /// Frees the room that the values do not need.
    ///
    /// ```
    /// let stack = cas_stack::LockedStack::from_iter(0..1000);
    /// stack.try_iter().take(998).for_each(drop);
    /// stack.shrink_to_fit();
    /// assert!(stack.into_iter().eq([1, 0]));
    /// ```
    pub fn shrink_to_fit(&self) {
        self.values.lock().shrink_to_fit();
    }
}

impl<T> fmt::Debug for LockedStack<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LockedStack")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
