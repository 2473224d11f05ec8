//! [`TreeSet`] and its iterators.

use std::borrow::Borrow;
use std::fmt;
use std::iter::FusedIterator;
use std::ops::{RangeBounds, RangeFull};

use crate::tree_map::{self, Side, TreeMap};

/// A lock-free sorted set, for any number of threads.
///
/// ```
/// let primes = cas_tree::TreeSet::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| [7, 2].map(|key| primes.insert(key)));
///     scope.spawn(|| [5, 3].map(|key| primes.insert(key)));
/// });
/// assert_eq!(primes.pop_first(), Some(2));
/// assert!(primes.range(4..).eq([5, 7]));
/// ```
///
/// # Guarantees
///
/// It is a [`TreeMap`] without values, and has the same guarantees and the same use of memory. Every
/// call is lock-free. Calls on one key, `first`, `last`, the pops, `is_empty` and `snapshot` are
/// linearizable. `fold` and `to_vec` see the keys as `iter` does.
///
/// # When to pick something else
///
/// Calls that return keys clone them: a `TreeMap<T, ()>` lends them. For keys that are not `Clone`,
/// take [`LockedTree`](crate::LockedTree).
#[doc(alias = "SkipSet", alias = "BTreeSet", alias = "ConcurrentSkipListSet")]
pub struct TreeSet<T>(TreeMap<T, ()>);

impl<T> TreeSet<T> {
    cas_core::const_fn! {
        /// An empty set.
        #[must_use]
        pub const fn new() -> Self {
            Self(TreeMap::new())
        }
    }
}

impl<T: Ord + Clone> TreeSet<T> {
    /// The number of keys. It may be off by one for each write in progress.
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are no keys.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds `key` and returns true, unless an equal key is there. That one then stays.
    ///
    /// ```
    /// let seen = cas_tree::TreeSet::new();
    /// assert!(seen.insert("a") && !seen.insert("a"));
    /// ```
    pub fn insert(&self, key: T) -> bool {
        self.0.try_insert(key, ()).is_ok()
    }

    /// Removes `key`, and returns whether it was there.
    ///
    /// ```
    /// let names = cas_tree::TreeSet::from([String::from("Ada")]);
    /// assert!(names.remove("Ada") && !names.contains("Ada"));
    /// ```
    pub fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.0.remove(key).is_some()
    }

    /// Whether `key` is there.
    #[must_use]
    pub fn contains<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.0.contains_key(key)
    }

    /// The least key.
    ///
    /// ```
    /// let set = cas_tree::TreeSet::from([2, 3, 1]);
    /// assert_eq!((set.first(), set.last()), (Some(1), Some(3)));
    /// ```
    #[doc(alias = "front")]
    #[must_use]
    pub fn first(&self) -> Option<T> {
        Some(self.0.first()?.key().clone())
    }

    /// The greatest key.
    #[doc(alias = "back")]
    #[must_use]
    pub fn last(&self) -> Option<T> {
        Some(self.0.last()?.key().clone())
    }

    /// Removes the least key, and returns a clone of it. Of threads that race, one alone gets each key.
    ///
    /// ```
    /// let set = cas_tree::TreeSet::from([2, 3, 1]);
    /// assert_eq!((set.pop_first(), set.pop_last(), set.len()), (Some(1), Some(3), 1));
    /// ```
    #[doc(alias = "pop_front")]
    pub fn pop_first(&self) -> Option<T> {
        Some(self.0.pop(Side::Left, T::clone)?.1)
    }

    /// Like [`pop_first`](Self::pop_first), for the greatest key.
    #[doc(alias = "pop_back")]
    pub fn pop_last(&self) -> Option<T> {
        Some(self.0.pop(Side::Right, T::clone)?.1)
    }

    /// Removes the keys for which `keep` returns false, one at a time.
    ///
    /// ```
    /// let set: cas_tree::TreeSet<u8> = (1..=6).collect();
    /// set.retain(|key| key % 3 == 0);
    /// assert_eq!(set.to_vec(), [3, 6]);
    /// ```
    pub fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
        self.0.retain(|key, ()| keep(key));
    }

    /// Removes the keys, one at a time. One that is inserted meanwhile may stay.
    pub fn clear(&self) {
        self.0.clear();
    }

    /// Clones of the keys, in order, from either end. See [`TreeMap::range`].
    pub fn iter(&self) -> Iter<'_, T> {
        self.range(..)
    }

    /// Clones of the keys in `range`, in order, from either end. See [`TreeMap::range`].
    ///
    /// ```
    /// let set = cas_tree::TreeSet::from([10, 20, 30]);
    /// assert_eq!(set.range(..25).next_back(), Some(20));
    /// ```
    #[doc(alias = "lower_bound", alias = "upper_bound")]
    pub fn range<Q: Ord + ?Sized, R: RangeBounds<Q>>(&self, range: R) -> Range<'_, Q, R, T>
    where
        T: Borrow<Q>,
    {
        Range(self.0.range(range))
    }

    /// The keys that were in `range` at one instant. See [`TreeMap::snapshot`].
    ///
    /// ```
    /// assert_eq!(cas_tree::TreeSet::from([10, 20, 30]).snapshot(20..), [20, 30]);
    /// ```
    #[must_use]
    pub fn snapshot<Q: Ord + ?Sized, R: RangeBounds<Q>>(&self, range: R) -> Vec<T>
    where
        T: Borrow<Q>,
    {
        self.0.snapshot_with(&range, |key, ()| key.clone())
    }

    /// Folds the keys that [`iter`](Self::iter) would give, without cloning them.
    ///
    /// ```
    /// let words = cas_tree::TreeSet::from(["one", "three"].map(String::from));
    /// assert_eq!(words.fold(0, |letters, word| letters + word.len()), 8);
    /// ```
    pub fn fold<A>(&self, init: A, mut combine: impl FnMut(A, &T) -> A) -> A {
        (self.0.iter()).fold(init, |so_far, entry| combine(so_far, entry.key()))
    }

    /// The keys that [`iter`](Self::iter) gives.
    #[must_use]
    pub fn to_vec(&self) -> Vec<T> {
        self.iter().collect()
    }
}

