//! The iterators and standard traits of the stacks.

use std::iter::FusedIterator;
use std::panic::{RefUnwindSafe, UnwindSafe};

/// Yields a stack's values from the top down. The stacks' `into_iter` returns it.
#[derive(Debug)]
#[must_use = "iterators are lazy"]
pub struct IntoIter<S>(S);

/// Pops from a stack while it has values. The stacks' `try_iter` returns it.
///
/// After a `None` it yields again if more is pushed.
#[derive(Debug)]
#[must_use = "iterators are lazy"]
pub struct TryIter<'a, S>(&'a S);

macro_rules! standard_traits {
    ($($stack:ident $(: $len:ident)?),*) => {$(
        impl<T> crate::$stack<T> {
            /// An iterator that pops until it finds the stack empty.
            ///
            /// Each step is one [`pop`](Self::pop), so a value pushed meanwhile comes next, and busy
            /// pushers can keep it going for ever. What it does not reach stays on the stack.
            ///
            /// ```
            #[doc = concat!("let stack = cas_stack::", stringify!($stack), "::from([1, 2, 3]);")]
            /// assert!(stack.try_iter().take(2).eq([3, 2]));
            /// assert_eq!(stack.pop(), Some(1));
            /// ```
            #[doc(alias("drain", "pop_all", "pop_iter"))]
            pub fn try_iter(&self) -> TryIter<'_, Self> {
                TryIter(self)
            }
        }

        impl<T> Iterator for TryIter<'_, crate::$stack<T>> {
            type Item = T;

            #[inline]
            fn next(&mut self) -> Option<T> {
                self.0.pop()
            }
        }

        impl<T> Default for crate::$stack<T> {
            fn default() -> Self {
                Self::new()
            }
        }

        /// Pushes in order, so the last value ends on top.
        impl<T> Extend<T> for crate::$stack<T> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
                for value in values {
                    self.push(value);
                }
            }
        }

        /// Pushes in order, so the last value ends on top.
        impl<T> FromIterator<T> for crate::$stack<T> {
            fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
                let mut stack = Self::new();
                stack.extend(values);
                stack
            }
        }

        /// Pushes in order, so the last value ends on top.
        impl<T, const N: usize> From<[T; N]> for crate::$stack<T> {
            fn from(values: [T; N]) -> Self {
                Self::from_iter(values)
            }
        }

        impl<T> IntoIterator for crate::$stack<T> {
            type Item = T;
            type IntoIter = IntoIter<Self>;

            fn into_iter(self) -> IntoIter<Self> {
                IntoIter(self)
            }
        }

        impl<T> Iterator for IntoIter<crate::$stack<T>> {
            type Item = T;

            fn next(&mut self) -> Option<T> {
                self.0.pop()
            }

            $(fn size_hint(&self) -> (usize, Option<usize>) {
                let len = self.0.$len();
                (len, Some(len))
            })?
        }

        impl<T> FusedIterator for IntoIter<crate::$stack<T>> {}

        // No user's code runs while a stack is half updated.
        impl<T> UnwindSafe for crate::$stack<T> {}
        impl<T> RefUnwindSafe for crate::$stack<T> {}
    )*};
}

standard_traits!(LockedStack: len, Stack, TreiberStack);

impl<T> ExactSizeIterator for IntoIter<crate::LockedStack<T>> {}
