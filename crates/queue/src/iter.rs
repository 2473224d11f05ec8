//! The iterators and standard traits of the queues.

use std::iter::FusedIterator;

/// Yields a queue's values from front to back. The queues' `into_iter` returns it.
#[derive(Debug)]
#[must_use = "iterators are lazy"]
pub struct IntoIter<Q>(Q);

/// Pops from a queue while it has values. The queues' `try_iter` returns it.
///
/// After a `None` it yields again if more is pushed.
#[derive(Debug)]
#[must_use = "iterators are lazy"]
pub struct TryIter<'a, Q>(&'a Q);

/// `try_iter` and `IntoIterator`, for a queue with `pop`. The latter is of exact size if it has `len`.
macro_rules! drains {
    ($($queue:ident($($capacity:literal)?) $(: $len:ident)?),*) => {$(
        impl<T> crate::$queue<T> {
            /// An iterator that pops until it finds the queue empty, and never waits for a value.
            ///
            /// Each step is one [`pop`](Self::pop), so other threads may push and pop in between, and
            /// busy producers can keep it going for ever. What it does not reach stays in the queue.
            ///
            /// ```
            #[doc = concat!("let queue = cas_queue::", stringify!($queue), "::new(", $($capacity,)? ");")]
            /// (1..=3).for_each(|value| _ = queue.push(value));
            /// assert!(queue.try_iter().take(2).eq([1, 2]));
            /// assert_eq!(queue.pop(), Some(3));
            /// ```
            #[doc(alias("drain", "pop_iter"))]
            pub fn try_iter(&self) -> TryIter<'_, Self> {
                TryIter(self)
            }
        }

        impl<T> Iterator for TryIter<'_, crate::$queue<T>> {
            type Item = T;

            #[inline]
            fn next(&mut self) -> Option<T> {
                self.0.pop()
            }
        }

        impl<T> IntoIterator for crate::$queue<T> {
            type Item = T;
            type IntoIter = IntoIter<Self>;

            fn into_iter(self) -> IntoIter<Self> {
                IntoIter(self)
            }
        }

        impl<T> Iterator for IntoIter<crate::$queue<T>> {
            type Item = T;

            fn next(&mut self) -> Option<T> {
                self.0.pop()
            }

            $(fn size_hint(&self) -> (usize, Option<usize>) {
                let len = self.0.$len();
                (len, Some(len))
            })?
        }

        $(impl<T> ExactSizeIterator for IntoIter<crate::$queue<T>> {
            fn len(&self) -> usize {
                self.0.$len()
            }
        })?

        impl<T> FusedIterator for IntoIter<crate::$queue<T>> {}
    )*};
}

/// `Default`, `Extend` and `FromIterator`, for a queue whose `push` cannot fail.
macro_rules! collects {
    ($($queue:ident),*) => {$(
        impl<T> Default for crate::$queue<T> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<T> Extend<T> for crate::$queue<T> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
                values.into_iter().for_each(|value| self.push(value));
            }
        }

        impl<T> FromIterator<T> for crate::$queue<T> {
            fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
                let mut queue = Self::new();
                queue.extend(values);
                queue
            }
        }

        impl<T, const N: usize> From<[T; N]> for crate::$queue<T> {
            fn from(values: [T; N]) -> Self {
                Self::from_iter(values)
            }
        }
    )*};
}

drains!(Queue(): len, MsQueue(), LockedQueue(): len, TwoLockQueue(): len);
drains!(ArrayQueue(4): len, BoundedQueue(4): len);
collects!(Queue, MsQueue, LockedQueue);

// No `Extend`: a closed queue could not hand the values back.
impl<T> Default for crate::TwoLockQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> FromIterator<T> for crate::TwoLockQueue<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let queue = Self::new();
        for value in values {
            queue.push(value).expect("a new queue is open");
        }
        queue
    }
}

impl<T, const N: usize> From<[T; N]> for crate::TwoLockQueue<T> {
    fn from(values: [T; N]) -> Self {
        Self::from_iter(values)
    }
}
