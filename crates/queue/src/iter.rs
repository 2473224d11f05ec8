//! The standard traits of the queues.

use std::iter::FusedIterator;

/// Yields a queue's values from front to back. The queues' `into_iter` returns it.
#[derive(Debug)]
#[must_use = "iterators are lazy"]
pub struct IntoIter<Q>(Q);

/// `IntoIterator`, for a queue with `pop`, and of exact size if it has `len`.
macro_rules! drains {
    ($($queue:ident $(: $len:ident)?),*) => {$(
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

drains!(Queue: len, ArrayQueue: len, MsQueue, LockedQueue: len, TwoLockQueue: len, BoundedQueue: len);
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
