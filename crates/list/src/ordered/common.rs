//! The calls and standard traits that the three lists share.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::node_lock::NodeLockList;
use super::one_lock::{MutexList, RwList};

macro_rules! derived {
    ($($list:ident),*) => {$(
        impl<T> $list<T> {
            /// Whether there are no values.
            #[must_use]
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            /// Whether some value equals `value`.
            ///
            /// ```
            #[doc = concat!("let list = cas_list::", stringify!($list), "::from([1, 2]);")]
            /// assert!(list.contains(&2) && !list.contains(&3));
            /// ```
            #[must_use]
            pub fn contains(&self, value: &T) -> bool
            where
                T: PartialEq,
            {
                self.find_map(|here| (here == value).then_some(())).is_some()
            }

            /// A clone of the first value that `matches`, which must not call this list.
            ///
            /// ```
            #[doc = concat!("let list = cas_list::", stringify!($list), "::from([1, 4, 6]);")]
            /// assert_eq!(list.find(|value| value % 2 == 0), Some(4));
            /// ```
            #[must_use]
            pub fn find(&self, matches: impl Fn(&T) -> bool) -> Option<T>
            where
                T: Clone,
            {
                self.find_map(|here| matches(here).then(|| here.clone()))
            }

            /// The values of one instant, from front to back.
            #[doc(alias("snapshot", "iter"))]
            #[must_use]
            pub fn to_vec(&self) -> Vec<T>
            where
                T: Clone,
            {
                // Made out here, so that a panic in `clone` drops the others outside the lock.
                let mut values = Vec::new();
                self.for_each(|value| values.push(value.clone()));
                values
            }

            fn for_each(&self, mut visit: impl FnMut(&T)) {
                self.find_map(|value| {
                    visit(value);
                    None::<()>
                });
            }
        }

        // No user's code runs while a list is half updated.
        impl<T: UnwindSafe> UnwindSafe for $list<T> {}
        impl<T: RefUnwindSafe> RefUnwindSafe for $list<T> {}

        impl<T> Default for $list<T> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<T: fmt::Debug> fmt::Debug for $list<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let mut list = f.debug_list();
                self.for_each(|value| _ = list.entry(value));
                list.finish()
            }
        }

        impl<T> Extend<T> for $list<T> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
                self.push_back_all(values);
            }
        }

        impl<T> FromIterator<T> for $list<T> {
            fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
                let list = Self::new();
                list.push_back_all(values);
                list
            }
        }

        impl<T, const N: usize> From<[T; N]> for $list<T> {
            fn from(values: [T; N]) -> Self {
                Self::from_iter(values)
            }
        }

        crate::iter::into_iter!($list<T>, pop_front);
    )*};
}

derived!(MutexList, RwList, NodeLockList);
