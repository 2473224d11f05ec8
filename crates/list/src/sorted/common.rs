//! What the four sets have in common, written once.

/// Gives `$set` its `to_vec` and its traits, from its `new`, `insert`, `fold` and `take_first`.
macro_rules! set_traits {
    ($set:ident) => {
        impl<T: Ord> $set<T> {
            /// Clones of the keys that [`fold`](Self::fold) visits, in ascending order.
            ///
            /// ```
            #[doc = concat!("assert_eq!(cas_list::", stringify!($set), "::from([3, 1, 3]).to_vec(), [1, 3]);")]
            /// ```
            #[must_use]
            pub fn to_vec(&self) -> Vec<T>
            where
                T: Clone,
            {
                // Not the accumulator: if a clone panics, these must outlast any lock.
                let mut keys = Vec::new();
                self.fold((), |(), key| keys.push(key.clone()));
                keys
            }
        }

        // No user's code runs while the set is half updated.
        impl<T: std::panic::RefUnwindSafe> std::panic::RefUnwindSafe for $set<T> {}
        impl<T: std::panic::UnwindSafe> std::panic::UnwindSafe for $set<T> {}

        impl<T> Default for $set<T> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<T> Drop for $set<T> {
            fn drop(&mut self) {
                cas_core::drop_all(|| self.take_first());
            }
        }

        impl<T: Ord + std::fmt::Debug> std::fmt::Debug for $set<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let mut keys = f.debug_set();
                self.fold((), |(), key| _ = keys.entry(key));
                keys.finish()
            }
        }

        /// Takes O(n log n) time. Of equal keys, the first stays.
        impl<T: Ord> FromIterator<T> for $set<T> {
            fn from_iter<I: IntoIterator<Item = T>>(keys: I) -> Self {
                let mut keys = Vec::from_iter(keys);
                // Descending and stable, so that each search ends at the first node.
                keys.sort_by(|a, b| b.cmp(a));
                let mut set = Self::new();
                set.extend(keys);
                set
            }
        }

        impl<T: Ord, const N: usize> From<[T; N]> for $set<T> {
            fn from(keys: [T; N]) -> Self {
                Self::from_iter(keys)
            }
        }

        impl<T: Ord> Extend<T> for $set<T> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, keys: I) {
                keys.into_iter().for_each(|key| _ = self.insert(key));
            }
        }

        $crate::iter::into_iter!($set<T: Ord>, take_first);
    };
}

pub(super) use set_traits;