impl<T> Default for TreeSet<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Ord + Clone + fmt::Debug> fmt::Debug for TreeSet<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fold(&mut f.debug_set(), |set, key| set.entry(key))
            .finish()
    }
}

/// Of equal keys, the first stays.
impl<T: Ord + Clone> Extend<T> for TreeSet<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, keys: I) {
        keys.into_iter().for_each(|key| _ = self.insert(key));
    }
}

/// Of equal keys, the first stays.
impl<T: Ord + Clone> FromIterator<T> for TreeSet<T> {
    fn from_iter<I: IntoIterator<Item = T>>(keys: I) -> Self {
        let mut set = Self::new();
        set.extend(keys);
        set
    }
}

impl<T: Ord + Clone, const N: usize> From<[T; N]> for TreeSet<T> {
    fn from(keys: [T; N]) -> Self {
        Self::from_iter(keys)
    }
}

impl<T> IntoIterator for TreeSet<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self.0.into_iter())
    }
}

impl<'a, T: Ord + Clone> IntoIterator for &'a TreeSet<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

/// Clones of the keys in a range, from [`TreeSet::range`]. It stays on its thread.
#[must_use = "iterators are lazy"]
pub struct Range<'a, Q: ?Sized, R, T>(tree_map::Range<'a, Q, R, T, ()>);

/// Clones of all the keys, from [`TreeSet::iter`].
pub type Iter<'a, T> = Range<'a, T, RangeFull, T>;

impl<Q: Ord + ?Sized, R: RangeBounds<Q>, T: Borrow<Q> + Ord + Clone> Iterator
    for Range<'_, Q, R, T>
{
    type Item = T;

    fn next(&mut self) -> Option<T> {
        Some(self.0.next()?.key().clone())
    }

    fn last(mut self) -> Option<T> {
        self.next_back()
    }
}

impl<Q: Ord + ?Sized, R: RangeBounds<Q>, T: Borrow<Q> + Ord + Clone> DoubleEndedIterator
    for Range<'_, Q, R, T>
{
    fn next_back(&mut self) -> Option<T> {
        Some(self.0.next_back()?.key().clone())
    }
}

impl<Q: Ord + ?Sized, R: RangeBounds<Q>, T: Borrow<Q> + Ord + Clone> FusedIterator
    for Range<'_, Q, R, T>
{
}

impl<Q: ?Sized, R, T> fmt::Debug for Range<'_, Q, R, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The keys of a [`TreeSet`] that was consumed, in order.
#[must_use = "iterators are lazy"]
pub struct IntoIter<T>(tree_map::IntoIter<T, ()>);

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        Some(self.0.next()?.0)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<T> DoubleEndedIterator for IntoIter<T> {
    fn next_back(&mut self) -> Option<T> {
        Some(self.0.next_back()?.0)
    }
}

impl<T> ExactSizeIterator for IntoIter<T> {}
impl<T> FusedIterator for IntoIter<T> {}

impl<T> fmt::Debug for IntoIter<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
