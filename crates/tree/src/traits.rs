//! The calls and standard traits that both trees share.

use std::fmt;
use std::iter::FusedIterator;
use std::panic::{RefUnwindSafe, UnwindSafe};

use crate::locked::LockedTree;
use crate::node_lock::NodeLockTree;
use crate::treap::Side;

/// Yields a tree's keys in ascending order. The trees' `into_iter` returns it.
#[derive(Debug)]
#[must_use = "iterators are lazy"]
pub struct IntoIter<S>(S);

macro_rules! derived {
    ($($tree:ident),*) => {$(
        impl<T> $tree<T> {
            /// Whether there are no keys.
            #[must_use]
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            /// Folds the keys of one instant, in ascending order. Updates wait meanwhile.
            ///
            /// `combine` must not call this tree.
            ///
            /// ```
            #[doc = concat!("let set = cas_tree::", stringify!($tree), "::from([3, 1, 2]);")]
            /// assert_eq!(set.fold(0, |digits, key| 10 * digits + key), 123);
            /// ```
            #[doc(alias("for_each", "iter"))]
            pub fn fold<A>(&self, init: A, mut combine: impl FnMut(A, &T) -> A) -> A {
                // Lent, so that what the closure owns is dropped outside the lock.
                self.fold_locked(init, &mut combine)
            }
        }

        impl<T: Clone> $tree<T> {
            /// The least key.
            ///
            /// ```
            #[doc = concat!("let set = cas_tree::", stringify!($tree), "::from([3, 1, 2]);")]
            /// assert_eq!((set.first(), set.last()), (Some(1), Some(3)));
            /// ```
            #[doc(alias("front", "min"))]
            #[must_use]
            pub fn first(&self) -> Option<T> {
                self.outermost(Side::Left)
            }

            /// The greatest key.
            #[doc(alias("back", "max"))]
            #[must_use]
            pub fn last(&self) -> Option<T> {
                self.outermost(Side::Right)
            }

            /// The keys of one instant, in ascending order.
            ///
            /// ```
            #[doc = concat!("assert_eq!(cas_tree::", stringify!($tree), "::from([3, 1, 3]).to_vec(), [1, 3]);")]
            /// ```
            #[doc(alias = "snapshot")]
            #[must_use]
            pub fn to_vec(&self) -> Vec<T> {
                // Not the accumulator, which a panic in `clone` would drop under the lock.
                let mut keys = Vec::with_capacity(self.len());
                self.fold((), |(), key| keys.push(key.clone()));
                keys
            }
        }

        // No user's code runs while a tree is half updated.
        impl<T: UnwindSafe> UnwindSafe for $tree<T> {}
        impl<T: RefUnwindSafe> RefUnwindSafe for $tree<T> {}

        impl<T> Drop for $tree<T> {
            fn drop(&mut self) {
                cas_core::drop_all(|| self.dismantle());
            }
        }

        impl<T> Default for $tree<T> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<T: fmt::Debug> fmt::Debug for $tree<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.fold(&mut f.debug_set(), |set, key| set.entry(key)).finish()
            }
        }

        impl<T: Ord> Extend<T> for $tree<T> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, keys: I) {
                for key in keys {
                    self.insert(key);
                }
            }
        }

        impl<T: Ord> FromIterator<T> for $tree<T> {
            fn from_iter<I: IntoIterator<Item = T>>(keys: I) -> Self {
                let mut tree = Self::new();
                tree.extend(keys);
                tree
            }
        }

        impl<T: Ord, const N: usize> From<[T; N]> for $tree<T> {
            fn from(keys: [T; N]) -> Self {
                Self::from_iter(keys)
            }
        }

        impl<T> IntoIterator for $tree<T> {
            type Item = T;
            type IntoIter = IntoIter<Self>;

            fn into_iter(self) -> IntoIter<Self> {
                IntoIter(self)
            }
        }

        impl<T> Iterator for IntoIter<$tree<T>> {
            type Item = T;

            fn next(&mut self) -> Option<T> {
                self.0.dismantle()
            }

            fn size_hint(&self) -> (usize, Option<usize>) {
                let len = self.0.len();
                (len, Some(len))
            }
        }

        impl<T> ExactSizeIterator for IntoIter<$tree<T>> {}
        impl<T> FusedIterator for IntoIter<$tree<T>> {}
    )*};
}

derived!(LockedTree, NodeLockTree);
